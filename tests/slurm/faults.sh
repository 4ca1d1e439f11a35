# shellcheck shell=bash
# shellcheck disable=SC2016 # the jobs' commands are for their own shells
# `assay run --on slurm` on a real Slurm, while nodes, steps, the allocation or the runner die.
# shellcheck source=tests/slurm/cluster.sh
. "$ROOT/tests/slurm/cluster.sh"

has_lines() {
	[ -e "$1" ] && [ "$(wc -l <"$1")" = "$2" ]
}

nothing_sleeps() {
	! pgrep -fx 'sleep 902' >/dev/null
}

# sleepers_are STATE, as ps has it.
sleepers_are() {
	[ "$(pgrep -c -r "$1" -fx 'sleep 902' || true)" = 2 ]
}

is_pending() {
	[ -n "$(squeue -h --states=pending)" ]
}

lost_node() {
	# The run uses up what its probe left, so a lost one must start from the probe.
	local run=(assay run --on slurm -j2 --step-cpus 2 --out results --t 1s --u 100s
		--probe 'touch $ASSAY_SCRATCH/left; echo 1'
		--run 'rm $ASSAY_SCRATCH/left && echo {} $SLURMD_NODENAME | tee -a began && until [ -e go ]; do sleep 0.1; done')
	"${run[@]}" ::: a b >out 2>err &
	runner=$!
	await has_lines began 2
	power_off two
	scontrol update nodename=two state=down reason=test
	await grep -q 'was lost on node two' err
	touch go
	ends_with 0 $runner
	same "$(sort out)" $'a one\nb one'
	has_lines began 3
	exits 0 "${run[@]}" --resume ::: a b
	has err '2 of 2 jobs are finished already'
	lacks err allocation
}

test_a_step_that_is_lost_with_its_node_runs_again() {
	in_cluster lost_node
}

unnoticed_death() {
	salloc --no-shell --no-kill -n2 -c2
	export SLURM_JOB_ID=1 SLURM_JOB_CPUS_PER_NODE='2(x2)'
	power_off two
	assay run --on slurm --step-cpus 2 'until [ -e go ]; do sleep 0.1; done; echo {} $SLURMD_NODENAME' ::: a b >out 2>err &
	runner=$!
	await grep -q 'srun cannot start a step.*trying again' err
	scontrol update nodename=two state=down reason=test
	touch go
	ends_with 0 $runner
	same "$(sort out)" $'a one\nb one'
}

test_the_run_outlasts_a_dead_node_that_slurm_still_uses() {
	in_cluster unnoticed_death
}

always_lost() {
	exits 1 assay run --on slurm ::: 'echo >>tries; scancel $SLURM_JOB_ID.$SLURM_STEP_ID; sleep 902' 'echo fine'
	has_lines tries 3
	has err 'running it again' 'was lost 3 times' '1 of 2 jobs failed'
	same "$(<out)" fine
}

test_a_step_that_is_always_lost_fails() {
	in_cluster always_lost
}

cancelled_allocation() {
	local run=(assay run --on slurm -j1 --policy fifo --out results)
	local job='echo {} >>began; [ {} = a ] || [ -e go ] || sleep 902; echo {}'
	"${run[@]}" "$job" ::: a b c >out 2>err &
	runner=$!
	await has_lines began 2
	scancel 1
	ends_with 3 $runner
	has err 'allocation 1 has ended' 'go on with --resume'
	# The job is named as unfinished, and neither as failed nor as lost.
	has err '0 of them failed' "job 'b' was still running"
	same "$(grep -c "job 'b'" err)" 1
	same "$(<out)" a
	touch go
	exits 0 "${run[@]}" --resume "$job" ::: a b c
	same "$(<out)" $'b\nc'
}

test_a_cancelled_allocation_ends_the_run_and_it_resumes() {
	in_cluster cancelled_allocation
}

# start_sleepers: two steps, whose runner is $runner. A shell's background command would ignore Ctrl-C.
start_sleepers() {
	env --default-signal=INT assay run --on slurm -j2 --grace 30s \
		'trap "echo cleaned {}; exit" TERM; sleep 902 & wait' ::: a b >out 2>err &
	runner=$!
	await sleepers_are S
}

stopped_runner() {
	start_sleepers
	kill -INT $runner
	ends_with 130 $runner
	same "$(sort out)" $'cleaned a\ncleaned b'
	nothing_sleeps
	await queue_is_empty

	start_sleepers
	kill -KILL $runner
	await queue_is_empty
	await nothing_sleeps

	for signal in INT KILL; do
		env --default-signal=INT assay run --on slurm --salloc=--begin=now+1hour true ::: a &
		await is_pending
		kill -$signal $!
		await queue_is_empty
	done
}

test_a_stopped_runner_gives_back_what_it_asked_for() {
	in_cluster stopped_runner
}

borrowed_allocation() {
	salloc --no-shell -n2
	export SLURM_JOB_ID=1 SLURM_JOB_CPUS_PER_NODE=2
	for signal in INT KILL; do
		start_sleepers
		kill -$signal $runner
		await has_no_steps
		await nothing_sleeps
	done
	same "$(squeue -h -o %T)" RUNNING
}

test_a_stopped_runner_leaves_no_step_in_the_allocation_that_it_was_in() {
	in_cluster borrowed_allocation
}

paused_runner() {
	start_sleepers
	kill -TSTP $runner
	await sleepers_are T
	kill -CONT $runner
	await sleepers_are S
	kill $runner
	ends_with 143 $runner
}

test_ctrl_z_pauses_the_steps_on_the_nodes() {
	in_cluster paused_runner
}
