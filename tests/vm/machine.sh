# shellcheck shell=bash

test_vm_passes_streams_status_and_files() {
	mkdir 'a b,c' && cd 'a b,c' || return
	head -c 1000000 /dev/urandom >data
	# shellcheck disable=SC2016 # expanded in the guest
	NOTE='x y' exits 7 assay-vm --cpus 2 -- sh -c 'cat; echo "$1|$2|$NOTE|$(id -u)|$(nproc)|$(find /sys/class/net/*/ -name device | wc -l)" >/dev/stderr
		echo made >made; touch /usr/assay-test 2>/dev/null && echo writable >&2; touch ../outside; exit 7' - "it's" '' <data
	cmp out data
	same "$(<err)" "it's||x y|0|2|0"
	same "$(<made)" made
	[ ! -e ../outside ]
}

test_vm_timeout_and_bad_usage() {
	exits 127 assay-vm -- no-such-program
	exits 124 assay-vm --timeout 2s -- sleep 1000
	refused 'take turns' assay-vm --deterministic --cpus 2 -- true
	refused 'did you mean --cpus' assay-vm --cups 2 -- true
	echo junk >kernel
	exits 3 assay-vm --kernel kernel -- true
}

test_vm_boots_real_cfs_which_has_no_sched_ext() {
	exits 3 assay-vm --kernel cfs -- sh -c 'uname -r; assay run --backend scx --run "touch {}" ::: ran'
	grep '^6\.1\.' out
	has err 'this kernel has no sched_ext' '--backend user'
	[ ! -e ran ]
}
