#!/bin/bash
# The runner beside xargs and GNU parallel: its overhead, and ΣC on the three examples.
# shellcheck disable=SC2016 # commands for the jobs' own shells
# shellcheck source=bench/lib.sh
. "$(dirname "$0")/lib.sh"
start_pairs 'method: the least of 3 runs in turn, on 2 CPUs'

seq 2000 >numbers
race 3 'assay run -j2 --run ": {}" <numbers' "xargs -P2 -n1 sh -c ': \"\$0\"' <numbers" 'parallel --will-cite -j2 : {} <numbers'
pair '2000 trivial jobs against xargs' "${BEST[0]}" "${BEST[1]}" s '<= 1'
pair '2000 trivial jobs against GNU parallel' "${BEST[0]}" "${BEST[2]}" s '<= 0.333'

# Every contender's jobs note their own completion, so all are measured alike.
note='date +%s.%N >>completions'
probed="export ASSAY_SCRATCH=scratch/\$\$; mkdir \$ASSAY_SCRATCH; \"\$EXAMPLE\" probe \"\$0\" >/dev/null; \"\$EXAMPLE\" run \"\$0\"; $note"
blind="\"\$EXAMPLE\" untested \"\$0\"; $note"

contend() {
	case $1 in
	xargs) xargs -P"$slots" -n1 sh -c "$probed" ;;
	'xargs without probes') xargs -P"$slots" -n1 sh -c "$blind" ;;
	'GNU parallel') PARALLEL_SHELL=/bin/sh parallel --will-cite -j"$slots" "${probed//\"\$0\"/'{}'}" ;;
	*) assay run -j2 "${options[@]}" --policy "$1" --probe '"$EXAMPLE" probe {}' --run "\"\$EXAMPLE\" run {}; $note" --untested "\"\$EXAMPLE\" untested {}; $note" ;;
	esac
}

sum_of_completions() {
	"$EXAMPLE" reset
	rm -rf completions scratch
	mkdir scratch
	local began=$EPOCHREALTIME
	contend "$1" <names >errors 2>&1 || { cat errors >&2 && exit 1; }
	[ "$(wc -l <completions)" = "$(wc -l <names)" ]
	awk -v began="$began" '{ sum += $1 - began } END { print sum }' completions
}

trap '[ -z "${EXAMPLE:-}" ] || "$EXAMPLE" stop; rm -rf "$WORK"' EXIT
contenders=(pcp xargs 'GNU parallel' fair-test 'xargs without probes')
for example in compile-cache compress-transfer xz-sample; do
	export EXAMPLE=$ROOT/examples/$example.sh
	mkdir "$WORK/$example"
	cd "$WORK/$example"
	"$EXAMPLE" prepare >names
	read -ra options < <("$EXAMPLE" options)
	slots=$([ "${options[0]}" = -j1 ] && echo 1 || echo 2)
	for _ in 1 2 3; do
		for contender in "${contenders[@]}"; do
			sum_of_completions "$contender" >>"sums of $contender"
		done
	done
	for contender in "${contenders[@]:1}"; do
		goal=
		[ "$example $contender" != 'compile-cache xargs' ] || goal='<= 0.5'
		pair "$example: ΣC of pcp against $contender" "$(sort -g 'sums of pcp' | head -n 1)" "$(sort -g "sums of $contender" | head -n 1)" s "$goal"
	done
	"$EXAMPLE" stop
	EXAMPLE=
done
