#!/bin/bash
# Real builds through a server on demand, beside the same without one: Assay's own command, from a clean tree.
# ROUNDS is how often a single build is timed, 3 by default.
# shellcheck source=bench/lib.sh
. "$(dirname "$0")/lib.sh"
rounds=${ROUNDS:-3}
cpus=$(nproc)
start_pairs "method: gcc -O2 -g on the command's sources; one build is the least wall time of $rounds runs in turn, three at once are one run"
export ASSAY_SOCKET=$WORK/socket XDG_STATE_HOME=$WORK/state

# build NAME SLOTS COMPILER
build() {
	rm -rf "${WORK:?}/$1"
	make -s -C "$ROOT" -j"$2" CC="$3" BUILD="$WORK/$1" BPF=0 SIMGRID=0 "$WORK/$1/assay" >/dev/null
}

# Each run has a new server, which has learned nothing.
end_server() {
	assay status --drain 2>/dev/null || true
	while [ -e "$ASSAY_SOCKET.lock" ]; do sleep 0.01; done
	rm -rf "$XDG_STATE_HOME"
}

# Sets HELD to the kilobytes that all processes of the machine hold, without the files that they map.
read_memory() {
	local name kilobytes
	HELD=0
	while read -r name kilobytes _; do
		case $name in AnonPages: | PageTables: | KernelStack:) HELD=$((HELD + kilobytes)) ;; esac
	done </proc/meminfo
}

# three_builds SLOTS COMPILER: prints the seconds until the last has ended, and the peak of memory in megabytes.
three_builds() {
	local before peak began=$EPOCHREALTIME builds=() name
	rm -f ends
	read_memory
	before=$HELD peak=$HELD
	for name in one two three; do
		{ build $name "$@" && echo "$EPOCHREALTIME" >>ends; } &
		builds+=($!)
	done
	while [ -n "$(jobs -pr)" ]; do
		read_memory
		peak=$((HELD > peak ? HELD : peak))
		sleep 0.2
	done
	for name in "${builds[@]}"; do wait "$name"; done
	end_server
	awk -v began="$began" -v peak=$((peak - before)) 'END { print $1 - began, peak / 1000 }' ends
}

race "$rounds" "build one 64 'assay exec -- gcc'; end_server" "build one $cpus gcc"
pair "make -j64 through the server against make -j$cpus" "${BEST[0]}" "${BEST[1]}" s '<= 1.05'

three_builds 64 'assay exec -- gcc' >served
read -r served_time served_peak <served
for slots in 64 "$cpus"; do
	three_builds "$slots" gcc >plain
	read -r plain_time plain_peak <plain
	pair "three of make -j64 through the server against three of make -j$slots" "$served_time" "$plain_time" s
	pair "their peak memory against that of three of make -j$slots" "$served_peak" "$plain_peak" MB
done
