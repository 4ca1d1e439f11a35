#!/bin/bash
# Usage: kernel-guest.sh KERNEL WORKLOAD
# The part of kernel.sh that runs in the VM: one workload under each of that kernel's schedulers.
# KERNEL is cfs, ext, or against-eevdf for only that comparison on any kernel with sched_ext.
# The results go to standard output, as a tar archive.
set -euo pipefail
kernel=$1 workload=$2
cd "$workload/input"
if [ "$kernel" = cfs ]; then [[ $(</proc/sys/kernel/osrelease) = 6.1.* ]]; else [ -d /sys/kernel/sched_ext ]; fi
mapfile -t command <arguments
mkdir results

switches() {
	local name value
	while read -r name value; do
		[ "$name" != ctxt ] || echo "$value"
	done </proc/stat
}

# measure SCHEDULER POLICY [OPTION...]. A baseline's runner is real-time, so that it never waits behind its own jobs.
measure() {
	local folder=results/$1,$2 priority=(chrt --reset-on-fork --fifo 1) before
	[[ $1 != assay* ]] || priority=()
	before=$(switches)
	on_the_second "${priority[@]}" assay "${command[0]}" --policy "${@:2}" --out "$folder" "${command[@]:1}" >/dev/null 2>errors ||
		{ echo "$(<errors)" >&2 && exit 1; }
	echo $(($(switches) - before)) >"$folder/switches"
}

with_and_without_probes() {
	measure "$1" fair "${@:2}"
	measure "$1" fair-test "${@:2}"
}

# costs SCHEDULER [COMMAND THAT RUNS ITS ARGUMENT...]
costs() {
	local test
	for test in pingpong 'yield 20' 'yield 2000'; do
		echo "$1,$test,$(on_the_second "${@:2}" "switch_cost $test")"
	done >>results/costs
}

user_backend_at_each_width() {
	local slots
	for slots in 2 3 4 5 6 8; do
		measure "assay user -j$slots" pcp -j "$slots"
	done
}

auto_in_both_backends() {
	local slots
	measure 'assay kernel' auto --backend scx
	measure 'assay preempt' auto --preempt
	[[ $workload = blocking* ]] || return 0
	for slots in 2 3 4; do
		measure "assay preempt -j$slots" auto --preempt -j "$slots"
	done
}

await_policy() {
	until [ "$(</sys/kernel/sched_ext/state)" = "$1" ]; do sleep 0.1; done
}

if [ "$workload" = costs ]; then
	costs "$([ "$kernel" = cfs ] && echo CFS || echo EEVDF)" sh -c
	if [ "$kernel" = ext ]; then
		# shellcheck disable=SC2016 # for the other shell
		printf '#!/bin/sh\nexec assay run -q --backend scx --run "$1" ::: job\n' >as-job
		costs 'assay in a job' sh as-job
		assay run -q --backend scx --run 'sleep {}' ::: 1000 2>/dev/null &
		await_policy enabled
		costs 'assay outside the batch' sh -c
		kill $! && await_policy disabled
		scx_simple >/dev/null 2>&1 &
		await_policy enabled
		costs scx_simple sh -c
		kill $! && await_policy disabled
		scx_flatcg >/dev/null 2>&1 &
		await_policy enabled
		costs scx_flatcg sh -c
		[ "$(</sys/kernel/sched_ext/state)" = enabled ]
	fi
elif [ "$kernel" = cfs ]; then
	with_and_without_probes CFS
elif [ "$kernel" = against-eevdf ]; then
	measure 'assay kernel' pcp --backend scx
	measure EEVDF fair-test
	measure 'EEVDF + nice' fair-test --nice
elif [[ $workload = blocking-* ]]; then
	measure 'assay kernel' pcp --backend scx
	user_backend_at_each_width
	[ "$workload" != blocking-arrivals ] || auto_in_both_backends
else
	for policy in pcp sort golden-rr; do
		measure 'assay kernel' $policy --backend scx
	done
	measure 'assay user' pcp
	[ ! -e measured.csv ] || mv measured.csv results/jobs.csv
	measure 'assay user' spt-test
	auto_in_both_backends
	[ "$workload" != blocking ] || user_backend_at_each_width
	with_and_without_probes EEVDF
	with_and_without_probes 'EEVDF + nice' --nice
	scx_simple >/dev/null 2>&1 &
	await_policy enabled
	with_and_without_probes scx_simple
	# An ejection would have left the jobs to EEVDF.
	[ "$(</sys/kernel/sched_ext/state)" = enabled ]
fi
tar -c -C results .
