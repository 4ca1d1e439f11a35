# shellcheck shell=bash disable=SC2016
# Clients and servers that die, stop or talk nonsense.
# shellcheck source=tests/cli/serving.bash
. "$ROOT/tests/cli/serving.bash"

test_a_client_that_dies_frees_its_slot() {
	serve -j1
	hold first
	enqueue second
	enqueue third
	kill -INT "${CLIENT[second]}"
	ends_with 130 "${CLIENT[second]}"
	kill -KILL "${CLIENT[first]}"
	finish third
	await is_gone "$(<first.pid)"
	same "$(order)" third
	stop_server
}

test_exec_passes_signals_on() {
	serve -j1 --policy sort
	start polite -- sh -c 'trap "exit 9" TERM; touch ready; while :; do sleep 0.05; done'
	await test -e ready
	kill -TERM "${CLIENT[polite]}"
	ends_with 9 "${CLIENT[polite]}"
	start probing --t 0 --probe 'touch probes; exec sleep 600' -- touch ran
	await test -e probes
	kill -TERM "${CLIENT[probing]}"
	ends_with 143 "${CLIENT[probing]}"
	[ ! -e ran ]
	stop_server
}

test_exec_on_a_terminal() {
	serve -j1
	mkfifo keys
	echo 'trap "echo >>interrupts" INT; echo $$ >job.pid; until read -r line; do :; done </dev/tty; echo "$line" >typed' >job.sh
	env --default-signal script -qec 'bash --norc +o history -i' /dev/null <keys >screen &
	exec 8>keys
	echo 'assay exec --class typist -- sh job.sh' >&8
	await test -s job.pid
	printf '\003' >&8
	await test -e interrupts
	printf '\032' >&8
	await is_in_state typist suspended
	assay exec -- true
	echo fg >&8
	await is_in_state typist running
	echo hello >&8
	await shows '.finished == 2 and .failed == 0'
	same "$(<typed) $(wc -l <interrupts)" 'hello 1'
	echo exit >&8
	stop_server
}

test_a_suspended_client_delays_nobody() {
	serve -j1 --policy fifo
	hold first
	enqueue asleep
	enqueue awake
	kill -STOP "${CLIENT[asleep]}"
	await is_stopped "${CLIENT[asleep]}"
	release first
	finish first awake
	kill -CONT "${CLIENT[asleep]}"
	finish asleep
	same "$(order)" 'first awake asleep'
	stop_server
}

test_silent_and_malformed_clients_delay_nobody() {
	serve -j1
	talk </dev/null >/dev/null &
	silent=$!
	submission 1 >whole
	head -c 20 whole | talk >/dev/null &
	slow=$!
	# This one is given the only slot, and never takes it up.
	socat -u OPEN:whole,ignoreeof "UNIX-CONNECT:$ASSAY_SOCKET" &
	await is_known raw
	assay exec -- true
	is_in_state raw suspended

	# Each `talk` ends only because the server hangs up.
	for nonsense in 'GET / HTTP/1.0\r\n' 'asy\x01\x63\x00\x08\x00' 'asy\x01\x00\x00\xff\xff' 'asy\x01\x00\x00\x00\x00' \
		'asy\x01\x01\x00\x08\x00' 'asy\x01\x09\x00\x08\x00'; do
		printf '%b' "$nonsense" | talk >answer
		[ ! -s answer ]
	done
	submission -1 | talk >answer
	[ ! -s answer ]
	cat whole whole | talk >answer
	printf 'asy\x02' | talk >answer
	printf '%b' 'asy\x01\x07\x00\x10\x00' "$(number 0)" | cmp - answer
	# One that asks without end, and reads nothing.
	printf "asy\\x01\\x03\\x00\\x10\\x00$(number 0)%.0s" {1..5000} >requests
	socat -u OPEN:requests,ignoreeof "UNIX-CONNECT:$ASSAY_SOCKET" 2>/dev/null &
	assay exec -- true
	wait $silent $slow
	kill "$SERVER"
	wait "$SERVER"
}

test_exec_runs_anyway_beside_another_version() {
	printf 'asy\x02\x07\x00\x08\x00' >answer
	socat "UNIX-LISTEN:$ASSAY_SOCKET,fork" SYSTEM:'cat answer; cat >/dev/null' 2>/dev/null &
	await test -S socket
	await eval '! assay status 2>err && grep -q protocol err'
	exits 0 assay exec -- echo ran
	has err 'another protocol' anyway
	same "$(<out)" ran
}

test_jobs_run_once_when_the_server_is_killed() {
	serve -j1
	hold first
	enqueue second
	enqueue third --probe 'echo 1' --untested 'echo untested >>order'
	kill -KILL "$SERVER"
	finish second third
	has second.err "running 'sh' anyway"
	release first
	finish first
	same "$(sort order | paste -sd ' ')" 'first second untested'
	same "$(<first.err)" ''
}

test_waiting_jobs_go_to_the_next_server() {
	serve -j1 --policy sort
	hold first
	enqueue probed --t 0 --u 100 --probe 'echo probe >>order; echo 50' --untested false
	mkfifo second.gate
	start second --u 1 -- cat second.gate
	release first
	await is_in_state second running
	# However slowly the next server starts, it is in time.
	kill -STOP "${CLIENT[probed]}"
	kill -KILL "$SERVER"
	wait "$SERVER" || true
	serve -j1 --policy sort
	hold third
	kill -CONT "${CLIENT[probed]}"
	await is_known probed
	same "$(field_of probed step) $(field_of probed key)" 'run 50'
	release second
	release third
	finish first second third probed
	same "$(order)$(<probed.err)" 'first probe third probed'
	stop_server
}

# Keeps every CPU's slot under a server on demand, whose id it sets as OLD, and leaves the job `waiter` waiting.
fill_server_on_demand() {
	for cpu in $(seq "$(nproc)"); do spin "busy$cpu" --u 100; done
	OLD=$(queue .pid)
	start waiter --u 100000 -- assay status --format json
	is_in_state waiter waiting
}

finish_under_another_server() {
	finish waiter
	same "$(<waiter.err)" ''
	jq -e ".pid != $OLD and .running == 1" waiter.out
	rm spin.sh
}

test_a_server_on_demand_is_replaced() {
	fill_server_on_demand
	kill -KILL "$OLD"
	finish_under_another_server
	assay status --drain
	await test ! -e socket
}

test_waiting_clients_start_a_server_after_an_upgrade() {
	mkdir bin
	cp "$(command -v assay)" bin
	PATH=$PWD/bin:$PATH
	fill_server_on_demand
	cp bin/assay new
	mv new bin/assay
	kill "$OLD"
	finish_under_another_server
}

test_serve_takes_over_from_a_server_on_demand() {
	fill_server_on_demand
	serve -j1
	finish_under_another_server
	same "$(jq .pid waiter.out)" "$SERVER"
	await is_gone "$OLD"
	finish busy1
	stop_server
}

test_a_removed_socket_comes_back() {
	serve -j1
	hold first
	rm socket
	enqueue second 2>/dev/null
	same "$(queue '[.pid, .running, .waiting]')" "[$SERVER,1,1]"
	release first
	finish first second
	same "$(<second.err)" ''
	stop_server

	assay exec -- true
	old=$(queue .pid)
	rm socket
	exits 0 assay exec -- true
	same "$(<err)" ''
	await is_gone "$old"
}

test_a_probe_that_hangs_is_given_up() {
	serve --policy pcp
	exits 0 assay exec --t 10ms --u 1 --probe 'sleep 600 & echo $! >probe.pid; wait' --probe-timeout 1 -- echo ran
	has err 'the probe timed out after 1 s'
	same "$(<out)" ran
	is_gone "$(<probe.pid)"
	stop_server
}

preempt_long_job() {
	serve -j1 --policy spt --preempt
	spin long --u 100
	spin short --u 1
	await is_stopped "$(<long.pid)"
}

test_no_job_stays_stopped_when_the_server_is_killed() {
	preempt_long_job
	kill -KILL "$SERVER"
	touch long.done
	finish long
	touch short.done
	finish short
	same "$(order)" 'long short'
}

test_no_process_stays_stopped_when_server_and_client_are_killed() {
	preempt_long_job
	kill -STOP "$SERVER"
	kill -KILL "${CLIENT[long]}" "$SERVER"
	touch long.done short.done
	await is_gone "$(<long.pid)"
	finish short
}

test_a_stopped_served_job_can_be_cancelled() {
	preempt_long_job
	assay status --cancel 1
	ends_with 143 "${CLIENT[long]}"
	is_gone "$(<long.pid)"
	touch short.done
	finish short
	same "$(order)" short
	stop_server
}

test_the_server_outlives_its_backend() {
	mock_server >server.log &
	SERVER=$!
	await is_serving
	hold first
	hold second
	enqueue third
	has server.log "begin ${CLIENT[first]}" "begin ${CLIENT[second]}"
	await grep -q '^favour' server.log
	touch eject
	await shows '.backend == "user"'
	has server.log 'ejected; going on with the user backend' close
	release first
	finish first
	await shows '.finished == 1'
	is_in_state third waiting
	release second
	finish second third
	same "$(order)" 'first second third'
	stop_server
}
