# shellcheck shell=bash
# Studies of a cluster's log: widths, resampling, and the verdicts on testing.

# Ten weeks of five users' jobs on 8 CPUs. Every third job fails after 5 s.
cluster_log() {
	echo '; MaxProcs: 8'
	awk 'BEGIN { for (i = 1; i <= 1500; i++) { width = 1 + i * i % 7
		print i, 4000 * i, 0, (i % 3 ? 2000 + i * 37 % 9000 : 5), width, -1, -1, width, 14400, -1, 1, i % 5, 1, 1, 1, -1, -1, -1 } }'
}

# cell FILE POLICY COLUMN: of the first row for that policy.
cell() {
	awk -F, -v policy="$2" -v name="$3" 'NR == 1 { for (i = 1; i <= NF; i++) at[$i] = i }
		$at["policy"] == policy { print $at[name]; exit }' "$1"
}

test_a_study_with_widths_equals_a_single_simulation() {
	cluster_log >log.swf
	echo '{"workloads": "log.swf", "widths": true}' >s.json
	exits 0 assay study s.json --out o
	has out 'log on 8 CPUs: tests ' 'the mean slowdown' 'This compares saf:test=90s with saf,' 'auto with auto:test=0'
	assay sim log.swf --widths --format csv >single.csv
	for measure in bounded_slowdown mean_wait max_wait tests_killed wasted_share; do
		near "$(cell o/results.csv saf:test=90s $measure)" "$(cell single.csv saf:test=90s $measure)" 1e-6
	done
	ls o/mean-slowdown.svg
}

test_the_bundled_study_of_backfilling_runs_on_a_log_with_one_line_changed() {
	cluster_log >log.swf
	sed "s|^  \"workloads\".*|\"workloads\": [\"log.swf\"],|" "$ROOT/examples/studies/backfilling.json" >s.json
	exits 0 assay study s.json --out o -j 1
	has out 'This compares easy:test=90s with easy,'
	has o/report.html "Simulated by Assay $(assay --version | cut -d' ' -f2)" 'in the reveal model' 'over 20 seeds' '1500 jobs' \
		"by users' weeks" '<th>longest wait</th>' '<td>auto:test=0</td>'
	holds "$(cell o/results.csv easy bounded_slowdown_ci95) > 0"
	ls o/load-{slowdown,wait,longest-wait,waste}.svg
	exits 0 assay study s.json --out parts --shard 1/3
	exits 0 assay study s.json --out parts -j 3
	cmp o/results.csv parts/results.csv
	cmp o/gains.csv parts/gains.csv
}

test_a_log_is_resampled_only_on_request_or_with_widths() {
	cluster_log >log.swf
	study='"workloads": {"file": "log.swf", "releases": true}, "engine": "exact", "policies": "fifo", "seeds": 5, "platforms": 8'
	echo "{$study}" >same.json
	echo "{$study, \"resample\": \"weeks\"}" >asked.json
	echo "{$study, \"widths\": true}" >wide.json
	echo "{$study, \"widths\": true, \"resample\": \"none\"}" >declined.json
	for name in same asked wide declined; do
		exits 0 assay study $name.json --out $name
		cell $name/results.csv fifo seeds >>counts
	done
	same "$(xargs <counts)" '1 5 5 1'
	has same/report.html 'Every seed plays the same jobs' 'There are no verdicts on testing'
}

test_a_gain_has_the_interval_of_the_paired_differences() {
	echo '{"workloads": {"generate": "cache", "jobs": 30, "arrivals": 2}, "engine": "exact", "policies": ["fifo", "fair", "pcp", "spt", "auto"], "seeds": 3}' >s.json
	exits 0 assay study s.json --out o
	same "$(tail -n +2 o/gains.csv | cut -d, -f4,6,7)" 'pcp,spt,mean_flow'
	for seed in 1 2 3; do
		assay gen cache -n 30 --arrivals 2 --seed $seed | assay sim - --engine exact --policy pcp,spt --format json
	done | jq -s 'map([.results[].mean_flow]) | (map(.[1]) | add) as $total | ((map(.[0]) | add) / $total) as $ratio |
		1 - $ratio, 4.3027 * (map(.[0] - $ratio * .[1] | . * .) | add / 6 | sqrt) / ($total / 3)' >wanted
	near "$(cell o/gains.csv pcp gain)" "$(sed -n 1p wanted)" 1e-6
	near "$(cell o/gains.csv pcp gain_ci95)" "$(sed -n 2p wanted)" 1e-3
}

test_a_verdict_counts_only_clear_differences() {
	echo '{"workloads": {"generate": "cache", "jobs": 30}, "engine": "exact", "policies": ["pcp", "spt"], "loads": [0.1, 0.2, 0.3, 0.4, 0.5]}' >s.json
	exits 0 assay study s.json --out o
	{
		head -n 1 o/gains.csv
		printf 'cache,1 CPU,,pcp,%s,spt,mean_flow,%s,%s\n' 0.1 0.2 0.01 0.2 0.05 0.01 0.3 0.009 0 0.4 0.3 0.31 0.5 -0.4 0.1
	} >gains.csv
	mv gains.csv o
	exits 0 assay report o
	has out 'tests lower the mean flow time by 5% to 20% at the loads 0.1 and 0.2. They raise it by 40% ± 10% at the load 0.5.' \
		'They make no clear difference to it at the loads 0.3 and 0.4.'
}

test_studies_refuse_what_does_not_go_with_widths_or_resampling() {
	five_jobs
	while IFS='|' read -r keys cause; do
		echo "{$keys}" >s.json
		refused "$cause" assay study s.json --out o
	done <<-'END'
		"workloads": {"generate": "heavy"}, "widths": true, "test_times": "1%"|the policy sets the length of a test
		"workloads": {"generate": "heavy"}, "widths": true, "model": "bound"|leave out the model
		"workloads": {"generate": "heavy", "cpus": 4}|add "widths": true
		"workloads": "five.csv", "widths": 1|is not true or false
		"workloads": "five.csv", "resample": "days"|is neither none nor weeks
		"workloads": "five.csv", "resample": "weeks"|no weeks to resample
	END
}
