# shellcheck shell=bash
# What the transcripts assert with. Any command that fails ends its test.
trap 'echo "failed at ${BASH_SOURCE[0]##*/}:$LINENO: $BASH_COMMAND" >&2' ERR

fail() {
	echo "$* (${BASH_SOURCE[2]##*/}:${BASH_LINENO[1]})" >&2
	exit 1
}

# exits STATUS COMMAND...: its output is left in the files `out` and `err`.
exits() {
	local wanted=$1 status=0
	shift
	"$@" >out 2>err || status=$?
	[ "$status" = "$wanted" ] || fail "exit status $status, not $wanted: $*"$'\n'"$(tail -n 20 err)"
}

same() {
	[ "$1" = "$2" ] || fail "expected:"$'\n'"$2"$'\n'"got:"$'\n'"$1"
}

# has FILE TEXT...
has() {
	local file=$1 text
	shift
	for text; do
		grep -qF -- "$text" "$file" || fail "no '$text' in $file:"$'\n'"$(head -c 2000 "$file")"
	done
}

lacks() {
	[ -f "$1" ] || fail "there is no file $1"
	! grep -qF -- "$2" "$1" || fail "'$2' is in $1:"$'\n'"$(head -c 2000 "$1")"
}

# holds 'AWK CONDITION'
holds() {
	awk "BEGIN { exit !($1) }" || fail "not true: $1"
}

# near VALUE WANTED RELATIVE-TOLERANCE
near() {
	awk -v a="$1" -v b="$2" -v e="$3" 'BEGIN { exit !(a != "" && (a - b) ^ 2 <= (e * b) ^ 2) }' || fail "$1 is not within $3 of $2"
}

# refused 'TEXT|TEXT' COMMAND...: exit status 2, no results, and a message with each text.
refused() {
	local texts
	IFS='|' read -ra texts <<<"$1"
	shift
	exits 2 "$@"
	[ ! -s out ] || fail "results were printed: $(head -n 3 out)"
	has err "${texts[@]}"
}

# await COMMAND...: until it succeeds. The limit only keeps a broken test from hanging.
await() {
	for _ in $(seq 1200); do
		"$@" && return
		sleep 0.05
	done
	fail "never happened: $*"
}

# result FIELD COMMAND...: that field of the first result.
result() {
	local field=$1
	shift
	"$@" --format json | jq ".results[0].$field"
}

five_jobs() {
	printf 't,u,p\n1,10,2\n4,3,1\n2,9,9\n3,4,0\n0.5,6,5\n' >five.csv
}

# in_vm 'OPTIONS' FUNCTION [ARGUMENT...]: runs a function of the calling file in the test VM, in a folder in its memory.
in_vm() {
	local options
	read -ra options <<<"$1"
	shift
	# shellcheck disable=SC2016 # expanded in the guest
	assay-vm --timeout 10m "${options[@]}" -- bash -Eeuo pipefail -c '. "$ROOT/tests/lib.sh"; . "$0"; cd /run; "$@"' "${BASH_SOURCE[1]}" "$@"
}

# in_timed_vm FUNCTION: the same under --deterministic, with only these programs, so that its timings repeat.
in_timed_vm() {
	cat "$ROOT/tests/lib.sh" "${BASH_SOURCE[1]}" >test.sh
	assay-vm --timeout 10m --deterministic --carry test.sh,assay,burn,bystander,sh,sleep,awk,cat,cut,grep,head,jq,pgrep,seq,tail,xargs,echo \
		-- bash -Eeuo pipefail -c ". ./test.sh; $1"
}

is_gone() {
	! kill -0 "$1" 2>/dev/null || grep -qs '^State:.Z' "/proc/$1/status"
}

# ends_with STATUS PROCESS
ends_with() {
	local status=0
	wait "$2" || status=$?
	[ "$status" = "$1" ] || fail "exit status $status, not $1"$'\n'"$(tail -n 20 err)"
}
