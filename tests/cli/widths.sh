# shellcheck shell=bash
# Jobs that hold several CPUs at once: reading their widths, backfilling, test runs, and platforms.

# On four CPUs, B must wait for A. C is short enough to go between. D and E ask for too long, but D is quick.
queue() {
	printf '%s\n' id,u,p,release,cpus A,600,600,0,2 B,600,300,10,4 C,100,100,20,2 D,3600,30,130,2 E,3600,1800,170,2 >queue.csv
}

# starts POLICY [OPTION...]: each job's last start.
starts() {
	assay sim queue.csv --widths --policy "$@" --out o >/dev/null 2>&1
	awk -F, 'NR > 1 { print $2 "=" $8 }' o/jobs.csv | sort | xargs
}

test_backfilling_and_test_runs_on_both_engines() {
	local engine
	queue
	for engine in exact simgrid; do
		same "$(starts fifo --engine $engine)" 'A=0 B=600 C=900 D=900 E=930'
		same "$(starts easy --engine $engine)" 'A=0 B=600 C=20 D=900 E=900'
		same "$(starts clairvoyant --engine $engine)" 'A=0 B=600 C=20 D=130 E=900'
		same "$(starts easy:test=90s --engine $engine)" 'A=0 B=600 C=20 D=130 E=900'
		# E has run from 170 to 600 on two CPUs, for nothing. The finished runs come to 6,260 CPU seconds.
		same "$(jq -c '.results[0] | [.mean_wait, .max_wait, .tested, .tests_killed]' o/summary.json)" '[264,730,2,1]'
		near "$(jq .results[0].wasted_share o/summary.json)" "$(awk 'BEGIN { print 860 / 6260 }')" 1e-5
		near "$(jq .results[0].utilisation o/summary.json)" "$(awk 'BEGIN { print 6260 / 4 / 2700 }')" 1e-5
		has o/steps.csv 'policy,job,step,resource,start,end,cpus' ',E,test,2,170,600,2-3' ',B,untested,0,600,900,0-3'
		same "$(awk -F, '$2 == "B" { print $5, $11, $14 }' o/jobs.csv)" '4 590 0-3'
		same "$(awk -F, '$1 == "E" { print $3, $5, $7, $14 }' o/evalys/easy_test=90s.csv | xargs)" 'test 2 0 2-3 run 2 1 0-1'
	done
}

test_easy_plus_plus_plans_with_the_users_last_two_jobs() {
	printf '%s\n' id,u,p,release,cpus,class P,3600,20,0,1,x Q,3600,40,0,1,x A,600,600,100,2,y B,600,300,110,4,y D,3600,30,130,2,x >queue.csv
	same "$(starts easy)" 'A=100 B=700 D=1000 P=0 Q=0'
	same "$(starts easy++)" 'A=100 B=700 D=130 P=0 Q=0'
}

test_the_default_comparison_with_widths() {
	assay gen heavy -n 300 --arrivals 20 --unit 60 --cpus 16 -o wide.csv
	assay sim wide.csv --widths --load 0.8 --engine exact >out 2>err
	has out '300 jobs on 16 CPUs, with widths' 'The offered load is 0.8' 'work wasted' 'saf:test=90s' 'starts again from the beginning'
	has err 'the 16 of its widest job'
	same "$(assay sim wide.csv --widths --policy all --format json | jq '.results | length')" 8
	# The other columns do not depend on the widths.
	same "$(cut -d, -f1-5 wide.csv)" "$(assay gen heavy -n 300 --arrivals 20 --unit 60)"
}

test_without_the_flag_widths_are_ignored() {
	printf 't,u,p,cpus\n1,4,2,8\n1,3,1,what\n' >wide.csv
	exits 0 assay sim wide.csv --engine exact --format json
	has err 'the column cpus was ignored'
	same "$(jq -c .results out)" "$(cut -d, -f1-3 wide.csv | assay sim - --engine exact --format json | jq -c .results)"
}

test_what_cannot_handle_widths_says_so() {
	queue
	five_jobs
	refused 'pcp|cannot handle widths|easy' assay sim queue.csv --widths --policy pcp
	refused 'cannot handle widths' assay sim queue.csv --widths --policy auto:goal=both
	refused 'easy|add --widths' assay sim five.csv --policy easy
	refused 'add --widths' assay sim five.csv --policy fifo:test=1s
	refused 'leave out --model bound' assay sim queue.csv --widths --model bound
	refused 'five.csv:1|has none|column cpus' assay sim five.csv --widths
	refused 'every job needs more than the 1 CPUs' assay sim queue.csv --widths --cpus 1
	refused 'one CPU|assay sim' assay replay queue.csv --widths
	refused 'easy|wide jobs' assay run --policy easy true ::: a
	refused 'easy|widths' assay serve --policy easy
	refused 'widths' assay adversary easy
	local cell
	for cell in 0 1.5 many 2.000; do
		printf 'u,p,cpus\n1,1,%s\n' $cell >bad.csv
		refused "bad.csv:2|$cell" assay sim bad.csv --widths
	done
}

# widths_of FILE [OPTION...]
widths_of() {
	assay convert "$@" --widths 2>err | awk -F, 'NR > 1 { print $1 "=" $NF }' | xargs
}

test_widths_are_read_from_every_log() {
	{
		echo '; MaxNodes: 4'
		echo '; MaxProcs: 8'
		echo '1 0 0 10 4 -1 -1 2 60 -1 1 7 -1 -1 -1 -1 -1 -1'
		echo '2 5 0 10 4 -1 -1 -1 60 -1 1 7 -1 -1 -1 -1 -1 -1'
		echo '3 6 0 0 4 -1 -1 4 60 -1 1 7 -1 -1 -1 -1 -1 -1'
		echo '4 7 0 10 -1 -1 -1 -1 60 -1 1 7 -1 -1 -1 -1 -1 -1'
		echo '5 8 0 10 9 -1 -1 9 60 -1 1 7 -1 -1 -1 -1 -1 -1'
	} >log.swf
	same "$(widths_of log.swf)" '1=2 2=4 5=9'
	has err '1 row with an unknown number of processors' '1 row with a run time of 0'
	exits 0 assay sim log.swf --widths --policy easy --format json
	same "$(jq -c '[.jobs, .cpus, .model, .releases, .widths]' out)" '[2,8,"reveal",true,true]'
	has err 'skipped 1 job that needs more than the 8 CPUs'

	printf '%s\n' 'JobID|Elapsed|Timelimit|Submit|State|AllocCPUS' '7|00:10:00|01:00:00|2026-01-01T00:00:00|COMPLETED|48' \
		'7.0|00:10:00||2026-01-01T00:00:00|COMPLETED|1' '8|00:01:00|01:00:00|2026-01-01T00:00:09|FAILED|2K' >sacct.txt
	same "$(widths_of sacct.txt)" '7=48 8=2048'
	printf '%s\n' 'JobID|Elapsed|Timelimit|AllocTRES' '7|00:10:00|01:00:00|billing=9,cpu=12,mem=4G,node=2' >tres.txt
	same "$(widths_of tres.txt)" 7=12

	echo '{"nb_res": 6, "jobs": [{"id": "a", "subtime": 0, "walltime": 9, "res": 3, "profile": "d"}],
		"profiles": {"d": {"type": "delay", "delay": 5}}}' >batsim.json
	same "$(widths_of batsim.json)" a=3
	same "$(assay sim batsim.json --widths --format json | jq .cpus)" 6

	printf 'name,seconds,cores\nx,5,3\n' >table.csv
	same "$(widths_of table.csv --column p=seconds --column cpus=cores)" x=3
}

test_a_wide_job_runs_at_the_pace_of_its_slowest_host() {
	platform '<host id="fast" speed="2Gf" core="2"/><host id="slow" speed="1Gf" core="2"/>' >mixed.xml
	printf '%s\n' id,u,p,release,cpus A,100,100,0,2 B,100,100,200,3 C,100,100,200,1 >queue.csv
	assay sim queue.csv --widths --platform mixed.xml --policy easy --out o >/dev/null
	has o/steps.csv ',A,untested,0,0,100,0,0-1' ',B,untested,0,200,400,0,0-2' ',C,untested,3,200,400,0,3'
	same "$(cut -d, -f1,2 o/hosts.csv | xargs)" 'host,cores fast,2 slow,2'
}

test_a_platform_of_equal_hosts_agrees_with_the_exact_engine() {
	local policies=easy,saf:test=90s,auto
	platform "$(printf '<host id="n%s" speed="1Gf" core="4"/>' 1 2 3 4)" >equal.xml
	assay gen heavy -n 200 --arrivals 100 --unit 60 --cpus 16 | sed 's/\.[0-9]*//g' >wide.csv
	same "$(assay sim wide.csv --widths --platform equal.xml --policy $policies --format json | jq -c '[.results[].mean_wait | round]')" \
		"$(assay sim wide.csv --widths --cpus 16 --engine exact --policy $policies --format json | jq -c '[.results[].mean_wait | round]')"
}

test_a_wide_job_is_queued_again_when_one_of_its_hosts_fails() {
	printf '50 0\n80 1\n' >b.state
	platform '<host id="a" speed="1Gf" core="2"/><host id="b" speed="1Gf" core="2" state_file="b.state"/>' >failing.xml
	printf '%s\n' id,u,p,release,cpus A,100,100,0,3 B,10,10,60,2 >queue.csv
	assay sim queue.csv --widths --platform failing.xml --policy easy --out o >/dev/null
	same "$(tail -n +2 o/steps.csv | cut -d, -f2,5- | xargs)" 'A,0,50,1,0-2 B,60,70,0,0-1 A,80,180,0,0-2'
	same "$(jq -c '.results[0] | [.lost_steps, .max_wait, .tests_killed]' o/summary.json)" '[1,80,0]'
	printf '50 0\n' >b.state
	exits 1 assay sim queue.csv --widths --platform failing.xml --policy easy
	has err 'too few hosts stay up' '1 of 2 jobs'
}

test_actors_can_submit_jobs_while_the_simulation_runs() {
	local policy
	platform '<host id="a" speed="1Gf" core="2"/><host id="b" speed="1Gf" core="2"/>' >two.xml
	platform '<host id="a" speed="1Gf" core="4"/>' >one.xml
	assay gen heavy -n 200 --arrivals 1 --unit 2 --cpus 4 -o jobs.csv
	for policy in pcp auto fair-test; do
		near "$(simgrid_submit one.xml $policy jobs.csv 2>err)" \
			"$(result sum_completion assay sim jobs.csv --platform one.xml --model reveal --policy $policy 2>err)" 1e-4
	done
	near "$(simgrid_submit two.xml saf:test=2s jobs.csv wide --cfg=host/model:ptask_L07 2>err)" \
		"$(result sum_completion assay sim jobs.csv --widths --cpus 4 --engine exact --policy saf:test=2s)" 1e-6
	exits 1 simgrid_submit two.xml easy jobs.csv wide
	has err 'the experiment was refused'
}

test_an_empty_width_is_one_and_is_noted() {
	printf 'u,p,cpus\n5,5,\n5,5,2\n' >w.csv
	exits 0 assay convert w.csv --widths
	same "$(cut -d, -f6 out | xargs)" 'cpus 1 2'
	has err 'the column cpus is empty for 1 of the jobs'
}
