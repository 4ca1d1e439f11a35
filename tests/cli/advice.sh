# shellcheck shell=bash
# A summary names the policy that would have done better.

test_sim_names_lpt_when_the_order_lengthens_the_makespan() {
	printf 't,u,p\n9,4,4\n9,1,1\n9,1,1\n9,1,1\n9,1,1\n' >long-first.csv
	assay sim long-first.csv --engine exact --cpus 2 --policy fifo,spt >out
	has out 'On 2 CPUs, the order of spt lengthened the makespan by 50%, to 6' 'from 4' '--policy lpt, which takes 4'
	assay sim long-first.csv --engine exact --cpus 2 --policy fifo,lpt,fair >out
	lacks out lengthened
	assay sim long-first.csv --engine exact --policy spt >out
	lacks out lengthened
	# Here the tests lengthen it, and the order does not.
	printf 't,u,p\n1,4,4\n1,4,4\n1,4,4\n1,4,4\n' >equal.csv
	assay sim equal.csv --engine exact --cpus 2 --policy pcp >out
	lacks out lengthened
}

test_a_replay_names_lpt_when_the_order_lengthens_the_makespan() {
	printf 't,u,p\n9,1.2,1.2\n9,.3,.3\n9,.3,.3\n9,.3,.3\n9,.3,.3\n' >long-first.csv
	assay replay long-first.csv -j2 --policy spt --block 100% >out
	has out 'lengthened the makespan' lpt
}

test_runs_name_auto_when_probing_did_not_pay() {
	local probed=(assay run -j1 --t 0.1 --u 9 --probe 'sleep 0.2; echo {}')
	exits 0 "${probed[@]}" --run 'sleep {}' ::: 0.1 0.1 0.1
	has err 'probing did not pay' '--policy auto --model reveal'
	exits 0 "${probed[@]}" --run 'sleep {}' --untested 'sleep 9' ::: 0.1 0.1 0.1
	lacks err 'did not pay'
	exits 0 assay run -j1 --t 1ms --u 9 --probe 'sleep 0.02; echo {}' --run 'sleep {}' ::: 2 0 0 0 0 0
	lacks err 'did not pay'
}

test_dry_run_plans_in_the_model_of_the_run() {
	for model in reveal bound; do
		set -- --no-history --model $model --probe 'touch probed; echo 1' --t 100ms --u 1s true ::: a
		assay run --dry-run "$@" | cut -d , -f 2 >>planned
		assay run "$@"
		if [ -e probed ]; then echo test; else echo untested; fi >>taken
	done
	same "$(grep -v step planned | xargs), $(xargs <taken)" 'untested test, untested test'
}

test_a_failure_out_of_order_points_to_fifo() {
	printf 'id,u,run\nmake,9,touch f\nuse,1,rm f\n' >jobs.csv
	exits 1 assay run -q -j1 --policy spt jobs.csv
	has err 'add --policy fifo'
	exits 0 assay run -j1 --policy fifo jobs.csv
	exits 1 assay run -j1 --policy spt --halt now jobs.csv
	has err 'add --policy fifo'
	exits 1 assay run -j1 --no-history ::: true false true
	lacks err fifo
}

test_a_stopped_run_names_its_oldest_jobs() {
	assay run -j30 --policy fifo 'touch began.{}; sleep 100' ::: {1..23} 2>err &
	await test -e began.23
	kill $!
	ends_with 143 $!
	has err "job '1' was still running after" 'so were 3 more jobs'
	same "$(grep -c 'still running' err)" 20
}
