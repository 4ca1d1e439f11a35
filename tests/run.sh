#!/bin/bash
# Usage: tests/run.sh BUILD SUITE...
# The suites are unit, sanitized, cli, vm and slurm. ONLY=PATTERN picks tests by name; VERBOSE=1 shows all output.
# Each test gets a process and an empty folder of its own. The output ends with "N passed, N failed".
set -euo pipefail
ROOT=$(cd "$(dirname "$0")/.." && pwd)
TIME_LIMIT=900

run_one() {
	local suite=$1 file=$2 name=$3 programs=$BUILD start=$SECONDS folder log
	[ "$suite" != sanitized ] || programs=$BUILD/sanitized
	folder=$(mktemp -d "$WORK/XXXXXX")
	log=$folder.log
	cd "$folder"
	export PATH=$programs:$BUILD:$BUILD/tests:$PATH
	if [ "$file" = unit ]; then
		set -- env LD_LIBRARY_PATH="$programs" "$programs/tests/unit" "$name"
	else
		# shellcheck disable=SC2016 # expanded by the inner shell
		set -- bash -Eeuo pipefail -c '. "$ROOT/tests/lib.sh"; . "$ROOT/tests/$0"; "$1"' "$file" "$name"
	fi
	if timeout -k 5 "$TIME_LIMIT" "$@" >"$log" 2>&1 </dev/null; then
		echo "ok   $suite $name ($((SECONDS - start)) s)"
		[ -z "${VERBOSE:-}" ] || sed 's/^/     | /' "$log"
	else
		printf 'FAIL %s %s\n%s\n' "$suite" "$name" "$(tail -n 40 "$log" | sed 's/^/     | /')"
	fi
}

transcripts() {
	local suite=$1 file
	shift
	for file; do
		sed -n "s|^\(test_[a-z0-9_]*\)().*|$suite $file \1|p" "$file"
	done
}

list() {
	cd "$ROOT/tests"
	case $1 in
	unit) "$BUILD/tests/unit" --list | sed 's/^/unit unit /' ;;
	sanitized)
		"$BUILD/sanitized/tests/unit" --list | sed 's/^/sanitized unit /'
		transcripts sanitized cli/inputs.sh cli/importers.sh
		;;
	*) transcripts "$1" "$1"/*.sh ;;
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
unset MAKEFLAGS MFLAGS MAKELEVEL
for suite; do
	(list "$suite")
done >"$WORK/all"
grep -E -e "${ONLY:-}" "$WORK/all" >"$WORK/tests" || { echo "no test matches ONLY=${ONLY:-}" >&2 && exit 2; }
xargs -P "$(nproc)" -L 1 "$0" --one <"$WORK/tests" | tee "$WORK/results" || true
passed=$(grep -c '^ok ' "$WORK/results" || true)
failed=$(($(wc -l <"$WORK/tests") - passed))
echo "$passed passed, $failed failed"
[ "$failed" = 0 ]
