# shellcheck shell=bash

test_sim_prints_the_default_comparison() {
	five_jobs
	exits 0 assay sim five.csv
	has out 'Ratios are to the optimum, 56 s.'
	same "$(awk '$1 == "pcp" || $1 == "fifo" { print $1, $2, $3, $4 }' out)" $'pcp 64.5 1.1518 2.3165\nfifo 103 1.8393 -'
}

test_sim_json_has_the_fixed_fields() {
	five_jobs
	for engine in simgrid exact; do
		same "$(assay sim - --policy pcp --engine $engine --format json <five.csv |
			jq -c '{schema, jobs}, (.results[0] | {policy, sum_completion, makespan, tested, ratio, guarantee})')" \
			'{"schema":1,"jobs":5}
{"policy":"pcp","sum_completion":64.5,"makespan":26.5,"tested":3,"ratio":1.151785714,"guarantee":2.316513}'
	done
}

test_sim_writes_its_files() {
	printf 'id,t,u,p\na,1,10,2\n"=b,1",4,3,1\n' >w.csv
	exits 0 assay sim w.csv --policy pcp --out deep/er --format json
	cmp out deep/er/summary.json
	same "$(cat deep/er/steps.csv)" "policy,job,step,resource,start,end
pcp,a,test,0,0,1
pcp,a,run,0,1,3
pcp,\"'=b,1\",untested,0,3,6"
	same "$(head -n 2 deep/er/jobs.csv)" "policy,job_id,workload_name,submission_time,requested_number_of_resources,\
requested_time,success,starting_time,execution_time,finish_time,waiting_time,turnaround_time,stretch,allocated_resources,tested
pcp,a,w.csv,0,1,10,1,1,2,3,1,3,1.5,0,1"
	same "$(ls deep/er)" $'evalys\njobs.csv\nsteps.csv\nsummary.json'
}

test_sim_calls_a_bound_a_bound() {
	five_jobs
	exits 0 assay sim five.csv --cpus 2 --policy sort,pcp --format json
	same "$(jq -c '[.reference, .reference_sum_completion, .results[].guarantee]' out)" '["lower bound",35.5,null,2.546405]'
	printf 't,u,p,release\n1,4,1,0\n1,4,1,10\n' >w.csv
	exits 0 assay sim w.csv --policy pcp --format json
	same "$(jq -c '[.reference, .results[0].sum_completion, .results[0].sum_flow, .results[0].guarantee]' out)" '["lower bound",14,4,null]'
	same "$(result sum_completion assay sim w.csv --policy pcp --no-releases)" 6
}

test_sim_reveal_model() {
	five_jobs
	same "$(assay sim five.csv --model reveal --policy opt,spt,pcp --format csv | cut -d, -f1,2,6)" \
		$'policy,sum_completion,guarantee\nopt,29,\nspt,40,\npcp,44.5,'
}

test_sim_batches_average_their_ratios() {
	five_jobs
	exits 0 assay sim five.csv --policy fifo --batch 2 --format json
	same "$(jq '.batches, .results[0].sum_completion' out)" $'3\n51'
	near "$(jq '.results[0].ratio' out)" "$(jq -n '(23 / 9 + 22 / 15 + 6 / 5.5) / 3')" 1e-9
}

test_sim_seeds_and_repeats() {
	assay gen uniform --test-time 70% -n 100 -o w.csv
	for seed in 5 6 7; do
		result sum_completion assay sim w.csv --policy rand-pcp --seed $seed
	done >sums
	same "$(sort -u sums | wc -l)" 3
	same "$(result sum_completion assay sim w.csv --policy rand-pcp --seed 5 --engine exact)" "$(head -n 1 sums)"
	exits 0 assay sim w.csv --policy rand-pcp,pcp --seed 5 --repeat 3 --format json
	near "$(jq '.results[0].sum_completion' out)" "$(jq -s 'add / 3' sums)" 1e-9
	near "$(jq '.results[0].sum_completion_ci95' out)" "$(jq -s '(add / 3) as $m | 4.30265 * (map((. - $m) * (. - $m)) | add / 6 | sqrt)' sums)" 1e-6
	same "$(jq '.results[1].ratio_ci95' out)" null
}

test_sim_all_leaves_out_what_does_not_fit() {
	five_jobs
	exits 0 assay sim five.csv --policy all --format csv
	has err 'left out force-test: it needs all test times to be equal'
	lacks out force-test
	same "$(assay sim five.csv --policy all --test-time 1 --format json | jq '.results | length')" "$(assay policies --format json | jq length)"
	refused 'force-test does not fit' assay sim five.csv --policy force-test
}

test_sim_takes_zeros() {
	printf 't,u,p\n0,0,0\n0,5,0\n' >w.csv
	for engine in simgrid exact; do
		same "$(assay sim w.csv --policy pcp,golden-rr,fifo --engine $engine --format json | jq -c '[.results[].ratio]')" '[1,1,null]'
	done
}

test_sim_clock_passes_64_bits_on_both_engines() {
	{ echo t,u,p && seq 20 | sed "s/.*/1,2147483647,2147483647/"; } >w.csv
	for engine in simgrid exact; do
		same "$(assay sim w.csv --policy fifo --engine $engine --format csv | sed -n 2p | cut -d, -f2,3)" 450971565870,42949672940
		near "$(result sum_completion assay sim w.csv --policy fair --engine $engine)" 858993458800 1e-12
	done
}

test_sim_refuses_bad_usage() {
	five_jobs
	refused "unknown policy 'pcpp'|did you mean pcp?" assay sim five.csv --policy pcpp
	refused 'alpha=0.5 is out of range|at least 1' assay sim five.csv --policy sort:alpha=0.5
	refused "no parameter 'gamma'|alpha, beta" assay sim five.csv --policy sort:gamma=2
	refused 'given twice' assay sim five.csv --policy sort:beta=2:beta=3
	refused '--cpus|from 1' assay sim five.csv --cpus 0
	refused '--test-time|negative' assay sim five.csv --test-time -5%
	refused 'not one of simgrid' assay sim five.csv --engine fast
	refused 'cannot open missing.csv' assay sim missing.csv
	refused 'is not a folder' assay sim five.csv --out five.csv
}

test_sim_keeps_old_results_on_bad_input() {
	five_jobs
	exits 0 assay sim five.csv --out results
	cp -r results before
	echo 1,2,3 >>five.csv
	refused five.csv:7 assay sim five.csv --out results
	diff -r before results
}

test_learned_carries_over_batches_on_both_engines() {
	{ echo t,u,p && seq 40 | sed "s/.*/7,10,10/"; } >w.csv
	same "$(result tested assay sim w.csv --policy learned --batch 4)" 1
	same "$(result tested assay sim w.csv --policy learned --batch 4 --engine exact)" 1
}

test_gen_is_seeded() {
	same "$(assay gen heavy -n 2 --seed 3)" "$(assay gen heavy -n 5 --seed 3 | head -n 3)"
	[ "$(assay gen heavy --seed 3)" != "$(assay gen heavy --seed 4)" ]
	near "$(assay gen cache -n 4000 --hit-rate 0.8 | awk -F, 'NR > 1 && $4 < $3' | wc -l)" 3200 0.03
	near "$(assay gen uniform -n 4000 --arrivals 2s | tail -n 1 | cut -d, -f5)" 8000 0.05
	same "$(assay gen hard-pcp -n 1 --unit 1ms)" $'id,t,u,p\n1,0.001,0.0016181,0.0016181'
	refused 'uniform, heavy, cache' assay gen lumpy
}

test_policies_lists_rule_guarantee_and_source() {
	exits 0 assay policies
	has out 'when u >= alpha*t' '2.316513 on the sum' 'arXiv 2503.13357' 'reconstructed'
	same "$(assay policies --format json | jq -r '[.[] | select(.reconstructed).name] | join(" ")')" 'pcp rand-pcp sqrt2-sort threshold rand-threshold sbs'
	has out easy++
	same "$(assay policies --widths --format json | jq -r 'map(.name) | join(" ")')" 'fifo auto easy easy++ saf clairvoyant'
}
