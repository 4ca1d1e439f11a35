#!/bin/bash
# Backfilling and test runs on real logs, with each job at its own width, beside the published results.
# shellcheck source=bench/lib.sh
. "$(dirname "$0")/lib.sh"
start_pairs 'method: assay sim --widths --engine exact on whole logs; times are the least of 3 runs in turn, with the reading of the log'

# measure POLICY FIELD
measure() {
	jq --arg policy "$1" ".results[] | select(.policy == \$policy) | .$2" results.json
}

slowdown() {
	measure "$1" bounded_slowdown
}

# compare_log NAME CPUS PUBLISHED-EASY TOLERANCE PUBLISHED-EASY++ PUBLISHED-LEARNED CEILING-FOR-AUTO
compare_log() {
	local log policy
	log=$(real_log "$1")
	[ -n "$log" ] || return 0
	assay sim "$log" --widths --cpus "$2" --engine exact --format json >results.json 2>/dev/null
	pair "$1: slowdown of easy against the published one" "$(slowdown easy)" "$3" '' "within $4"
	pair "$1: slowdown of easy++ against the published one" "$(slowdown easy++)" "$5" '' "$([ "$1" != KTH-SP2 ] || echo within 0.02)"
	pair "$1: slowdown of auto against the published learned scheduler" "$(slowdown auto)" "$6" '' \
		"<= $(awk "BEGIN { printf \"%.3f\", $7 / $6 }")"
	for policy in saf saf:test=90s auto:test=0 clairvoyant; do
		pair "$1: slowdown of auto against $policy" "$(slowdown auto)" "$(slowdown $policy)" ''
	done
	pair "$1: mean wait of auto against easy" "$(measure auto mean_wait)" "$(measure easy mean_wait)" s '<= 1'
	pair "$1: longest wait of auto against easy" "$(measure auto 'max_wait / 86400')" "$(measure easy 'max_wait / 86400')" d
	pair "$1: longest wait of auto against that of easy and 3 days" "$(measure auto 'max_wait / 86400')" \
		"$(measure easy 'max_wait / 86400 + 3')" d '<= 1'
	pair "$1: work that auto wastes against all work" "$(measure auto 'wasted_share * 100')" 100 % '<= 0.03'
}

# The log's jobs ten times over, one copy after the other.
ten_times() {
	assay convert "$1" --widths 2>/dev/null >once.csv
	awk -F, -v OFS=, 'NR == 1 { print; next } { rows[NR] = $0; if ($5 > last) last = $5 }
		END {
			for (copy = 0; copy < 10; copy++)
				for (i = 2; i <= NR; i++) { $0 = rows[i]; $5 = sprintf("%.0f", $5 + copy * last); print }
		}' once.csv >tenfold.csv
}

compare_log KTH-SP2 100 92.6 0.02 63.5 51.4 37
compare_log CTC-SP2 338 49.6 0.02 85.8 20.5 13
compare_log CEA-Curie 80640 202.1 0.06 193.5 27.9 27.9

curie=$(real_log CEA-Curie)
[ -n "$curie" ] || exit 0
wide='--widths --cpus 80640 --engine exact --policy'
race 3 "assay sim $curie --releases --cpus 65536 --engine exact --policy pcp --format csv" "assay sim $curie $wide easy" "assay sim $curie $wide auto"
pair 'CEA-Curie: time of easy against pcp with releases' "${BEST[1]}" "${BEST[0]}" s '<= 5'
pair 'CEA-Curie: time of auto against pcp with releases' "${BEST[2]}" "${BEST[0]}" s '<= 20'
ten_times "$curie"
for policy in easy auto; do
	race 3 "assay sim tenfold.csv $wide $policy" "assay sim once.csv $wide $policy"
	pair "CEA-Curie: time of $policy on ten times the log against once" "${BEST[0]}" "${BEST[1]}" s '<= 13'
done
