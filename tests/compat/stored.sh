# shellcheck shell=bash disable=SC2016
# What a release has stored opens whole. Unlike the samples in tests/stored, these files are written by the release itself.
# shellcheck source=tests/compat/release.bash
. "$ROOT/tests/compat/release.bash"

resume_a_released_run() {
	local run=(run -j 1 --policy fifo-test --t 1ms --u 9s --out o --probe 'echo probe {} >>done; echo 1ms'
		--run 'echo run {} >>done; [ {} != b ] || [ -e mended ]')
	exits 1 "$OLD/bin/assay" "${run[@]}" ::: a b c
	touch mended
	rm 'done'
	exits 0 assay "${run[@]}" --resume-failed ::: a b c
	same "$(grep run 'done')" 'run b'
	same "$(tail -n +2 o/jobs.csv | cut -d, -f2,7 | sort | xargs)" 'a,1 b,1 c,1'
}

test_a_released_journal_is_resumed() {
	with_each_release resume_a_released_run
}

# plan PROGRAM: the order and the estimates that it takes from the history.
plan() {
	"$1" run --history history -j 1 --policy spt --dry-run --run 'sleep {}' ::: 0.3 0.01 0.1 | cut -d, -f1-5
}

share_a_history() {
	"$OLD/bin/assay" run --quiet --history history --run 'sleep {}' ::: 0.3 0.01 0.1
	plan "$OLD/bin/assay" >wanted
	same "$(tail -n +2 wanted | cut -d, -f4 | sort -u | wc -l)" 3
	plan assay | diff wanted -
	# Today's program adds to it, a failure too, and the release can still use and extend it.
	exits 1 assay run --history history --run 'sleep {}' ::: 0.02 never
	plan "$OLD/bin/assay" | diff wanted -
	"$OLD/bin/assay" run --quiet --history history --run 'sleep {}' ::: 0.03
	plan assay | diff wanted -
}

test_a_history_serves_a_release_and_today() {
	with_each_release share_a_history
}

use_the_default_history() {
	local run=(run -j 1 --policy spt 'sleep {}; echo {}' ::: 0.9 0.01)
	"$OLD/bin/assay" "${run[@]}" >/dev/null
	same "$(assay "${run[@]}" | xargs)" '0.01 0.9'
	same "$("$OLD/bin/assay" "${run[@]}" | xargs)" '0.01 0.9'
}

test_the_default_history_serves_a_release_and_today() {
	with_second_release use_the_default_history
}

finish_a_released_study() {
	echo '{"engine": "exact", "workloads": {"generate": "heavy", "jobs": 20, "arrivals": 1}, "seeds": 4,
		"policies": ["pcp", "rand-pcp"]}' >study.json
	"$OLD/bin/assay" study study.json --out whole -j 1
	cp whole/results.csv wanted
	exits 0 assay study study.json --out whole --merge
	cmp wanted whole/results.csv
	"$OLD/bin/assay" study study.json --out halves --shard 1/2
	exits 0 assay study study.json --out halves --shard 2/2
	exits 0 assay study study.json --out halves --merge
	cut -d, -f "1-$(head -n 1 wanted | awk -F, '{ print NF }')" halves/results.csv | diff wanted -
}

test_a_released_study_is_merged_and_finished() {
	with_each_release finish_a_released_study
}

report_released_results() {
	assay gen heavy -n 20 --arrivals 1 -o w.csv
	"$OLD/bin/assay" sim w.csv --engine exact --policy pcp,fair --out o
	exits 0 assay report o
	has o/report.html '<td>pcp</td>' '<td>fair</td>' "<td>$(jq '.results[0].ratio * 1e4 | round / 1e4' o/summary.json)</td>"
	[ -s o/gantt-pcp.svg ]
}

test_released_results_make_a_report() {
	with_each_release report_released_results
}
