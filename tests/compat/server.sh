# shellcheck shell=bash disable=SC2016
# A server outlives an upgrade, and so does a client. The server came with the second release.
# shellcheck source=tests/compat/release.bash
. "$ROOT/tests/compat/release.bash"

export ASSAY_SOCKET=$PWD/socket XDG_RUNTIME_DIR=$PWD

clean_up() {
	local process
	for process in $(jobs -p); do
		kill -KILL "$process" 2>/dev/null || true
	done
}
trap clean_up EXIT

# shows JQ-CONDITION: as the program CLIENT sees the server.
shows() {
	[ "$("$CLIENT" status --format json 2>/dev/null | jq "$1" || true)" = true ]
}

# serve PROGRAM OPTION...: sets SERVER.
serve() {
	"$1" serve "${@:2}" 2>>server.log &
	SERVER=$!
	await shows ".pid == $SERVER"
}

drain() {
	"$CLIENT" status --drain
	wait "$SERVER"
}

# converse SERVER-PROGRAM: CLIENT uses every request of the protocol, and leaves the queue as it saw it in status.json.
converse() {
	local first second third
	serve "$1" -j 1 --policy fifo-test
	exits 7 "$CLIENT" exec --u 9s --t 1ms --probe 'touch probed; echo 1ms' -- sh -c 'cat; exit 7' <<<text
	same "$(<out)" text
	[ -e probed ]

	"$CLIENT" exec --class first -- sh -c 'until [ -e go ] || [ ! -e probed ]; do :; done; echo first >>order' &
	first=$!
	await shows '[.jobs[] | .state] == ["running"]'
	"$CLIENT" exec --class second -- sh -c 'echo second >>order' &
	second=$!
	await shows '.jobs | length == 2'
	"$CLIENT" exec --class third -- sh -c 'echo third >>order' 2>/dev/null &
	third=$!
	await shows '[.jobs[] | .state] | sort == ["running", "waiting", "waiting"]'
	"$CLIENT" status --format json >status.json
	"$CLIENT" status >table
	has table first second third
	"$CLIENT" status --cancel "$(jq '.jobs[] | select(.class == "third") | .id' status.json)"
	ends_with 143 $third
	touch go
	wait $first
	wait $second
	same "$(xargs <order)" 'first second'
	drain
}

old_client_and_new_server() {
	CLIENT=$OLD/bin/assay
	mkdir old new
	cd old && converse "$OLD/bin/assay"
	cd ../new && converse assay
	cd ..
	fields old/status.json >old.fields
	fields new/status.json >new.fields
	keeps 'fields of the status' old.fields new.fields
}

test_a_released_client_works_with_todays_server() {
	with_second_release old_client_and_new_server
}

new_client_and_old_server() {
	CLIENT=assay
	converse "$OLD/bin/assay"
}

test_todays_client_works_with_a_released_server() {
	with_second_release new_client_and_old_server
}

# The key of a job of the class that was observed, which is what the server has learned.
learned_key() {
	serve "$1" -j 1
	"$CLIENT" exec --class known --u 100s -- "$CLIENT" status --format json | jq '.jobs[0].key' >key
	drain
}

keep_observations() {
	CLIENT=$OLD/bin/assay
	serve "$OLD/bin/assay"
	for _ in 1 2 3 4 5 6; do
		"$CLIENT" exec --class known --u 100s -- true
	done
	drain
	cp -r "$XDG_STATE_HOME" observed
	XDG_STATE_HOME=$PWD/nothing learned_key assay
	mv key ignorant
	XDG_STATE_HOME=$PWD/observed learned_key assay
	holds "$(<key) < $(<ignorant) / 2"
}

test_a_released_servers_observations_teach_todays() {
	with_second_release keep_observations
}
