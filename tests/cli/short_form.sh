# shellcheck shell=bash disable=SC2016,SC1083 # the braces and the expansions are for the jobs
# `assay run COMMAND ::: NAME...`: its command, its names and its history.

# order COMMAND...: the names, in the order in which the jobs would start.
order() {
	assay run --dry-run "$@" | sed 1d | cut -d , -f 1 | xargs
}

# u_of NAME COMMAND...
u_of() {
	local name=$1
	shift
	assay run --dry-run "$@" | awk -F , -v name="$name" '$1 == name { print $4 }'
}

test_short_form_needs_nothing_but_a_command() {
	seq 100000 >big.log
	seq 10 >'a small.log'
	exits 0 assay run -j1 --out o gzip -k ::: *.log
	gzip -t big.log.gz 'a small.log.gz'
	same "$(wc -l <err)" 2
	has err '2 of 2 jobs finished' 'against input order'
	same "$(jq -r '.model, .results[0].policy' o/summary.json | xargs)" 'reveal auto'
	same "$(printf '%s\n' big.log 'a small.log' | assay run -j1 -- ls)" $'a small.log\nbig.log'
	assay run --out bound --untested 'true {}' true ::: a
	same "$(jq -r .model bound/summary.json)" bound
	assay run --out released --run 'true {}' ::: a
	same "$(jq -r '.model, .results[0].policy' released/summary.json | xargs)" 'bound pcp'
}

test_short_form_options_end_at_the_command() {
	same "$(assay run -j1 echo -j 5 --help -q ::: a)" '-j 5 --help -q a'
	same "$(echo a | assay run echo --dry-run)" '--dry-run a'
	printf 'id,run\nj,echo from the file\n' >jobs.csv
	same "$(echo a | assay run -- jobs.csv)" 'from the file'
	same "$(assay run -- - <jobs.csv)" 'from the file'
	same "$(assay run <(cat jobs.csv) -j1)" 'from the file'
	chmod +x jobs.csv
	same "$(echo a | assay run -- ./jobs.csv)" 'from the file'
	printf '#!/bin/sh\necho "script $1"\n' >script
	chmod +x script
	same "$(echo a | assay run -- ./script)" 'script a'
	touch echo
	same "$(assay run echo ::: a)" a
	refused 'missing.csv is no command|jobs file' assay run -- missing.csv
	refused "unexpected argument 'more'" assay run jobs.csv more
	chmod -x jobs.csv
	refused 'either a jobs file' assay run jobs.csv ::: a
	refused 'give a command' assay run --probe 'echo 1' ::: 'touch ran'
	refused 'give a command' assay run '' ::: 'touch ran'
	[ ! -e ran ]
}

test_short_form_appends_the_name_as_text() {
	local names=('a  b' '$(touch ran)' "it's" '*' $'two\nlines' '' $'\xff')
	for command in 'printf %s/' 'printf "%s/"' $'true; printf "%s/"\n'; do
		same "$(assay run -j1 --no-history "$command" ::: "${names[@]}")" "$(printf %s/ "${names[@]}")"
	done
	same "$(assay run echo {.} x ::: a.b)" 'a x'
	same "$(assay run echo {1} {-1/} '${1}' 'a{2}' ::: d/e)" 'd/e e a{2}'
	same "$(assay run 'echo "$ASSAY_JOB"' ::: a)" a
	same "$(assay run printf %s/ ::: 'a b' ::: c)" 'a b/c/'
	same "$(assay run echo {} '|' tr a b ::: a)" b
	same "$(assay run --quote printf '%s; ' 'a  $b' 'x {}' ::: "it's")" "a  \$b; x it's; "
	refused 'each name after it would be run' assay run 'echo;' ::: 'touch ran'
	[ ! -e ran ]
}

test_short_form_uses_the_shell_only_where_needed() {
	printf '#!/bin/sh\necho used >>shell.log\nexec bash "$@"\n' >myshell
	echo 'echo "no first line $1"' >bare
	chmod +x myshell bare
	export SHELL=$PWD/myshell
	same "$(assay run basename -s .c ::: 'd/a b.c')" 'a b'
	same "$(assay run ::: 'basename d/a')" a
	same "$(assay run ./bare ::: a)" 'no first line a'
	[ ! -e shell.log ]
	same "$(assay run '[[ {} = a* ]] && echo {}' ::: ab)" ab
	same "$(wc -l <shell.log)" 1
	same "$(assay run A={} printenv A ::: b)" b
	exits 1 assay run exit ::: 7
	has err 'exit status 7'
	exits 1 assay run no-such-program ::: a
	has err 'not found' 'exit status 127'
	rm shell.log
	assay run --run 'true {}; true' ::: a
	[ ! -e shell.log ]
	cp myshell fish
	for SHELL in "$PWD/fish" /no/such/shell ''; do
		same "$(assay run 'echo $0' {} ::: a)" '/bin/sh a'
	done
}

test_short_form_calls_exported_functions() {
	# shellcheck disable=SC2317 # called by the jobs
	wc() { echo "function $1"; }
	export -f wc
	for shell in /bin/bash /bin/sh; do
		same "$(SHELL=$shell assay run wc ::: 'a b')" 'function a b'
		same "$(echo 'wc x | cat' | SHELL=$shell assay run)" 'function x'
	done
}

test_short_form_runs_lines_and_accepts_no_input() {
	same "$(printf 'echo a | tr a b\n\necho "{}"\n' | assay run -j1 --joblog log)" $'b\n{}'
	has log $'\techo a | tr a b'
	same "$(assay run -j1 ::: echo ::: a b)" $'a\nb'
	exits 0 assay run -- false </dev/null
	same "$(cat out err)" ''
	exits 0 assay run false :::
	exits 0 assay run false ::: a :::: /dev/null
	has err 'source 2 has no names'
	same "$(assay run --dry-run false :::)" job,step,t,u,command
}

test_short_form_reads_names_from_files() {
	printf 'a\nb\n' >letters
	printf '1\n2' >digits
	local run=(assay run -j1 --no-history)
	same "$("${run[@]}" -a letters echo | xargs)" 'a b'
	same "$("${run[@]}" -a letters -a digits echo {1}{2} | xargs)" 'a1 a2 b1 b2'
	same "$("${run[@]}" echo {1}{2}{3} :::: letters - ::: x <digits | xargs)" 'a1x a2x b1x b2x'
	same "$("${run[@]}" echo {1}{2} :::: letters ::::+ digits | xargs)" 'a1 b2'
	same "$("${run[@]}" -0 -a <(printf 'a\nb\0') printf %s/)" $'a\nb/'
	same "$("${run[@]}" --run 'echo {}' :::: digits | xargs)" '1 2'
	refused 'cannot open missing' assay run echo :::: missing
	refused 'name a file after ::::' assay run echo ::::
	refused 'only one of the sources' assay run echo :::: - -
	refused '.:1: cannot read it' assay run -a . echo
	refused 'would overwrite the input letters' assay run --joblog letters -a letters echo
	refused 'letters:1|not a whole number' assay run -a letters 'echo $(({} + 1))'
}

test_short_form_splits_columns() {
	local run=(assay run -j1 --no-history)
	same "$(printf 'a b, c.d\r\ne,f,g\n' | "${run[@]}" --colsep , printf %s/ {2.} {-1} {})" 'c/c.d/a b/c.d/f/g/e/f/g/'
	same "$(printf 'a\t\tb\n' | "${run[@]}" --colsep '\t' 'printf "%s/"')" a//b/
	same "$("${run[@]}" -C '|' echo {2} ::: 'a|b')" b
	same "$("${run[@]}" -C ' +' echo {2} {3} ::: 'a   b' ::: c)" 'b c'
	refused 'standard input:2|not there|only 1, starting with' assay run -C , echo {2} <<<$'a,b\nc'
	exits 0 assay run -qk -C , echo {2} < <(printf 'a,b\r\n \r\nc,d\r\n')
	same "$(cat out err | xargs)" 'b d'
	exits 0 assay run -C , echo < <(printf 'a,b\rc,d\r')
	has err 'carriage return'
	refused '--colsep|no regular expression' assay run -C '(a' echo ::: a
	refused '--colsep|empty text' assay run -C 'a*' echo ::: a
	refused 'more than 32 columns' assay run -C , echo ::: "$(seq -s , 33)"
}

test_short_form_counts_jobs_from_the_cpus() {
	local cpus
	cpus_for() {
		assay run --out o --overwrite "$@" true ::: a
		jq .cpus o/summary.json
	}
	cpus=$(cpus_for)
	same "$(cpus_for -j200%) $(cpus_for -j1%) $(cpus_for -j+2) $(cpus_for -j-9999)" "$((2 * cpus)) 1 $((cpus + 2)) 1"
	same "$(cpus_for -j0 --policy fair)" "$cpus"
	# None can end before all have begun.
	seq 40 | assay run -j0 --timeout 60 'touch began.{}; until set -- began.*; [ $# = 40 ]; do sleep 0.1; done'
	refused '--jobs|50%' assay run -j half true ::: a
}

test_short_form_orders_by_size_and_then_by_history() {
	head -c 3000000 /dev/zero >large
	head -c 1000000 /dev/zero >small
	same "$(u_of large cat ::: large) $(u_of small cat ::: small)" '0.31 0.11'
	echo 'sleep 0.6' >slow
	echo 'sleep 0.3; false' >failing
	echo ': the largest of the three files' >quick
	same "$(order sh ::: slow quick failing)" 'slow failing quick'
	exits 1 assay run --no-history sh ::: slow quick failing
	[ ! -e "$XDG_STATE_HOME" ]
	exits 1 assay run -j3 sh ::: slow quick failing
	holds "$(u_of slow sh ::: slow) >= 0.6 && $(u_of failing sh ::: failing) >= 0.3"
	same "$(order sh ::: slow quick | xargs)" 'quick slow'
	echo '# edited' >>slow
	holds "$(u_of slow sh ::: slow) >= 0.6"
	same "$(order --no-history sh ::: slow quick)" 'slow quick'
	assay run sleep ::: 0.6 0
	same "$(order sleep ::: 0.6 0)" '0 0.6'
	assay run ::: 'sleep 0.6' true
	same "$(order ::: 'sleep 0.6' true)" 'true sleep 0.6'
}

test_short_form_history_is_where_it_belongs() {
	assay run --run 'true {}' ::: a
	assay run --history own true ::: a
	has own assay-history
	[ ! -e "$XDG_STATE_HOME" ]
	HOME=$PWD XDG_STATE_HOME='' assay run true ::: a
	has .local/state/assay/history-* 'assay-history 1'
	refused 'do not go together' assay run --history own --no-history true ::: a
}

test_short_form_survives_its_history() {
	local file
	assay run sleep ::: 0.3
	file=$(echo "$XDG_STATE_HOME"/assay/*)
	printf 'garbage\n\0\0\njob 1 2' >>"$file"
	holds "$(u_of 0.3 sleep ::: 0.3) != 1"
	exits 0 assay run sleep ::: 0
	same "$(wc -l <err)" 1
	exits 0 assay run --dry-run --history "$file" sleep ::: 0 0.3
	has err 'knows 2 of the 2'
	head -c 1000 "$(command -v assay)" >"$file"
	assay run sleep ::: 0
	same "$(head -n 1 "$file")" 'assay-history 1'
	rm "$file"
	mkfifo "$file"
	exits 0 assay run sleep ::: 0
	has err 'times are not kept' --no-history
	XDG_STATE_HOME=/dev/null/state exits 0 assay run echo ::: a
	has err 'times are not kept'
	has out a
	exits 0 env -u HOME -u XDG_STATE_HOME assay run true ::: a
}

test_short_form_history_stays_small_and_is_read_in_part() {
	local file
	for _ in $(seq 12); do assay run -q sleep ::: 0; done
	file=$(echo "$XDG_STATE_HOME"/assay/*)
	holds "$(wc -l <"$file") <= 4"
	# An entry that lies behind megabytes of others is out of reach, until the file has been cut down.
	assay run -q sleep ::: 0.5
	holds "$(u_of 0.5 sleep ::: 0.5) >= 0.5"
	awk 'NR == 2 { for (i = 0; i < 30000; i++) print }' "$file" >filler
	cat filler >>"$file"
	same "$(u_of 0.5 sleep ::: 0.5)" "$(u_of unseen sleep ::: unseen)"
	truncate -s 70M "$file"
	assay run -q sleep ::: 0
	holds "$(stat -c %s "$file") < 1000"
}

test_short_form_is_completed() {
	assay completion | cat - "$ROOT/packaging/completion.bash" >loaded
	offers() {
		bash -c '. ./loaded; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _assay; echo "${COMPREPLY[*]}"' - assay run "$@"
	}
	touch basejobs.csv
	same "$(offers --line-b)" --line-buffer
	offers -j 2 base | grep -w basename | grep -w basejobs.csv
	same "$(offers --probe true --keep)" --keep-order
	same "$(offers basejobs.csv --keep)" --keep-order
	same "$(offers gzip --keep)" ''
	same "$(offers --joblog base)" ''
}
