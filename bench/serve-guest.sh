#!/bin/bash
# Usage: serve-guest.sh WORKLOAD PATTERN
# The part of serve.sh that runs in the VM. It prints NAME,MEAN-FLOW-TIME for each way to run the same arrivals
# whose name matches the pattern.
set -euo pipefail
workload=$1 wanted=$2
export ASSAY_SOCKET=$PWD/socket TS_SOCKET=$PWD/spooler TMPDIR=$PWD

# measure NAME PREFIX...: the launcher is real-time, so that arrivals never wait behind the jobs.
# Clients of the server lose the right to lower a nice level, which only root would have.
measure() {
	local flow rights=()
	[[ $1 =~ $wanted ]] || return 0
	[ "${2:-}" != assay ] || rights=(setpriv --bounding-set -sys_nice)
	flow=$(on_the_second chrt --reset-on-fork --fifo 1 "${rights[@]}" clients "$workload" 0.8 "${@:2}" burn '{p}')
	echo "$1,$flow"
}

# served NAME 'OPTIONS OF SERVE' [OPTION-OF-EXEC...]
served() {
	[[ $1 =~ $wanted ]] || return 0
	# shellcheck disable=SC2086 # a list of options
	XDG_STATE_HOME=$PWD/$1 assay serve $2 2>log &
	until assay status >/dev/null 2>&1; do sleep 0.1; done
	measure "$1" assay exec "${@:3}" --
	assay status --drain
	wait $!
	# An ejection would have changed the backend.
	[[ $(<log) != *'going on with'* ]]
}

measure eevdf
measure nice nice -n '{nice}'
tsp -S 1
measure spooler tsp -f -n
tsp -K
served default ''
served default-u '' --u '{u}'
served keep-nice '' --keep-nice
served preempt --preempt
served cap -j1
served cap-u -j1 --u '{u}'
served kernel '--backend scx'
served kernel-u '--backend scx' --u '{u}'
