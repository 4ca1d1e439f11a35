# shellcheck shell=bash disable=SC2016
# `assay exec` is as transparent to signals as nice(1).
# shellcheck source=tests/cli/serving.bash
. "$ROOT/tests/cli/serving.bash"

# Starts a client that leads a process group, whose command adds each signal's name to the file `got`.
start_listener() {
	printf '%s\n' 'for name; do trap "echo $name >>got" "$name"; done' 'mkfifo -m 600 never; touch got' \
		'until [ -e done ]; do read -r -t 0.05 _ <>never; done; true' >listen.sh
	setsid env --default-signal assay exec -- bash listen.sh "$@" &
	LISTENER=$!
	await test -e got
}

has_got() {
	[ "$(xargs <got)" = "$1" ]
}

test_a_signal_to_the_process_group_arrives_once() {
	serve -j1
	start_listener TERM USR1
	# The client is held back, or the two copies might merge into one.
	kill -STOP "$LISTENER"
	kill -TERM -- "-$LISTENER"
	await has_got TERM
	kill -CONT "$LISTENER"
	kill -USR1 "$LISTENER"
	await grep -q USR1 got
	kill -TERM "$LISTENER"
	await has_got 'TERM USR1 TERM'
	touch 'done'
	wait "$LISTENER"
	has_got 'TERM USR1 TERM'
	stop_server
}

test_every_signal_is_passed_on() {
	local names=(HUP QUIT ABRT PIPE ALRM WINCH URG TSTP CONT XCPU PWR RTMIN+3) sent=()
	serve -j1
	start_listener "${names[@]}"
	for name in "${names[@]}"; do
		kill -s "$name" "$LISTENER"
		sent+=("$name")
		await has_got "${sent[*]}"
	done
	touch 'done'
	wait "$LISTENER"
	stop_server
}

test_a_signal_to_the_group_reaches_a_command_that_has_left_it() {
	serve -j1
	setsid assay exec -- setsid sh -c 'sleep 600 & echo $! >pid; wait' &
	await test -s pid
	kill -TERM -- "-$!"
	ends_with 143 $!
	await is_gone "$(<pid)"
	stop_server
}

test_a_signal_by_name_is_passed_on() {
	serve -j1
	start_listener USR1
	# These are the processes that `pkill -f 'assay exec'` would find.
	pgrep --pgroup "$LISTENER" --full 'assay exec' | xargs kill -USR1
	await has_got USR1
	touch 'done'
	wait "$LISTENER"
	stop_server
}

test_a_client_stops_and_goes_on_with_its_command() {
	serve -j1
	start stopper -- sh -c 'echo $$ >pid; kill -STOP $$; touch second; kill -STOP $$; exit 7'
	await is_stopped "${CLIENT[stopper]}"
	await is_in_state stopper suspended
	kill -CONT "${CLIENT[stopper]}"
	await test -e second
	await is_stopped "$(<pid)"
	await is_stopped "${CLIENT[stopper]}"
	kill -CONT "$(<pid)"
	ends_with 7 "${CLIENT[stopper]}"
	stop_server
}
