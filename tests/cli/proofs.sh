# shellcheck shell=bash
# z3 proves the ratios in the policy table, on a model that is checked against the engine.

# decide POLICY < ASSERTIONS: prints sat or unsat.
decide() {
	local model=pairs
	[[ $1 != @(learned|auto) ]] || model=learned
	{
		pair_facts "$1"
		cat "$ROOT/tests/proofs/$model.smt2" -
		echo '(check-sat)'
	} >problem.smt2
	z3 -T:600 problem.smt2
}

test_z3_proves_each_ratio_and_none_just_below() {
	for policy in pcp sqrt2-sort sort learned auto; do
		same "$policy $(decide $policy <<<'(assert (exceeds ratio))')" "$policy unsat"
		same "$policy $(decide $policy <<<'(assert (exceeds (- ratio 0.000002)))')" "$policy sat"
	done
}

test_the_model_of_the_proofs_is_what_the_engine_does() {
	for policy in pcp tuned-pcp sqrt2-sort sort learned auto; do
		pair_facts $policy 500 >$policy.facts
		same "$(grep -c assert $policy.facts)" 500
		same "$policy $(decide $policy <$policy.facts)" "$policy sat"
	done
	# The check can fail: one policy's model does not fit another's schedules.
	same "$(decide sort <sqrt2-sort.facts)" unsat
}

# The constants of tuned-pcp, the model of its rule, and K from the table in PAGE.
credit_model() {
	pair_facts tuned-pcp
	cat "$ROOT/tests/proofs/pairs.smt2"
	awk -f "$ROOT/tests/proofs/credit.awk" "$1"
}

# lemma RATIO PAGE: "holds" if z3 finds no two jobs with D + K above that, for any pair of kinds; else "fails".
lemma() {
	local one other verdict
	credit_model "$2" >model.smt2
	for one in untested prompt deferred; do
		for other in untested prompt deferred; do
			cat model.smt2 - >problem.smt2 <<-END
				(assert (and (is-job t1 u1 p1) (is-$one t1 u1 p1) (is-job t2 u2 p2) (is-$other t2 u2 p2)))
				(assert (> (+ (delay t1 u1 p1 t2 u2 p2) (credit-$one-$other t1 u1 p1 t2 u2 p2))
					(* $1 (least (rho t1 u1 p1) (rho t2 u2 p2)))))
				(check-sat)
			END
			verdict=$(z3 -T:600 problem.smt2)
			[ "$verdict" != sat ] || { echo fails && return; }
			same "$verdict" unsat
		done
	done
	echo holds
}

test_z3_proves_the_ratio_of_tuned_pcp() {
	pair_facts tuned-pcp >constants
	has constants 'ratio () Real 2.260000000'
	same "$(lemma ratio "$ROOT/docs/proof.md")" holds
	# The two other facts that the proof uses: each job is of one kind, and D of a job and its copy is at least its work.
	credit_model "$ROOT/docs/proof.md" >problem.smt2
	cat >>problem.smt2 <<-'END'
		(define-fun count ((holds Bool)) Int (ite holds 1 0))
		(assert (is-job t1 u1 p1))
		(assert (or (< (delay t1 u1 p1 t1 u1 p1) (work t1 u1 p1))
			(distinct 1 (+ (count (is-untested t1 u1 p1)) (count (is-prompt t1 u1 p1)) (count (is-deferred t1 u1 p1))))))
		(check-sat)
	END
	same "$(z3 -T:600 problem.smt2)" unsat
}

test_the_proof_of_tuned_pcp_fails_below_its_ratio_or_with_other_vectors() {
	same "$(lemma 2.25 "$ROOT/docs/proof.md")" fails
	same "$(lemma ratio /dev/null)" fails
	sed 's/^\(| untested | 0.62 u |\) 0.9056/\1 1.2/' "$ROOT/docs/proof.md" >spoiled.md
	exits 1 cmp spoiled.md "$ROOT/docs/proof.md"
	same "$(lemma ratio spoiled.md)" fails
}

# sum_of_credit RELATION: z3's verdict on the claim that the sum of K has that relation to 0, on each of 60 instances.
sum_of_credit() {
	credit_model "$ROOT/docs/proof.md" >problem.smt2
	pair_facts tuned-pcp 60 credit | sed "s/.*/(assert ($1 & 0.0))/" >>problem.smt2
	echo '(check-sat)' >>problem.smt2
	z3 -T:600 problem.smt2
}

test_the_sum_of_credit_is_not_negative() {
	same "$(sum_of_credit '>=')" sat
	same "$(sum_of_credit '<=')" unsat
}

test_the_worst_family_of_tuned_pcp_comes_near_its_ratio() {
	assay gen hard-tuned-pcp -n 2000 -o worst.csv
	same "$(wc -l <worst.csv)" 34001
	near "$(result ratio assay sim worst.csv --policy tuned-pcp --engine exact)" 2.2484 0.0001
	same "$(result guarantee assay sim worst.csv --first 17 --policy tuned-pcp)" 2.26
	same "$(result guarantee assay sim worst.csv --first 17 --policy tuned-pcp --cpus 2)" null
	exits 0 assay policies
	has out 'guarantee   2.26 on the sum of completion times'
}

test_the_listing_shows_our_ratios_beside_the_earlier_ones() {
	exits 0 assay policies --format json
	same "$(jq -c 'map(select(.guarantee != .best_guarantee) | [.name, .guarantee, .best_guarantee])' out)" '[["learned",11,8],["sort",4,3]]'
	jq -e 'all(.guarantee_is_expected == (.randomized and .guarantee != null))' out
	exits 0 assay policies
	has out 'guarantee   3 on the sum of completion times' 'improves on 4' '3.3794 on the sum of completion times, in expectation'
	exits 0 assay adversary sort,rand-sort --jobs 5 --plays 200
	grep -E '^sort .* 3\.0000$' out
	grep -E '^rand-sort .* 3\.3794 expected$' out
}
