# shellcheck shell=bash
# The differential test. In one guest it runs each mix with no policy, under `assay run` and under the server, and
# compares what a bystander gets. With no policy, the jobs run on the user backend.

# NAME | what starts the bystander | its threads | a job | another program | a worse job, which the first displaces
# The job is started once for each CPU. `./in GROUP` runs a command in one of the cgroups of make_cgroups.
all_mixes() {
	cat <<-'END'
		plain                 |                     | 1 | hammer spin 1 | |
		wide-job              |                     | 1 | hammer spin 4 | |
		wide-bystander        |                     | 6 | hammer spin 1 | |
		cgroup-of-eight       | ./in a              | 1 | hammer rest 1 | ./in b hammer spin 8 |
		cgroup-of-wide-job    | ./in a              | 1 | ./in b hammer spin 8 | |
		heavy-service         | ./in heavy          | 2 | ./in light hammer spin 1 | |
		heavy-job             | ./in a              | 2 | ./in triple hammer spin 1 | |
		idle-cgroup-job       | ./in a              | 2 | ./in idle hammer spin 2 | |
		nested                | ./in top/triple     | 2 | ./in top/a hammer spin 2 | ./in b hammer spin 4 |
		nested-beside-root    | ./in top/a          | 2 | hammer spin 1 | ./in top/triple hammer spin 2 |
		same-cgroup           | ./in a              | 2 | ./in a hammer spin 1 | ./in b hammer spin 4 |
		shared-quota          | ./in quota/a        | 1 | ./in quota/b hammer spin 4 | |
		shared-quota-crowded  | ./in quota/a        | 2 | ./in quota/a hammer spin 3 | ./in b hammer spin 2 |
		job-under-quota       | ./in a              | 2 | ./in quota/b hammer spin 2 | |
		throttled-files       |                     | 1 | ./in tight hammer files 20 | |
		throttled-maps        |                     | 1 | ./in tight hammer maps 20 | |
		throttled-forks       |                     | 1 | ./in tight hammer forks 20 | |
		throttled-bystander   |                     | 1 | hammer rest 1 | ./in tight hammer files 20 |
		nice-minus-20         | nice -n -20         | 2 | hammer spin 1 | |
		nice-5                | nice -n 5           | 2 | hammer spin 1 | |
		niced-job             |                     | 2 | nice -n 5 hammer spin 1 | |
		idle-job              |                     | 2 | chrt --idle 0 hammer spin 1 | |
		nice-in-cgroup        | ./in a nice -n -5   | 2 | ./in a hammer spin 1 | ./in b nice -n 19 hammer spin 2 |
		pinned                | taskset -c 0        | 1 | taskset -c 0 hammer spin 1 | |
		pinned-niced          | taskset -c 0 nice -n 5 | 1 | hammer rest 1 | taskset -c 0 hammer spin 1 |
		pinned-cgroups        | ./in a taskset -c 0 | 1 | ./in triple taskset -c 0 hammer spin 2 | |
		files                 |                     | 2 | hammer files 1 | |
		maps                  |                     | 2 | hammer maps 1 | |
		forks                 | ./in a              | 2 | ./in b hammer forks 2 | |
		pipes                 | ./in a              | 2 | ./in b hammer pipes 2 | |
		long-calls            |                     | 2 | hammer reads 1 | |
		displaced-files       |                     | 2 | sleep 0.2; exec hammer spin 1 | | hammer files 4
		displaced-maps        |                     | 2 | sleep 0.2; exec hammer spin 1 | | hammer maps 4
		displaced-forks       |                     | 2 | sleep 0.2; exec hammer spin 1 | | hammer forks 4
		displaced-pipes       |                     | 2 | sleep 0.2; exec hammer spin 1 | | hammer pipes 2
	END
}

make_cgroups() {
	local name
	for name in a b top top/a quota quota/a quota/b tight; do
		new_cgroup $name
	done
	new_cgroup heavy cpu.weight=1000
	new_cgroup light cpu.weight=10
	new_cgroup triple cpu.weight=300
	new_cgroup top/triple cpu.weight=300
	new_cgroup idle cpu.idle=1
	# shellcheck disable=SC2016 # for the script
	printf '#!/bin/sh\necho $$ >/sys/fs/cgroup/$1/cgroup.procs && shift && exec "$@"\n' >in
	chmod +x in
	mkdir -p /tmp
}

# set_quotas FOR-QUOTA FOR-TIGHT, in microseconds of each 0.1 s
set_quotas() {
	echo "$1" >/sys/fs/cgroup/quota/cpu.max
	echo "$2" >/sys/fs/cgroup/tight/cpu.max
}

# start_jobs HOST JOB WORSE-JOB: adds to `started`, and returns when the jobs have begun.
start_jobs() {
	local host=$1 jobs=() job backend=scx
	for _ in $(seq "$(nproc)"); do
		jobs+=("1,: >begun; $2")
	done
	[ -z "${3// /}" ] || jobs+=("1000,$3")
	rm -f begun
	if [ "$host" = server ]; then
		for job in "${jobs[@]}"; do
			assay exec --class "${job%%,*}" --u "${job%%,*}h" -- sh -c "${job#*,}" &
			started+=($!)
		done
	else
		[ "$host" = run ] || backend=user
		printf '%s\n' u,run "${jobs[@]/,/h,}" >jobs.csv
		assay run jobs.csv --backend $backend --policy spt 2>err &
		started+=($!)
	fi
	await test -e begun
}

# It runs in the guest, where every hammer is one of this mix.
end_mix() {
	local hammers
	mapfile -t hammers < <(pgrep -x hammer || true)
	kill -KILL "${hammers[@]}" || true
	kill "${started[@]}" || true
	wait "${started[@]}" || true
}

# measure_mixes HOST PATTERN: writes the share, the wake-up delay and the slowest call to the files NAME.HOST.
measure_mixes() {
	local name prefix threads job other worse started
	while IFS='|' read -r -u 8 name prefix threads job other worse; do
		name=${name// /}
		[[ $name =~ ^($2)$ ]] || continue
		started=()
		start_jobs "$1" "$job" "$worse"
		sh -c "$other" &
		started+=($!)
		# In real time, starting the programs and attaching the policy's hook keep the emulated CPUs busy for longer.
		if [ "$(nproc)" = 1 ]; then sleep 0.3; else sleep 2; fi
		set_quotas 30000 1000
		sleep 0.1
		# shellcheck disable=SC2086 # lists of words
		echo "$($prefix bystander hog "$PHASE" $threads) $($prefix bystander visit "$PHASE")" >"$name.$1"
		[ "$1" = none ] || policy_is enabled
		set_quotas max max
		end_mix
	done 8< <(all_mixes) 2>>"$1.err"
}

# Prints a row for each mix. A share may be off by 7 points, and a time may be twice as long or 10 ms longer.
# In some mixes the kernel's own scheduler departs from the weights, which the policy does not copy. docs/kernel.md names
# them. A larger difference is then marked, but passes if the bystander gains by it, or gets what is due by weight.
compare_mixes() {
	local file
	for file in *."$1"; do
		awk -v name="${file%.*}" -v host="$1" -v cpus="$(nproc)" '
			function is_near(ours, theirs) { return (ours - theirs) ^ 2 <= 0.07 ^ 2 }
			function is_slow(ours, theirs) { return ours > 2 * theirs && ours > theirs + 10 }
			BEGIN { due["forks", 1] = due["pipes", 1] = 0.5; due["nice-in-cgroup", 2] = 0.75; due["files", 2] = 4 / 3 }
			NR == 1 { share = $1; delay = $2; call = $3; next }
			{
				verdict = is_near($1, share) ? "" : "  MISSED"
				if (verdict && cpus > 1 && $1 > share) verdict = "  more"
				if (verdict && (name, cpus) in due && is_near($1, due[name, cpus])) verdict = "  its weight"
				if (NF != 3 || is_slow($2, delay) || is_slow($3, call)) verdict = "  MISSED"
				printf "%-22s %-6s share %5.1f%% (%5.1f%%)  wake-up %6.1f ms (%6.1f)  slowest call %6.1f ms (%6.1f)%s\n",
					name, host, 100 * $1, 100 * share, $2, delay, $3, call, verdict
			}' "${file%.*}.none" "$file"
	done
}

# measure_and_compare 'PATTERN FOR THE SERVER' 'PATTERN FOR assay run'
measure_and_compare() {
	measure_mixes none "$1|$2"
	measure_mixes run "$2"
	start_server --policy spt
	measure_mixes server "$1"
	stop_server
	compare_mixes run >table
	compare_mixes server >>table
}

# guest_mixes 'PATTERN FOR THE SERVER' 'PATTERN FOR assay run' SECONDS-OF-EACH-PHASE [TRIES]
# In real time one stall of the host spoils a row. So with more tries, the mixes that missed are measured again, both ways.
guest_mixes() {
	local PHASE=$3 tries=${4:-1} missed
	mkdir -p /run/served
	cd /run/served || return
	make_cgroups
	echo "In brackets: with no policy, on Linux $(</proc/sys/kernel/osrelease) with $(nproc) CPUs"
	measure_and_compare "$1" "$2"
	while ((--tries > 0)) && grep MISSED table; do
		missed=$(awk '/MISSED/ { printf "%s%s", bar, $1; bar = "|" }' table)
		echo 'Those are measured again.'
		measure_and_compare "$missed" "$missed"
	done
	grep -v MISSED table
	! grep MISSED table
}

# mixes_on_one_cpu ARGUMENTS-OF-guest_mixes...
mixes_on_one_cpu() {
	in_timed_vm "guest_mixes ${*@Q}" hammer,nice,chrt,taskset,nproc,rm
}
