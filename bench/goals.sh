#!/bin/bash
# The goals of `auto` on the recorded lengths of real suites (in DURATIONS), and on real CI histories (in VERDICTS).
# shellcheck source=bench/lib.sh
. "$(dirname "$0")/lib.sh"
SEEDS=20
start_pairs "method: assay sim --engine exact --model reveal with no preemption; the mean over $SEEDS seeds"

# estimated ERROR SEED <WORKLOAD: each u is the length times a lognormal error. One factor for all keeps p below u.
estimated() {
	awk -F, -v error="$1" -v state=$(($2 * 7919)) '
		function uniform() { state = state * 48271 % 2147483647; return state / 2147483647 }
		NR == 1 { for (i = 1; i <= NF; i++) if ($i == "p") from_end = NF - i; print "t,u,p"; next }
		{
			p = $(NF - from_end)
			radius = sqrt(-2 * log(uniform()))
			normal = radius * cos(6.283185307 * uniform())
			printf "1000000,%.6f,%s\n", 10 * p * exp(error * normal), p
		}'
}

# means ERROR CPUS: the ends of both, longest first and input order, and the mean completion times of both, input order
# and the optimum.
means() {
	local seed
	for seed in $(seq $SEEDS); do
		estimated "$1" "$seed" <lengths.csv |
			assay sim - --engine exact --model reveal --cpus "$2" --policy auto:goal=both:preempt=0,lpt,fifo,opt --format json
	done | jq -rs '[.[] | .jobs as $jobs | .results | [.[0, 1, 2].makespan, .[0, 2, 3].sum_completion / $jobs]]
		| transpose | map(add / length) | @tsv'
}

# suite NAME FILE [OPTION-OF-CONVERT...]
suite() {
	local file cpus end longest_end input_end mean input_mean best_mean
	file=$(public_file DURATIONS "$2")
	[ -n "$file" ] || return 0
	assay convert "$file" "${@:3}" >lengths.csv 2>/dev/null
	for cpus in 4 8 16; do
		read -r end longest_end input_end mean input_mean best_mean < <(means 0.1 $cpus)
		pair "$1 on $cpus at 10%: end against longest first" "$end" "$longest_end" s '<= 1.05'
		pair "$1 on $cpus at 10%: mean against input order" "$mean" "$input_mean" s '<= 0.9'
		pair "$1 on $cpus at 10%: mean against the optimum" "$mean" "$best_mean" s '<= 1.45'
		read -r end longest_end input_end _ < <(means 0.3 $cpus)
		pair "$1 on $cpus at 30%: end against input order" "$end" "$input_end" s '<= 1.03'
	done
}

# A line "CYCLE NAME SECONDS FAILED" for each test of each cycle. One that ran twice has failed if either run did.
cycles() {
	gzip -dcf "$1" | awk -F';' '
		NR == 1 { for (i = 1; i <= NF; i++) column[$i] = i; next }
		{
			test = $column["Cycle"] " " $column["Name"]
			seconds[test] = $column["Duration"]
			failed[test] += $column["Verdict"]
		}
		END { for (test in seconds) print test, seconds[test], failed[test] }' | sort -k1,1n -k2,2
}

# verdicts NAME FILE CEILING-ON-ONE-CPU CEILING-ON-FOUR
verdicts() {
	local file cpus order seconds ceilings=([1]=$3 [4]=$4)
	local -A first
	file=$(public_file VERDICTS "$2")
	[ -n "$file" ] || return 0
	for cpus in 1 4; do
		while read -r order seconds; do
			first[$order]=$seconds
		done < <(cycles "$file" | first_failure $cpus)
		local row="$1 on $cpus: first failure under"
		pair "$row failure against the order of names" "${first[failure]}" "${first[names]}" '' "<= ${ceilings[cpus]}"
		pair "$row both against the order of names" "${first[both]}" "${first[names]}" ''
		pair "$row both against shortest first" "${first[both]}" "${first[shortest]}" '' '<= 1'
		pair "$row both against ctest's order" "${first[both]}" "${first[ctest]}" '' '<= 1'
		pair "$row both against failed and then shortest" "${first[both]}" "${first[failed-shortest]}" ''
	done
}

suite sbi sbi --by-file
suite bundler bundler
suite tint tint
verdicts Dune dune 0.597 0.536
verdicts IOF/ROL iofrol 0.371 0.597
