# shellcheck shell=bash disable=SC2016
# `assay serve --backend scx` and its clients. The commands in single quotes are for the jobs' own shells.
# shellcheck source=tests/vm/lib.bash
. "$ROOT/tests/vm/lib.bash"

guest_make_and_xargs() {
	start_server --policy pcp
	printf 'all: 5 3 1 4 2\n1 2 3 4 5:\n\t@assay exec --u 0.$@ -- sh -c "burn 0.$@; echo $@ >>made"\n' >Makefile
	make -j
	same "$(xargs <made)" '1 2 3 4 5'
	# All have one bound, so only their probes give the order.
	echo 8 6 7 5 | xargs -P0 -n1 assay exec --u 9 --t 20ms --probe 'echo 0.$4' -- sh -c 'burn 0.$0; echo $0 >>probed'
	same "$(xargs <probed)" '5 6 7 8'
	exits 7 assay exec -- assay exec -- sh -c 'exit 7'
	await has_count finished 11
	stop_server
}

test_make_and_xargs_run_in_the_kernels_order() {
	in_timed_vm guest_make_and_xargs make
}

guest_two_users() {
	start_server --policy spt
	local liars=() began
	for _ in 1 2 3 4; do
		assay exec --u 1ms -- burn 2 &
		liars+=($!)
	done
	await has_count running 4
	began=$EPOCHREALTIME
	as_nobody assay exec --u 1h -- burn 1
	near "$(awk "BEGIN { print $EPOCHREALTIME - $began }")" 2 0.1
	wait "${liars[@]}"
	stop_server
}

test_users_share_the_cpu_whatever_their_keys() {
	in_timed_vm guest_two_users setpriv
}

guest_arrivals() {
	start_server
	# With nothing stated, a job that has run for long makes way for a new one.
	assay exec -- burn 6 &
	sleep 3
	local began=$EPOCHREALTIME
	assay exec -- burn 0.5
	holds "$EPOCHREALTIME - $began < 0.65"
	wait $!
	stop_server

	start_server --policy spt --max-wait 1s
	assay exec --u 1 -- sh -c 'burn 4; echo short >>ends' &
	await has_count running 1
	assay exec --u 9 -- sh -c 'burn 0.5; echo long >>ends'
	wait $!
	same "$(xargs <ends)" 'long short'
	stop_server
}

test_a_served_job_moves_back_but_does_not_starve() {
	in_timed_vm guest_arrivals
}

guest_leftovers() {
	start_server --policy spt
	# The next job gets the first one's place in the kernel's table, but not the process that it left.
	assay exec --u 1 -- sh -c '(sleep 1; burn 1; echo left >>ends) &'
	assay exec --u 9 -- sh -c 'burn 0.1; sleep 3' &
	await has_count running 1
	assay exec --u 2 -- sh -c 'burn 4; echo better >>ends'
	wait $!
	same "$(xargs <ends)" 'left better'
	stop_server
}

test_what_a_served_job_leaves_running_joins_no_later_job() {
	in_timed_vm guest_leftovers
}

# Each command notes its start, and ends when it finds the file `go`.
start_clients() {
	rm -f go starts
	clients=()
	for number in 1 2 3; do
		assay exec --u $number -- sh -c 'echo $0 >>starts; until [ -e go ]; do sleep 0.1; done' $number 2>>clients.err &
		clients+=($!)
	done
	await has_count running 3
}

finish_clients() {
	touch go
	for client in "${clients[@]}"; do
		ends_with 0 "$client"
	done
	same "$(sort starts | xargs)" '1 2 3'
}

guest_server_faults() {
	start_server
	assay exec -- sleep 1000 &
	await has_count running 1
	kill -KILL $!
	await has_count running 0

	start_clients
	echo S >/proc/sysrq-trigger
	await grep -q 'ejected.*going on with the user backend' server.err
	finish_clients
	assay exec -- true
	kill "$server"
	await is_gone "$server"

	start_server
	start_clients
	kill -KILL "$server"
	await policy_is disabled
	finish_clients

	# The kernel ext is built without namespaces.
	if [ "$KERNEL" != ext ]; then
		exits 3 unshare --pid --fork --mount-proc assay serve --backend scx
		has err 'PID namespace'
	fi
	same "$(dmesg | grep -E 'WARNING: CPU|BUG:|task stall|detected stall' || true)" ''
}

test_served_commands_outlive_ejection_and_the_servers_death() {
	in_vm '--cpus 2' guest_server_faults
}

guest_killed_while_waiting() {
	local worse began
	start_server --policy spt
	assay exec --u 1h -- burn 100 &
	worse=$!
	sleep 0.2
	assay exec --u 5s -- burn 3 &
	sleep 0.2
	began=$EPOCHREALTIME
	kill $worse
	ends_with 143 $worse
	holds "$EPOCHREALTIME - $began < 0.5"
}

test_a_client_acts_on_a_signal_while_its_job_waits() {
	in_timed_vm guest_killed_while_waiting
}

guest_killed_before_its_first_cpu() {
	local worse began
	start_server --policy spt
	assay exec --u 5s -- burn 3 &
	sleep 0.2
	assay exec --u 1h -- burn 100 &
	worse=$!
	sleep 0.2
	began=$EPOCHREALTIME
	kill $worse
	ends_with 143 $worse
	holds "$EPOCHREALTIME - $began < 0.5"
}

test_a_client_acts_on_a_signal_before_its_job_has_had_a_cpu() {
	in_timed_vm guest_killed_before_its_first_cpu
}

guest_probe_behind_a_better_job() {
	start_server --policy spt-test
	assay exec --u 5s -- burn 2 &
	sleep 0.2
	exits 0 assay exec --u 1h --probe-timeout 0.5s --probe 'echo 1' -- sleep 0
	lacks err 'timed out'
}

test_a_probe_that_waits_for_its_first_cpu_does_not_time_out() {
	in_timed_vm guest_probe_behind_a_better_job
}
