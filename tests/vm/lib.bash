# shellcheck shell=bash
# Runs a test's guest_ functions in the VM, on the kernel that KERNEL names.

vm() {
	assay-vm --kernel "$KERNEL" "$@"
}

# in_vm 'OPTIONS' FUNCTION [ARGUMENT...]: runs a function of the calling file in the test VM, in a folder in its memory.
in_vm() {
	local options
	read -ra options <<<"$1"
	shift
	# shellcheck disable=SC2016 # expanded in the guest
	vm --timeout 10m "${options[@]}" -- bash -c '. "$ROOT/tests/lib.sh"; . "$0"; cd /run; "$@"' "${BASH_SOURCE[1]}" "$@"
}

# in_timed_vm FUNCTION [PROGRAM,...]: the same under --deterministic, with only a few programs, so that its timings repeat.
in_timed_vm() {
	grep -hv '[.]bash"$' "$ROOT/tests/lib.sh" "$ROOT"/tests/vm/*.bash "${BASH_SOURCE[1]}" >test.sh
	vm --timeout "${VM_TIMEOUT:-10m}" --deterministic \
		--carry "test.sh,assay,burn,bystander,sh,sleep,awk,cat,cut,grep,head,jq,mkdir,pgrep,chmod,seq,tail,xargs,echo${2:+,$2}" \
		-- bash -c ". ./test.sh; $1"
}

# The rest is for the guest.

policy_is() {
	[ "$(</sys/kernel/sched_ext/state)" = "$1" ]
}

# new_cgroup NAME [FILE=VALUE...]
new_cgroup() {
	local folder=/sys/fs/cgroup/$1 setting
	echo +cpu +memory >"${folder%/*}/cgroup.subtree_control"
	mkdir "$folder"
	for setting in "${@:2}"; do
		echo "${setting#*=}" >"$folder/${setting%%=*}"
	done
}

# in_cgroup NAME COMMAND...
in_cgroup() {
	# shellcheck disable=SC2016 # expanded by the inner shell
	sh -c 'echo $$ >"/sys/fs/cgroup/$0/cgroup.procs" && exec "$@"' "$@"
}

# start_server [OPTION...]: in a folder that all users may write to.
start_server() {
	mkdir -p /run/served
	chmod 777 /run/served
	cd /run/served || return
	export ASSAY_SOCKET=$PWD/socket XDG_STATE_HOME=$PWD/state
	assay serve --backend scx "$@" 2>server.err &
	server=$!
	await policy_is enabled
	await assay status >/dev/null 2>&1
}

stop_server() {
	assay status --drain
	ends_with 0 "$server"
	await policy_is disabled
}

as_nobody() {
	setpriv --reuid 65534 --regid 65534 --clear-groups "$@"
}

has_count() {
	[ "$(assay status --format json | jq ".$1")" = "$2" ]
}
