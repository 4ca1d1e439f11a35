# shellcheck shell=bash
# The kernel policy does no harm to the rest of the machine.
# shellcheck source=tests/vm/lib.bash
. "$ROOT/tests/vm/lib.bash"
# shellcheck source=tests/vm/mixes.bash
. "$ROOT/tests/vm/mixes.bash"

# beside_batch [COMMAND THAT RUNS THE RUNNER...]: starts a job that wants the CPU for ever.
beside_batch() {
	"$@" assay run --backend scx --u 1h --run 'burn {}' ::: 1h 2>err &
	runner=$!
	await policy_is enabled
}

end_batch() {
	kill "$runner"
	ends_with 143 "$runner"
	await policy_is disabled
}

# between LEAST MOST COMMAND...: it prints a number in that range.
between() {
	local value
	value=$("${@:3}")
	echo "${*:3}: $value"
	holds "$value >= $1 && $value <= $2"
}

guest_niced() {
	beside_batch
	between 0.005 0.03 nice -n 19 bystander hog 5 1
	between 0.001 0.01 chrt --idle 0 bystander hog 5 1
	between 0.08 0.13 nice -n 19 bystander hog 5 8
	between 0.06 0.14 nice -n 10 bystander hog 5 1
	between 0.45 0.55 bystander hog 2 1
	between 0.97 1 nice -n -20 bystander hog 2 1
	# They do not use up what is due to others.
	nice -n 19 bystander hog 6 2 >/dev/null &
	between 0 10 bystander wake 5
	wait $!
	end_batch

	beside_batch nice -n 19
	between 0.9 1 bystander hog 5 1
	end_batch

	assay run --backend scx --u 9 --run 'sleep {}' ::: 4 &
	await policy_is enabled
	between 0.95 1.01 chrt --idle 0 bystander hog 2 1
	wait $!

	# The idle job has the better key.
	printf 'u,run\n1,exec chrt --idle 0 hammer spin 1\n2,bystander hog 2 1 >share; exit 1\n' >jobs.csv
	exits 1 assay run jobs.csv --backend scx --halt now,fail=1
	between 0.97 1 cat share
}

test_nice_levels_keep_their_meaning() {
	in_timed_vm guest_niced nice,chrt,hammer
}

# `make test-mixes` runs all of them.
test_bystanders_get_what_they_get_with_no_policy() {
	mixes_on_one_cpu 'cgroup-of-eight|heavy-service|nested|shared-quota|throttled-maps|displaced-files' wide-job 0.5
}

guest_short_work() {
	new_cgroup crowd
	beside_batch in_cgroup crowd
	in_cgroup crowd bystander hog 1.5 16 >/dev/null &
	sleep 0.2
	between 4 14 bystander burst 1
}

test_short_work_does_not_wait_for_a_crowded_cgroup() {
	in_timed_vm guest_short_work
}

# slowest_call SECONDS: in ms
slowest_call() {
	bystander visit "$1" | cut -d' ' -f2
}

# cpu_time_of CGROUP: in ms
cpu_time_of() {
	awk '$1 == "usage_usec" { print $2 / 1000 }' "/sys/fs/cgroup/$1/cpu.stat"
}

guest_kernel_locks() {
	local worse before
	start_server --policy spt
	make_cgroups

	# Each better job displaces the worse one anew, mostly while that holds the lock of /tmp.
	assay exec --u 1h -- hammer files 2 &
	worse=$!
	for _ in 1 2 3 4; do
		sleep 0.1
		assay exec --u 1s -- burn 0.3 &
		between 0 20 slowest_call 0.3
		wait $!
	done
	kill $worse

	# Under a quota the job holds no lock either, and gets no more than the quota by living in the kernel.
	assay exec --u 1h -- ./in tight hammer files 8 &
	worse=$!
	sleep 0.3
	set_quotas max 2000
	sleep 0.1
	before=$(cpu_time_of tight)
	between 0 20 slowest_call 2
	between 0 100 awk "BEGIN { print $(cpu_time_of tight) - $before }"
	set_quotas max max
	kill $worse
	ends_with 143 $worse

	# A worse job gets to finish its system call of 0.45 s, but not to begin the next. Else it would take half the CPU.
	assay exec --u 1h -- hammer reads 1 &
	sleep 0.3
	between 0.8 1 assay exec --u 5s -- bystander hog 3 1
}

test_no_job_waits_inside_the_kernel_or_gains_by_being_there() {
	in_timed_vm guest_kernel_locks hammer
}

# The host may stall a CPU now and then, so one of the five rounds may be late.
guest_real_time_burst() {
	echo -1 >/proc/sys/kernel/sched_rt_runtime_us
	assay run --backend scx --u 1h --run 'sleep {}' ::: 1h 2>err &
	runner=$!
	await policy_is enabled
	# Its regular wake-ups would make the other CPU look for work.
	kill -STOP $runner
	for _ in 1 2 3 4 5; do
		bystander race 0.6
	done | sort -g | tee delays
	between 0 300 sed -n 4p delays
	kill -CONT $runner
	end_batch
}

test_a_task_that_wakes_before_a_real_time_burst_moves_on() {
	in_vm '--cpus 2' guest_real_time_burst
}

guest_limits() {
	new_cgroup tenth 'cpu.max=10000 100000'
	new_cgroup fifth 'cpu.max=20000 100000'
	new_cgroup fifth/a
	new_cgroup fifth/b 'cpu.max=90000 100000'
	for job in 'burn 1h' 'sleep 1h'; do
		assay run --backend scx --u 1h --run "$job # {}" ::: job 2>err &
		runner=$!
		await policy_is enabled
		between 0.09 0.11 in_cgroup tenth bystander hog 5 1
		between 0.09 0.11 in_cgroup tenth bystander hog 5 16
		in_cgroup fifth/a bystander hog 5 1 >a &
		in_cgroup fifth/b bystander hog 5 1 >b
		wait $!
		near "$(awk '{ sum += $1 } END { print sum }' a b)" 0.2 0.1
		new_cgroup "late-$runner" 'cpu.max=30000 100000'
		between 0.28 0.32 in_cgroup "late-$runner" bystander hog 5 1
		end_batch
	done

	# A batch under a limit keeps to it, and to its order.
	{ echo id,u,run && seq 10 -1 1 | sed 's/.*/&,&,burn 0.1/'; } >jobs.csv
	in_cgroup fifth/a assay run jobs.csv --backend scx --out o 2>err
	has err 'throttles for cpu.max'
	between 4.9 6.5 jq '.results[0].makespan' o/summary.json
	same "$(tail -n +2 o/steps.csv | cut -d, -f2 | xargs)" "$(seq 10 | xargs)"
}

test_cpu_max_holds_outside_and_inside_the_batch() {
	in_timed_vm guest_limits sed
}

guest_limit_on_two_cpus() {
	new_cgroup half 'cpu.max=50000 100000'
	assay run --backend scx --u 1h --run 'sleep {}' ::: 1h 2>err &
	runner=$!
	await policy_is enabled
	between 0.2 0.6 in_cgroup half bystander hog 5 4
	end_batch
}

test_cpu_max_holds_across_cpus() {
	in_vm '--cpus 2' guest_limit_on_two_cpus
}

guest_reports() {
	exits 0 assay run --backend scx --run 'assay doctor # {}' ::: job
	grep -E 'backend scx .* yes +Assay is the loaded scheduler' out
	has err "the kernel backend (sched_ext, Linux $(</proc/sys/kernel/osrelease)) ordered 1 step"
	exits 0 assay doctor
	lacks out 'loaded scheduler'
}

test_the_user_is_told_what_the_policy_does() {
	in_timed_vm guest_reports
}

# On two CPUs a lock can reach a job that has not yet gone to sleep for it. The bound leaves room for a stalled host.
guest_lock_handed_over() {
	local worse
	start_server --policy spt
	assay exec --u 1h -- hammer files 4 &
	worse=$!
	for _ in 1 2 3 4 5 6; do
		sleep 0.5
		assay exec --u 5s -- timeout 3 hammer spin 2 &
		between 0 1500 slowest_call 2
		ends_with 124 $!
	done
	kill $worse
}

test_no_job_waits_with_a_lock_that_another_cpu_handed_it() {
	in_vm '--cpus 2' guest_lock_handed_over
}
