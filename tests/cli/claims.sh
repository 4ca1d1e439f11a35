# shellcheck shell=bash
# Summaries and reports claim only what is so.

test_guarantees_say_what_kind_they_are() {
	five_jobs
	exits 0 assay sim five.csv --policy pcp,rand-pcp,sort --engine exact --out o
	same "$(awk '/^(pcp|rand-pcp|sort) / { print $4, NF }' out | xargs)" '2.3165 8 2.1523 8 3.0000 8'
	has out 'guarantee of rand-pcp is on the expected ratio' 'guarantee of sort improves on the one that its source proves, 4.'
	same "$(grep -c expected out)" 1
	same "$(jq -c '.results | map(.guarantee_is_expected), (.[2] | [.guarantee, .best_guarantee]), map(.above_guarantee)' o/summary.json | xargs)" \
		'[false,true,false] [4,3] [null,null,null]'
	exits 0 assay report o
	has o/report.html ' expected</td>' '3 (source: 4)' 'mean over all seeds'
	has o/ratios.svg 'guarantee on the expected ratio'
}

test_one_seed_above_an_expected_guarantee_is_explained() {
	printf 't,u,p\n1,2.5,0\n' >w.csv
	for seed in $(seq 200); do
		assay sim w.csv --policy rand-pcp --engine exact --seed "$seed" >table
		! grep -q 2.5000 table || break
	done
	has table 2.5000 'The ratio of rand-pcp is above its guarantee' 'mean over all seeds'
	exits 0 assay sim w.csv --policy rand-pcp --engine exact --seed "$seed" --repeat 500
	lacks out 'above its guarantee'
}

test_a_measured_ratio_above_its_guarantee_is_explained() {
	printf 't,u,p\n1ns,9ns,1ns\n1ns,9ns,1ns\n' >w.csv
	exits 0 assay replay w.csv --policy pcp --out o
	has out 'The ratio of pcp is above its guarantee' 'starting of processes'
	jq -e '.results[0] | .ratio > .guarantee and (.above_guarantee | test("Measured times"))' o/summary.json
	exits 0 assay report o
	has o/report.html 'starting of processes'
}

test_with_weights_the_plain_bound_is_not_called_the_optimum() {
	printf 't,u,p,weight\n9,1,1,1\n99,4,4,100\n' >w.csv
	exits 0 assay sim w.csv --policy opt,fifo --engine exact --out o
	lacks out optimum
	has out 'lower bound, 6 s' 'without weights' 'weighted ratio'
	same "$(jq -c '[.reference, .results[0].ratio, .results[0].weighted_ratio]' o/summary.json)" '["lower bound",1.5,1]'
	near "$(jq '.results[1].weighted_ratio' o/summary.json)" "$(jq -n '501 / 405')" 1e-9
	exits 0 assay report o
	lacks o/report.html optimum
	exits 0 assay sim w.csv --policy opt --cpus 2 --engine exact
	lacks out 'weighted ratio'
}
