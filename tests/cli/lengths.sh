# shellcheck shell=bash
# The lengths that test runners and build tools record, as workloads.

# jobs_in FILE [OPTION...]: "id=p" for each job, in input order.
jobs_in() {
	assay convert "$@" 2>err | awk -F, 'NR > 1 { printf "%s%s=%s", (NR > 2 ? " " : ""), $1, $4 }'
}

test_pytest_splits_durations_are_read_in_both_forms() {
	printf '{\n "t/b.py::C::x[a::b]": 3.5,\n "t/a.py::two": 2e-3,\n "t/b.py::y": 1,\n "t/a.py::one": 0\n}\n' >object
	jq 'to_entries | map([.key, .value])' object >list
	for file in object list; do
		same "$(jobs_in $file)" 't/a.py::one=0 t/a.py::two=0.002 t/b.py::C::x[a::b]=3.5 t/b.py::y=1'
		same "$(jobs_in $file --by-file)" 't/a.py=0.002 t/b.py=4.5'
	done
	same "$(jq -c . list | gzip | jobs_in - --first 1)" 't/a.py::one=0'
	same "$(assay convert object --by-file | tail -n 1)" 't/b.py,9,4.5,4.5'
	same "$(assay convert object --by-file --upper 10 --test-time 1 | tail -n 1)" 't/b.py,1,10,4.5'
	sed 's/2e-3/-2/' object >bad
	refused "bad:3: the length '-2' is negative" assay convert bad
	sed 's/2e-3/null/' object >bad
	refused "bad:3: the length of 't/a.py::two' is not a number" assay convert bad
	echo '[["a.py::b", 1], ["c", [1], 2]]' >bad
	refused 'bad:1: this is not a test and its length' assay convert bad
	head -n 3 object >bad
	refused 'cut short' assay convert bad
}

test_parallel_tests_runtime_log_is_read() {
	printf '%s\n' 'Run options: exclude {:slow=>true}' '' 'spec/b c_spec.rb:2.5' 'spec/a_spec.rb:7' \
		'C:/spec/z_spec.rb:8.1e-05' 'Randomized with seed 7' 'spec/a_spec.rb:1' >log
	same "$(jobs_in log)" 'C:/spec/z_spec.rb=0.000081 spec/a_spec.rb=1 spec/b c_spec.rb=2.5'
	has err 'skipped 1 row whose name comes again'
	echo 'spec/c_spec.rb:1,5' >>log
	refused "log:8: the length '1,5'" assay convert log
}

test_ninjas_log_gives_one_full_build() {
	for version in 4 5 6 7; do
		echo "# ninja log v$version" >log
		printf '%s\t%s\t17\t%s\t%s\n' 5 30 gen.h aa 5 30 gen.c aa 5 30 twin.o bb 0 1500 'slow one.o' cc 40 2000 app dd \
			0 100 app dd >>log
		same "$(jobs_in log)" 'slow one.o=1.5 gen.h=0.025 twin.o=0.025 app=0.1'
	done
	has err 'skipped 1 row whose name comes again' 'skipped 1 row for a further output' 'depend'
	# After ninja has compacted the file, the outputs of one command are no longer neighbours.
	printf '# ninja log v4\n0\t9\t1\ta\tcc\t-c\n3\t4\t1\tb\tld\n0\t9\t2\tc\tcc\t-c\n' >compacted
	same "$(jobs_in compacted)" 'a=0.009 b=0.001'
	refused 'standard input:8|this has 2' assay convert - < <(cat log && printf '7\t9')
	refused 'standard input:8|ends before it starts' assay convert - < <(cat log && printf '9\t7\t1\tx\tee\n')
	refused "version '8'" assay convert - < <(sed 1s/7/8/ log)
	refused 'there are no jobs' assay convert - < <(head -n 1 log)
}

test_ctests_costs_are_read() {
	printf '%s\n' 'parses 2 words 3 0.5' 'broken 0 0' 'adds 1 1.2e-05' --- broken 'fails 1 2' >costs
	same "$(jobs_in costs)" 'adds=0.000012 parses 2 words=0.5'
	has err 'skipped 1 row of tests that have never passed'
	{ seq -f 'suite.case_%06g 1 0.25' 9000 && echo ---; } >long
	same "$(assay convert long | wc -l)" 9001
	refused "standard input:3: the number of runs 'one'" assay convert - < <(sed '3s/ 1 / one /' costs)
	refused 'two cost files' assay convert - < <(cat costs costs)
	refused 'there are no jobs' assay convert - <<<---
}

test_lengths_play_with_no_further_options() {
	printf 'spec/%s.rb:%s\n' c 1 a 4 b 1 d 6 >log
	exits 0 assay sim log --cpus 2 --format csv
	same "$(grep -E '^(fifo|spt|lpt),' out | cut -d, -f1-4 | xargs)" 'fifo,15,8,0 spt,14,7,0 lpt,21,6,0'
	same "$(assay sim log --policy all --engine exact --format json |
		jq -c '[.results[] | select(.tested > 0) | .policy | select(endswith("-test") | not)]')" '[]'
	echo '{"a.py::x": 1, "a.py::y": 2, "b.py::z": 4}' >durations
	echo '{"workloads": {"file": "durations", "by_file": true}, "policies": "fifo", "engine": "exact"}' >s.json
	exits 0 assay study s.json --out o
	has o/results.csv ',ok,1,10,'
}

test_other_files_are_not_taken_for_lengths() {
	printf 'source: a.log:12\nt,u,p,id\n1,3,2,host.example:80\n1,3,2,host.example:81\n' >w.csv
	same "$(jobs_in w.csv --by-file)" 'host.example:80=2 host.example:81=2'
	has err '--by-file changes nothing'
	printf 'Week 12 2026\n---\nt,u,p\n1,3,2\n' >w.csv
	same "$(jobs_in w.csv)" '1=2'
	echo '{"nb_res": 4, "jobs": [{"id": "a", "walltime": 9, "profile": "x"}], "profiles": {"x": {"type": "delay", "delay": 2}}}' >w.json
	same "$(jobs_in w.json)" 'a=2'
}
