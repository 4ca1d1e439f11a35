# shellcheck shell=bash disable=SC2016
# The commands in single quotes are for the jobs' own shells.
#
# Most tests use spt with releases: a job with a small u arrives while one with a large u runs. A job that has to wait
# for something spins, because beside a job that sleeps, the stopped ones get turns.

# job ID RELEASE U: adds a job to jobs.csv. Its script is on standard input.
job() {
	[ -e jobs.csv ] || echo id,release,u,run >jobs.csv
	echo "$1,$2,$3,exec bash $1.sh" >>jobs.csv
	{ declare -f state_of are_stopped spin_until && cat; } >"$1.sh"
}

preempting() {
	assay run jobs.csv -j1 --policy spt --preempt --out o "$@"
}

# In the background, so that $! is the runner.
start_preempting() {
	env --default-signal=INT,TSTP assay run jobs.csv -j1 --policy spt --preempt --out o "$@" >out 2>err &
}

state_of() {
	local stat
	read -r stat <"/proc/$1/stat" && stat=${stat##*) } && STATE=${stat%% *}
}

# are_stopped FILE...: each holds a process id.
are_stopped() {
	local file
	for file; do
		[ -s "$file" ] && state_of "$(<"$file")" && [ "$STATE" = T ] || return 1
	done
}

spin_until() {
	local deadline=$((SECONDS + 120))
	until "$@"; do
		[ $SECONDS -lt $deadline ] || exit 99
	done
}

counter() {
	jq ".$1" o/summary.json
}

order_of_ends() {
	tail -n +2 o/steps.csv | cut -d, -f2 | xargs
}

# A job with a process in its own group, in another group, in another session, and with no parent.
add_scattered_job() {
	cat >child <<-'END'
		trap '' HUP
		trap 'touch "$1.termed"; exit' TERM
		echo $$ >"$1.id"
		until [ -e finish ]; do sleep 0.05; done
		touch "$1.done"
	END
	job long 0 100 <<-'END'
		echo $$ >leader.id
		bash child same &
		timeout 999 bash child group &
		setsid bash child session &
		(setsid bash child orphan &)
		wait
		until [ -e orphan.done ]; do sleep 0.05; done
	END
}
SCATTERED=(leader.id same.id group.id session.id orphan.id)

test_preempt_stops_a_job_for_a_better_one() {
	job long 0 100 <<<'echo $$ >long.id; echo before; until [ -e finish ]; do sleep 0.05; done; echo after'
	job short 0.3 1 <<<'spin_until are_stopped long.id; echo short; touch finish'
	exits 0 preempting
	same "$(xargs <out)" 'short before after'
	same "$(counter preemptions) $(counter most_stopped)" '1 1'
	has err 'preemptions: 1, with at most 1 stopped at once'
}

test_preempt_is_off_by_default_and_spares_a_better_job() {
	job long 0 100 <<<'sleep 0.6'
	job short 0.2 1 <<<true
	exits 0 assay run jobs.csv -j1 --policy spt --out o
	same "$(order_of_ends)" 'long short'
	lacks err preemptions
	rm -r jobs.csv o
	job short 0 1 <<<'sleep 0.6'
	job long 0.2 100 <<<true
	exits 0 preempting
	same "$(order_of_ends) $(counter preemptions)" 'short long 0'
}

test_preempt_stops_and_continues_every_process_of_a_job() {
	add_scattered_job
	job short 0.5 1 <<<"spin_until are_stopped ${SCATTERED[*]}; touch finish"
	exits 0 preempting --timeout 150
	same "$(echo ./*.done)" './group.done ./orphan.done ./same.done ./session.done'
}

test_preempt_goes_unnoticed_by_a_shell_with_job_control() {
	job long 0 100 <<-'END'
		set -m
		bash -c 'echo $$ >child.id; until [ -e finish ]; do :; done; exit 7'
		echo "status $?"
	END
	for i in $(seq 10); do
		job "short$i" "$((500 + 60 * i))ms" "$i" <<<"spin_until are_stopped child.id; [ $i != 10 ] || touch finish"
	done
	exits 0 preempting --timeout 150
	same "$(<out)" 'status 7'
}

test_preempt_keeps_stopped_time_out_of_timeouts_and_measurements() {
	job long 0 100 <<<'until [ -e finish ]; do sleep 0.05; done'
	job hangs 0 200 <<<'sleep 1000'
	for i in $(seq 20); do
		job "short$i" 0.2 5 <<<"sleep 0.2; [ $i != 20 ] || touch finish"
	done
	exits 1 preempting --timeout 3 --model reveal --measured measured.csv --joblog log --history history
	has err "job 'hangs' timed out" '1 of 22 jobs failed'
	wall=$(awk -F, 'NR == 1 { for (i = 1; i <= NF; i++) at[$i] = i } $2 == "long" { print $at["end"] - $at["start"] }' o/steps.csv)
	measured=$(awk -F, '$1 == "long" { print $4 }' measured.csv)
	holds "$wall > 4 && $measured < 3"
	holds "$(awk '$1 == 1 { print $4 }' log) < 3"
	# The history gives u a quarter more than it measured.
	printf 'id,run\nlong,exec bash long.sh\n' >again.csv
	near "$(assay run again.csv --model reveal --history history --dry-run | tail -n 1 | cut -d, -f4)" "$(awk "BEGIN { print 1.25 * $measured }")" 0.01
}

test_preempt_still_times_out_a_job_that_was_stopped() {
	job long 0 100 <<<'echo $$ >long.id; sleep 1000'
	job short 0.3 1 <<<'spin_until are_stopped long.id'
	exits 1 preempting --timeout 3
	has err "job 'long' timed out" '1 of 2 jobs failed'
}

test_preempt_stops_no_more_jobs_than_the_window_allows() {
	# Each job is better than those before it, and they all outlast the last release.
	for i in 1 2 3 4 5; do
		job "job$i" "$((200 * (i - 1)))ms" $((100 - i)) <<<'[ -e finish ] || sleep 1.5; touch finish'
	done
	exits 0 preempting --window 2
	same "$(counter most_stopped)" 1
	holds "$(counter preemptions_refused) > 0"
}

test_preempt_stops_no_more_memory_than_allowed() {
	# The small job makes way, but the large one does not.
	job small 0 100 <<<'until [ -e finish ]; do sleep 0.05; done'
	job large 0.2 50 <<<'text=$(head -c 20000000 /dev/zero | tr "\0" x); touch full; sleep 3; echo ${#text}'
	job short 2 1 <<<'[ -e full ] || touch early; touch finish'
	exits 0 preempting --stopped-memory 10MB
	[ ! -e early ] || skip 'this machine took 2 s to fill 20 MB'
	same "$(order_of_ends | cut -d' ' -f1) $(counter preemptions) $(counter preemptions_refused)" 'large 1 1'
	has err '1 more would have passed a limit'
}

# passes_lock TAKE RELEASE [OPTION...]: a job takes a lock and is stopped, like two bystanders, for one that needs it.
passes_lock() {
	rm -rf jobs.csv o wanted finish lock
	for i in 1 2; do
		job "bystander$i" "$((100 * (i - 1)))ms" $((300 - i)) <<<'until [ -e finish ]; do sleep 0.05; done'
	done
	job holder 0.2 100 <<<"$1; touch held; until [ -e wanted ]; do sleep 0.05; done; sleep 0.1; $2"
	job waiter 0.6 1 <<<"spin_until test -e held; rm held; touch wanted; $1; $2; touch finish"
	exits 0 preempting --timeout 150 "${@:3}"
	holds "$(counter lent_turns) > 0"
}

test_preempt_lets_the_holder_of_a_flock_go_on() {
	passes_lock 'exec 9>lock; flock 9' 'flock -u 9'
}

test_preempt_lets_the_holder_of_a_jobserver_token_go_on() {
	mkfifo tokens
	exec 8<>tokens
	rm tokens
	echo >&8
	passes_lock 'read -r <&8' 'echo >&8'
}

test_preempt_lets_the_holder_of_a_polled_lock_go_on() {
	passes_lock 'until mkdir lock 2>/dev/null; do sleep 0.05; done' 'rmdir lock'
}

test_preempt_lets_the_holder_of_a_spin_lock_go_on() {
	passes_lock 'while [ -e lock ]; do :; done; : >lock' 'rm lock'
}

test_preempt_lets_both_ends_of_a_pipe_run() {
	mkfifo pipe
	job writer 0 100 <<<'seq 200000 >pipe'
	job reader 0.3 1 <<<'wc -l <pipe'
	exits 0 preempting --timeout 150
	same "$(<out)" 200000
}

test_preempt_does_not_charge_a_job_for_a_lock_that_a_stopped_one_holds() {
	job holder 0 100 <<<'exec 9>lock; flock 9; touch held; until [ -e wanted ]; do sleep 0.05; done; sleep 3'
	job waiter 0.5 1 <<<'spin_until test -e held; touch wanted; flock lock true'
	exits 0 preempting --model reveal --measured measured.csv
	wall=$(awk -F, 'NR == 1 { for (i = 1; i <= NF; i++) at[$i] = i } $2 == "waiter" { print $at["end"] - $at["start"] }' o/steps.csv)
	holds "$(awk -F, '$1 == "waiter" { print $4 }' measured.csv) < $wall - 1"
}

test_preempt_times_out_jobs_that_wait_for_a_stranger() {
	exec 8>lock
	flock 8
	job first 0 100 <<<'exec 8>&-; flock lock true'
	job second 0.3 1 <<<'exec 8>&-; flock lock true'
	exits 1 preempting --timeout 1
	has err "job 'first' timed out" "job 'second' timed out"
}

# Starts a run, and returns when the scattered job is stopped.
start_with_stopped_job() {
	add_scattered_job
	job short 0.5 1 <<<'touch begun; spin_until test -e go; touch finish'
	start_preempting "$@"
	RUNNER=$!
	await test -e begun
	await are_stopped "${SCATTERED[@]}"
}

test_preempt_leaves_nothing_stopped_if_the_runner_is_killed() {
	start_with_stopped_job
	kill -KILL "$RUNNER"
	ends_with 137 "$RUNNER"
	for file in "${SCATTERED[@]}"; do await is_gone "$(<"$file")"; done
	touch go finish
	exits 0 preempting --resume
	same "$(counter finished)" 2
}

test_preempt_lets_stopped_jobs_hear_of_ctrl_c() {
	start_with_stopped_job --grace 10m
	kill -INT "$RUNNER"
	ends_with 130 "$RUNNER"
	same "$(echo ./*.termed)" './group.termed ./orphan.termed ./same.termed ./session.termed'
}

test_preempt_keeps_a_job_stopped_across_ctrl_z() {
	start_with_stopped_job
	echo "$RUNNER" >runner.id
	kill -TSTP "$RUNNER"
	await are_stopped runner.id
	kill -CONT "$RUNNER"
	sleep 0.3
	are_stopped "${SCATTERED[@]}" || touch ran
	touch go
	ends_with 0 "$RUNNER"
	[ ! -e ran ] || holds "$(counter lent_turns) > 0"
}

test_preempt_retries_a_job_that_dies_while_it_is_stopped() {
	start_with_stopped_job --retries 2
	child=$(<session.id)
	kill -KILL "$(<leader.id)"
	touch finish
	# What it has left behind goes on, as after any job.
	await is_gone "$child"
	touch go
	ends_with 0 "$RUNNER"
	has err "job 'long' was ended by signal 9" 'trying again'
	same "$(order_of_ends)" 'long short long'
}

test_preempt_finishes_stopped_jobs_on_halt_soon() {
	job long 0 100 <<<'echo $$ >long.id; until [ -e finish ]; do sleep 0.05; done; echo finished'
	job fails 0.3 1 <<<'spin_until are_stopped long.id; touch finish; false'
	job never 0.3 50 <<<'echo started'
	exits 1 preempting --halt soon
	same "$(<out)" finished
	rm -r o finish long.id
	sed -i 's/touch finish; //' fails.sh
	exits 1 preempting --halt now --grace 10m
	is_gone "$(<long.id)"
	same "$(counter finished)" 1
}

test_preempt_tells_a_stopped_job_from_one_that_wants_the_terminal() {
	job long 0 100 <<<'timeout 999 bash -c "until [ -e finish ]; do sleep 0.05; done"; :'
	job reads 0 200 <<<'timeout 999 cat /dev/tty; :'
	job short 0.3 1 <<<'SECONDS=0; until [ $SECONDS -gt 4 ]; do :; done; touch finish'
	TERM=dumb exits 1 script -qec 'assay run jobs.csv -j1 --policy spt --preempt' /dev/null
	has out "job 'reads' stopped to use the terminal" '1 of 3 jobs failed' 'preemptions: 1'
}

test_preempt_lets_auto_move_back_a_job_that_outlasts_its_estimate() {
	# The long job comes first and looks like the others. It cannot end before they have.
	command='if [ {} = long ]; then until [ -e 5 ]; do :; done; else touch {}; fi'
	exits 0 assay run -j1 --preempt --policy auto --model reveal --timeout 150 --out o --run "$command" ::: long 1 2 3 4 5
	holds "$(counter preemptions) > 0"
	same "$(counter finished)" 6
}

test_preempt_in_a_replay() {
	printf 'id,t,u,p,release\nlong,9,1,1,0\nshort,9,0.05,0.05,0.3\n' >w.csv
	exits 0 assay replay w.csv --policy pcp --preempt --format json --out o
	same "$(order_of_ends)" 'short long'
	same "$(jq -c '[.preemptions, .results[0].guarantee]' out)" '[1,null]'
	five_jobs
	exits 0 assay replay five.csv --scale 0.001 --policy pcp --preempt
	has err 'the guarantee of pcp does not hold here'
}

test_preempt_is_refused_where_it_makes_no_sense() {
	job only 0 1 <<<true
	refused 'fair starts all jobs together' assay run jobs.csv --preempt --policy fair
	refused 'auto:preempt=0 never preempts' assay run jobs.csv --preempt --policy auto:preempt=0
	refused 'the kernel backend preempts without it' assay run jobs.csv --preempt --backend scx
	refused '--window above -j' assay run jobs.csv --preempt -j4 --window 4
	refused '--stopped-memory|--preempt' assay run jobs.csv --stopped-memory 1GB
	refused '--stopped-memory|lots' assay run jobs.csv --preempt --stopped-memory lots
}

test_the_time_that_a_job_was_stopped_counts_as_waiting() {
	job long 0 100 <<<'spin_until test -e short.done'
	job short 0.2 1 <<<'end=$((${EPOCHREALTIME/./} + 600000)); until ((${EPOCHREALTIME/./} > end)); do :; done; touch short.done'
	exits 0 preempting
	# The columns are starting_time, execution_time, finish_time and waiting_time.
	local start execution finish waiting
	read -r start execution finish waiting < <(awk -F, '$2 == "long" { print $8, $9, $10, $11 }' o/jobs.csv)
	holds "$waiting >= $start + 0.4 && $execution <= $finish - $start - 0.4"
}
