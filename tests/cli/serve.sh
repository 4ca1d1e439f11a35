# shellcheck shell=bash disable=SC2016
# `assay serve`, `exec` and `status` for one user, when nothing goes wrong.
# shellcheck source=tests/cli/serving.bash
. "$ROOT/tests/cli/serving.bash"

test_exec_is_transparent() {
	serve -j1
	same "$(echo in | assay exec -- sh -c 'cat; pwd; echo "$1" >&7' sh 'a  b' 7>&1)" "in"$'\n'"$PWD"$'\na  b'
	for look in 'env -u _' 'ls /proc/self/fd' 'grep -E ^(Sig[BI]|NSpgid|Umask) /proc/self/status' 'cat /proc/self/limits'; do
		read -ra words <<<"$look"
		env --ignore-signal=HUP,CHLD --block-signal=USR1 "${words[@]}" >plain
		env --ignore-signal=HUP,CHLD --block-signal=USR1 assay exec "${words[@]}" >served
		cmp plain served
	done
	exits 42 assay exec sh -c 'exit 42'
	exits 127 assay exec -- ./missing
	has err "cannot run './missing'"
	exits 126 assay exec -- /
	# Only a parent that calls wait() can tell a signal from an exit status.
	exits 125 xargs assay exec -- sh -c 'kill -USR2 $$'
	has err 'signal 12'
	same "$(queue '[.waiting, .running, .finished, .failed]')" '[0,0,9,4]'
	stop_server
	[ ! -e socket ] && [ ! -e socket.lock ]
}

test_serve_and_exec_refuse_bad_usage() {
	refused 'must know p' assay serve --policy opt
	refused 'as a whole' assay serve --policy sbs
	refused 'needs no server' assay serve --policy fair
	refused 'never preempts' assay serve --policy auto:preempt=0 --preempt
	refused '--max-wait' assay serve --max-wait soon
	refused 'add --probe' assay exec --untested true -- true
	refused 'an argument is missing' assay exec --u 1
	refused 'longer than 107 bytes' env ASSAY_SOCKET="$PWD/$(printf %0108d 0)" assay serve
	exits 3 assay status
	has err 'no server listens'
	echo precious >socket
	exits 3 assay serve
	same "$(<socket)" precious
	rm socket
	serve
	exits 3 assay serve
	has err 'another server'
	stop_server
}

test_served_jobs_go_by_key() {
	serve -j1 --policy spt
	hold first
	enqueue long --u 30
	enqueue short --u 1
	enqueue middle --u 5
	same "$(queue '[.running, .waiting, [.jobs[].key]]')" '[1,3,[1,30,1,5]]'
	assay status | grep -E '^ +2 .* waiting +untested +30 s .* long +sh -c'
	release first
	finish first long short middle
	same "$(order)" 'first short middle long'
	stop_server
}

test_served_probes_reveal_p() {
	serve -j1 --policy sort
	hold first
	enqueue long --t 1ms --u 100 --probe 'echo noise; echo 50s'
	enqueue short --t 2ms --u 100 --probe 'echo 1' --untested false
	enqueue blind --t 20 --u 10 --probe 'touch probed' --untested 'echo "untested-$4" >>order'
	enqueue broken --t 3ms --u 20 --probe 'exit 4'
	release first
	finish first long short blind broken
	same "$(order)" 'first short untested-blind broken long'
	[ ! -e probed ]
	has broken.err 'the probe failed with exit status 4'
	same "$(cat long.out)" ''
	shows '.probes == 3 and .probe_seconds > 0 and .saved_seconds > 0 and .saved_seconds < 100'

	mkdir temporary
	same "$(echo input | TMPDIR=$PWD/temporary assay exec --probe 'cat; echo left >"$ASSAY_SCRATCH/a"; echo 1' -- sh -c 'cat - "$ASSAY_SCRATCH/a"')" $'input\nleft'
	rmdir temporary
	stop_server
}

# A job fails if it finds both slots taken.
two_slots() {
	echo 'for slot in a b none; do mkdir $slot 2>/dev/null && break; done; sleep 0.02; echo "$1" >>order; rmdir $slot; [ $slot != none ]' >job.sh
}

test_make_runs_through_the_server() {
	serve -j2
	two_slots
	printf 'all: %s inner\n' "$(seq -s ' ' 12)" >Makefile
	printf '%s\n\t%s\n' "$(seq -s ' ' 12) 13 14:" '@$(RUN) sh job.sh $@' inner: '+@$(RUN) $(MAKE) -s 13 14' >>Makefile
	exits 0 make -j64 RUN='assay exec --'
	same "$(<err)" ''
	same "$(sort -n order)" "$(seq 14)"
	await shows '.finished == 15'
	stop_server
}

test_xargs_runs_through_the_server_beyond_its_limits() {
	# With so few descriptors, a user may have 6 jobs and 8 connections.
	(ulimit -n 64 && exec assay serve -j2 2>server.log) &
	SERVER=$!
	await is_serving
	two_slots
	seq 30 | xargs -P0 -n1 assay exec -- sh job.sh 2>err
	same "$(<err)" ''
	same "$(sort -n order)" "$(seq 30)"

	hold one
	mkfifo go
	start outer -- sh -c 'read -r _ <go; assay exec -- echo inner'
	for name in a b c d; do enqueue $name; done
	echo >go
	finish outer a b c d
	same "$(cat outer.out outer.err)" inner
	release one
	stop_server
}

test_nested_exec_does_not_deadlock() {
	serve -j1 --policy fifo-test
	same "$(assay exec -- assay exec -- assay exec -- echo deep)" deep
	# Neither a cleared environment nor a parent that has ended hides the outer job.
	same "$(assay exec -- sh -c '(env -i ASSAY_SOCKET="$ASSAY_SOCKET" "$0" exec /bin/echo orphan &) | cat' "$(command -v assay)")" orphan
	same "$(assay exec --t 0 --probe 'assay exec -- echo 1' -- echo probed)" probed
	await shows '.finished == 7'
	stop_server
}

test_a_pipeline_of_served_jobs_does_not_deadlock() {
	serve -j1
	same "$(assay exec -- seq 100000 | assay exec -- cat | assay exec -- wc -l)" 100000
	same "$({ await is_known cat && assay exec -- seq 100000; } | assay exec -- cat | wc -l)" 100000
	same "$(assay exec -- seq 100000 | { await is_known seq && assay exec -- wc -l; })" 100000
	stop_server
}

test_a_pipeline_through_other_programs_does_not_deadlock() {
	serve -j1
	same "$(assay exec -- seq 100000 | cat | assay exec -- tr 1 2 | cat | cat | assay exec -- wc -l)" 100000
	same "$({ await is_known tr && assay exec -- seq 100000; } | cat | assay exec -- tr 1 2 | wc -l)" 100000
	same "$(assay exec -- paste <(assay exec -- seq 100000) <(assay exec -- seq 100000) | wc -l)" 100000
	same "$(paste <(assay exec -- seq 100000) <(assay exec -- seq 100000) | wc -l)" 100000
	mkfifo named
	assay exec -- sh -c 'seq 100000 >named' &
	same "$(assay exec -- wc -l named)" '100000 named'
	stop_server
}

test_jobs_that_share_an_output_are_no_pipeline() {
	serve -j1
	mkfifo go
	# The first fills the pipe, and nothing that the second could do would help it.
	{ assay exec -- sh -c 'touch began; seq 100000' & await test -e began && assay exec --class second -- touch second; } | { read -r _ <go && cat >/dev/null; } &
	await is_known second
	sleep 1
	[ ! -e second ]
	echo >go
	wait $!
	stop_server
}

test_a_server_starts_on_demand_and_ends_when_idle() {
	unset ASSAY_SOCKET
	# The substitution ends only if the server has kept none of these descriptors.
	same "$(seq 8 | xargs -P0 -n1 assay exec -- echo 2>&1 5>&1 | sort)" "$(seq 8)"
	mkfifo gate
	assay exec -- cat gate &
	await shows '.running == 1 and .policy == "auto"'
	same "$(stat -c %a assay assay/socket | paste -sd ' ')" '700 600'
	server=$(queue .pid)
	echo >gate
	await is_gone "$server"
	same "$(ls assay)" ''

	chmod 777 assay
	exits 0 assay exec -- echo ran
	has err 'not a folder of yours alone' "running 'echo' anyway"
	same "$(<out)$(ls assay)" ran
}

# A job of the class slow waits, and then one of the class quick.
race_classes() {
	rm -f order first.*
	hold first
	enqueue slow
	enqueue quick
	release first
	finish first slow quick
}

test_what_the_server_learns_outlives_it() {
	serve -j1
	assay exec --class quick -- true
	hold slow
	await shows '.jobs[0].ran_seconds > 1'
	release slow
	finish slow
	# It is stored without an orderly end too.
	await awk 'END { exit NR != 3 }' "$XDG_STATE_HOME/assay/observations-1-$UID" 2>/dev/null
	kill -KILL "$SERVER"
	wait "$SERVER" || true
	serve -j1
	hold first
	enqueue slow
	enqueue quick
	holds "$(field_of slow key) > $(field_of quick key)"
	release first
	finish first slow quick
	stop_server
}

test_stored_observations_are_read() {
	mkdir -p "$XDG_STATE_HOME/assay"
	stored=$XDG_STATE_HOME/assay/observations-1-$UID
	cp "$ROOT/tests/stored/serve-1/observations" "$stored"
	serve -j1
	race_classes
	same "$(order)" 'first quick slow'
	stop_server
	lacks server.log lost

	{ echo 'assay-observations 1' && echo damaged && cat "$ROOT/tests/stored/serve-1/observations"; } >"$stored"
	serve -j1
	race_classes
	same "$(order)" 'first slow quick'
	stop_server
	has server.log 'some of what was learned is lost'
	lacks "$stored" damaged
}

test_max_wait_puts_a_long_job_first() {
	serve -j1 --policy spt --max-wait 0.3
	hold first
	enqueue long --u 100
	await shows '.jobs[1].overdue'
	enqueue short --u 1
	release first
	finish first long short
	same "$(order)" 'first long short'
	stop_server
}

test_served_jobs_can_be_cancelled() {
	serve -j1
	start tree -- sh -c '(setsid sleep 600 & echo $! >orphan.pid); sleep 600'
	enqueue waiter
	enqueue last
	await test -s orphan.pid
	exits 1 assay status --cancel 99 --cancel 2
	has err 'there is no job 99'
	ends_with 143 "${CLIENT[waiter]}"
	has waiter.err cancelled
	assay status --cancel 1
	ends_with 143 "${CLIENT[tree]}"
	is_gone "$(<orphan.pid)"
	finish last
	same "$(order)" last

	start stubborn -- sh -c 'trap "" TERM; touch ready; sleep 600'
	await test -e ready
	assay status --cancel 4
	ends_with 137 "${CLIENT[stubborn]}"
	shows '.cancelled == 3 and .finished == 4'
	stop_server
}

test_a_draining_server_starts_no_more() {
	serve -j1
	mkfifo go
	start outer -- sh -c 'read -r _ <go; assay exec -- echo inner'
	enqueue waiter
	assay status --drain
	ends_with 3 "${CLIENT[waiter]}"
	exits 3 assay exec -- touch order
	has err draining
	shows '.draining and .running == 1'
	echo >go
	finish outer
	wait "$SERVER"
	same "$(<outer.out)" inner
	[ ! -e order ]
}

test_status_shows_text_as_text() {
	serve -j1
	hold first
	start odd -- true $'\e[2J\n\xc2\x9b"\xff%s' "$(printf 'é%.0s' {1..400})"
	exits 0 assay status
	same "$(wc -l <out)" 6
	lacks out $'\e'
	lacks out $'\xc2\x9b'
	assay status --format json >listing
	lacks listing $'\xc2\x9b'
	field_of odd command >shown
	has shown $'\e[2J' 'éé...'
	assay status --watch --format json >watched &
	await awk '/"waiting": 1/ { seen++ } END { exit seen < 2 }' watched
	release first
	stop_server
	ends_with 3 $!
}

test_the_server_preempts_a_whole_job() {
	serve -j1 --policy spt --preempt
	spin long --u 100
	spin short --u 1
	await is_stopped "$(<long.pid)"
	await is_in_state long stopped
	touch short.done
	finish short
	touch long.done
	finish long
	same "$(order)" 'short long'
	shows '.preemptions == 1'
	stop_server
}

test_preemption_stops_a_job_only_once_it_is_busy() {
	serve -j1 --policy spt --preempt
	mkfifo gate
	start long --u 100 -- sh -c 'echo $$ >long.pid; read -r _ <gate; until [ -e long.done ]; do :; done'
	await test -s long.pid
	await grep -qs '^State:.S' "/proc/$(<long.pid)/status"
	spin short --u 1
	sleep 0.3
	lacks "/proc/$(<long.pid)/status" stopped
	is_in_state long running
	echo >gate
	await is_stopped "$(<long.pid)"
	touch short.done long.done
	finish short long
	stop_server
}

test_a_probe_saves_nothing_unless_the_job_has_an_untested_form() {
	serve
	assay exec --class informs --t 1ms --u 100 --probe 'touch informs; echo 1' -- true
	assay exec --class saves --t 1ms --u 100 --probe 'touch saves; echo 1' --untested true -- true
	[ ! -e informs ]
	[ -e saves ]
	stop_server
}

test_a_stopped_served_job_can_release_its_lock() {
	serve -j1 --policy spt --preempt
	start holder --u 100 -- flock lock sh -c 'touch locked; until [ -e asked ]; do sleep 0.05; done'
	await test -e locked
	assay exec --u 1 -- sh -c 'touch asked; flock lock true'
	finish holder
	shows '.preemptions == 1'
	stop_server
}

test_the_servers_memory_stays_flat() {
	[ "$(ulimit -Hn)" -ge 4096 ] || skip 'a thousand clients need a higher limit on open files'
	serve -j2
	crowd 1000 12000 >kilobytes
	await shows '.finished == 12000 and .waiting == 0 and .probes > 0'
	# The sanitizer holds freed memory back, and looks for leaks by itself.
	[ "$SUITE" = sanitized ] || holds "$(tail -n 1 kilobytes) < $(head -n 1 kilobytes) + 1000"
	stop_server
}
