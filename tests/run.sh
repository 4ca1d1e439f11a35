#!/bin/bash
# Usage: tests/run.sh BUILD SUITE...
# The suites are unit, cli, sanitized (those two again, under the sanitizers), compat, install, slurm, systemd, stress,
# vm:KERNEL and mixes:KERNEL.
# Plain vm is vm:stock. ONLY=PATTERN picks tests by name; VERBOSE=1 shows all output.
# Each test gets a process and an empty folder of its own.
# The output ends with "N passed, N failed", and ", N skipped" if there are any.
set -euo pipefail
shopt -s nullglob
ROOT=$(cd "$(dirname "$0")/.." && pwd)
TIME_LIMIT=900
SKIPPED=77

# Two warnings are no errors: an allocation that `with_memory` has refused, and the use of a stack that the program
# has made for itself, as for a SimGrid actor or a job that is being started.
sanitizer_reports() {
	cat /dev/null "$1".sanitizer.* | grep -v -e 'WARNING: AddressSanitizer failed to allocate' \
		-e 'WARNING: ASan is ignoring requested __asan_handle_no_return' -e '^False positive error reports may follow$' \
		-e '^For details see .*/sanitizers/issues/189$' || true
}

quoted() {
	sed 's/^/     | /'
}

run_one() {
	local file=$2 name=$3 programs=$BUILD start=$SECONDS status=0 folder log reports reason
	export SUITE=$1
	[ "$SUITE" != sanitized ] || programs=$BUILD/sanitized
	[[ $SUITE != stress && $SUITE != mixes:* ]] || TIME_LIMIT=7200
	[[ $SUITE != *:* ]] || export KERNEL=${SUITE#*:}
	folder=$(mktemp -d "$WORK/XXXXXX")
	log=$folder.log
	cd "$folder"
	export PATH=$programs:$BUILD:$BUILD/tests:$PATH
	# Reports go to files, so that no redirection and no expected failure can hide one.
	# The leak check crashes on its own record of the thread-local data of a library that was loaded late, as SimGrid is.
	export ASAN_OPTIONS=log_path=$folder.sanitizer:handle_sigill=1:intercept_tls_get_addr=0
	if [ "$file" = unit ]; then
		set -- env LD_LIBRARY_PATH="$programs" "$programs/tests/unit" "$name"
	else
		# shellcheck disable=SC2016 # expanded by the inner shell
		set -- bash -c '. "$ROOT/tests/lib.sh"; . "$ROOT/tests/$0"; "$1"' "$file" "$name"
	fi
	{ timeout -k 5 "$TIME_LIMIT" "$@" </dev/null || status=$?; } >"$log" 2>&1
	reports=$(sanitizer_reports "$folder")
	reason=$(sed -n 's/^skipped: //p' "$log")
	if [ -n "$reports" ]; then
		printf 'FAIL %s %s\n%s\n' "$SUITE" "$name" "$(sed -n 1,40p <<<"$reports" | quoted)"
	elif [ "$status" = 0 ]; then
		echo "ok   $SUITE $name ($((SECONDS - start)) s)"
		[ -z "${VERBOSE:-}" ] || quoted <"$log"
	elif [ "$status" = "$SKIPPED" ] && [ -n "$reason" ]; then
		echo "skip $SUITE $name: $reason"
	else
		printf 'FAIL %s %s\n%s\n' "$SUITE" "$name" "$(tail -n 40 "$log" | quoted)"
	fi
}

# transcripts SUITE FOLDER
transcripts() {
	local files=("$2"/*.sh) file
	if [ ${#files[@]} = 0 ]; then
		echo "there is no suite $1: tests/$2 holds no transcript" >&2
		exit 2
	fi
	for file in "${files[@]}"; do
		sed -n "s|^\(test_[a-z0-9_]*\)().*|$1 $file \1|p" "$file"
	done
}

list() {
	cd "$ROOT/tests"
	case $1 in
	unit) "$BUILD/tests/unit" --list | sed 's/^/unit unit /' ;;
	sanitized)
		"$BUILD/sanitized/tests/unit" --list | sed 's/^/sanitized unit /'
		transcripts sanitized cli
		;;
	vm) transcripts vm:stock vm ;;
	*:*) transcripts "$1" "${1%%:*}" ;;
	*) transcripts "$1" "$1" ;;
	esac
}

if [ "$1" = --one ]; then
	run_one "$2" "$3" "$4"
	exit
fi

BUILD=$(cd "$1" && pwd)
shift
WORK=$(mktemp -d)
trap 'rm -rf "$WORK"' EXIT
chmod 755 "$WORK"
export ROOT BUILD WORK LC_ALL=C.UTF-8
unset MAKEFLAGS MFLAGS MAKELEVEL KERNEL
for suite; do
	(list "$suite")
done >"$WORK/all"
grep -E -e "${ONLY:-}" "$WORK/all" >"$WORK/tests" || { echo "no test matches ONLY=${ONLY:-}" >&2 && exit 2; }
xargs -P "$(nproc)" -L 1 "$0" --one <"$WORK/tests" | tee "$WORK/results" || true
passed=$(grep -c '^ok ' "$WORK/results" || true)
skipped=$(grep -c '^skip ' "$WORK/results" || true)
failed=$(($(wc -l <"$WORK/tests") - passed - skipped))
if [ "$skipped" = 0 ]; then
	echo "$passed passed, $failed failed"
else
	echo "$passed passed, $failed failed, $skipped skipped"
fi
[ "$failed" = 0 ]
