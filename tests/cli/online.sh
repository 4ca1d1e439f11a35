# shellcheck shell=bash
# Simulations with releases: load, the measures of queueing, preemption, and speeds.

# column NAME POLICY FILE: of that policy's rows in a study's results.
column() {
	awk -F, -v name="$1" -v policy="$2" 'NR == 1 { for (i = 1; i <= NF; i++) at[$i] = i } $4 == policy { print $at[name] }' "$3"
}

test_an_mm1_queue_has_its_mean_response_time() {
	for engine in exact simgrid; do
		echo '{"engine": "'$engine'", "workloads": {"generate": "exponential", "jobs": 20000}, "loads": 0.8, "seeds": 10,
			"policies": ["fifo", "fair", "srpt"]}' >s.json
		exits 0 assay study s.json --out $engine
		for policy in fifo fair; do
			mean=$(column mean_flow $policy $engine/results.csv) margin=$(column mean_flow_ci95 $policy $engine/results.csv)
			echo "$engine $policy: $mean ± $margin"
			holds "$mean - $margin < 5 && 5 < $mean + $margin && $margin < 0.25"
			near "$(column utilisation $policy $engine/results.csv)" 0.8 0.002
		done
		# In that queue a wait is over x with chance 0.8·exp(-0.2x).
		near "$(column wait_p50 fifo $engine/results.csv)" 2.35 0.05
		near "$(column wait_p99 fifo $engine/results.csv)" 21.9 0.1
	done
	cmp {exact,simgrid}/results.csv
}

test_no_policy_beats_srpt() {
	for kind in exponential heavy; do
		assay gen $kind -n 1000 --arrivals 1 -o w.csv
		for engine in exact simgrid; do
			exits 0 assay sim w.csv --load 0.8 --policy all --engine $engine --format json
			jq -e '.results | length > 15 and (map(.sum_flow) | min) == (.[] | select(.policy == "srpt") | .sum_flow)' out
		done
	done
}

test_load_scales_the_gaps_between_releases() {
	printf 't,u,p,release\n1,9,3,100\n1,9,3,101\n1,9,6,104\n' >w.csv
	exits 0 assay sim w.csv --policy fifo
	has out 'The offered load is 3.'
	exits 0 assay sim w.csv --policy fifo --load 50% --cpus 2 --out o
	same "$(cut -d, -f4 o/jobs.csv | xargs)" 'submission_time 100 103 112'
	same "$(jq -c '[.load, .results[0].load]' o/summary.json)" '[0.5,0.5]'
	platform '<host id="a" speed="2Gf"/><host id="b" speed="1Gf" core="2"/>' >p.xml
	exits 0 assay sim w.csv --policy fifo --load 0.5 --platform p.xml --reference-speed 1Gf --out o
	same "$(cut -d, -f4 o/jobs.csv | sort -g | xargs)" 'submission_time 100 101.5 106'

	printf '%s 0 10 1 -1 -1 1 60 -1 1 7 1 1 1 -1 -1 -1\n' '1 0' '2 5' >log.swf
	same "$(result makespan assay sim log.swf --load 0.1 --policy fifo --model reveal)" 210
	refused '--load|--no-releases' assay sim log.swf --load 0.1 --no-releases
	refused 'is no load' assay sim w.csv --load 0
	refused 'passes 2^62' assay sim w.csv --load 0.000000001
	five_jobs
	refused 'all jobs arrive together' assay sim five.csv --load 0.5
}

test_the_measures_of_queueing() {
	printf 'id,t,u,p,release\nlong,99,40,40,10\nshort,99,5,5,20\nlate,99,20,20,100\n' >w.csv
	measures='.results[] | [.mean_flow, .bounded_slowdown, .wait_p50, .wait_p99, .utilisation, .preemptions] | map(if . then . * 1000 | round / 1000 else . end)'
	for engine in exact simgrid; do
		exits 0 assay sim w.csv --policy fifo,srpt,srpt:switch=2,fair --engine $engine --format json --out o
		same "$(jq -c "$measures" out)" '[31.667,1.833,0,30,0.591,0]
[23.333,1.042,0,5,0.591,1]
[24,1.058,0,5,0.609,1]
[25,1.042,5,5,0.591,null]'
		same "$(grep '^srpt:' o/steps.csv | cut -d, -f2,5,6 | sort | xargs)" 'late,100,120 long,10,20 long,25,57 short,20,25'
		same "$(grep '^srpt:.*long' o/jobs.csv | cut -d, -f8,10)" 10,57
	done
	near "$(result bounded_slowdown assay sim w.csv --policy fifo --slowdown-threshold 1s)" 3 1e-9
	exits 0 assay sim w.csv --policy fifo
	grep -E '^policy +mean flow time +flow ratio' out
	has out 'bounded at 10 s'
}

test_preemption_has_its_cost_on_a_platform() {
	platform '<host id="h" speed="500Mf"/>' >p.xml
	printf 't,u,p,release\n99,10,10,0\n99,1,1,4\n99,1,1,7\n' >w.csv
	# The second preemption comes while the first is being paid for, so that is paid again.
	exits 0 assay sim w.csv --platform p.xml --reference-speed 1Gf --policy srpt:switch=1 --out o
	same "$(tail -n +2 o/steps.csv | cut -d, -f2,5,6 | sort | xargs)" '1,0,4 1,6,7 1,9,27 2,4,6 3,7,9'
	same "$(jq '.results[0].preemptions' o/summary.json)" 2
}

test_turns_agree_on_both_engines_and_never_overlap() {
	assay gen heavy -n 300 --arrivals 1 -o w.csv
	for engine in exact simgrid; do
		exits 0 assay sim w.csv --load 0.9 --cpus 3 --model reveal --policy auto,auto:switch=50ms,srpt --engine $engine --out $engine
	done
	cmp <(sort exact/steps.csv) <(sort simgrid/steps.csv)
	jq -e '.results | all(.preemptions > 20) and .[1].mean_flow > .[0].mean_flow' exact/summary.json
	tail -n +2 exact/steps.csv | sort -t, -k1,1 -k4,4n -k5,5g -k6,6g |
		awk -F, '$1 $4 == last && $5 < end { exit 1 } { last = $1 $4; end = $6 }'
}

test_the_reference_speed_compares_platforms() {
	printf 't,u,p\n1,10,10\n1,10,10\n' >w.csv
	platform '<host id="h" speed="1Gf,500Mf" pstate="1"/>' >slow.xml
	platform '<host id="h" speed="4Gf"/><host id="g" speed="1Gf"/>' >mixed.xml
	exits 0 assay sim w.csv --platform slow.xml --reference-speed 1Gf --policy spt,fair --format json
	same "$(jq -c '[.reference, .reference_sum_completion, .results[].sum_completion]' out)" '["optimum",60,60,80]'
	same "$(result sum_completion assay sim w.csv --platform slow.xml --policy spt)" 30
	exits 0 assay sim w.csv --platform mixed.xml --reference-speed 2e9 --policy spt,fair --format json
	jq -e '.results[0].sum_completion == 25 and (.results | all(.ratio >= 1))' out
	refused 'unknown unit' assay sim w.csv --reference-speed 1GHz
	refused 'below one flop' assay sim w.csv --reference-speed 0
}

test_energy_is_reported_when_the_platform_asks() {
	platform '<host id="h" speed="1Gf" core="2"><prop id="wattage_per_state" value="10:10:110"/></host>' |
		sed 's|<zone|<config><prop id="plugin" value="host_energy"/></config>&|' >p.xml
	printf 't,u,p\n9,2,2\n9,4,4\n' >w.csv
	for policy in spt fair; do
		near "$(result energy_joules assay sim w.csv --platform p.xml --policy $policy)" 340 1e-9
	done
	echo '{"workloads": "w.csv", "platforms": "p.xml", "policies": "spt", "reference_speed": "2Gf"}' >s.json
	exits 0 assay study s.json --out o
	near "$(column energy_joules spt o/results.csv)" 680 1e-9
}

test_a_studys_loads_equal_single_simulations() {
	assay gen heavy -n 100 --arrivals 7 -o w.csv
	echo '{"workloads": "w.csv", "platforms": [1, 3], "loads": [0.3, "90%"], "test_times": ["1%", "20%"], "policies": "pcp",
		"slowdown_threshold": "1s"}' >s.json
	exits 0 assay study s.json --out o -j1
	exits 0 assay study s.json --out parts -j3
	cmp {o,parts}/results.csv
	same "$(column offered_load pcp o/results.csv | xargs)" '0.3 0.3 0.9 0.9 0.3 0.3 0.9 0.9'
	exits 0 assay sim w.csv --cpus 3 --load 0.9 --test-time 20% --policy pcp --slowdown-threshold 1 --format json
	for field in mean_flow flow_ratio bounded_slowdown wait_p99 utilisation; do
		near "$(column $field pcp o/results.csv | tail -n 1)" "$(jq ".results[0].$field" out)" 1e-8
	done
}

test_each_policy_gets_a_file_for_evalys() {
	printf 'id,t,u,p,release\na,1,10,2,0\nb,1,10,4,0.5\n' >w.csv
	exits 0 assay sim w.csv --policy pcp,sort:alpha=2,fair-test --out o
	same "$(cd o/evalys && echo *)" 'fair-test.csv pcp.csv sort_alpha=2.csv'
	same "$(cut -d, -f1,3,4,8,10,14 o/evalys/pcp.csv | xargs)" \
		'job_id,profile,submission_time,starting_time,finish_time,allocated_resources a,test,0,0,1,0 b,test,0.5,1,2,0 a,run,1,2,4,0 b,run,2,4,8,0'
	# Steps that share a CPU stand side by side, and batches one after another.
	same "$(tail -n +2 o/evalys/fair-test.csv | cut -d, -f1,14 | sort -u | xargs)" 'a,0 b,1'
	exits 0 assay sim w.csv --policy spt --batch 1 --out o
	same "$(tail -n +2 o/evalys/spt.csv | cut -d, -f8,10 | xargs)" '0,10 10,20'
}

# waits_in FOLDER: "policy,job,execution,waiting,stretch" for each row of its jobs.csv.
waits_in() {
	tail -n +2 "$1/jobs.csv" | cut -d, -f1,2,9,11,13 | sort | xargs
}

test_time_stopped_or_lost_to_sharing_is_waiting() {
	printf 'id,t,u,p,release\nA,99,8,8,0\nB,99,2,2,1\nC,99,1,1,5\n' >w.csv
	for engine in exact simgrid; do
		exits 0 assay sim w.csv --policy srpt,fair --engine $engine --out o
		same "$(waits_in o)" 'fair,A,8,3,1.375 fair,B,2,2,2 fair,C,1,1,2 srpt,A,8,3,1.375 srpt,B,2,0,1 srpt,C,1,0,1'
	done
	# On a host of half the speed a job runs twice as long, which is not waiting.
	platform '<host id="h" speed="1Gf"/>' >p.xml
	printf 'id,t,u,p\nA,99,3,3\nB,99,1,1\n' >w.csv
	exits 0 assay sim w.csv --policy fair,spt --platform p.xml --reference-speed 2Gf --out o
	same "$(waits_in o)" 'fair,A,6,2,1.333333333 fair,B,2,2,2 spt,A,6,2,1.333333333 spt,B,2,0,1'
	# With nothing to test, every job runs for its p, whatever stops it.
	assay gen heavy -n 300 --arrivals 1 --test-time 300% -o w.csv
	exits 0 assay sim w.csv --policy auto,srpt,cfs,fifo --model reveal --load 0.9 --cpus 2 --batch 100 --out o
	same "$(awk -F, 'NR > 1 { sum[$1] += $9 } END { for (policy in sum) printf "%.3f\n", sum[policy] }' o/jobs.csv | uniq)" \
		"$(awk -F, 'NR > 1 { sum += $4 } END { printf "%.3f", sum }' w.csv)"
}

test_each_policy_says_which_load_it_met() {
	printf 't,u,p,release\n1,6,2,0\n1,6,2,1\n1,3,2,2\n1,2,2,3\n' >w.csv
	exits 0 assay sim w.csv --load 0.5 --policy fifo,fair,fifo-test,opt --format json
	same "$(jq -c '[.load, .results[].load_met]' out)" '[0.5,1.0625,1.0625,0.75,0.6875]'
	has err 'above 1 for fifo (1.06), fair (1.06);' '--model reveal'
	exits 0 assay sim w.csv --load 0.5 --policy fifo --cpus 2 --engine exact
	grep -E '^fifo .* 1\.06$' out
	exits 0 assay sim w.csv --load 1 --policy fifo --model reveal --format csv
	same "$(rev out | cut -d, -f3,4 | rev | xargs)" 'above_guarantee,load_met ,1'
	lacks err 'above 1'
	echo '{"workloads": "w.csv", "loads": 0.5, "policies": ["fifo", "opt"], "engine": "exact"}' >s.json
	exits 0 assay study s.json --out o
	same "$(column load_met fifo o/results.csv) $(column load_met opt o/results.csv)" '1.0625 0.6875'
	has err 'above 1 in 1 of the cells'
}

test_percentiles_take_the_rank_above() {
	printf 't,u,p,release\n9,1,1,1\n9,1,1,1\n9,1,1,1\n9,1,1,1\n' >w.csv
	same "$(assay sim w.csv --policy fifo --format json | jq -c '.results[0] | [.wait_p50, .wait_p99, .load_met]')" '[2,3,null]'
}

test_energy_since_the_first_release_leaves_out_the_idle_start() {
	platform '<host id="a" speed="1Gf"><prop id="wattage_per_state" value="10:30:30"/></host>
		<host id="b" speed="1Mf"><prop id="wattage_per_state" value="1:1:1"/></host>' >p.xml
	printf 't,u,p,release\n9,2,2,500\n9,1,1,504\n' >w.csv
	exits 0 assay sim w.csv --platform p.xml --policy fifo,fair,srpt --cfg=plugin:host_energy --out o
	same "$(jq -c '.results[] | [.energy_joules, .energy_since_release_joules] | map(round)' o/summary.json | uniq)" '[5615,115]'
	grep -E '^fifo .* 5615 .* 115$' out
	sed -i 's|<zone|<config><prop id="plugin" value="host_energy"/></config>&|' p.xml
	echo '{"workloads": "w.csv", "platforms": "p.xml", "policies": "fifo"}' >s.json
	exits 0 assay study s.json --out s
	near "$(column energy_since_release_joules fifo s/results.csv)" 115 1e-9
	# Each batch starts at its first release.
	near "$(result energy_since_release_joules assay sim w.csv --platform p.xml --policy fifo --batch 1)" 93 1e-9
}
