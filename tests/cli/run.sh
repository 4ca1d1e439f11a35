# shellcheck shell=bash disable=SC2016
# The commands in single quotes are for the jobs' own shells.

# `auto` is left out, since it learns from the real lengths.
test_run_orders_steps_as_the_simulation_does() {
	assay gen uniform -n 25 --test-time 2 --seed 3 -o equal.csv
	awk -F, -v OFS=, 'NR > 1 { $2 = $1 % 5 * 1.5 } 1' equal.csv >mixed.csv
	for policy in $(assay policies --format json | jq -r '.[] | select(.order | test("sharing|runtime|as cfs|min\\(u|preemption|follows service") | not) | .name'); do
		workload=mixed.csv
		[[ $policy != *threshold && $policy != force-test ]] || workload=equal.csv
		awk -F, 'NR == 1 { print "id,t,u,probe,run" } NR > 1 { print $1 "," $2 "," $3 ",echo " $4 ",true" }' $workload >jobs.csv
		exits 0 assay run jobs.csv -j1 --policy "$policy" --out real --overwrite
		exits 0 assay sim $workload --policy "$policy" --engine exact --out simulated
		same "$(cut -d, -f1-4 real/steps.csv)" "$(cut -d, -f1-4 simulated/steps.csv)"
		echo "$policy" >>compared
	done
	same "$(wc -l <compared)" 18
}

test_run_keeps_any_name_one_word() {
	names=('a b' "it's" '"q"' '$(touch hacked)' '`touch hacked`' $'new\nline' '*' '-n' $'\\' '{}' ';touch hacked' $'\xff\xfe')
	for template in '{}' '"{}"' "'{}'" '"$(printf %s {})"' "''{}\"\""; do
		exits 0 assay run -j1 --policy fifo --run "printf '[%s]' $template" ::: "${names[@]}"
		same "$(<out)" "$(printf '[%s]' "${names[@]}")"
	done
	printf '%s\0' "${names[@]}" | exits 0 assay run -0 -j1 --policy fifo --run 'printf "[%s]" "<{}>"'
	same "$(<out)" "$(printf '[<%s>]' "${names[@]}")"
	[ ! -e hacked ]
	same "$(printf 'd.x/a b.tar.gz\n\nplain' | assay run -j1 --policy fifo --run 'printf "%s|" {.} {/} {//} {/.} {#} \{}')" \
		'd.x/a b.tar|a b.tar.gz|d.x|a b.tar|1|{}|plain|plain|.|plain|2|{}|'
}

# prints 'COMMAND' WANTED NAME...: what the jobs print, in the order of the names.
prints() {
	exits 0 assay run -j1 --policy fifo --run "$1" ::: "${@:3}"
	same "$(<out)" "$2"
}

test_placeholders_in_generated_contexts() {
	for shell in dash bash 'bash --posix'; do
		# shellcheck disable=SC2086 # a shell and its option
		exits 0 shell_contexts "${CONTEXT_SEED:-1}" "${CONTEXTS:-150}" $shell
		read -r right _ refused _ <out
		holds "$right > 5 * $refused"
	done
}

test_placeholders_are_exact_in_every_context() {
	name="it's \"a\" \$HOME *"
	prints $'# don\'t\nprintf %s {}' "$name" "$name"
	prints $'cat <<END\n\'{}\' "{}" \\{}\nEND' "'$name' \"$name\" {}" "$name"
	prints $'cat <<\'END\'\nit\'s \\{}\nEND\nprintf %s {}' $'it\'s {}\n'"$name" "$name"
	prints 'printf %s "$(case a in a) printf %s {};; esac)" "`printf %s \"{}\"`"' "$name$name" "$name"
	prints 'echo $(({} * 2)) $(({/.} + {#}))' $'-6 -2\n32 18' -3 0x10
	prints "echo '\\{}' \"\\{.}\" \\\${} '\${#}' \${#}" '{} {.} $a ${#} 0' a
	prints 'echo {}{} | grep -E "a{2}" && echo {1}' $'aa\n{1}' a
	prints "sh -c 'echo {} \"{}\"'" 'a.txt a.txt' a.txt
	prints "sh -c 'echo \"{}\"'" 'a  b;' 'a  b;'
	prints 'sh -c {}; eval {}' $'a b\na b' 'echo a b'
}

test_a_name_is_exact_in_code_that_is_read_again() {
	local names=('a  b' "it's" '"' '$(touch ran)' '`touch ran`' "';touch ran;'" '*' "\\" $'x\ntouch ran' '' '#' '~' '{a,b}')
	for command in 'sh -c "printf %s/ {}"' "sh -c 'printf %s/ \"{}\"'" "env -i bash -ec \"printf %s/ '{}'\"" \
		'eval printf %s/ {}' "trap -- 'printf %s/ {}' EXIT" "sh -c 'bash -c \"eval printf %s/ {}\"'" \
		"sh -c 'x=; printf %s \"\`printf %s/ \$x{}\`\"'" "eval 'x={}'; printf %s/ \"\$x\""; do
		prints "$command" "$(printf %s/ "${names[@]}")" "${names[@]}"
	done
	same "$(assay run --quote sh -c 'printf %s/ {}' ::: 'a b' ::: '*')" 'a b/*/'
	same "$(assay run eval printf {} ::: 'a;b')" 'a;b'
	prints 'size_a=5; eval echo \$size_{}; sh -c "echo {#}>n; cat n"' $'5\n1' a
	# A variable may open a quote that no scan can see.
	assay run --run "q=\"'\"; sh -c \"echo \$q{}\$q\"" ::: ';touch ran;' "';touch ran;'" || true
	refused 'a second time' assay run --run 'sh -c "echo $q{}"' ::: $'\ntouch ran'
	refused 'a second time' assay run --run "sh -c ': # {}'" ::: $'\ntouch ran'
	refused 'not a whole number' assay run --run "bash -c 'echo \$(({}))'" ::: 'x[$(touch ran)]'
	[ ! -e ran ]
}

test_a_placeholder_that_cannot_be_exact_is_refused() {
	refused '--run: line 2|quoted delimiter' assay run --run $'touch ran; cat <<"END"\n{}\nEND' ::: a
	refused '--probe|never closed' assay run --probe "echo '{}" --run 'touch ran {}' ::: a
	refused "read differently" assay run --run "touch ran \$'{}'" ::: a
	refused 'names no variable' assay run --run 'touch ran ${}' ::: a
	for command in '$(({}))' '$[{}]' '${x:{}}' '${x[{}]}' '(({}))' 'let x={}' '[[ 1 -eq {} ]]' 'x[{}]=1' 'declare -i x={}'; do
		refused "arithmetic|'1.5' is not a whole number" assay run --run "touch ran; $command" ::: 1 1.5
	done
	for command in "ssh() { :; }; ssh host sh -c 'echo {}'" 'sh -c "echo ${x:-{}}"' "sh -c 'read {}'" 'echo >&{}' 'printf -v {} a'; do
		refused 'a second time' assay run --run "touch ran; $command" ::: a '$(touch ran)'
	done
	[ ! -e ran ]
}

test_several_sources_work_as_in_parallel() {
	command='printf "[%s]" {} {1} {2.} {-1/} {//} {#}; echo'
	for sources in 'd/a.x b ::: e/1.y 2 3' 'a b :::+ 1 2 ::: x y' 'a ::: b c :::+ 1 2 3'; do
		read -ra words <<<"$sources"
		prints "$command" "$(parallel --will-cite -k "$command" ::: "${words[@]}")" "${words[@]}"
	done
	has err 'no partner'
	prints 'x={}; printf "[%s]" "$x" "{}" {} \{2}' '[a b *][a b *][a b][*][{2}]' 'a b' ::: '*'
	refused 'source that is not there' assay run --run 'echo {3}' ::: a ::: b
	refused 'source 2 has no names' assay run --run 'echo {}' ::: a :::
	refused 'cannot open list' assay run --run 'echo {}' ::: a :::: list
}

test_a_slot_is_held_by_one_job_at_a_time() {
	seq 30 | exits 0 assay run -j3 --joblog log --run 'mkdir slot{%} && echo {%} && rmdir slot{%} # {}'
	same "$(sort -u out | head -n 1)$(grep -cx '[123]' out)" 130
	has log 'mkdir slot1 '
}

test_names_from_windows_get_a_hint() {
	printf 'a\r\nb\r\n' | exits 0 assay run -q --run 'printf %s {}'
	has err '2 names hold a carriage return' CRLF
	printf '\xef\xbb\xbfa\n' | exits 0 assay run -q --run 'printf %s {}'
	has err 'byte-order mark'
	same "$(<out)" $'\xef\xbb\xbfa'
	refused 'standard input:1|UTF-16' assay run --run 'echo {}' < <(printf '\xff\xfea\0\n\0')
}

test_no_output_of_a_run_replaces_an_input() {
	printf 'id,run\na,touch ran\n' >jobs.csv
	echo data >input
	echo input >names
	ln -s jobs.csv soft
	ln jobs.csv hard
	mkdir -p linked old/assay-scratch
	ln -s ../jobs.csv linked/journal
	cp jobs.csv old/assay-scratch
	cat jobs.csv input names >before
	for output in '--out .' '--out new/..' '--out linked --overwrite' '--joblog soft' '--joblog +hard' '--measured ./hard'; do
		read -ra words <<<"$output"
		refused 'would overwrite the input' assay run jobs.csv "${words[@]}"
	done
	refused 'is removed after the run' assay run old/assay-scratch/jobs.csv --out old
	# shellcheck disable=SC2094 # that is the mistake
	refused 'would overwrite the input' assay run --joblog names --run 'touch ran {}' <names
	refused 'would overwrite the input input' assay run --joblog input --run 'touch ran {}' ::: a ::: input
	refused '--joblog and --history' assay run jobs.csv --history h --joblog ./h
	refused '--out and --measured' assay run jobs.csv --out o --measured o/journal
	cat jobs.csv input names | cmp - before
	[ ! -e ran ]

	exits 0 assay run --joblog log --run 'true {}' ::: a
	refused 'would overwrite the input log' assay run --history log --joblog log --run 'true {}' ::: a
	exits 0 assay run --history log --joblog +log --run 'true {}' ::: a
	same "$(wc -l <log)" 3

	printf 't,u,p\n0,0.01,0.01\n' | tee steps.csv >before
	refused 'would overwrite the input' assay replay steps.csv --out .
	cmp steps.csv before
}

test_run_hands_files_from_probe_to_run() {
	mkdir tmp
	TMPDIR=$PWD/tmp exits 0 assay run --probe 'echo for {} >"$ASSAY_SCRATCH/note"; echo chatter; echo 5ms; echo' --run 'cd /; cat "$ASSAY_SCRATCH/note"' ::: a b
	same "$(sort out)" $'for a\nfor b'
	same "$(ls tmp)" ''
	has err 'assumed u' 'assumed t' 'probing cost' 'estimates:'
}

test_run_dry_run_and_costs_per_byte() {
	head -c 1000 /dev/zero >small
	head -c 9000 /dev/zero >'big one'
	exits 0 assay run --dry-run --t 0.7ms+10ns/B --u 1MB/s --probe 'touch p {}' --run 'touch r {}' --untested 'touch u {}' ::: 'big one' small
	same "$(<out)" "job,step,t,u,command
small,untested,0.00071,0.001,touch u small
big one,test,0.00079,0.009,touch p 'big one'"
	same "$(echo ?)" '?'
}

test_run_groups_output() {
	exits 0 assay run -j4 --run 'for i in 1 2 3; do echo {}; echo e{} >&2; sleep 0.02; done; seq 20000 | sed s/.*/{}/' ::: a b c d
	same "$(uniq -c out | awk '{ print $1 }' | xargs)" '20003 20003 20003 20003'
	same "$(grep '^e' err | uniq | wc -l)" 4
}

test_sharing_policies_start_everything_on_j_cpus() {
	exits 0 assay run -j1 --policy golden-rr --timeout 60 --probe 'echo 1' --run 'touch {}; until [ -e a ] && [ -e b ] && [ -e c ]; do sleep 0.05; done; nproc' ::: a b c
	same "$(xargs <out)" '1 1 1'
	printf 'u,run\n1,nice\n3,nice\n2,nice\n' >jobs.csv
	same "$(assay run jobs.csv --policy fair --nice | sort -u | wc -l)" 3
	(ulimit -n 70 && seq 100 | exits 0 assay run --policy fair --run 'echo {}')
	same "$(sort -n out)" "$(seq 100)"
	has err 'ulimit -n'
}

test_run_honours_releases_and_missing_probes() {
	printf 'id,t,u,probe,run,release\nlate,0,1,echo 0,echo late,0.3\nblind,0,9,,echo blind,\n' >jobs.csv
	exits 0 assay run jobs.csv --out o
	same "$(tail -n +2 o/steps.csv | cut -d, -f2,3 | xargs)" 'blind,untested late,test late,run'
	holds "$(awk -F, '$3 == "test" { print $5 }' o/steps.csv) >= 0.3"
}

test_run_learns_from_its_history() {
	for size in 1 2 3 4 40; do head -c ${size}000 /dev/zero >$size; done
	options=(--history h --probe 'echo 0.1' --run 'sleep 0.0{}')
	exits 0 assay run "${options[@]}" ::: 1 2 3 4
	same "$(head -n 1 h)" 'assay-history 1'
	exits 0 assay run "${options[@]}" --dry-run ::: 4 40
	lacks err assumed
	has err 'the history knows 1 of the 2 jobs'
	holds "$(awk -F, '$1 == 4 { print $4 }' out) >= 0.05 && $(awk -F, '$1 == 40 { print $4 }' out) > $(awk -F, '$1 == 4 { print $4 }' out)"
	echo precious >other
	refused "other:1|does not start with 'assay-history'" assay run --history other --run true ::: a
	same "$(<other)" precious
	echo 'assay-history 2' >newer
	refused 'newer Assay' assay run --history newer --run true ::: a
}

test_old_values_fade_from_the_history() {
	u_of() {
		assay run -q --history h --run "$command" --dry-run ::: "$1" | awk -F, 'NR == 2 { print $4 }'
	}
	command='sleep $LENGTH # {}'
	LENGTH=2 exits 0 assay run -j40 --history h --run "$command" ::: {1..40}
	LENGTH=0 exits 0 assay run --history h --run "$command" ::: 1
	holds "$(u_of 1) > 1.25 && $(u_of new) > 2.5"
	for _ in 1 2 3 4; do LENGTH=0 exits 0 assay run --history h --run "$command" ::: 1; done
	LENGTH=0 exits 0 assay run --history h --run "$command" ::: {101..300}
	holds "$(u_of 1) < 1.25 && $(u_of new) < 1.25 && $(u_of 2) > 2.5"
}

test_learned_keeps_its_knowledge_in_the_history() {
	awk 'BEGIN { print "t,u,probe,run"; while (i++ < 20) print "7,10,echo 10,true" }' >jobs.csv
	for wanted in 1 0; do
		exits 0 assay run jobs.csv -j1 --policy learned --history h --out o --overwrite
		same "$(jq .probes o/summary.json)" $wanted
	done
}

test_joblog_is_written_and_read_as_parallel_does() {
	exits 1 assay run -j1 --policy fifo --joblog ours --run 'echo hi; exit {}' ::: 0 3
	parallel --will-cite -j1 --joblog theirs 'echo hi; exit {}' ::: 0 3 || true
	same "$(cut -f1,2,5- ours)" "$(cut -f1,2,5- theirs)"
	printf '%s\n1\t:\t5.0\t8.000\t0\t0\t0\t0\twork a\n2\t:\t5.0\t2.000\t0\t0\t0\t0\twork b\n' "$(head -n 1 theirs)" >log
	cp log before
	same "$(assay run --history log --run 'work {}' --dry-run ::: a b | tail -n +2 | cut -d, -f1,4)" $'b,2.5\na,10'
	exits 0 assay run --history log --run 'true {}' ::: a
	cmp log before
}

test_run_writes_what_it_measured() {
	printf 'id,t,u,probe,run\nprobed,0.01,5,echo 0.05,sleep 0.05\nblind,9,1,echo 0,sleep 0.05\n' >jobs.csv
	exits 0 assay run jobs.csv --measured w.csv
	same "$(cut -d, -f1,5 w.csv | xargs -d '\n')" 'id,unknown probed,u blind,t p'
	holds "$(awk -F, '$1 == "probed" { print $4 }' w.csv) >= 0.05"
	exits 0 assay sim w.csv
	has err 'are estimates'
}

test_progress_shows_only_on_a_terminal() {
	TERM=xterm script -qec "assay run -j1 --u 0.2 --run 'sleep {}' ::: 0.2 0.2" screen >/dev/null
	has screen '/2 done' ETA
	TERM=xterm script -qec "assay run -q --run 'sleep {}' ::: 0.3" /dev/null >screen
	same "$(tail -c 4 screen)" $'\r\e[K'
	exits 0 assay run --run 'sleep {}' ::: 0.3
	lacks err ETA
}

test_run_refuses_bad_jobs_before_any_starts() {
	printf 'id,t,u,probe,run\na,1,2,echo 1,touch ran\nb,1,-2,echo 1,true\n' >jobs.csv
	refused 'jobs.csv:3|negative' assay run jobs.csv
	printf 'id,run\na,touch ran\na,true\n' >jobs.csv
	refused 'jobs.csv:3|twice' assay run jobs.csv
	printf 'id,probe\na,true\n' >jobs.csv
	refused 'column run is missing' assay run jobs.csv
	refused 'only be simulated' assay run --policy opt --run 'touch {}' ::: ran
	refused 'not a rate' assay run --u 5ns/x --run 'touch {}' ::: ran
	refused 'cannot write no/such' assay run --measured no/such --run 'touch {}' ::: ran
	refused '--halt' assay run --halt later --run 'touch {}' ::: ran
	refused 'give -0' assay run --run 'touch {}' < <(printf 'ran\0')
	refused 'no jobs' assay run --run 'touch {}'
	[ ! -e ran ]
}

test_replay_burns_real_cpu_time() {
	printf 't,u,p\n0.1,1,0.2\n0.4,0.3,0.1\n' >w.csv
	command time -o usage -f '%U + %S' assay replay w.csv --scale 0.5 --format json --out o >out
	same "$(jq -c '[.backend, .results[0].tested, .results[0].simulated_sum_completion]' out)" '["user",1,0.45]'
	holds "$(jq '.results[0].sum_completion' out) >= 0.45 && $(<usage) >= 0.28"
	same "$(tail -n +2 o/steps.csv | cut -d, -f2,3 | xargs)" '1,test 1,run 2,untested'
}

test_replay_prints_a_guarantee_only_where_it_holds() {
	printf 't,u,p\n1,9,2\n1,5,1\n1,3,3\n' >w.csv
	for options in '--policy golden-rr' '--policy golden-rr --window 3' '--policy pcp'; do
		read -ra words <<<"$options"
		holds "$(result guarantee assay replay w.csv --scale 0.01 "${words[@]}") > 2"
	done
	for options in '--policy golden-rr --window 2' '--policy golden-rr --nice' '--noise 2' '--block 10%'; do
		read -ra words <<<"$options"
		exits 0 assay replay w.csv --scale 0.01 --format json "${words[@]}"
		same "$(jq '.results[0].guarantee' out)" null
		has err 'does not hold here, since'
	done
	(ulimit -n 59 && exits 0 assay replay w.csv --scale 0.01 --policy golden-rr)
	has err 'does not hold here, since'
}

test_ready_made_probes() {
	head -c 2000000 /dev/zero >file
	same "$(assay probe size file --rate 50ms+1MB/s)" 2.05
	mkdir cache scratch
	same "$(ASSAY_SCRATCH=scratch assay probe cache file --dir cache --hit 1ms --miss 1us/B)" 2
	touch "cache/$(<scratch/key)"
	same "$(assay probe key file)" "$(<scratch/key)"
	same "$(assay probe cache file --dir cache --hit 1ms --miss 1us/B)" 0.001
	same "$(assay probe cache file --dir cache --hit 1ms --miss 1us/B --salt=-O3)" 2
	holds "$(assay probe sample file --bytes 20kB -- sh -c 'wc -c <"$0" >seen; burn 0.03' {}) >= 3"
	same "$(<seen)" 20000
	exits 1 assay probe sample file -- false
	refused 'cannot read gone' assay probe size gone --rate 1MB/s
	refused 'needs --miss' assay probe cache file --dir cache
}
