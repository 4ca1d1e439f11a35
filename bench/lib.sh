# shellcheck shell=bash
# What the benchmarks share. Each is run as `bench/NAME.sh BUILD`, and writes BUILD/bench/results/NAME.csv.
set -euo pipefail
ROOT=$(cd "$(dirname "$0")/.." && pwd)
BUILD=$(cd "$1" && pwd)
RESULTS=$BUILD/bench/results
CSV=$RESULTS/$(basename "$0" .sh).csv
export PATH=$BUILD:$BUILD/bench:$PATH LC_ALL=C
unset MAKEFLAGS MFLAGS MAKELEVEL
for folder in LOGS DURATIONS VERDICTS; do
	[ -z "${!folder:-}" ] || printf -v $folder %s "$(cd "${!folder}" && pwd)"
done
mkdir -p "$RESULTS"
WORK=$(mktemp -d)
trap 'rm -rf "$WORK"' EXIT
cd "$WORK"

# start HEADER [FACT...]: begins the CSV, with the record of what was measured where.
start() {
	local commit
	commit=$(git -C "$ROOT" describe --always --dirty --exclude '*' 2>/dev/null || echo unknown)
	printf '# %s\n' "commit: $commit" "hardware: $(sed -n 's/^model name.*: //p' /proc/cpuinfo | head -n 1), $(nproc) cores" "${@:2}" >"$CSV"
	echo "$1" >>"$CSV"
}

start_pairs() {
	start 'measure,ours,peer,unit,ratio,target,verdict' "$@"
}

# pair MEASURE OURS PEER UNIT [TARGET]: the target, such as "<= 1.5" or "within 0.02" of 1, is for ours over the peer's.
pair() {
	awk -v name="$1" -v ours="$2" -v peer="$3" -v unit="$4" -v target="${5:-}" 'BEGIN {
		ratio = ours / peer
		split(target, goal, " ")
		met = goal[1] == "<=" ? ratio <= goal[2] : ratio >= goal[2]
		if (goal[1] == "within") met = ratio >= 1 - goal[2] && ratio <= 1 + goal[2]
		printf "%s,%.4g,%.4g,%s,%.3f,%s,%s\n", name, ours, peer, unit, ratio, target, target == "" ? "" : met ? "met" : "MISSED"
	}' | tee -a "$CSV"
}

# race ROUNDS COMMAND...: runs the commands in turn, and sets BEST to each one's least seconds.
race() {
	local rounds=$1 index began
	shift
	BEST=()
	for _ in $(seq "$rounds"); do
		for ((index = 1; index <= $#; index++)); do
			began=$EPOCHREALTIME
			eval "${!index}" >/dev/null 2>errors || { cat errors >&2 && exit 1; }
			BEST[index - 1]=$(awk -v a="$began" -v b="$EPOCHREALTIME" -v best="${BEST[index - 1]:-1e9}" 'BEGIN { print b - a < best ? b - a : best }')
		done
	done
}

peak_bytes() {
	command time -o peak -f %M "$@" >/dev/null 2>&1
	echo $(($(cat peak) * 1024))
}

# public_file VARIABLE NAME: the file that starts with NAME in the folder that VARIABLE names, or nothing but a notice.
public_file() {
	compgen -G "${!1:-/nonexistent}/$2*" | head -n 1 ||
		echo "bench: LEFT OUT what needs the file $2; give its folder as $1=DIR (see docs/benchmarks.md)" | tee >(sed 's/^/# /' >>"$CSV") >&2
}

# real_log NAME: that log of the Parallel Workloads Archive.
real_log() {
	public_file LOGS "$1"
}

# cluster HOSTS: a SimGrid platform.
cluster() {
	printf '<?xml version="1.0"?>\n<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">\n<platform version="4.1">\n'
	printf '<cluster id="c" prefix="node-" radical="1-%d" suffix="" speed="1Gf" bw="125MBps" lat="50us" bb_bw="2.25GBps" bb_lat="500us"/>\n' "$1"
	printf '</platform>\n'
}

# steps_of ARGUMENTS-OF-SIM...
steps_of() {
	assay sim "$@" --format json 2>/dev/null | jq '.jobs + .results[0].tested'
}
