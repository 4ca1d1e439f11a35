# shellcheck shell=bash disable=SC2016
# What the tests of the server share. The commands in single quotes are for the jobs' own shells.

export ASSAY_SOCKET=$PWD/socket XDG_RUNTIME_DIR=$PWD
declare -A CLIENT

# Ends what the test has left in the background, and a server that was started on demand.
clean_up() {
	local process
	trap - ERR
	set +e
	for process in $(jobs -p) $(timeout 5 assay status --format json 2>/dev/null | jq .pid); do
		kill -KILL "$process" 2>/dev/null
	done
}
trap clean_up EXIT

is_serving() {
	assay status >/dev/null 2>&1
}

# serve OPTION...: sets SERVER.
serve() {
	assay serve "$@" 2>>server.log &
	SERVER=$!
	await is_serving
}

stop_server() {
	assay status --drain
	wait "$SERVER"
}

# queue JQ-FILTER
queue() {
	assay status --format json | jq -rc "$1"
}

shows() {
	[ "$(queue "$1")" = true ]
}

# field_of NAME FIELD: of the job of that class.
field_of() {
	queue ".jobs[] | select(.class == \"$1\") | .$2"
}

is_in_state() {
	[ "$(field_of "$1" state)" = "$2" ]
}

is_known() {
	is_serving && [ -n "$(field_of "$1" id)" ]
}

# start NAME ARGUMENT...: `assay exec` in the background, with that class, once the server has it. AS may be a prefix.
start() {
	${AS:-} env --default-signal=INT,QUIT assay exec --class "$1" "${@:2}" >"$1.out" 2>"$1.err" &
	CLIENT[$1]=$!
	await is_known "$1"
}

# hold NAME OPTION...: a job that begins, and then sleeps until `release NAME`.
hold() {
	mkfifo -m 666 "$1.gate"
	start "$@" -- sh -c 'echo $$ >"$0.pid"; read -r _ <"$0.gate"; echo "$0" >>order' "$1"
	await test -s "$1.pid"
}

release() {
	echo >"$1.gate"
}

# enqueue NAME OPTION...: a job that has to wait, and then adds its name to the file `order`.
enqueue() {
	start "$@" -- sh -c 'echo "$0" >>order' "$1"
}

# finish NAME...
finish() {
	local name
	for name; do
		wait "${CLIENT[$name]}" || fail "$name has failed: $(<"$name.err")"
	done
}

order() {
	paste -sd ' ' order
}

is_stopped() {
	grep -qs '^State:.T' "/proc/$1/status"
}

# `sh spin.sh NAME` uses the CPU until the file NAME.done exists, or the script is removed.
write_spin_script() {
	echo 'echo $$ >"$1.pid"; until [ -e "$1.done" ] || [ ! -e spin.sh ]; do :; done; echo "$1" >>order' >spin.new
	mv spin.new spin.sh
}

# spin NAME OPTION...: a job that uses the CPU until the file NAME.done exists. Beside one that sleeps, stopped jobs would
# be boosted. Its work is done by a grandchild in a session of its own, whose id is in NAME.pid.
spin() {
	write_spin_script
	start "$@" -- sh -c 'setsid -w nice sh spin.sh "$0"; true' "$1"
	await test -s "$1.pid"
}

# number VALUE: its eight bytes, for printf %b.
number() {
	local shift
	for ((shift = 0; shift < 64; shift += 8)); do
		printf '\\x%02x' $(($1 >> shift & 255))
	done
}

# submission U: the message for a job without a probe, of the class "raw".
submission() {
	printf '%b' 'asy\x01\x00\x00\x4e\x00' "$(for value in 0 "$1" 0 1 0 0 0 0; do number "$value"; done)" 'raw\x00x\x00'
}

# Sends its input to the server and prints the answer, until the server hangs up.
talk() {
	socat -t 0 -,ignoreeof "UNIX-CONNECT:$ASSAY_SOCKET" 2>/dev/null || true
}
