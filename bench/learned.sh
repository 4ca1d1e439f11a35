#!/bin/bash
# `learned` beside pcp and spt on real logs, in batches of 200.
# shellcheck source=bench/lib.sh
. "$(dirname "$0")/lib.sh"
start_pairs 'method: assay sim --engine exact --batch 200, with t = 1%, 10%, 50% and 80% of u'

for name in KTH-SP2 CTC-SP2 CEA-Curie NASA-iPSC; do
	log=$(real_log $name)
	[ -n "$log" ] || continue
	for cost in 1% 10% 50% 80%; do
		assay sim "$log" --engine exact --batch 200 --test-time $cost --policy learned,pcp,spt --format json \
			"$([ $name = NASA-iPSC ] && echo --upper=max || echo --no-releases)" 2>/dev/null
	done | jq -s 'map(.results)' >results.json
	read -r ours theirs < <(jq -r '[(map(.[0].ratio - 1) | add), (map(.[1].ratio - 1) | add)] | @tsv' results.json)
	pair "$name: excess over the optimum against pcp's" "$ours" "$theirs" '' '<= 0.8'
	read -r ours theirs < <(jq -r 'map([.[0].sum_completion, (.[1:] | map(.sum_completion) | min)]) | max_by(.[0] / .[1]) | @tsv' results.json)
	pair "$name: ΣC against the better of pcp and spt at its worst cost" "$ours" "$theirs" s '<= 1.02'
done
