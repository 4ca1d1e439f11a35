# shellcheck shell=bash disable=SC2016,SC1083 # the braces and the expansions are for the jobs
# Lines that were written for GNU parallel: they do the same here, or are refused, and destroy nothing.

# one_of WORD...: sets `picked`. A subshell would not advance RANDOM.
one_of() {
	local index=$((RANDOM % $# + 1))
	picked=${!index}
}

# add_source NUMBER MARKER-SUFFIX: appends to `sources`, with a header if the line has that option.
add_source() {
	local names=() count name
	[ -z "$header" ] || names+=("col$1${colsep:+,more$1}")
	for ((count = 1 + RANDOM % 5; count > 0; count--)); do
		one_of a b.txt d/e.tar.gz /r/s 'two words' "it's" '"q"' '$HOME' '*' 'x;y' '(p)' 'back\slash' é -n '{}' '#h' fail 7
		name=$picked
		one_of 1 ' padded ' z.c ''
		[ -z "$colsep" ] || name+=,$picked
		[[ $group != -L* ]] || name=${name% }
		names+=("$name")
	done
	# Only names that pair up keep their empty lines.
	if [ -n "$2" ] && [ -z "$colsep" ] && ((RANDOM % 3 == 0)); then names=("${names[0]}" '' "${names[@]:1}"); fi
	if [[ $group = -L* ]] && ((RANDOM % 3 == 0)); then names=("${names[@]}" 'goes ' on); fi
	if [ "$from_files" = 1 ]; then
		printf "%s$line_end" "${names[@]}" >"list$1"
		sources+=("::::$2" "list$1")
	else
		sources+=(":::$2" "${names[@]}")
	fi
}

# Sets `line`, from the options that both programs have.
generate_line() {
	local options=(-k) sources=() words=(./show) choices=() group header colsep link marker line_end='\n'
	local from_files=$((RANDOM % 2)) source_count=$((RANDOM % 2 ? 1 : 2 + RANDOM % 2)) i
	one_of '' '' '' '' -n1 -n2 -n3 -N1 -N2 -N3 -L1 -L2 -n0 -N0 --max-args=2 && group=$picked
	one_of '' '' '' --header=: && header=$picked
	one_of '' '' '' --colsep=, && colsep=$picked
	one_of '' '' --link + && link=$picked
	one_of '' '' '' '' @@ % ,, && marker=$picked
	# GNU parallel loses its numbered placeholders with -I, and so those of --header.
	[ -z "$header" ] || marker=
	for i in "$group" "$header" "$colsep" "${link#+}" "${marker:+-I$marker}"; do
		[ -z "$i" ] || options+=("$i")
	done
	if [ $from_files = 1 ] && [ -z "$header" ] && ((RANDOM % 4 == 0)); then options+=(-0) line_end='\0'; fi
	for i in 1 2; do
		one_of -j2 -P3 -j+0 -j200% -P0 --will-cite --no-notice --gnu --bar --progress --eta --lb --line-buffer \
			--delay=0.01 --retries=1 --timeout=100 --joblog=log --halt=never --keep-order --quote --dryrun
		options+=("$picked")
	done
	choices=("${marker:-{\}}" "x${marker:-{\}}y" '{.}' '{/}' '{//}' '{/.}.out' '{#}' plain '{1.}' '{1/}')
	[ -n "$marker" ] || choices+=('{1}' '{-1}' "{$source_count}-{1}")
	[ -z "$marker" ] || choices+=('{}')
	[ -z "$header" ] || choices+=('{col1}' "{col$source_count/.}")
	[[ $group != *[23] || -n $marker ]] || choices+=('{2}' 'last={2/}')
	# The table has this difference: with --quote, the names from several sources stay one word.
	[[ ${options[*]} != *--quote* || $group = *[23] || $source_count$colsep = 1 ]] || choices=("${choices[0]}" '{1.}' '{#}')
	# Where -n0 drops the names, GNU parallel leaves traces of them in words such as x{}y.
	[[ $group != -?0 ]] || choices=("${choices[0]}" plain '{#}')
	for ((i = RANDOM % 4; i > 0; i--)); do
		one_of "${choices[@]}"
		words+=("$picked")
	done
	one_of '' '' '' '|' '&&'
	[[ -z $picked || ${options[*]} = *--quote* ]] || words+=("${choices[0]}" "$picked" ./show after)
	# No {#}: in a tag, GNU parallel now and then gives a job the number of a later one.
	one_of '' '' '' --tag '--tagstring=at \t {/}' "--tagstring=<${choices[0]}> {1.}"
	[[ -z $picked || $group = -?0 || ${options[*]} = *--dryrun* ]] || options+=("$picked")
	for ((i = 1; i <= source_count; i++)); do
		if [ $i -gt 1 ]; then add_source $i "${link#--link}"; else add_source $i ''; fi
	done
	line=("${options[@]}" "${words[@]}" "${sources[@]}")
}

# outcome PROGRAM...: what the line prints, and whether it fails. The commands of --dryrun are run, since the two
# programs quote in different styles.
outcome() {
	local status=0
	"$@" "${line[@]}" >printed 2>"errors-$1" || status=$?
	if [[ ${line[*]} = *--dryrun* ]]; then bash printed || true; else cat printed; fi
	echo "failed: $((status > 0))"
}

test_parallel_agrees_on_generated_lines() {
	local line picked count
	export SHELL=$BASH PARALLEL_HOME=$PWD
	printf '#!/bin/sh\n[ "$1" != after ] || cat\nprintf "[%%s]" "$@"; echo\n[ "$1" != fail ]\n' >show
	chmod +x show
	RANDOM=${PARALLEL_SEED:-1}
	for ((count = ${PARALLEL_LINES:-30}; count > 0; count--)); do
		generate_line
		outcome parallel --will-cite >theirs </dev/null
		outcome assay run >ours </dev/null
		cmp -s theirs ours || fail "${line[*]@Q}"$'\n'"$(diff theirs ours || tail errors-* list? | cat -v)"
	done
}

test_parallel_options_are_accepted_or_refused_by_name() {
	for option in --pipe --pipepart -S -X -m -d --plus --results --shuf --work-dir --workdir --tty; do
		refused "$option is an option of GNU parallel that Assay lacks" assay run "$option" x touch ::: ran
	done
	refused '--block is an option' assay run --block=1M touch ::: ran
	refused 'did you mean --timeout?' assay run --timout 1 touch ::: ran
	refused '--delay' assay run --delay auto touch ::: ran
	refused '--placeholder|empty' assay run -I '' touch ::: ran
	[ ! -e ran ]
	same "$(assay run --max-procs 1 --linebuffer --keeporder --xapply --tag-string t --nn echo ::: a ::: b)" $'t\ta b'
	same "$(assay run --ta --lin --no --ba user --g 1 --wi 9 --qu echo ::: a 2>&1)" $'a\ta'
	exits 0 assay run --bar -j1 true ::: a
	has err '0/1 done'
}

test_parallel_help_has_the_common_options_first() {
	exits 0 assay run --help
	same "$(grep -A 1 -m 1 '^[A-Z].*ions:$' out | cut -c 1-16 | xargs)" 'Common options: -j, --jobs N'
	has out 'Names and placeholders:' 'Slurm:'
	same "$(grep -oE '^ {2,6}(-., )?--[a-z-]+' out | sort | uniq -d)" ''
}

test_parallel_q_is_not_mistaken_silently() {
	printf '>one\nAC\n>two\nGT\n' | tee a.fa >kept
	refused "empty the input 'a.fa'|--quote" assay run -q grep -c '>' ::: a.fa
	refused 'empty the input' assay run -kq grep '^>' ./{} ::: a.fa
	refused 'empty the input' assay run -q grep -A 1 '>' {.}.fa ::: a.txt
	refused 'empty the input' assay run -q awk -F '>' {2} ::: x ::: a.fa
	refused 'empty the input' assay run grep -c '>' ::: a.fa
	exits 2 assay run -q grep -c '>' < <(echo new; sleep 0.3; echo a.fa)
	cmp a.fa kept
	same "$(assay run -q --quote grep -c '>' ::: a.fa 2>&1)" 2
	for word in 'a  b' '$x' '*' '' '{a,b}'; do
		exits 0 assay run -q echo "$word" ::: a
		has err "-q is --quiet here, so a shell reads '$word' as code"
	done
	exits 0 assay run -q cat {} '>' {}.copy ::: a.fa a.fa
	exits 0 assay run -q echo more '>>' ::: a.fa.copy
	same "$(assay run -q 'echo {} | cat' ::: a 2>&1; assay run -q echo {#} 'a{2}' x=1 ::: a 2>&1)" $'a\n1 a{2} x=1'
	same "$(assay run --quiet echo new '>' ::: a.fa 2>&1; cat a.fa)" new
}

test_parallel_placeholders_that_we_lack_are_refused() {
	touch a.jpeg
	for placeholder in '{=s:jpeg:jpg:=}' '{= $_++ =}' '{=1 s/=/-/ =}' '{..}' '{+.}' '{/..}' '{2+/}' '{##}' '{0#}' '{...}' \
		'{%.jpeg}' '{#a}' '{/jpeg/jpg}' '{:2:3}' '{:-x}' '{^^a}' '{2.}' '{2}' '{slot}'; do
		refused "$placeholder is a" assay run mv {} "$placeholder" ::: a.jpeg
		refused "$placeholder is a" assay run --run "cat {} >'x$placeholder'" ::: a.jpeg
	done
	refused 'Perl expression' assay run echo {= '$_="it'\''s"' =} {} ::: a
	refused 'Perl expression' assay run --quote echo '{=s/a/b/=}' ::: a
	refused '--tagstring|Perl expression' assay run --tagstring '{= $_++ =}' echo ::: a
	same "$(echo a.j* x*)" 'a.jpeg x*'
}

test_parallel_other_braces_keep_their_meaning() {
	export SHELL=$BASH
	echo aa >f
	same "$(assay run grep -E 'a{2}' ::: f; assay run "grep -E '^a{,2}\$'" ::: f)" $'aa\naa'
	same "$(assay run "sed -n '/a/{=;p};/b/{=}'" ::: f | xargs)" '1 aa'
	same "$(assay run "awk '{n=split(\$0,p,\"\")} END {print n}'" ::: f)" 2
	same "$(assay run "jq -nc '{a:1} | {a}' --arg x" ::: f)" '{"a":1}'
	same "$(assay run 'x=a/b; echo ${x/a/c} ${x:2} ${##} "{:2}" "{...}" {}{,.bak} {/a/b,c} {1..2}{} \{..}' ::: f)" \
		'c/b b 1 {:2} {...} f f.bak /a/b c 1f 2f {..}'
	same "$(assay run env sed -n '1,5{/a/p}' ::: f; assay run echo '{{#each}}' '{{..}}' ::: f)" $'aa\n{{#each}} {{..}} f'
	assay run cp {}{,.bak} ::: f
	cmp f f.bak
}

test_parallel_placeholders_that_would_not_expand_are_refused() {
	export SHELL=$BASH
	for range in '{1..{}}' '{{}..5}' '{{1}..{#}}' '{1..9..{}}' '{a..{.}}' '{01..0{}}'; do
		refused "$range would stay as it is|seq" assay run "touch x$range" ::: 3
	done
	refused 'home folder' assay run 'touch ~{}/x' ::: root
	same "$(assay run 'echo ~{} "{1..{}}"; eval echo {1..{}}; bash -c "echo {{}..4}"' ::: 3 | xargs)" '~3 {1..3} 1 2 3 3 4'
}

test_parallel_empty_lines_keep_the_pairs() {
	printf 'ann\nbob\n\ncat\n\n' >people
	printf '1\n\n\n3\n' >numbers
	exits 0 assay run -k --quiet echo {1}={2} :::: people ::::+ numbers
	same "$(cat out err | xargs)" 'ann=1 bob= cat=3'
	same "$(assay run -k echo {1}={2} ::::+ people numbers | xargs)" 'ann=1 bob= cat=3'
	same "$(assay run -k --link -a people -a numbers echo {1}={2} | xargs)" 'ann=1 bob= cat=3 =1'
	same "$(assay run -k echo {1}={2} :::: numbers :::+ a b c d | xargs)" '1=a =b =c 3=d'
	same "$(assay run -k -N2 echo {1}={2} :::: people | xargs)" 'ann=bob =cat'
	same "$(assay run -k echo {1}={2} :::: numbers ::: x | xargs)" '1=x 3=x'
}

test_parallel_groups_of_any_size() {
	same "$(seq 2500 | assay run -k -n 1000 'set -- {} ; echo $# $1' | xargs)" '1000 1 1000 1001 500 2001'
	same "$(seq 100 | assay run -N 100 'echo {-1} {40.} x{}y | wc -w; echo {-1} {40.}' | xargs)" '102 100 40'
	same "$(seq 9000 | assay run -k -n 9000 echo | tr ' ' '\n')" "$(seq 9000)"
	same "$(seq -f %01000g 300 | assay run -k -n 300 echo | tr ' ' '\n')" "$(seq -f %01000g 300)"
	same "$({ echo a; sleep 0.3; printf 'b\nc\n'; sleep 0.3; printf 'd\ne'; } | assay run -k -n2 echo | tr '\n' /)" 'a b/c d/e/'
	same "$(assay run -N2 'printf "[%s]" "in x{}y z" "<{}>"; sh -c "printf {#}%s p{}"' ::: 'a b' c)" '[in xa by xcy z][<a b>][<c>]1pa b1pc'
	refused 'source that is not there' assay run -N2 echo {3} ::: a b
}

test_parallel_header_names_the_columns() {
	printf '\xef\xbb\xbfname,e-mail address\r\nd/a.x,a@b\r\n' >table
	exits 0 assay run --quiet --header : -C , --tagstring {name/.} 'name=n; echo {e-mail address} {name//} ${name}' :::: table
	same "$(cat out err)" $'a\ta@b d n'
	same "$({ echo h; sleep 0.3; echo 1; } | assay run --header : echo {h})" 1
	refused "2 columns, starting with 'name': {Name.} names no column" assay run --header : -C , mv {name} {Name.} :::: table
	refused '1 column|{name} names no column' assay run --header : echo {name} :::: table
	same "$(assay run --header : echo '"{b}"' %{c} {a} ::: a 1)" '{b} %{c} 1'
	exits 0 assay run --header : echo {name} </dev/null
	echo x >one
	same "$(assay run --header 0 echo {one} :::: one)" x
}

test_parallel_a_name_as_the_command_is_code() {
	printf '#!/bin/sh\necho "ran $*"\n' >'my script;x'
	chmod +x 'my script;x'
	same "$(assay run -k {} ::: 'echo a  b; echo c' 'basename d/e' './my script;x' | xargs)" 'a b c e ran'
	same "$(assay run -I % % '|' tr a b ::: 'echo a')" b
	same "$(assay run {1} {2} ::: 'printf "[%s]"' ::: '$(touch x)  y')" '[$(touch x)  y]'
	same "$(assay run --dryrun {} x ::: 'echo "a"')" 'echo "a" x'
	exits 1 assay run --quote {} ::: 'touch x'
	exits 1 assay run --run {} ::: 'touch x'
	[ ! -e x ]
}

test_parallel_dryrun_prints_the_commands() {
	same "$(assay run --dryrun --tag --out o touch ::: 'a b' c)" $'a b\ttouch \'a b\'\nc\ttouch c'
	[ ! -e c ] && [ ! -e o ]
}

test_parallel_delay_spaces_the_starts() {
	assay run -j4 --delay 0.2 --out o true ::: 1 2 3 4
	awk -F , 'NR == 1 { for (i = 1; i <= NF; i++) if ($i == "start") c = i; next } { print $c }' o/steps.csv | sort -g >starts
	holds "$(wc -l <starts) == 4 && $(awk 'NR > 1 { print $1 - last } { last = $1 }' starts | sort -g | head -n 1) >= 0.199"
}
