# shellcheck shell=bash

small_study() {
	five_jobs
	cat >s.json <<-'END'
		{"workloads": ["five.csv", {"name": "<b>=x", "generate": "uniform", "jobs": 30}], "platforms": [1, 2], "seeds": 3,
		 "test_times": {"from": "10%", "to": "90%", "step": "40%"},
		 "policies": ["spt", "rand-pcp", "force-test", {"name": "sort", "alpha": [1, 2], "beta": {"from": 1, "to": 1.5, "step": 0.5}}]}
	END
}

test_study_rows_equal_single_simulations() {
	small_study
	exits 0 assay study s.json --out o
	same "$(wc -l <o/results.csv)" $((1 + 2 * 2 * 3 * 7))
	row=$(grep '^five.csv,2 CPUs,50%,rand-pcp,' o/results.csv)
	assay sim five.csv --cpus 2 --test-time 50% --policy rand-pcp --repeat 3 --format json >single.json
	near "$(cut -d, -f10 <<<"$row")" "$(jq '.results[0].sum_completion' single.json)" 1e-9
	near "$(cut -d, -f13 <<<"$row")" "$(jq '.results[0].ratio_ci95' single.json)" 1e-9
	for seed in 1 2 3; do
		assay gen uniform -n 30 --seed $seed | result ratio assay sim - --policy sort:alpha=2:beta=1.5
	done >ratios
	near "$(grep '=x,1 CPU,10%,sort:alpha=2:beta=1.5,sort,2,1.5,ok,3,' o/results.csv | cut -d, -f12)" "$(jq -s 'add / 3' ratios)" 1e-8
	has o/results.csv 'force-test,,,does not fit'
	has out 'testing stops paying at t = '
	ls o/test-cost.svg o/heat-map.svg
	lacks o/report.html '<b>'
}

test_study_is_the_same_however_it_is_divided() {
	small_study
	exits 0 assay study s.json --out one -j1
	exits 0 assay study s.json --out five -j5
	exits 0 assay study s.json --out shards --shard 3/3
	exits 0 assay study s.json --out elsewhere --shard 1/3
	cp elsewhere/cells-* shards
	exits 1 assay study s.json --out shards --merge
	has err 'missing, in the shards 2/3;'
	[ ! -e shards/results.csv ]
	exits 0 assay study s.json --out shards --shard 2/3
	exits 0 assay study s.json --out shards --merge
	cmp one/results.csv five/results.csv
	cmp one/results.csv shards/results.csv
	echo 1,2,1 >>five.csv
	refused 'of another study' assay study s.json --out one
}

has_cells() {
	[ "$(grep -sc '^cell ' "$1/cells-1-of-1")" -ge 3 ] 2>/dev/null
}

test_study_survives_kills() {
	echo '{"engine": "exact", "workloads": {"generate": "heavy", "jobs": 50000}, "policies": "pcp", "seeds": 40}' >s.json
	exits 0 assay study s.json --out whole

	assay study s.json --out killed -j1 2>err &
	await has_cells killed
	kill -KILL $!
	wait $! || true
	kept=$(grep -c '^cell ' killed/cells-1-of-1)
	printf 'cell 39 1' >>killed/cells-1-of-1
	exits 0 assay study s.json --out killed
	has err "played $((40 - kept)) cells"
	cmp whole/results.csv killed/results.csv

	assay study s.json --out crashed -j1 2>err &
	await has_cells crashed
	kill -KILL "$(pgrep -P $!)"
	ends_with 1 $!
	has err 'its worker crashed (Killed)' 'played 40 cells' '1 cells failed'
	has crashed/results.csv ',failed,'
	exits 0 assay study s.json --out crashed
	cmp whole/results.csv crashed/results.csv
}

test_study_results_of_every_version_open() {
	for version in 1 2 3; do
		cp -r "$ROOT/tests/stored/study-$version" .
		exits 0 assay study study-$version/study.json --out study-$version --merge
		cmp study-$version/{results,expected}.csv
	done
}

test_a_study_of_version_1_goes_on_in_todays() {
	cp -r "$ROOT/tests/stored/study-1/." .
	sed -i '$d' cells-1-of-1
	exits 0 assay study study.json --out .
	has err 'played 1 cells'
	cmp results.csv expected.csv
	cmp cells-1-of-1 <(sed '1s/1/3/' "$ROOT/tests/stored/study-1/cells-1-of-1")
}

# The last cell is played again, and the others have no load_met.
test_a_study_of_version_2_goes_on_in_todays() {
	cp -r "$ROOT/tests/stored/study-2/." .
	sed -i '$d' cells-1-of-1
	exits 0 assay study study.json --out .
	has err 'played 1 cells'
	same "$(head -n 1 cells-1-of-1)" 'assay-study 3'
	sed -E 's/(,[^,]*){8}$//' results.csv | cmp - expected.csv
	exits 0 assay study study.json --out . --merge
}

# One process plays many cells, each from a later time on. The second workload passes what its clock holds exactly.
test_cells_on_simgrid_do_not_depend_on_those_before() {
	cat >s.json <<-'END'
		{"workloads": [{"generate": "heavy", "jobs": 40, "arrivals": 1}, {"name": "long", "generate": "heavy", "jobs": 40, "unit": "5h"}],
		 "policies": ["auto", "learned", "srpt:switch=0.1", "fair", "cfs"], "platforms": [1, 3], "seeds": 6}
	END
	exits 0 assay study s.json --out one -j1
	exits 0 assay study s.json --out three -j3
	sed 's/"seeds"/"engine": "exact", &/' s.json >exact.json
	exits 0 assay study exact.json --out exact
	cmp {one,three}/results.csv
	cmp <(grep ^heavy one/results.csv) <(grep ^heavy exact/results.csv)
}

test_study_refuses_bad_files() {
	five_jobs
	while IFS='#' read -r study message; do
		echo "$study" >s.json
		refused "$message" assay study s.json --out o
	done <<-'END'
		{"workloads": "five.csv",#s.json:|mend the JSON
		{"workloads": "five.csv", "seed": 3}#s.json: unknown key 'seed'; did you mean seeds?
		{"workloads": "gone.csv"}#cannot read|gone.csv
		{"workloads": []}#no workloads
		{"workloads": {"generate": "lumpy"}}#unknown kind
		{"workloads": "five.csv", "policies": {"name": "sort", "alpha": [0.5]}}#alpha=0.5 is out of range
		{"workloads": "five.csv", "test_times": {"from": "1%", "to": "5s", "step": "1%"}}#all in one unit
		{"workloads": "five.csv", "test_times": {"from": 1, "to": 5, "step": 0}}#must rise
		{"workloads": "five.csv", "platforms": "five.csv"}#not valid XML
		{"workloads": "five.csv", "loads": [0.5, 0]}#loads: '0' is no load
		{"workloads": "five.csv", "loads": 0.5}#five.csv: all jobs arrive together
		{"workloads": {"file": "five.csv", "releases": false}, "loads": 0.5}#turns them off
		{"workloads": {"file": "five.csv", "columns": {"q": "x"}}}#names no field
		{"workloads": "five.csv", "reference_speed": "fast"}#reference_speed: 'fast'
	END
	[ ! -e o ]
}

test_report_keeps_names_as_text() {
	printf 'id,t,u,p\n"<script>alert(""x"")</script>&\001",1,10,2\n=cmd|x,4,3,1\n' >w.csv
	exits 0 assay sim w.csv --policy pcp,golden-rr --out o
	exits 0 assay report o
	lacks o/report.html '<script'
	has o/gantt-pcp.svg '&#60;script&#62;alert(&#34;x&#34;)' '=cmd|x: untested on 0, from 3 s to 6 s'
	same "$(grep -o 'fill="#[0-9a-f]*"><title' o/gantt-pcp.svg | sort -u | wc -l)" 3
	xmllint --noout o/*.svg
	same "$(grep -c 'src=\|href=' o/report.html || true)" 0
	same "$(jq -c '[.traceEvents[] | select(.ph == "X" and .pid == 1) | [.name, .ts, .dur]]' o/trace.json)" \
		'[["test",0,1000000],["run",1000000,2000000],["untested",3000000,3000000]]'
	same "$(jq '[.traceEvents[] | select(.ph == "X" and .pid == 2) | .tid] | unique | length' o/trace.json)" 2
}

test_report_stays_small_and_reads_real_runs() {
	assay gen heavy -n 100000 | assay sim - --engine exact --policy pcp,fair --cpus 8 --out big >/dev/null
	exits 0 assay report big
	holds "$(wc -c <big/report.html) < 1000000"
	exits 0 assay run --out real --probe 'echo 0' --run 'true {}' ::: a b
	exits 0 assay report real
	has real/report.html 'estimated bound' 'Schedule of pcp'
	refused 'cannot open nothing/summary.json' assay report nothing
	sed -i '2s/test/nap/' real/steps.csv
	refused "steps.csv:2: step 'nap'" assay report real
}
