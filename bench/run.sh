#!/bin/bash
# The runner beside xargs and GNU parallel, with real programs on real files: the mean completion time, the end of the
# last job, and its own overhead. The contender `default` is the short form with no option but -j.
# CASE=NAME runs one case.
# shellcheck disable=SC2016 # commands for the jobs' own shells
CASES=(xz ccache tests sleeps transfer compile-cache start)
if [[ -n ${CASE:-} && " ${CASES[*]} " != *" $CASE "* ]]; then
	echo "bench: there is no case '$CASE'; choose one of: ${CASES[*]}" >&2
	exit 2
fi
# shellcheck source=bench/lib.sh
. "$(dirname "$0")/lib.sh"
ROUNDS=3
start_pairs "method: the least of $ROUNDS runs in turn (one for the tests and the sleeps), on 2 CPUs" ${CASE:+"only the case $CASE"}

# All contenders use the same shell, and none searches PATH for it.
export SHELL=/bin/sh PARALLEL_SHELL=/bin/sh XDG_STATE_HOME=$WORK/state

# Measuring. A case writes the file `names`, and has the functions `reset_KIND` and `contend_KIND CONTENDER`,
# which reads the names. Its KIND is its name, unless it sets another.

# noting COMMAND: the command, and then a builtin that leaves the time of its completion in a file's date.
noting() {
	echo "$1 && : >{}.done"
}

# with_xargs COMMAND [SLOTS]: the shell gets the name as an argument.
with_xargs() {
	xargs -d '\n' -P"${2:-$SLOTS}" -n1 --process-slot-var=SLOT /bin/sh -c "${1//'{}'/\"\$0\"}"
}

# The one-liners that have as many slots as Assay.
EQUAL_PEERS=(xargs 'smallest first' 'largest first')

# with_peer PEER COMMAND
with_peer() {
	case $1 in
	xargs) with_xargs "$2" ;;
	'smallest first') xargs -d '\n' ls -Sr | with_xargs "$2" ;;
	'largest first') xargs -d '\n' ls -S | with_xargs "$2" ;;
	'xargs -P0') with_xargs "$2" 0 ;;
	'GNU parallel') parallel --will-cite -j"$SLOTS" "SLOT={%}; $2" ;;
	esac
}

# Prints the mean completion time and the end of one run, which starts with no history.
measure() {
	local began notes
	mapfile -t notes < <(sed 's/$/.done/' names)
	rm -rf "$XDG_STATE_HOME" "${notes[@]}"
	"reset_$KIND"
	began=$EPOCHREALTIME
	"contend_$KIND" "$1" <names >output 2>errors || { cat output errors >&2 && exit 1; }
	stat -c %.9Y "${notes[@]}" |
		awk -v began="$began" '{ sum += $1 - began; if ($1 - began > last) last = $1 - began } END { print sum / NR, last }'
}

take_turns() {
	local contender
	for _ in $(seq "$ROUNDS"); do
		for contender; do
			measure "$contender" >>"times of $contender"
		done
	done
}

# least COLUMN CONTENDER
least() {
	cut -d ' ' -f "$1" "times of $2" | sort -g | sed -n 1p
}

# compare OURS PEER [TARGET FOR THE MEAN]
compare() {
	pair "$case: mean of $1 against $2" "$(least 1 "$1")" "$(least 1 "$2")" s "${3:-}"
	pair "$case: end of $1 against $2" "$(least 2 "$1")" "$(least 2 "$2")" s
}

# least_of_peers COLUMN
least_of_peers() {
	local peer
	for peer in "${EQUAL_PEERS[@]}"; do
		least "$1" "$peer"
	done | sort -g | sed -n 1p
}

# compare_with_best OURS [TARGET FOR THE END]: each measure has its own best peer.
compare_with_best() {
	pair "$case: mean of $1 against the best with as many slots" "$(least 1 "$1")" "$(least_of_peers 1)" s
	pair "$case: end of $1 against the best with as many slots" "$(least 2 "$1")" "$(least_of_peers 2)" s "${2:-}"
}

# compare_with_one_liners OURS [TARGET FOR THE MEAN AGAINST XARGS] [TARGET FOR THE END AGAINST THE BEST]
compare_with_one_liners() {
	local peer
	compare "$1" xargs "${2:-}"
	for peer in "${EQUAL_PEERS[@]:1}" 'xargs -P0'; do
		compare "$1" "$peer"
	done
	compare_with_best "$1" "${3:-}"
}

# xz on programs of 16 kB to 2 MB, each at least a fifth larger than the last, in the order of their names.

reset_xz() {
	rm -f files/*.xz
}

contend_xz() {
	case $1 in
	default) assay run -j2 -- "$JOB" ;;
	'--goal mean') assay run -j2 --goal mean -- "$JOB" ;;
	*' with a probe') assay run -j2 --policy "${1%% *}" --probe 'assay probe sample {} -- xz' -- "$JOB" ;;
	*) with_peer "$1" "$JOB" ;;
	esac
}

case_xz() {
	mkdir files
	find /usr/bin -type f -readable -size +16k -size -2000k -printf '%s %p\n' | sort -n |
		awk '$1 >= least { least = $1 * 1.2; sub(/^[0-9]* /, ""); print }' | xargs -d '\n' cp -t files
	printf '%s\n' files/* >names
	JOB=$(noting 'xz -k {}')
	take_turns default '--goal mean' 'auto with a probe' 'pcp with a probe' "${EQUAL_PEERS[@]}" 'xargs -P0'
	compare_with_one_liners default '<= 0.75' '<= 1.03'
	compare '--goal mean' 'smallest first' '<= 1.1'
	compare 'auto with a probe' default
	compare 'auto with a probe' 'pcp with a probe'
}

# ccache on Assay's own C files. The cache lacks every fourth.

reset_ccache() {
	find . -name '*.c.o' -delete
	rm -rf cache
	cp -r warm cache
}

contend_ccache() {
	case $1 in
	--preempt) assay run -j2 --preempt -- "$JOB" ;;
	default) assay run -j2 -- "$JOB" ;;
	*) with_peer "$1" "$JOB" ;;
	esac
}

case_ccache() {
	local compile='ccache cc -O2 -D_GNU_SOURCE -DASSAY_VERSION=\"\" -iquote . -c {} -o {}.o'
	command -v ccache >/dev/null || "$ROOT/packaging/setup.sh" ccache >&2
	cp -r "$ROOT/core" "$ROOT/userspace" .
	find core userspace/{util,io,workload,results} -name '*.c' | sort >names
	export CCACHE_DIR=$PWD/cache
	# ccache does not trust a header that was written in the present second.
	sleep 2
	awk 'NR % 4' names | with_xargs "$compile"
	ccache --zero-stats >/dev/null
	mv cache warm
	JOB=$(noting "$compile")
	take_turns default --preempt "${EQUAL_PEERS[@]}" 'xargs -P0'
	if [ "$(ccache --print-stats | awk '$1 == "cache_miss" { print $2 }')" != $(($(wc -l <names) / 4)) ]; then
		echo 'bench: the cache was not three quarters warm' >&2
		exit 1
	fi
	compare_with_one_liners default
	compare --preempt xargs '<= 0.667'
	compare --preempt 'smallest first' '<= 0.667'
	compare --preempt 'xargs -P0'
}

# The transcripts of the simulator, or the files of tests/cli that TRANSCRIPTS names. Each test gets a file with its
# text, so that it has a size. A run is long, so there is one round.

reset_tests() {
	[ ! -d first-state ] || cp -r first-state "$XDG_STATE_HOME"
}

contend_tests() {
	case $1 in
	default*) assay run -j"$SLOTS" -- "$JOB" ;;
	*) with_peer "$1" "$JOB" ;;
	esac
}

# first_and_second_run [TARGET FOR THE MEAN AGAINST XARGS] [TARGET FOR THE END AGAINST THE BEST]
first_and_second_run() {
	measure 'default on its first run' >'times of default on its first run'
	mv "$XDG_STATE_HOME" first-state
	ROUNDS=1 take_turns 'default on its second run' "${EQUAL_PEERS[@]}" 'xargs -P0'
	compare_with_one_liners 'default on its second run' "$@"
	compare 'default on its first run' xargs
	compare_with_best 'default on its first run'
}

case_tests() {
	local file name
	mkdir tests
	for file in ${TRANSCRIPTS:-claims importers inputs outputs paper platforms proofs sacct sim}; do
		sed -n 's/^\(test_[a-z0-9_]*\)().*/\1/p' "$ROOT/tests/cli/$file.sh" | while read -r name; do
			echo "\"\$ROOT/tests/run.sh\" --one cli cli/$file.sh $name | grep '^ok '; exit" >"tests/$name"
			sed -n "/^$name()/,/^}/p" "$ROOT/tests/cli/$file.sh" >>"tests/$name"
			echo "tests/$name"
		done
	done >names
	export ROOT BUILD WORK
	JOB=$(noting 'LC_ALL=C.UTF-8 sh {}')
	first_and_second_run '<= 0.75' '<= 1.03'
}

# The recorded lengths of bundler's specs as sleeps, a hundred times as fast, in eight slots. A file's size says nothing
# of its length, since the sizes were not recorded. Sleeps need no CPU, so `xargs -P0` has no limit here at all.

case_sleeps() {
	local log name seconds
	log=$(public_file DURATIONS bundler)
	[ -n "$log" ] || return 0
	mkdir specs
	sort "$log" | tr / - | awk -F: '{ printf "specs/%s %08.4f\n", $1, $2 / 100 }' | while read -r name seconds; do
		echo "exec sleep $seconds" >"$name"
		echo "$name"
	done >names
	KIND=tests SLOTS=8 JOB=$(noting 'sh {}')
	first_and_second_run '<= 0.75' '<= 1.03'
}

# Two of the examples. Here a probe saves work, so the peers run it too.

open_example() {
	export EXAMPLE=$ROOT/examples/$1.sh
	KIND=example
	"$EXAMPLE" prepare >names
	read -ra OPTIONS < <("$EXAMPLE" options)
	PROBE='"$EXAMPLE" probe {}'
	RUN=$(noting '"$EXAMPLE" run {}')
	UNTESTED=$(noting '"$EXAMPLE" untested {}')
}

close_example() {
	[ -z "${EXAMPLE:-}" ] || "$EXAMPLE" stop
	EXAMPLE=
}

# The peers' scratch folders are made before the clock starts.
reset_example() {
	"$EXAMPLE" reset
	rm -rf scratch
	mkdir -p scratch/{0,1,2}
}

contend_example() {
	case $1 in
	auto | pcp | fair-test)
		assay run "${OPTIONS[@]}" -j"$SLOTS" --policy "$1" --probe "$PROBE" --run "$RUN" --untested "$UNTESTED"
		;;
	*' without probes') with_peer "${1% without probes}" "$UNTESTED" ;;
	*) with_peer "$1" "export ASSAY_SCRATCH=scratch/\$SLOT; $PROBE >/dev/null; $RUN" ;;
	esac
}

case_transfer() {
	local peer peers=(xargs 'smallest first' 'smallest first without probes' 'GNU parallel' fair-test)
	# There is one link.
	SLOTS=1
	open_example compress-transfer
	take_turns auto pcp "${peers[@]}"
	compare auto pcp '<= 1'
	for peer in "${peers[@]}"; do
		compare auto "$peer"
	done
	close_example
}

case_compile-cache() {
	open_example compile-cache
	take_turns auto pcp xargs 'smallest first'
	compare pcp xargs '<= 0.5'
	compare auto pcp
	compare auto 'smallest first'
	close_example
}

# A command of plain words needs no shell. One with a builtin does, and then xargs gets a shell too.
case_start() {
	seq 2000 >numbers
	race "$ROUNDS" 'rm -rf "$XDG_STATE_HOME"; assay run -j2 -- /bin/true <numbers' 'xargs -P2 -n1 /bin/true <numbers' \
		'assay run -j2 --run ": {}" <numbers' "xargs -P2 -n1 /bin/sh -c ': \"\$0\"' <numbers"
	local ours=${BEST[0]}
	pair '2000 runs of /bin/true against plain xargs' "$ours" "${BEST[1]}" s '<= 1'
	pair '2000 shell builtins against xargs with sh -c' "${BEST[2]}" "${BEST[3]}" s '<= 1'
	race 1 'parallel --will-cite -j2 /bin/true {} <numbers'
	pair '2000 runs of /bin/true against one run of GNU parallel' "$ours" "${BEST[0]}" s '<= 0.333'
}

trap 'close_example; rm -rf "$WORK"' EXIT
for case in ${CASE:-${CASES[@]}}; do
	mkdir "$WORK/$case"
	cd "$WORK/$case"
	KIND=$case SLOTS=2
	"case_$case"
done
