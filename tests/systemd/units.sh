# shellcheck shell=bash disable=SC2016
# The two units, under systemd itself.
# shellcheck source=tests/systemd/machine.bash
. "$ROOT/tests/systemd/machine.bash"

in_login() {
	as_alice env XDG_RUNTIME_DIR=/run/user/1000 "$@"
}

# from_manual PATTERN: the lines of the manual's recipe that match.
from_manual() {
	sed -n '/^## Under systemd/,/^## Who/p' "$ROOT/docs/serving.md" | grep -E "$1"
}

test_the_system_unit_is_ready_when_it_has_started() {
	boot
	as_root systemctl start assay
	exits 0 as_alice env ASSAY_SOCKET=/run/assay/socket assay exec -- id -un
	same "$(cat out err)" alice
	as_root env ASSAY_SOCKET=/run/assay/socket assay status --format json >queue
	same "$(jq .pid queue)" "$(as_root systemctl show --value -p MainPID assay)"
	same "$(jq '.jobs | length' queue) $(jq .finished queue)" '0 1'
	as_root systemctl stop assay
	same "$(as_root systemctl show --value -p Result assay)" success
	as_root sh -c 'ls /var/lib/assay/*1000'
}

test_the_system_unit_fails_to_start_without_its_backend() {
	boot
	# The kernel backend is never to be had in a PID namespace.
	as_root sh -c "$(from_manual /etc/default/assay | sed 's/sudo //')"
	exits 1 as_root systemctl start assay
	same "$(as_root systemctl show --value -p ActiveState -p ExecMainStatus -p NRestarts assay | sort | xargs)" '0 3 failed'
}

test_the_user_unit_takes_over_from_a_server_on_demand() {
	boot
	as_root systemctl start alice
	in_login assay exec -- true
	old=$(in_login assay status --format json | jq .pid)
	in_login sh -ec "$(from_manual '\.config|--user')"
	new=$(in_login systemctl --user show --value -p MainPID assay)
	[ "$new" != "$old" ]
	as_root grep -qF -- --preempt "/proc/$new/cmdline"
	exits 0 as_alice assay exec -- assay status --format json
	same "$(<err)" ''
	same "$(jq .pid out)" "$new"

	as_root kill -KILL "$new"
	await in_login sh -c '[ "$(systemctl --user show --value -p NRestarts assay)" = 1 ] && systemctl --user -q is-active assay'
	same "$(as_alice assay status --format json | jq .pid)" "$(in_login systemctl --user show --value -p MainPID assay)"
}
