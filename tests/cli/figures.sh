# shellcheck shell=bash
# What the figures of a report show.

# texts FIGURE: a line for each label.
texts() {
	xmllint --noout "$1"
	grep -o '>[^<>]*</text>' "$1" | sed 's/^>//; s/<.*//'
}

test_flow_time_leads_a_report_with_releases() {
	mkdir -p some/folder
	printf 'id,t,u,p,release\na,1,100,2,100000\nb,1,100,3,100000\n' >some/folder/late.csv
	exits 0 assay sim "$PWD/some/folder/late.csv" --policy pcp,spt --out o
	exits 0 assay report o
	has o/report.html '<h1>late</h1>' '<th>policy</th><th>mean flow time</th><th>flow ratio</th>' '<td>5.5 s</td><td>1.1</td>'
	lacks o/report.html some/folder
	texts o/ratios.svg >labels
	has labels 'sum of flow times over the lower bound'
	grep -x 30 labels
	texts o/slowdown.svg >labels
	has labels 'slowdown, bounded at 10 s' pcp spt
	has o/gantt-spt.svg 'time (min)'
}

test_a_numeric_axis_gives_curves_with_intervals() {
	echo '{"engine": "exact", "workloads": {"generate": "cache", "jobs": 200, "unit": "1h"}, "policies": ["pcp", "spt", "fair"],
		"loads": [0.2, 0.4], "platforms": [1, 2, 64], "seeds": 3}' >s.json
	exits 0 assay study s.json --out o
	has out 'cache on 1 CPU: tests lower the mean flow time by' 'at every load tried. This compares pcp with spt,'
	ls o/{load,load-slowdown,load-flow-ratio,load-tested}_{1-cpu,2-cpus,64-cpus}.svg o/cpus_load-0.{2,4}.svg
	cmp o/load.svg o/load_1-cpu.svg
	[ ! -e o/ratios.svg ]
	texts o/load.svg >labels
	has labels 'offered load' 'mean flow time (h)' '95% intervals'
	same "$(grep -o 'h6m-3 0V' o/load.svg | wc -l)" 6
	same "$(grep -o 'stroke-dasharray="[^"]*"' o/load.svg | sort -u | wc -l)" 3
	has o/cpus_load-0.4.svg 'cache, load 0.4' '>CPUs<'
}

test_the_bundled_study_of_load_runs_on_a_log_with_one_line_changed() {
	awk 'BEGIN { for (i = 1; i <= 200; i++) print i, 50 * i, 0, i * i % 97, 1, -1, -1, 1, 100, -1, 1, i % 3, 1, 1, 1, -1, -1, -1 }' >log.swf
	sed "s|^  \"workloads\".*|\"workloads\": [\"$PWD/log.swf\"],|" "$ROOT/examples/studies/load.json" >s.json
	exits 0 assay study s.json --out o
	texts o/load.svg >labels
	has labels 'log on 1 CPU' auto pcp spt fair-test srpt '95% intervals'
	lacks o/report.html "$PWD"
	has out 'This compares pcp with spt' 'This compares fair-test with fair' 'auto decides for each job'
}

test_machines_have_their_hosts_names() {
	platform '<host id="big &amp; fast" speed="2Gf" core="2"/><host id="small" speed="1Gf"/>' >p.xml
	five_jobs
	exits 0 assay sim five.csv --platform p.xml --policy pcp,fair --out o
	exits 0 assay report o
	texts o/machines-pcp.svg >labels
	has labels 'big &#38; fast, core 1' small 'run after a test'
	threads='[.traceEvents[] | select(.name == "thread_name") | "\(.pid) \(.args.name)"] | unique | join(";")'
	same "$(jq -r "$threads" o/trace.json)" '1 big & fast, core 0;1 big & fast, core 1;1 small;2 big & fast'
	# The names of an earlier run in that folder are not used.
	exits 0 assay sim five.csv --cpus 2 --policy pcp --out o
	exits 0 assay report o
	lacks o/machines-pcp.svg small
}

test_a_replay_is_drawn_beside_its_simulation() {
	printf 't,u,p,release\n0.001,0.009,0.002,0\n0.002,0.001,0.001,0.01\n' >w.csv
	exits 0 assay replay w.csv --out o
	has out 'The offered load is 0.3.'
	same "$(tail -n 1 o/simulated.csv)" 'pcp,2,untested,0,0.01,0.011'
	exits 0 assay report o
	texts o/measured-simulated.svg >labels
	has labels measured simulated 'jobs completed'
	has o/gantt-pcp-simulated.svg 'Schedule of pcp, simulated'
}

test_figures_are_also_written_as_pdf() {
	five_jobs
	exits 0 assay sim five.csv --policy pcp --out ./-o
	exits 0 env PATH=/nonexistent "$(command -v assay)" report ./-o
	has err 'not written as PDF' librsvg2-bin
	[ ! -e ./-o/ratios.pdf ]
	exits 0 assay report -- -o
	for figure in ratios gantt-pcp; do
		same "$(head -c 5 ./-o/$figure.pdf) $(tail -n 1 ./-o/$figure.pdf)" '%PDF- %%EOF'
	done
}

# colour_of LABEL FIGURE: of the bar or the curve with that label.
colour_of() {
	grep -A1 ">$1</text>" "$2" | tail -n 1 | grep -o '#[0-9a-f]\{6\}' | sed -n 1p
}

test_a_policy_has_one_colour_in_every_figure() {
	assay gen heavy -n 20 --arrivals 1 -o w.csv
	exits 0 assay sim w.csv --engine exact --policy pcp,spt,fair --out one
	exits 0 assay sim w.csv --engine exact --policy fair,pcp:alpha=2 --out other
	assay report one && assay report other
	same "$(colour_of pcp one/ratios.svg)" "$(colour_of pcp one/slowdown.svg)"
	same "$(colour_of pcp one/ratios.svg)" "$(colour_of pcp:alpha=2 other/slowdown.svg)"
	same "$(colour_of fair one/slowdown.svg)" "$(colour_of fair other/slowdown.svg)"
	ls other/gantt-pcp_alpha-2.svg other/gantt-pcp.svg

	assay gen cache -n 20 --test-time 1 | assay sim - --engine exact --policy all --out all >/dev/null
	assay report all
	jq -r '.results[].policy | select(test("^(spt|fair|cfs|fifo)-test") | not)' all/summary.json >policies
	while read -r policy; do
		colour_of "$policy" all/ratios.svg
	done <policies | sort -u >colours
	same "$(wc -l <colours)" "$(wc -l <policies)"
	lacks colours '#444444'
}

test_figures_fit_a_column_and_can_be_had_without_titles() {
	five_jobs
	exits 0 assay sim five.csv --policy pcp --out o
	exits 0 assay report o
	has o/ratios.svg 'Policies compared' 'width="440"' 'font-size="13"'
	exits 0 assay report o --no-titles
	texts o/ratios.svg >labels
	lacks labels 'Policies compared'
	has labels pcp
	has o/report.html 'Policies compared'
}

test_shared_cpus_are_drawn_as_a_row_each() {
	printf 't,u,p\n9,1,1\n9,2,2\n9,4,4\n' >w.csv
	exits 0 assay sim w.csv --cpus 4 --policy fair --out o
	exits 0 assay report o
	texts o/machines-fair.svg >labels
	has labels 'CPU 0' 'CPU 3'
	# The CPUs are busy for 4, 2, 1 and 0 seconds.
	widths=$(grep -o 'width="[0-9.]*" height="22.0"' o/machines-fair.svg | cut -d'"' -f2 | jq -sc '.[0] as $all | map(4 * . / $all | round)')
	same "$widths" '[4,2,1]'
}

test_wide_jobs_are_drawn_and_traced_on_the_cpus_that_they_held() {
	printf 'id,u,p,cpus\na,5,5,1\nb,9,9,1\nc,5,5,1\nd,4,4,3\n' >w.csv
	exits 0 assay sim w.csv --widths --cpus 4 --policy fifo --out o
	exits 0 assay report o
	has o/machines-fifo.svg 'd: untested on 0, from 5 s' 'd: untested on 2-3, from 5 s'
	has o/report.html '<th>longest wait</th>' '<th>tests killed</th>' 'Assay 0.'
	ls o/mean-slowdown.svg
	same "$(jq -c '[.traceEvents[] | select(.args.job == "d") | .tid % 100 - 1]' o/trace.json)" '[0,2,3]'
	sed -i 's/,0 2-3$/,0 2-4/' o/steps.csv
	refused "steps.csv:5: cpus '0 2-4' is no list of this machine's CPUs" assay report o
}
