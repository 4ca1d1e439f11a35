# shellcheck shell=bash disable=SC2016
# Command lines written for a release end with the same exit status, and their placeholders give the same text.
# shellcheck source=tests/compat/release.bash
. "$ROOT/tests/compat/release.bash"

# statuses < 'STATUS COMMAND' LINES
statuses() {
	local wanted line
	while read -r wanted line; do
		exits "$wanted" bash -c "$line" </dev/null
	done
}

check_statuses() {
	five_jobs
	printf 't,u,p\n1,2,3\n' >bad.csv
	statuses <<-'END'
		0 assay --version
		2 assay no-such-command
		0 assay sim five.csv --engine exact
		2 assay sim five.csv --no-such-flag
		2 assay sim five.csv --policy no-such-policy
		2 assay sim bad.csv
		2 assay convert missing.csv
		2 assay gen no-such-kind
		2 assay report missing
		3 assay gen cache >/dev/full
		0 assay probe size five.csv --rate 1MB/s
		0 assay adversary pcp --jobs 4 --plays 100
		0 assay run --run true ::: a b
		0 assay run -q --run true ::: a b
		1 assay run --run 'exit {}' ::: 0 7 9
		1 assay run --run 'kill -KILL $$' ::: a
		1 assay run --timeout 0.1 --run 'sleep 30' ::: a
		1 assay run --halt now,fail=1 --run false ::: a b
		0 assay run --probe false --run true --t 1ms --u 9s ::: a
		0 assay run --retries 2 --run '[ -e tried ] || { touch tried; false; }' ::: a
		2 assay run --run true
		2 assay run missing.csv
	END
	is_first_release || statuses <<-'END'
		0 assay run true ::: a b
		0 assay run true
		1 assay run 'exit {}' ::: 0 7
		1 assay run no-such-program ::: a
		2 assay run --run 'echo {3}' ::: a ::: b
		2 assay run 'echo $(({} + 1))' ::: a
		2 assay exec
		3 ASSAY_SOCKET=$PWD/no-socket assay status
	END
}

test_exit_statuses_are_as_released() {
	with_each_release both check_statuses
}

expand_placeholders() {
	local names=('dir/a b.tar.gz' "it's \"q\"" '$HOME;*' .hidden /top.x a.b/c) template
	while read -r template; do
		echo "== $template"
		assay run --quiet -j 1 --policy fifo --run "$template" ::: "${names[@]}"
	done >expanded <<-'END'
		printf '<%s>' {} {.} {/} {/.} {//} {#}; echo
		printf '<%s>' "x {} y" 'x {} y' x{}y "$(printf %s {})"; echo
		printf '<%s>' \{} {1} '{a}' 'a{2}' {} | tr -d '\\'; echo
		printf '<%s>' "$ASSAY_JOB" "$ASSAY_JOB_STEM" "$ASSAY_JOB_BASE" "$ASSAY_JOB_BASE_STEM"; echo
		printf '<%s>' "$ASSAY_JOB_FOLDER" "$ASSAY_JOB_NUMBER" "$ASSAY_STEP"; echo
		sh -c 'printf "<%s>\n" "$1"' - {}
		echo {} | awk '{print $1}' | sed 's/a\{1,2\}/A/'
	END
	printf 'a\0b c\0' | assay run --quiet -j 1 --policy fifo -0 --run 'echo {}' >>expanded
	! is_first_release || return 0
	local run=(assay run --quiet -j 1 --policy fifo)
	{
		"${run[@]}" printf '"<%s>"' ::: "${names[@]}"
		"${run[@]}" 'printf "<%s>" {} {%} "${ASSAY_JOB_SLOT}" `echo {#}` $(({#} + 1))' ::: "${names[@]}"
		"${run[@]}" 'printf "<%s>" {} "{}" {2} {1.} {-1/} {1//} {2/.} "$ASSAY_JOB_2"' ::: d/a.x 'b c' ::: e/1.y 2
		"${run[@]}" 'printf "<%s>" {2} {1}' ::: a b :::+ 1 2
		"${run[@]}" --colsep , 'printf "<%s>" {2} {1}' ::: 'a, b' c,d
		"${run[@]}" $'cat <<END\n[{}]\nEND' ::: "${names[@]}"
		"${run[@]}" --tag echo ::: a b
		"${run[@]}" ::: 'echo one' 'echo two'
	} >>expanded
}

compare_placeholders() {
	both expand_placeholders
	has old/expanded '<dir/a b.tar.gz><dir/a b.tar><a b.tar.gz><a b.tar><dir><1>'
	diff {old,new}/expanded
}

test_placeholders_give_what_they_gave() {
	with_each_release compare_placeholders
}
