# shellcheck shell=bash
# Tables of run times with columns of their own, and Batsim's profiles in flops.

nextflow_trace() {
	printf 'task_id\thash\tnative_id\tname\tstatus\tsubmit\tduration\trealtime\t%%cpu\ttime\n'
	printf '%s\tab/12\t7\t%s\tCOMPLETED\t%s\t1s\t%s\t9.5%%\t%s\n' "$@"
}

test_a_nextflow_trace_is_read() {
	nextflow_trace 1 'ALIGN (a)' '2026-02-09 23:59:59.500' '1h 2m 3s' 4h 2 'QC (b)' '2026-02-10 00:00:01.000' 482ms - \
		3 'QC (c)' - - - 4 'SORT' '2026-02-10 00:00:02.250' '1d 1.5s' 1d >trace.txt
	refused 'a Nextflow trace|--column p=realtime' assay convert trace.txt
	exits 0 assay convert trace.txt --column p=realtime --column u=time --column release=submit --test-time 1
	same "$(<out)" $'id,t,u,p,release\nALIGN (a),1,14400,3723,0\nQC (b),1,86401.5,0.482,1.5\nSORT,1,86400,86400,2.75'
	has err 'skipped 1 row with an unknown run time' '1 rows had no u' 'lowered p to u in 1 rows'

	nextflow_trace 1 raw 1770681599500 1500 - 2 raw 1770681601000 0 - >raw.txt
	exits 0 assay convert raw.txt --column p=realtime --column release=submit --column id=task_id --column class=name
	same "$(<out)" $'id,t,u,p,release,class\n1,0.15,1.5,1.5,0,raw\n2,0.15,1.5,0,1.5,raw'
}

test_snakemakes_benchmarks_are_read_one_after_another() {
	printf 's\th:m:s\tmax_rss\n%s\t%s\t3.5\n' 12.3456 0:00:12 93784.5 '1 day, 2:03:04' >all.tsv
	refused 'a Snakemake benchmark|--column p=s' assay convert all.tsv
	same "$(assay convert all.tsv --column p=s | cut -d, -f4 | xargs)" 'p 12.3456 93784.5'
	same "$(assay convert all.tsv --column p=h:m:s | cut -d, -f4 | xargs)" 'p 12 93784'
}

test_batsims_output_is_read() {
	printf 'job_id,workload_name,submission_time,requested_time,execution_time\n7,w,4.000000,-1.000000,8.5\n8,w,6.5,20,3\n9,w,7,20,\n' >jobs.csv
	exits 0 assay convert jobs.csv --column p=execution_time --column u=requested_time --column release=submission_time --upper 2x
	same "$(<out)" $'id,t,u,p,release\n7,1.7,17,8.5,0\n8,2,20,3,2.5'
}

test_named_columns_keep_the_others_and_their_units() {
	printf 'Took (ms);T;weight\n1500,5;2;3\n' >w.csv
	same "$(assay convert w.csv --column p=took)" $'id,t,u,p,weight\n1,2,1.5005,1.5005,3'
	same "$(assay convert w.csv --column 'p=took [min]' | tail -n 1)" '1,2,90030,90030,3'
	echo '{"workloads": {"file": "w.csv", "columns": {"p": "took"}}, "policies": "fifo", "engine": "exact"}' >s.json
	exits 0 assay study s.json --out o
	has o/results.csv ',ok,1,1.5005,'
	refused 'the column elapsed is missing' assay convert w.csv --column p=elapsed
	refused 'names no field' assay convert w.csv --column length=took
	refused 'names no heading' assay convert w.csv --column p
	refused 'unknown unit' assay convert w.csv --column 'p=took (years)'
	printf 'id,took\na,1\nTotal,1\n' >w.csv
	exits 0 assay convert w.csv --column p=took
	has err 'row of totals'
	printf 'at,p\n01/02/2026 10:00:00,1\n' >w.csv
	refused 'w.csv:2|neither a duration nor a date' assay convert w.csv --column release=at
	for bad in '3s 1h' '1h 30' '1h 1:00:00' '1 day, 25:00:00' -2; do
		printf 'took\n1\n"%s"\n' "$bad" >w.csv
		refused "w.csv:3: took '$bad'" assay convert w.csv --column p=took
	done
}

test_batsims_computations_are_read_as_flops() {
	cat >w.json <<-'END'
		{"jobs": [{"id": "each", "res": 4, "walltime": 99, "profile": "each"}, {"id": "total", "res": 4, "walltime": 99, "profile": "total"},
		 {"id": "list", "res": 2, "walltime": 99, "profile": "list"}, {"id": "both", "res": 2, "walltime": 99, "profile": "both"},
		 {"id": "talk", "res": 2, "walltime": 99, "profile": "talk"}],
		 "profiles": {"each": {"type": "parallel_homogeneous", "cpu": 8e9, "com": 0},
		  "total": {"type": "ParallelTaskHomogeneousProfile", "cpu": 8e9, "generation_strategy": "DefinedAmountsSpreadUniformly"},
		  "list": {"type": "parallel", "cpu": [1e9, 6000000000], "com": [0, 5, 5, 0]},
		  "pause": {"type": "delay", "delay": 1}, "both": {"type": "composed", "repeat": 3, "seq": ["pause", "total"]},
		  "talk": {"type": "parallel_homogeneous", "cpu": 0, "com": 1e6}}}
	END
	refused 'given in flops|--reference-speed' assay convert w.json
	exits 0 assay convert w.json --reference-speed 2Gf
	same "$(tail -n +2 out | cut -d, -f1,4 | xargs)" 'each,4 total,1 list,3 both,9'
	has err 'communication was ignored in 1 job' 'skipped 1 row whose profile'
	sed -i 's/1e9,/-1,/' w.json
	refused "w.json:6: cpu '-1'" assay convert w.json --reference-speed 2Gf
}

# field NUMBER FILE OPTION...: that column of the converted file, without its heading.
field() {
	assay convert "${@:2}" 2>err | tail -n +2 | cut -d, -f"$1" | xargs
}

test_a_raw_nextflow_trace_is_in_milliseconds_whichever_columns_it_has() {
	while read -r column wanted header row; do
		printf '%s\n' "$header" "$row" | tr , '\t' >trace.txt
		same "$header $(field 4 trace.txt --column "p=$column")" "$header $wanted"
		has err "bare numbers in '$column' were taken as"
	done <<-'END'
		realtime 2.5 process,realtime align,2500
		realtime 2.5 name,sample,realtime,%cpu align,s1,2500,99.5
		duration 2.5 name,status,duration align,CACHED,2500
		duration 2.5 task_id,duration,exit 1,2500,0
		duration 2.5 name,duration,peak_rss align,2500,4096
		duration 2500 name,duration align,2500
		duration 2500 name,status,duration align,passed,2500
		realtime 2.5 name,realtime align,2.5
		realtime 2500 query,engine,rows,realtime q1,x,3,2500
	END
	printf 'task_id,hash,realtime (s)\n1,ab,2500\n' >w.csv
	same "$(field 4 w.csv --column p=realtime)" 2500
	printf 'task_id,name,realtime\n1,a,20\nTotal,,20\n' >w.csv
	exits 0 assay convert w.csv --column p=realtime
	has err 'row of totals'
	refused "input:4: realtime '1.500' is not whole|(ms)" assay convert - --column p=realtime < <(cat w.csv && echo 2,b,1.500)
}

test_bare_numbers_get_a_note_unless_a_unit_is_named() {
	printf 'took,when,ms,min\n3,45000.25,1500,2\n4s,45001,250,2\n' >w.csv
	same "$(field 4,5 w.csv --column p=took --column release=when)" '3,0 4,0.75'
	has err "'took' were taken as seconds" "'when' were taken as seconds" "--column 'release=when (d)'"
	same "$(field 4,5 w.csv --column p=ms --column 'release=when (d)')" '1.5,0 0.25,64800'
	lacks err 'bare numbers'
	same "$(field 4 w.csv --column p=min)" '2 2'
}

test_dates_may_have_a_time_zone() {
	printf 'p;at\n' >w.csv
	printf '1;%s\n' 2024-02-29T23:00:00Z '2024-03-01 01:00:01.5+02:00' 2024-02-29T17:30:02-0530 '2024-03-01T00:00:03,25+01' \
		'2024-02-29 23:00:04 UTC' '2024-02-29 23:00:05 +0000 UTC' 2024-02-29t23:01z >>w.csv
	same "$(field 5 w.csv --column release=at)" '0 1.5 2 3.25 4 5 60'
	printf 'p,at\n1,2025-12-31\n1,2026-01-01 00:30\n' >local.csv
	same "$(field 5 local.csv --column release=at)" '0 88200'
	refused 'input:9|time zone, or none' assay convert - --column release=at < <(cat w.csv && echo '1;2024-03-01 00:00:00')
	for bad in 2023-02-29T10:00:00 2024-03-01T10:00:00+25:00 '2024-03-01 10:00:00 CET' 2024-03-01T10:00:00+2 2024-03-01T10:00.5; do
		refused 'neither a duration nor a date' assay convert - --column release=at <<<$'p,at\n1,'"$bad"
	done
}

test_joined_tables_may_differ_in_their_columns() {
	{
		printf 's\tmax_rss\n1\t70\n'
		printf 's\tmax_rss\tcpu_time\n2\t71\t9\n'
		printf '\357\273\277max_rss\trule\ts\n72\ts\t3\nNA\tlost\tNA\n'
		printf 'id,s (ms)\nx,4000\n'
		printf 's\n5\n'
	} >all.tsv
	same "$(field 1,4 all.tsv --column p=s)" '1,1 2,2 3,3 4,4 5,5'
	printf 'took,2026\n%s,0\n' 1 2 >w.csv
	same "$(field 4 w.csv --column p=took)" '1 2'
}

test_releases_finds_the_column_of_submit_times() {
	for heading in submission_time Submit 'arrival time' release; do
		printf 'took,%s\n1,3\n1,10\n' "$heading" >w.csv
		same "$(field 5 w.csv --column p=took --releases)" '0 7'
		lacks err 'no submit time'
	done
	printf 'took,submit,release\n1,3,1\n1,10,2\n' >w.csv
	same "$(field 5 w.csv --column p=took --releases)" '0 1'
	printf 'took,submit\n1,3\n3,10\n' >w.csv
	same "$(result load assay sim w.csv --column p=took --load 0.5 --engine exact)" 0.5
	same "$(assay convert w.csv --column p=took | head -n 1)" id,t,u,p
	exits 0 assay convert - --column p=took --releases <<<$'took\n1'
	has err '--column release=HEADING'
}

test_named_columns_go_through_sacct_s_reader() {
	cat >log <<-'END'
		JobID|JobName|State|Eligible|ElapsedRaw|TotalCPU|TimelimitRaw|Priority|Zone
		5|a|b|COMPLETED|2026-01-01T00:00:00|100|01:30.500|10|2|n
		5.batch|batch|COMPLETED|2026-01-01T00:00:00|100|01:30.500|||
		6|wait|PENDING|Unknown|0|00:00:00|10|1|n
		7|c|COMPLETED|2026-01-01T00:00:09|50|00:00:40|UNLIMITED|3|s
		5|a|b|COMPLETED|2026-01-01T00:00:00|100|01:30.500|10|2|n
	END
	same "$(field 1,3- log --column p=ElapsedRaw --column u=timelimitraw --column class=JobName)" '5,600,100,a|b 7,100,50,c'
	same "$(field 1,3- log --column p=TotalCPU --column id=JobName --column release=Eligible --column weight=Priority \
		--column class=Zone)" 'a|b,600,90.5,0,n,2 c,90.5,40,9,s,3'
	same "$(field 3 log --column 'u=TimelimitRaw (h)' --first 1)" 36000
	refused 'log:1: the column Account is missing' assay convert log --column class=Account
	printf '%-8s %-9s %10s %10s\n' JobID State CPUTimeRAW TimelimitR -------- --------- ---------- ---------- 1 COMPLETED 8 1 \
		1.0 COMPLETED 8 '' >fixed
	same "$(field 1,3,4 fixed --column p=CPUTimeRAW --column u=TimelimitRaw)" 1,60,8
	refused 'counts minutes' assay convert - --column 'p=Elapsed Raw' --column 'u=Timelimit Raw' <<<$'Job ID|Elapsed Raw|Timelimit Raw\n1|5|1'
	exits 0 assay convert - --column p=ElapsedRaw <<<$'JobID|ElapsedRaw\n1|5\nTotal|5'
	has err 'row of totals'
	printf 'name,state,elapsed\nv1.2,running,2.5\n' >w.csv
	same "$(field 1,4 w.csv --column p=elapsed)" v1.2,2.5
}

test_named_columns_go_through_the_other_readers() {
	printf 'Seq\tHost\tStarttime\tJobRuntime\tSend\tReceive\tExitval\tSignal\tCommand\n' >log
	printf '%s\t%s\t%s\t%s\t0\t0\t%s\t0\t%s\n' 1 h1 100 2.5 0 'gzip a' 2 h1 101 9 1 false 3 h2 104 1 0 'gzip b' >>log
	same "$(field 1,4- log --column p=JobRuntime --column id=Command --column class=Host --column release=Starttime)" \
		'gzip a,2.5,0,h1 gzip b,1,4,h2'
	has err 'skipped 1 row of jobs that failed'
	refused 'the column took is missing' assay convert log --column p=took
	refused 'leave out --column' assay convert - --column p=run_time <<<'1 0 0 10 1 -1 -1 1 60 -1 1 7 1 1 1 -1 -1 -1'
	refused 'leave out --column' assay convert - --column p=delay <<<'{"jobs": []}'
}

test_a_workload_keeps_a_name_that_is_too_long_to_run() {
	printf 'id,t,u,p\n%0200000d,1,2,2\n' 7 >w.csv
	assay convert w.csv | cmp - w.csv
	assay convert w.csv --column p=p | cmp - w.csv
}
