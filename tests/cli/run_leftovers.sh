# shellcheck shell=bash disable=SC2016
# Output that goes through processes which outlive a job's shell.

test_output_through_a_jobs_own_filter_is_printed() {
	printf '%s\n' 'exec > >(sleep 0.3; tee "log.$1") 2> >(sleep 0.4; sort >&2)' 'echo "result $1"; echo "remark $1" >&2' >job
	exits 0 assay run -j3 -k bash job ::: a b c
	same "$(<out)" $'result a\nresult b\nresult c'
	has err 'remark a' 'remark b' 'remark c'
	lacks err dropped
}

test_a_daemon_does_not_hold_its_jobs_slot() {
	exits 0 assay run -j1 --joblog log --run 'sleep 60 & echo $! >>daemons; echo {}' ::: 1 2 3
	same "$(sort out | xargs)" '1 2 3'
	# A filter would have been given 2 s each.
	holds "$(awk 'NR > 1 { sum += $4 } END { print sum }' log) < 3"
	xargs kill <daemons
}
