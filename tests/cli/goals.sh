# shellcheck shell=bash
# The goals of `auto` in real runs: ending on time, failing first, and what the summary says of the order.
# shellcheck disable=SC2016 # commands for the jobs' own shells

# The names in the order in which a dry run would start them, on one line.
planned() {
	assay run --dry-run "$@" | awk -F, 'NR > 1 { printf "%s%s", (NR > 2 ? " " : ""), $1 }'
}

# rank_of NAME FILE: its line there, from 1.
rank_of() {
	grep -nx -- "$1" "$2" | cut -d: -f1
}

# Twelve small files and, last, one that is as large as all of them together.
sized_files() {
	local name
	for name in s{01..12}; do
		truncate -s 1M "$name"
	done
	truncate -s 14M z
}

# It notes its start, and sleeps for as long as the first guess says: 0.1 s for a megabyte.
SIZED_JOB='echo {} >>started; sleep $(($(stat -c %s {}) / 10000))e-3'

test_a_long_job_starts_in_time_on_a_first_run() {
	sized_files
	assay run -j2 "$SIZED_JOB" ::: s?? z
	holds "$(rank_of z started) <= 2"
	rm started
	assay run -j2 --no-history --goal mean "$SIZED_JOB" ::: z s??
	holds "$(rank_of z started) >= 12"
}

test_a_long_job_that_starts_in_time_is_not_preempted() {
	sized_files
	exits 0 assay run -j2 --preempt "$SIZED_JOB; [ {} != z ] || grep -c . started" ::: s?? z
	holds "$(rank_of z started) <= 2"
	# Had it made way for the short ones, there would be preemptions, and it would have started last.
	same "$(sort started | uniq -d)" ''
	has err 'preemptions:'
}

test_a_long_job_whose_name_comes_late_starts_in_time() {
	sized_files
	truncate -s 3M s??
	truncate -s 40M z
	{
		printf '%s\n' s??
		await test -e started
		echo z
	} | assay run -j2 "${SIZED_JOB/\/ 10000/\/ 20000}"
	holds "$(rank_of z started) <= 9"
}

test_the_goals_choose_the_order() {
	truncate -s 3M b
	truncate -s 1M a
	truncate -s 2M c
	truncate -s 30M long
	same "$(planned -j2 --goal mean wc ::: b a long c)" 'a c b long'
	same "$(planned -j2 --goal end wc ::: b a long c)" 'long b c a'
	same "$(planned -j2 wc ::: b a long c)" 'a long c b'
	same "$(planned -j2 --policy auto:goal=end wc ::: b a long c)" 'long b c a'
	same "$(planned -j2 --goal end --run 'wc {}' ::: b a long c)" 'long b c a'
	# On one CPU there is nothing to trade, and outside the short form the default is the mean.
	same "$(planned -j1 wc ::: b a long c)" 'a c b long'
	same "$(planned -j2 --policy auto --run 'wc {}' ::: b a long c)" 'a c b long'
	# With -k, only the long job leaves its position.
	same "$(planned -j1 -k wc ::: b a long c)" 'b a long c'
	same "$(planned -j2 -k wc ::: b c a long)" 'b long c a'
	same "$(planned -j2 -k --goal mean wc ::: b c a long)" 'a c b long'
	same "$(planned -j2 --halt now,fail=1 wc ::: b a long c)" 'a c b long'
	same "$(planned -j2 --halt now,fail=2 wc ::: b a long c)" 'a long c b'
}

test_a_goal_that_cannot_apply_is_refused() {
	refused "--goal|'soon'|both, mean, end, failure" assay run --goal soon true ::: a
	refused 'is for the policy auto|pcp' assay run --goal end --policy pcp true ::: a
	refused 'different goals' assay run --goal end --policy auto:goal=both true ::: a
	refused "goal 'x'" assay run --policy auto:goal=x true ::: a
	refused 'a server has neither' assay serve --policy auto:goal=both
}

test_the_kernel_backend_says_that_it_falls_back_to_the_mean() {
	truncate -s 1M a b c
	truncate -s 30M long
	same "$(planned -j2 --backend scx wc ::: long a b c 2>err)" 'a b c long'
	has err 'cannot follow the goal both' 'falls back to mean'
	planned -j2 --backend scx --goal failure wc ::: a 2>err >out
	lacks err 'falls back'
}

# A job fails while a file NAME.fails exists.
FLAKY_JOB='test ! -e {}.fails || exit 1; case {} in slow) sleep 0.3 ;; *) sleep 0.02 ;; esac'

test_a_job_that_failed_goes_first_until_it_has_passed_a_few_times() {
	assay run -q "$FLAKY_JOB" ::: a b slow
	same "$(planned -j1 "$FLAKY_JOB" ::: a b slow | cut -d ' ' -f3)" slow
	touch slow.fails
	exits 1 assay run -q "$FLAKY_JOB" ::: a b slow
	rm slow.fails
	same "$(planned -j1 "$FLAKY_JOB" ::: a b slow | cut -d ' ' -f1)" slow
	same "$(planned -j1 --goal failure "$FLAKY_JOB" ::: a b slow | cut -d ' ' -f1)" slow
	same "$(planned -j1 --goal mean "$FLAKY_JOB" ::: a b slow | cut -d ' ' -f3)" slow
	assay run -q "$FLAKY_JOB" ::: slow
	same "$(planned -j1 "$FLAKY_JOB" ::: a b slow | cut -d ' ' -f1)" slow
	for _ in 1 2 3 4 5; do
		assay run -q "$FLAKY_JOB" ::: slow
	done
	same "$(planned -j1 "$FLAKY_JOB" ::: a b slow | cut -d ' ' -f3)" slow
}

test_a_new_job_among_known_ones_goes_first() {
	assay run -q "$FLAKY_JOB" ::: a b c d slow
	same "$(planned -j1 "$FLAKY_JOB" ::: a b c d slow new | cut -d ' ' -f1)" new
	same "$(planned -j1 --goal failure "$FLAKY_JOB" ::: a b c d slow new | cut -d ' ' -f1)" new
	same "$(planned -j1 --goal mean "$FLAKY_JOB" ::: new a b c d | cut -d ' ' -f5)" new
}

test_a_resume_counts_a_verdict_once() {
	touch a.fails
	exits 1 assay run --history once --out first "$FLAKY_JOB" ::: a
	exits 1 assay run --history once --out first --resume "$FLAKY_JOB" ::: a
	# An outcome is in group 1, and its last number is the chance of failure in billionths.
	same "$(awk '$3 == 1 { print $9 }' once)" 400000000
}

test_a_job_that_was_interrupted_took_at_least_so_long() {
	local job='touch {}.began; test {} != hangs || test ! -e stuck || sleep 60' runner
	assay run -q "$job" ::: hangs a b
	touch stuck
	rm hangs.began
	assay run -q "$job" ::: hangs &
	runner=$!
	await test -e hangs.began
	sleep 1
	kill -TERM $runner
	ends_with 143 $runner
	assay run --dry-run -j1 "$job" ::: hangs a b >plan
	same "$(tail -n 1 plan | cut -d, -f1)" hangs
	holds "$(tail -n 1 plan | cut -d, -f4) >= 1"
	rm stuck
	assay run -q "$job" ::: hangs
	holds "$(assay run --dry-run "$job" ::: hangs | tail -n 1 | cut -d, -f4) < 1"
}

test_the_summary_lists_the_jobs_that_failed() {
	local long=some/very/deep/folder/of/a/test/suite/with/a/long/name/for/each/of/its/parts/test_one.py
	exits 1 assay run 'test {} = good' ::: good bad "$long" $'two\nlines'
	same "$(grep 'failed: ' err)" "assay: failed: bad"$'\n'"assay: failed: $long"$'\n'"assay: failed: two?lines"
	exits 1 assay run false ::: {1..25}
	same "$(grep -c 'failed: ' err)" 20
	has err 'and 5 more'
}

test_the_summary_names_another_goal_only_where_it_would_have_helped() {
	local names=(1.2 .3 .30 .300 .3000)
	# Nothing is known yet, so no goal could have found the long job.
	exits 0 assay run -j2 sleep ::: .3 .30 .300 .3000 1.2
	has err 'against input order, this order'
	lacks err --goal
	exits 0 assay run -j2 --goal mean sleep ::: "${names[@]}"
	grep -qE 'made the end [0-9]+% later and the mean [0-9]+% lower; --goal both would have made' err || fail "$(cat err)"
	exits 0 assay run -j2 sleep ::: "${names[@]}"
	lacks err --goal
	# Here the mean is above that of input order, but the goal mean would end later.
	exits 0 assay run -j2 sleep ::: .3 .30 .300 .3000 1.2
	lacks err --goal
	exits 0 assay run -j2 --policy fifo sleep ::: .01 .02 .03
	lacks err 'input order'
}

test_sim_plays_the_goals_on_recorded_lengths() {
	local engine
	{
		printf 'spec/%s_spec.rb:1\n' {a..t}
		echo 'spec/z_spec.rb:20'
	} >runtime.log
	for engine in exact simgrid; do
		assay sim runtime.log --engine $engine --cpus 2 --policy auto,auto:goal=both,auto:goal=end --format json >out
		same "$(jq -c '[.results[].makespan]' out)" '[30,20,20]'
	done
}
