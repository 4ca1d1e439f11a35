# shellcheck shell=bash
# Scripts written for the released commands keep working: their flags, and the fields of their output.
# shellcheck source=tests/compat/release.bash
. "$ROOT/tests/compat/release.bash"

# flags < HELP: a line for each flag with whether it takes a value, and one for each short form.
flags() {
	sed -nE 's/^  (-., |    )(--[a-z-]+)( [^ ]+)?( .*)?$/\2|\1|\3/p' | awk -F '|' '
		{ print $1, ($3 == "" ? "alone" : "with a value") }
		$2 ~ /-/ { print $1, "as", substr($2, 1, 2) }'
}

# choices PROGRAM: a line for each word that the completion offers for a flag.
choices() {
	"$1" completion | awk -F "'" '/^\t.assay / { command = $2 }
		/^\t\t--.*choices=/ { split($1, flag, " "); count = split($2, words, " "); for (i = 1; i <= count; i++) print command, flag[1], words[i] }'
}

compare_flags() {
	"$OLD/bin/assay" --help | sed -n '/^Commands:/,/^$/s/^  \([a-z]*\) .*/\1/p' >commands
	has commands sim doctor
	for command in '' $(<commands); do
		"$OLD/bin/assay" ${command:+"$command"} --help | flags >old
		assay ${command:+"$command"} --help | flags >new
		keeps "flags of assay $command" old new
	done
	choices "$OLD/bin/assay" >old
	choices assay >new
	keeps choices old new
}

test_released_flags_and_their_choices_remain() {
	with_each_release compare_flags
}

# A released assay-vm takes minutes to build, so its flags are written down here.
test_released_flags_of_the_vm_remain() {
	[ -x "$BUILD/assay-vm" ] || skip "this build has BPF=0"
	printf '%s with a value\n' --cpus --kernel --carry --timeout --memory >old
	printf '%s alone\n' --deterministic --console --version --help >>old
	echo '--help as -h' >>old
	assay-vm --help | flags >new
	keeps 'flags of assay-vm' old new
}

# Every released field and column is there, each column in its place. New columns go at the end.
same_fields() {
	local file old_header new_header
	while read -r file; do
		[ -f "new/$file" ] || fail "$file is no longer written"
		if [[ $file = *.json ]]; then
			fields "old/$file" >old.fields
			fields "new/$file" >new.fields
			keeps "fields of $file" old.fields new.fields
		elif [[ $file = *.csv || $file = *.log ]]; then
			old_header=$(head -n 1 "old/$file" | tr '\t' ,)
			new_header=$(head -n 1 "new/$file" | tr '\t' ,)
			[[ -n $old_header && $new_header, = "$old_header",* ]] || fail "$file had the columns $old_header, and has $new_header"
		fi
	done < <(find old -type f \( -name '*.json' -o -name '*.csv' -o -name '*.log' -o -name '*.svg' -o -name '*.html' \) -printf '%P\n')
}

# same_values FILE...: the released fields and columns also hold what they held.
same_values() {
	# shellcheck disable=SC2016 # jq's variable
	local file columns values='paths(type != "object" and type != "array") as $path | [$path, getpath($path)]'
	for file; do
		if [[ $file = *.json ]]; then
			jq -c "$values" "old/$file" >old.values
			jq -c "$values" "new/$file" >new.values
			keeps "values of $file" old.values new.values
		else
			columns=$(head -n 1 "old/$file" | awk -F , '{ print NF }')
			cut -d , -f "1-$columns" "new/$file" | diff "old/$file" -
		fi
	done
}

simulate() {
	local policies
	policies=$("$OLD/bin/assay" policies --format json | jq -r 'map(.name) | join(",")')
	assay gen cache -n 30 --test-time 1 -o gen.csv
	assay gen heavy -n 10 --arrivals 1 -o arrivals.csv
	printf '1 0 0 10 1 -1 -1 1 60 -1 1 7 1 1 1 -1 -1 -1\n' >log.swf
	assay convert log.swf --releases -o converted.csv
	printf 't,u,p,weight\n1,9,2,3\n1,4,4,1\n' >weights.txt
	for format in json csv; do
		assay sim gen.csv --engine exact --policy "$policies" --format $format >all.$format
		assay sim arrivals.csv --engine exact --policy pcp --cpus 2 --format $format >releases.$format
		assay sim gen.csv --engine exact --policy rand-pcp --repeat 3 --batch 10 --format $format >repeated.$format
		assay sim weights.txt --engine exact --policy pcp --format $format >weighted.$format
	done
	assay sim gen.csv --engine exact --policy pcp,fair --out results >/dev/null
	assay report results
	echo '{"engine": "exact", "workloads": ["gen.csv"], "policies": ["pcp", "sort", "learned"]}' >study.txt
	assay study study.txt --out study -j 1
	echo '{"engine": "exact", "workloads": ["arrivals.csv"], "policies": ["pcp", "fair"]}' >study.txt
	assay study study.txt --out online-study -j 1
	assay policies --format json >policies.json
	jq 'INDEX(.name) | map_values(del(.tests, .order, .source))' policies.json >guarantees.json
	assay adversary sort,rand-pcp,learned --jobs 6 --plays 200 --format json >adversary.json
	assay adversary pcp --play deterministic --jobs 5 -o instance.csv
}

compare_simulations() {
	both simulate
	same_fields
	# Both releases were wrong to count time lost to sharing as execution.
	sed -i '/^fair,/d' {old,new}/results/jobs.csv
	# The first was wrong to call the reference the optimum when jobs have weights.
	sed -i 's/"reference": "optimum"/"reference": "lower bound"/' old/weighted.json
	same_values {all,releases,repeated,weighted}.{json,csv} {gen,arrivals,converted,instance}.csv results/{jobs,steps}.csv \
		{study,online-study}/results.csv {guarantees,adversary}.json
}

test_simulations_keep_their_fields_and_values() {
	with_each_release compare_simulations
}

print_tables() {
	five_jobs
	assay gen heavy -n 20 --arrivals 1 -o late.csv
	printf 't,u,p,weight\n9,1,1,1\n99,4,4,100\n' >weighted.csv
	for name in five late weighted; do
		assay sim $name.csv --engine exact --policy sort | sed -n '/^policy /s/  \+/\n/gp' >$name.columns
	done
	assay sim five.csv --engine exact --policy sort,rand-pcp,pcp | awk '/^(sort|rand-pcp|pcp) / { print $1, NF }' >five.widths
}

# With releases the table has led with flow time since the second release, so of the first only the names are kept.
compare_tables() {
	both print_tables
	has old/late.columns guarantee 'flow ratio'
	keeps 'columns with releases' {old,new}/late.columns
	for name in five weighted; do
		diff old/$name.columns <(head -n "$(wc -l <old/$name.columns)" new/$name.columns)
	done
	# The second release had remarks in some cells, which shifted the fields of the first.
	! is_first_release || diff {old,new}/five.widths
	is_first_release || diff old/late.columns <(head -n "$(wc -l <old/late.columns)" new/late.columns)
}

test_tables_keep_their_columns() {
	with_each_release compare_tables
}

measure_energy() {
	five_jobs
	printf '<?xml version="1.0"?>\n<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">\n<platform version="4.1">
		<zone id="z" routing="Full"><host id="h" speed="1Gf"><prop id="wattage_per_state" value="1:2:3"/></host></zone></platform>\n' >p.xml
	for format in json csv; do
		assay sim five.csv --platform p.xml --policy pcp --cfg=plugin:host_energy --format $format >energy.$format
	done
}

compare_platforms() {
	need_simgrid
	both measure_energy
	same_fields
	same_values energy.{json,csv}
}

test_platforms_keep_their_fields_and_values() {
	with_each_release compare_platforms
}

run_commands() {
	local job=(--probe 'echo 1ms' --run true --t 1s --u 9s -j 1 --quiet)
	assay run "${job[@]}" --dry-run ::: a b >plan.csv
	assay run "${job[@]}" --out run --joblog jobs.log --measured measured.csv ::: a b
	printf 't,u,p\n0.001,0.009,0.002\n0.002,0.001,0.001\n' >tiny.txt
	assay replay tiny.txt -j 1 --format csv >replay.csv
	assay replay tiny.txt -j 1 --format json --out replay >replay.json
}

compare_real_runs() {
	both run_commands
	same_fields
	same_values plan.csv
}

test_real_runs_keep_their_fields() {
	with_each_release compare_real_runs
}
