#!/bin/bash
# The server beside plain EEVDF and task-spooler. WAYS='eevdf|default' measures only the ways of serve-guest.sh whose
# names match, and leaves out the rows that need others.
# shellcheck source=bench/lib.sh
. "$(dirname "$0")/lib.sh"
PATH=$PATH:$BUILD/tests
start_pairs "kernel: $(assay-vm --kernel stock -- uname -r </dev/null)" \
	'method: 500 jobs from assay gen heavy --unit 0.1, the mean over seeds 1 to 4, --deterministic'

export WAYS=${WAYS:-.}
cp "$ROOT/bench/serve-guest.sh" .
# shellcheck disable=SC2016 # expanded by the inner shell
seq 4 | xargs -P "$(nproc)" -n 1 bash -eo pipefail -c '
	assay gen heavy -n 500 --unit 0.1 --arrivals 1 --seed "$0" -o "$0.csv"
	assay-vm --kernel stock --deterministic --carry "$0.csv,assay,clients,burn,on_the_second,chrt,nice,setpriv,tsp,sleep" \
		-- ./serve-guest.sh "$0.csv" "$WAYS" >"$0.flows"'

flow() {
	awk -F, -v name="$1" '$1 == name { sum += $2; count++ } END { print sum / count }' ./*.flows
}

# compare MEASURE ONE OTHER [TARGET]
compare() {
	if [[ $2 =~ $WAYS && $3 =~ $WAYS ]]; then
		pair "$1" "$(flow "$2")" "$(flow "$3")" s "${4:-}"
	fi
}

compare 'mean flow time: the default server against EEVDF' default eevdf '<= 1.05'
compare 'with u: the default server against EEVDF' default-u eevdf '<= 0.85'
compare 'with --keep-nice: the default server against EEVDF' keep-nice eevdf
compare 'EEVDF against the kernel backend' eevdf kernel '>= 1.3'
compare 'with u: EEVDF against the kernel backend' eevdf kernel-u '>= 1.3'
compare 'with u: EEVDF with nice levels against the kernel backend' nice kernel-u
compare 'task-spooler against the user backend with -j1' spooler cap
compare 'task-spooler against the user backend with -j1 and u' spooler cap-u
compare 'task-spooler against the user backend with --preempt' spooler preempt '>= 1.3'
compare 'EEVDF against the user backend with -j1' eevdf cap
compare 'EEVDF against the user backend with --preempt' eevdf preempt
