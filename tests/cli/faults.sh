# shellcheck shell=bash disable=SC2016
# The commands in single quotes are for the jobs' own shells.

test_a_bad_probe_costs_only_itself() {
	cat >jobs.csv <<-'END'
		id,t,u,probe,run,untested
		fails,0.01,1,echo 1; exit 3,echo wrong,echo fails
		hangs,0.01,1,sleep 1000 & echo $! >sleeper; wait,echo wrong,echo hangs
		babbles,0.01,1,touch $ASSAY_SCRATCH/junk; echo soon,echo wrong,ls $ASSAY_SCRATCH; echo babbles
		negative,0.01,1,echo -1,echo wrong,echo negative
		silent,0.01,1,true,echo wrong,echo silent
		good,0.01,1,echo 0.1,echo good,echo wrong
	END
	exits 0 assay run jobs.csv
	same "$(sort out | xargs)" 'babbles fails good hangs negative silent'
	has err "'fails' failed with exit status 3; the job runs untested" "'hangs' timed out after 5 s" "printed 'soon'" 'printed nothing' '5 failed'
	await is_gone "$(<sleeper)"
}

test_wrong_estimates_are_counted() {
	printf 't,u,probe,run\n0,100,echo 500,true\n9,0.01,,sleep 0.1\n' >jobs.csv
	exits 0 assay run jobs.csv --out o
	same "$(jq -c '[.probes_above_u, .overruns, .failed]' o/summary.json)" '[1,1,0]'
	has err '1 revealed more than u' '1 jobs overran u'
}

test_a_failed_job_stops_no_other() {
	exits 1 assay run -j1 --policy fifo --out o --run 'echo {}; [ {} != 2 ] || kill -SEGV $$; [ {} != 3 ]' ::: 1 2 3 4
	same "$(xargs <out)" '1 2 3 4'
	has err "job '2' was ended by signal 11" "job '3' failed with exit status 1" '2 of 4 jobs failed'
	same "$(tail -n +2 o/jobs.csv | cut -d, -f7 | xargs)" '1 0 0 1'
}

test_timeout_sends_term_and_then_kill() {
	exits 1 assay run --timeout 0.5 --grace 0.5 --joblog log --run 'trap "echo {} >>termed" TERM; while :; do sleep 0.05; done' ::: stubborn
	same "$(<termed)" stubborn
	same "$(tail -n 1 log | cut -f7,8)" $'-1\t9'
}

test_timeout_gives_every_process_of_the_job_its_grace() {
	cat >child <<-'END'
		trap 'sleep 0.3; touch "$1"; exit' TERM
		touch "$1.ready"
		while :; do sleep 0.05; done
	END
	# The job's own shell dies at once. One child is in its group, one in another, and one is an orphan in a new session.
	exits 1 assay run --timeout 2 --grace 10m --run 'sh child same & timeout 999 sh child other & (setsid sh child orphan &); wait # {}' ::: a
	same "$(echo same* other* orphan*)" 'same same.ready other other.ready orphan orphan.ready'

	printf 'run\n%s\n' "(setsid sh -c 'trap : TERM; echo \$\$ >deaf; while :; do sleep 1; done' &); sleep 1000" >jobs.csv
	echo '(setsid sleep 1000 & echo $! >bystander)' >>jobs.csv
	exits 1 assay run jobs.csv -j2 --timeout 2 --grace 0.1
	is_gone "$(<deaf)"
	kill "$(<bystander)"
}

test_a_retry_starts_with_the_scratch_folder_as_it_was() {
	run='ls "$ASSAY_SCRATCH" >>seen; rm -f "$ASSAY_SCRATCH"/*; touch "$ASSAY_SCRATCH/junk"; echo - >>seen; [ $(grep -c - seen) = 3 ] # {}'
	exits 0 assay run --retries 3 --probe 'touch "$ASSAY_SCRATCH/left"; echo 1' --run "$run" ::: a
	same "$(xargs <seen)" 'left - left - left -'
	rm seen
	exits 1 assay run --retries 2 --probe 'touch "$ASSAY_SCRATCH/left"; echo 1' --run "$run" ::: a
	same "$(xargs <seen)" 'left - left -'
	rm seen
	exits 0 assay run --retries 3 --probe 'echo probed >>seen; echo 1' --run "$run" ::: a
	same "$(xargs <seen)" 'probed - - -'
	rm seen
	exits 0 assay run --retries 3 --run "$run" ::: a
	same "$(xargs <seen)" '- - -'
}

test_stopped_jobs_keep_what_they_printed() {
	printf 'id,run\nslow,echo said; echo warned >&2; touch begun; sleep 1000\n' >jobs.csv
	assay run jobs.csv --out o >out 2>err &
	await test -e begun
	kill -TERM $!
	ends_with 143 $!
	same "$(<out) $(jq .finished o/summary.json)" 'said 0'
	has err warned "job 'slow' was stopped"
	rm begun
	echo 'bad,until [ -e begun ]; do sleep 0.05; done; false' >>jobs.csv
	exits 1 assay run jobs.csv -j2 --halt now
	same "$(<out)" said
}

test_a_background_child_may_write_after_its_job() {
	exits 0 assay run --run '(until [ -e go ]; do sleep 0.05; done; seq 100000 && seq 100000 >&2 && touch {}) & echo early' ::: survived
	same "$(<out)" early
	has err "job 'survived' left a process running" dropped
	touch go
	await test -e survived
}

test_a_job_that_waits_for_the_terminal_is_reported() {
	printf 'id,run\nreads,read x </dev/tty\nhidden,timeout 999 cat /dev/tty; :\nwrites,echo hello >/dev/tty\n' >jobs.csv
	TERM=dumb exits 1 script -qec 'assay run jobs.csv -j3' /dev/null
	has out "job 'reads' stopped to use the terminal" "job 'hidden' stopped to use the terminal" hello '2 of 3 jobs failed'
}

test_an_ignored_signal_stays_ignored() {
	for signal in INT QUIT TERM HUP TSTP; do
		exits 0 env --ignore-signal=$signal assay run --run "kill -$signal \$PPID \$\$; echo {}" ::: a b
		same "$(sort out | xargs)" 'a b'
	done
	exits 1 env --ignore-signal=CHLD assay run --run 'exit {}' ::: 0 3
	has err '1 of 2 jobs failed'
}

test_a_j_lowered_by_ulimit_is_announced() {
	(ulimit -n 62 && exits 0 assay run -q -j4 --run 'head -c {} /dev/zero' ::: 20k 20k 20k 20k 20k)
	has err 'only 2 jobs at once, not 4' 'ulimit -n'
	same "$(wc -c <out)" 102400
}

test_retries_and_halt() {
	exits 0 assay run --retries 3 --run 'echo try >>{}; wc -l <{}; [ $(wc -l <{}) = 3 ]' ::: tries
	same "$(<out)" 3
	exits 1 assay run --retries 2 --run 'echo try >>{}; false' ::: hopeless
	same "$(wc -l <hopeless)" 2
	seq 9 | exits 1 assay run -j1 --policy fifo --halt soon,fail=2 --run 'echo {}; [ $(({} % 2)) = 1 ]'
	same "$(xargs <out)" '1 2 3 4'
	printf 'run\necho $$ >slow; sleep 1000\nuntil [ -s slow ]; do sleep 0.05; done; false\ntouch ran\n' >jobs.csv
	exits 1 assay run jobs.csv -j2 --halt now,fail=1
	is_gone "$(<slow)"
	[ ! -e ran ]
}

has_lines() {
	[ -f "$2" ] && [ "$(wc -l <"$2")" -ge "$1" ]
}

test_a_signal_leaves_no_process() {
	for signal in INT:130 TERM:143; do
		rm -f ids
		env --default-signal=INT assay run -j2 --grace 0.2 --run 'trap "" TERM; echo $$ >>ids; (sleep 1000 & echo $! >>ids); setsid sleep 1000 & echo $! >>ids; wait # {}' ::: a b c 2>err &
		await has_lines 6 ids
		kill "-${signal%:*}" $!
		ends_with "${signal#*:}" $!
		while read -r process; do is_gone "$process"; done <ids
	done
}

test_a_second_signal_does_not_wait_for_the_grace() {
	assay run --grace 1h --run 'trap "touch termed" TERM; echo {}; touch begun; while :; do sleep 0.05; done' ::: said >out 2>err &
	await test -e begun
	kill -TERM $!
	await test -e termed
	sleep 0.2
	kill -TERM $!
	ends_with 143 $!
	same "$(<out)" said
}

test_sigkill_leaves_no_job_running() {
	mkdir tmp
	TMPDIR=$PWD/tmp assay run --run 'sleep 1000 & echo $! >>{}; setsid sleep 1000 & echo $! >>{}; wait' ::: ids &
	await has_lines 2 ids
	kill -KILL $!
	while read -r process; do await is_gone "$process"; done <ids
	await rmdir tmp
}

test_a_closed_pipe_stops_the_run_quietly() {
	seq 10000 | { assay run -j2 --u 1 --run 'echo {} | tee -a ran' 2>err || echo $? >status; } | head -n 1
	same "$(<status)$(<err)" 141
	holds "$(wc -l <ran) < 10000"
}

test_resume_after_sigkill_at_any_moment() {
	seq 150 >names
	options=(-j2 --out o --resume --probe 'echo {} >"$ASSAY_SCRATCH/n"; echo 0.{}' --run 'mv "$ASSAY_SCRATCH/n" got.{} && echo {} >>ran')
	for moment in 0 0.002 0.005 0.01 0.02 0.04 0.08 0.1 0.1 0.1; do
		assay run "${options[@]}" <names 2>err &
		sleep $moment
		kill -KILL $! 2>/dev/null || true
		wait $! || true
	done
	mkdir -p o
	touch ran o/journal
	finished=$(awk '$1 == "step" && $3 == 1 && $4 == 1 && NF == 10' o/journal | wc -l)
	before=$(wc -l <ran)
	exits 0 assay run "${options[@]}" <names
	holds "$(wc -l <ran) - $before >= 150 - $finished && $(jq .finished o/summary.json) == 150"
	same "$(sort -nu ran)" "$(<names)"
	same "$(awk '$1 == "step" && $3 == 1 && $4 == 1 { print $2 }' o/journal | sort | uniq -c | awk '{ print $1 }' | uniq -c | xargs)" '150 1'
	same "$(tail -n +2 o/jobs.csv | wc -l)" 150
}

# KILLS=400 is the full test. Each batch is killed and resumed until it is done, and then checked.
test_sigkills_lose_no_job_no_output_and_no_joblog_row() {
	probe='echo probed {} >&2; echo {} >"$ASSAY_SCRATCH/name"; echo 0.{}'
	run='mv "$ASSAY_SCRATCH/name" got.{} || exit; [ $(({} % 3)) = 0 ] || { seq $(({} % 2 * 3000)); echo; echo out {}; }'
	kills=0
	while [ $kills -lt "${KILLS:-25}" ]; do
		rm -rf o log got.* out err
		for ((status = 137; status == 137; kills += status == 137)); do
			assay run -q -j3 --out o --resume --joblog log --probe "$probe" --run "$run" ::: {1..60} >>out 2>>err &
			sleep "0.$(printf %03d $((RANDOM % 150)))"
			[ $kills -ge "${KILLS:-25}" ] || kill -KILL $! 2>/dev/null || true
			status=0
			wait $! 2>/dev/null || status=$?
		done
		same "$status $(jq -c '[.finished, .failed]' o/summary.json)" '0 [60,0]'
		same "$(sort -n got.*)" "$(seq 60)"
		same "$(sed -n 's/^out //p' out | sort -nu)" "$(seq 60 | awk '$1 % 3')"
		same "$(sed -n 's/.*probed //p' err | sort -nu)" "$(seq 60)"
		same "$(awk -F '\t' 'NR > 1 { print NF == 9 && $7 == 0 ? $1 : "bad" }' log | sort -nu)" "$(seq 60)"
	done
}

test_resume_drops_half_a_joblog_row() {
	exits 0 assay run --out o --joblog log --run 'true {}' ::: a
	printf '2\t:\t17' >>log
	exits 0 assay run --out o --joblog log --resume --run 'true {}' ::: a b
	same "$(cut -f1,9 log | xargs)" 'Seq Command 1 true a 2 true b'
}

test_resume_accepts_inputs_that_were_used_up() {
	touch 1.log 2.log 3.log
	run='gzip {}; [ {} != 2.log ] || { touch begun; sleep 1000; }'
	assay run -j1 --policy fifo --out o --run "$run" ::: *.log 2>err &
	await test -e begun
	kill -KILL $!
	ends_with 137 $!
	exits 0 assay run --out o --resume --run "$run" ::: *.log
	has err '2 jobs of the journal are no longer given' '1 of them succeeded, and 1 failed or were cut short'
	same "$(echo ./*.gz)" './1.log.gz ./2.log.gz ./3.log.gz'
}

test_resume_accepts_mended_commands() {
	printf 'id,u,run\ngood,1,echo good\nbad,2,flase\nlater,3,ecoh later\n' >jobs.csv
	exits 1 assay run jobs.csv -j1 --out o --halt soon
	sed -i 's/flase/echo bad/; s/ecoh/echo/' jobs.csv
	exits 0 assay run jobs.csv -j1 --out o --resume-failed
	same "$(xargs <out)" 'bad later'
	has err 'the commands of 2 jobs'
	exits 0 assay run jobs.csv --out o --resume
	same "$(<out)" ''
	sed -i 's/echo bad/flase/' jobs.csv
	refused "commands of job 'bad' have changed" assay run jobs.csv --out o --resume
}

test_resume_runs_exactly_the_unfinished() {
	options=(-j1 --policy fifo --out o --run 'echo {} >>ran; [ {} != 3 ] || [ -e go ] || sleep 1000; [ {} != 2 ] || [ -e go ]')
	assay run "${options[@]}" ::: 1 2 3 4 2>err &
	await has_lines 3 ran
	refused 'another runner is using' assay run "${options[@]}" --resume ::: 1 2 3 4
	kill -TERM $!
	ends_with 143 $!
	touch go
	refused 'earlier run|--resume|--overwrite' assay run "${options[@]}" ::: 1 2 3 4
	refused "commands of job '1' have changed" assay run "${options[@]}" --untested 'true {}' --resume ::: 1 2 3 4
	refused 'no longer among them' assay run "${options[@]}" --resume ::: 1 2 3
	printf 'step 123 1 1 0 5' >>o/journal
	exits 1 assay run "${options[@]}" --resume ::: 5 4 3 2 1
	has err 'cut short'
	exits 0 assay run "${options[@]}" --resume-failed ::: 1 2 3 4 5
	same "$(xargs <ran)" '1 2 3 5 4 3 2'
	sed -i '3s/job/jab/' o/journal
	refused 'journal:3|damaged' assay run "${options[@]}" --resume ::: 1 2 3 4 5
	sed -i '1s/1/2/' o/journal
	refused 'journal:1|format version' assay run "${options[@]}" --resume ::: 1 2 3 4 5
}

test_stored_files_of_version_1_open() {
	cp -r "$ROOT/tests/stored/run-1/." .
	exits 0 assay run --out . --resume --history history --probe 'echo 0.5' --run 'echo {}' ::: first second third
	same "$(<out)" third
	has err 'the history knows 2 of the 3 jobs'
}

test_a_full_disk_is_an_error() {
	status=0
	assay run --out o --run 'echo {}' ::: a >/dev/full 2>err || status=$?
	same $status 3
	has err 'No space left'
	same "$(assay run --out o --resume --run 'echo {}' ::: a)" a
	exits 3 assay run --joblog /dev/full --run 'true {}' ::: a

	# A limit on file sizes fails a write part of the way through, as a full disk does.
	(ulimit -f 8 && seq 100 | exits 3 assay run -j1 --out limited --run 'echo {}')
	has err 'cannot write limited/journal'
	seq 100 | assay run -j1 --out limited --resume --run 'echo {}' >>out
	same "$(sort -nu out)" "$(seq 100)"
	(ulimit -f 100 && exits 3 assay run --run 'head -c {} /dev/zero' ::: 1M)
	has err "cannot hold a job's output"
}

test_a_gigabyte_of_output_needs_no_memory() {
	same "$(with_memory 64 assay run --probe 'yes 1 | head -c 100M' --probe-timeout 10m --run 'head -c {} /dev/zero' ::: 1G | wc -c)" 1073741824
}

test_waiting_jobs_need_no_process_or_descriptor() {
	seq 100000 >names
	assay run -j2 --probe 'echo 1' --run 'echo {} >>begun; sleep 1000' --u 1 --t 1 <names 2>err &
	await has_lines 2 begun
	holds "$(find /proc/$!/fd | wc -l) < 30 && $(pgrep -c -P $!) == 3"
	kill $!
	ends_with 143 $!
}
