#!/bin/bash
# The same jobs under Assay, CFS, EEVDF and scx_simple, on Linux 6.12 and 6.1 in the test VM.
# VM_OPTIONS replaces --deterministic, and WORKLOADS picks some by name.
# shellcheck source=bench/lib.sh
. "$(dirname "$0")/lib.sh"
read -ra vm_options <<<"${VM_OPTIONS---deterministic}"

cp "$ROOT/bench/kernel-guest.sh" .

record=("kernels: $(assay-vm --kernel ext -- uname -r </dev/null) and $(assay-vm --kernel cfs -- uname -r </dev/null)"
	"qemu: $(qemu-system-x86_64 --version | sed -n '1s/.*version //p'), one CPU, ${vm_options[*]:-real time}"
	'seeds: 1 to 5 for heavy, else 1')
start 'workload,seed,scheduler,policy,sum_completion,optimum,makespan,stretch_p50,stretch_p99,stretch_max,context_switches,simulated,sum_releases' "${record[@]}"

# workload NAME 'OPTIONS OF REPLAY' < CSV
workload() {
	mkdir -p "$1/input"
	cat >"$1/input/jobs.csv"
	# shellcheck disable=SC2086 # a list of options
	printf '%s\n' replay jobs.csv $2 >"$1/input/arguments"
	echo "$1" >>names
}

for seed in 1 2 3 4 5; do
	assay gen heavy -n 100 --unit 0.1 --seed $seed | workload heavy.$seed ''
done
assay gen uniform -n 100 --unit 0.05 | workload uniform ''
assay gen cache -n 100 --unit 0.05 | workload cache ''
assay gen heavy -n 100 --unit 0.1 | workload blocking '--block 50%'
for turn in 2ms 200ms 1h; do
	assay gen heavy -n 100 --unit 0.1 | workload blocking-$turn "--block 50% --block-every $turn"
done
assay gen heavy -n 20 --unit 0.1 | workload blocking-20-jobs '--block 50%'
assay gen heavy -n 100 --unit 0.1 --arrivals 0.15 | workload blocking-arrivals '--block 50%'
assay gen heavy -n 100 --unit 0.1 --arrivals 0.3 | workload arrivals ''
assay gen heavy -n 100 --unit 0.1 | workload wrong-estimates '--noise 4'
assay gen uniform -n 100 --unit 0.03 --test-time 80% | workload costly-tests ''
for family in sort pcp golden-rr; do
	assay gen hard-$family -n 50 --unit 0.1 | workload hard-$family ''
done
log=$(real_log KTH-SP2)
[ -z "$log" ] || assay convert "$log" --first 100 --scale 0.00002 2>/dev/null | workload KTH-SP2 ''

workload programs-xz '' </dev/null
for number in $(seq 16); do
	assay gen heavy -n $((200 + (number * 7 % 16) ** 3)) --seed "$number" -o "programs-xz/input/$number.txt"
	echo "$number.txt"
done | cat <(printf '%s\n' run --model reveal --measured measured.csv --t 20ms --u 20ms+4us/B \
	--probe 'assay probe sample {} --bytes 4kB -- xz -0' --run 'xz -0 -c {} >/dev/null' :::) - >programs-xz/input/arguments
workload costs '' </dev/null
{ echo t,u,p && seq 100 | sed 's/.*/0,0,0/'; } | workload empty ''

grep -E -e "${WORKLOADS:-}" -e empty names >chosen
# shellcheck disable=SC2016 # expanded by the inner shell
sed 's/.*/ext &/p; /blocking-/d; s/ext/cfs/' chosen | sort -rs -k1,1 |
	xargs -P "$([ "${vm_options[*]}" = --deterministic ] && nproc || echo 1)" -L 1 bash -eo pipefail -c '
		mkdir "$2/$1"
		assay-vm $0 --kernel "$1" --carry "$2/input,assay,switch_cost,on_the_second,scx_simple,scx_flatcg,sh,sleep,chrt,xz,mv,mkdir,tar" \
			-- ./kernel-guest.sh "$1" "$2" | tar -xm -C "$2/$1"' "${vm_options[*]}"

# The stretch of a job is its time from release to completion, over the least time that it could take.
stretches() {
	awk -F, -v model="$3" 'FNR == 1 { next }
		NR == FNR { least[$1] = model == "reveal" ? $4 : $2 + $4 < $3 ? $2 + $4 : $3; next }
		{ print $12 / least[$2] }' "$1" "$2" | sort -g |
		awk '{ value[NR] = $1 } END { printf "%.2f,%.2f,%.2f", value[int(NR * 0.5 + 0.5)], value[int(NR * 0.99 + 0.5)], value[NR] }'
}

# The simulated CFS is told that kernel's tick, and what a job that does nothing costs there.
cfs_parameters=granularity=4ms:start=$(jq '.results[0].makespan / .jobs' empty/cfs/CFS,fair/summary.json)
sed -i "/^# seeds/a # simulated CFS: cfs:$cfs_parameters" "$CSV"

# The simulator's stand-in for a baseline; its own policy for Assay.
simulated_policy() {
	case $1 in
	CFS) echo "${2/fair/cfs}:$cfs_parameters" ;;
	EEVDF | scx_simple | 'assay kernel' | 'assay user' | 'assay preempt') echo "$2" ;;
	esac
}

sed '/^costs$/d; /^empty$/d' chosen | while read -r name; do
	jobs=$name/input/jobs.csv model=bound
	[ "$name" != programs-xz ] || jobs=$name/ext/jobs.csv model=reveal
	optimum=$(assay sim "$jobs" --engine exact --model $model --policy opt --format json 2>/dev/null | jq .reference_sum_completion)
	for folder in "$name"/*/*,*/; do
		IFS=, read -r scheduler policy <<<"$(basename "$folder")"
		simulated=$(simulated_policy "$scheduler" "$policy")
		[[ ! $name =~ blocking|wrong|programs ]] || simulated=
		[ -z "$simulated" ] || simulated=$(assay sim "$jobs" --engine exact --policy "$simulated" --format json | jq '.results[0].sum_completion')
		echo "${name%.*},$([[ $name = *.* ]] && echo "${name#*.}" || echo 1),$scheduler,$policy,$(jq '.results[0].sum_completion' "$folder/summary.json"),$optimum,$(
			jq '.results[0].makespan' "$folder/summary.json"),$(stretches "$jobs" "$folder/jobs.csv" $model),$(<"$folder/switches"),$simulated,$(
			jq '.results[0] | .sum_completion - .sum_flow' "$folder/summary.json")"
	done
done >>"$CSV"

if grep -qx costs chosen; then
	CSV=$RESULTS/kernel-costs.csv start 'scheduler,test,nanoseconds_per_switch' "${record[@]}"
	cat costs/{ext,cfs}/costs >>"$RESULTS/kernel-costs.csv"
	awk -F, -f "$ROOT/bench/kernel.awk" -v table=targets "$CSV" "$RESULTS/kernel-costs.csv"
fi
