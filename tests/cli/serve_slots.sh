# shellcheck shell=bash disable=SC2016
# The server without -j, whose slots are busy CPUs.
# shellcheck source=tests/cli/serving.bash
. "$ROOT/tests/cli/serving.bash"

first_cpu() {
	awk '/^Cpus_allowed_list/ { print $2 + 0 }' /proc/self/status
}

serve_one_cpu() {
	taskset -c "$(first_cpu)" assay serve "$@" 2>>server.log &
	SERVER=$!
	await is_serving
}

nice_of() {
	ps -o nice= -p "$(<"$1.pid")" | xargs
}

has_nice() {
	[ "$(nice_of "$1")" = "$2" ]
}

test_a_job_that_sleeps_holds_no_slot() {
	serve_one_cpu --policy spt
	# Their keys rise, so none of them overtakes another.
	for number in 1 2 3; do hold "sleeper$number" --u "${number}000"; done
	spin busy --u 4000
	enqueue last --u 5000
	same "$(queue '[.running, .waiting]')" '[4,1]'
	touch busy.done
	finish busy last
	for number in 1 2 3; do release "sleeper$number"; done
	stop_server
}

test_a_job_holds_a_slot_for_each_process_that_stays_busy() {
	local cpus
	serve --policy spt
	cpus=$(queue .cpus)
	((cpus >= 2)) || skip 'there is only one CPU'
	write_spin_script
	start parallel --u 1000 -- sh -c 'for number in $(seq "$0"); do nice sh spin.sh "$number" & done; wait' "$cpus"
	# While no job waits, the server looks every 0.4 s at first, and it needs to see the processes twice.
	await shows '.jobs[0].ran_seconds >= 2'
	enqueue last --u 5000
	same "$(queue '[.running, .waiting]')" '[1,1]'
	touch 1.done
	finish last
	rm spin.sh
	finish parallel
	stop_server
}

# `spin` adds 10 nice levels of its own, so two jobs have to overtake before that shows.
test_short_jobs_run_beside_a_long_one_which_yields() {
	local level
	level=$(nice)
	((level <= 5)) || skip "the tests run at nice level $level"
	serve_one_cpu --policy spt
	spin kept --u 10000 --keep-nice
	spin long --u 1000
	spin middle --u 100
	spin short --u 10
	await has_nice long $((level + 14))
	has_nice kept $((level + 10))
	has_nice short $((level + 10))
	same "$(queue '[.running, .waiting, .preemptions]')" '[4,0,0]'
	rm spin.sh
	finish kept long middle short
	stop_server
}

test_a_command_of_unknown_length_does_not_wait_for_long_ones() {
	for policy in auto fifo; do
		rm -f ./*.pid
		serve_one_cpu --policy $policy
		spin long
		timeout 60 assay exec -- true
		timeout 60 assay exec --class long -- true
		is_in_state long running
		shows '.preemptions == 0'
		rm spin.sh
		stop_server
	done
}

test_a_job_overtakes_only_as_far_as_memory_allows() {
	unshare --mount true || skip 'only root can show the server another /proc/meminfo'
	printf 'MemTotal: 1048576 kB\nMemAvailable: 100000 kB\n' >meminfo
	unshare --mount sh -c 'mount --bind meminfo /proc/meminfo && exec taskset -c "$0" assay serve --policy spt' "$(first_cpu)" 2>server.log &
	SERVER=$!
	await is_serving
	hold long --u 1000
	enqueue short --u 1
	await grep -q 'memory is short' server.log
	is_in_state short waiting
	printf 'MemTotal: 1048576 kB\nMemAvailable: 900000 kB\n' >meminfo
	finish short
	release long
	stop_server
}

test_a_server_on_demand_has_all_cpus() {
	taskset -c "$(first_cpu)" assay exec -- true
	grep -h Cpus_allowed_list "/proc/$(queue .pid)/status" >server
	taskset -c "0-$(($(nproc --all) - 1))" grep Cpus_allowed_list /proc/self/status | cmp - server
}

test_cron_and_a_login_find_the_same_server() {
	unshare --map-root-user --mount --pid --fork --mount-proc true || skip 'there are no user namespaces here'
	cp "$(command -v assay)" program
	# The servers end with the PID namespace. The test's folder is hidden with /tmp, but stays the working directory.
	env -u ASSAY_SOCKET -u XDG_RUNTIME_DIR ASAN_OPTIONS=detect_leaks=0 unshare --map-root-user --mount --pid --fork --mount-proc sh -ec '
		mount -t tmpfs none /run
		cp program /run/assay
		mount -t tmpfs none /tmp
		login="env XDG_RUNTIME_DIR=/run/user/0"
		/run/assay exec -- true
		mkdir -p -m 700 /run/user/0
		$login /run/assay exec -- /run/assay status --format json
		/run/assay status --drain
		while [ -e /tmp/assay-0/socket.lock ]; do sleep 0.05; done
		$login /run/assay exec -- true
		/run/assay exec -- /run/assay status --format json' >out
	same "$(jq '.jobs[-1].id' out | xargs)" '2 2'
}

test_a_waiting_client_says_once_why() {
	serve -j1
	hold first
	script -qec 'assay exec -- touch one & assay exec -- touch two; wait' /dev/null >screen </dev/null &
	waiters=$!
	enqueue piped
	await grep -q 'is waiting for a slot' screen
	sleep 1
	release first
	wait $waiters
	finish piped
	same "$(grep -c "is waiting for a slot (jobs running: 1, such as 'sh -c" screen)" 1
	same "$(<piped.err)" ''
	stop_server
}
