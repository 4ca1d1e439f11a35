# shellcheck shell=bash
# The whole table of the differential test, of which tests/vm/neighbours.sh runs a few rows. MIXES=PATTERN picks some.
# shellcheck source=tests/vm/lib.bash
. "$ROOT/tests/vm/lib.bash"
# shellcheck source=tests/vm/mixes.bash
. "$ROOT/tests/vm/mixes.bash"

test_all_mixes_on_one_cpu() {
	VM_TIMEOUT=2h mixes_on_one_cpu "${MIXES:-.*}" "${MIXES:-.*}" 1
}

# This runs in real time, so a host that is busy can make any delay look too long.
test_all_mixes_on_two_cpus() {
	in_vm '--cpus 2 --timeout 2h' guest_mixes "${MIXES:-.*}" "${MIXES:-.*}" 2 3
}
