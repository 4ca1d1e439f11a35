# shellcheck shell=bash disable=SC2016 # the expansions are for the jobs
# What `assay run` leaves on a real terminal's screen.

# in_terminal SCRIPT: starts it in a tmux of this test's own. The window stays when the script has ended.
in_terminal() {
	printf '%s\n' "$1" 'touch ended; sleep 120' >script
	trap 'tmux -S socket kill-server' EXIT
	SHELL=/bin/sh tmux -S socket -f /dev/null new -d -x 100 -y 20 -c "$PWD" "env PATH=${PATH@Q} sh script"
}

# shows PATTERN: the screen is left in the file `screen`.
shows() {
	tmux -S socket capture-pane -p >screen
	grep -qE -- "$1" screen
}

test_terminal_keeps_an_unfinished_line() {
	echo 'until [ -e "go-$1" ]; do sleep 0.05; done; sleep 0.3; printf "$2"' >job
	in_terminal 'printf before; assay run -j1 --policy fifo sh job ::: 1 2 3 :::+ one "two\n" three'
	await shows '0/3 done'
	touch go-1 go-2
	await shows '2/3 done'
	touch go-3
	await shows 'jobs finished'
	same "$(head -n 4 screen | cut -c 1-13 | xargs -d '\n' printf '%s/')" 'before/onetwo/three/assay: 3 of 3/'
}

test_terminal_has_no_bar_in_a_pager() {
	in_terminal 'assay run -q -j1 "sleep 0.3; echo" ::: a b | { printf "pager:"; cat >paged; echo end; }'
	await shows end
	same "$(head -n 1 screen)" pager:end
}

test_terminal_time_left_grows_while_jobs_overrun() {
	in_terminal 'assay run -j2 --u 10ms sleep ::: 100 101 102 103'
	await shows '0/4 done, 0 failed, ETA [0-9.]+ s'
	await shows '0/4 done, 0 failed, ETA [3-9][0-9.]* s'
}

test_terminal_time_left_falls_while_a_job_runs() {
	in_terminal 'assay run --u 50s sleep ::: 100'
	await shows 'ETA (4[0-8]|[1-3][0-9])[0-9.]* s'
}

test_terminal_interrupt_names_the_jobs_that_hung() {
	in_terminal 'trap : INT; assay run -q -j3 "touch {}; [ {} = quick ] || sleep 100" ::: quick first second'
	await shows '1/3 done'
	await test -e first -a -e second
	tmux -S socket send-keys C-c
	await shows 'stopped by SIGINT'
	has screen "job 'first' was still running after" "job 'second' was still running after"
	lacks screen "job 'quick'"
}
