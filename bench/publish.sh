#!/bin/bash
# Usage: publish.sh BUILD
# Keeps the latest results in bench/results, and makes the manual's tables and plots from those.
# A table stands between the lines <!-- NAME --> and <!-- end -->.
set -euo pipefail
latest=$(realpath -m "$1/bench/results")
assay=$(realpath "$1/assay")
bars=$(realpath "$1/bench/bars")
cd "$(dirname "$0")/.."
mkdir -p bench/results docs/figures
for file in "$latest"/*.csv; do
	[ ! -f "$file" ] || cp "$file" bench/results
done
for file in "$latest"/*.svg; do
	[ ! -f "$file" ] || cp "$file" docs/figures
done

from_kernel() {
	awk -F, -f bench/kernel.awk -v table="$1" bench/results/kernel.csv bench/results/kernel-costs.csv
}

# pairs NAME: every row of that benchmark.
pairs() {
	awk -F, '/^#/ { record = record (record ? "; " : "") substr($0, 3); next }
		$1 == "measure" { print "| measure | ours | peer | ratio | target | |\n|---|--:|--:|--:|--:|---|"; next }
		{ print "| " $1 " | " $2 " " $4 " | " $3 " " $4 " | " $5 " | " $6 " | " $7 " |" }
		END { print "\n(" record ")" }' "bench/results/$1.csv"
}

# Counts the verdicts of the table on standard input, and names the misses. They stand in the last three columns.
misses() {
	awk -F ' *[|] *' 'NF < 4 { next }
		$(NF - 1) == "met" { met++ }
		$(NF - 1) == "MISSED" { missed[++count] = "- Missed: " $2 " is " $(NF - 3) ", for a target of " $(NF - 2) "." }
		END {
			printf "%s", met + count ? "Targets met: " met + 0 " of " met + count ". " : ""
			print "[All rows](../bench/results/README.md)." (count ? "\n" : "")
			for (i = 1; i <= count; i++) print missed[i]
		}'
}

# Each line of bench/headlines.txt is BENCHMARK|MEASURE|CASE|WHAT IS MEASURED|RIVAL. After a / the ratio is inverted.
headlines() {
	local name measure rest
	printf '| Case | Measure | Rival | Ratio | Assay |\n|---|---|---|--:|---|\n'
	while IFS='|' read -r name measure rest; do
		table "${name#/}" | awk -F ' *[|] *' -v measure="$measure" -v rest="${rest//|/ | }" -v inverts="${name%%[a-z]*}" '
			$2 == measure {
				ratio = inverts ? 1 / $(NF - 3) : $(NF - 3)
				printf "| %s | %.2f | %s |\n", rest, ratio, (ratio < 0.95 ? "wins" : ratio > 1.05 ? "**loses**" : "level")
				found = 1
			}
			END { if (!found) { print "bench-docs: no result is called " measure >"/dev/stderr"; exit 1 } }'
	done <bench/headlines.txt
}

table() {
	case $1 in
	headlines) headlines ;;
	kernel-record) sed -n 's/^# /- /p' bench/results/kernel.csv ;;
	kernel-missed) from_kernel targets | misses ;;
	kernel-*) from_kernel "${1#kernel-}" ;;
	targets-*) pairs "${1#targets-}" | misses ;;
	*) pairs "$1" ;;
	esac
}

fill_tables() {
	local line generated=
	while IFS= read -r line; do
		[ "$line" != '<!-- end -->' ] || generated=
		[ -n "$generated" ] || echo "$line"
		if [[ $line =~ ^'<!-- '([a-z-]+)' -->'$ && ${BASH_REMATCH[1]} != end ]]; then
			generated=yes
			table "${BASH_REMATCH[1]}"
		fi
	done <"$1" >"$work/page"
	cp "$work/page" "$1"
}

# schedule POLICY HEADING X: that policy's chart under a heading with its mean completion time.
schedule() {
	local mean
	mean=$(jq --arg policy "$1" '.jobs as $jobs | .results[] | select(.policy == $policy) | .sum_completion / $jobs' "$work/summary.json")
	echo "<text x=\"$(($3 + 8))\" y=\"17\" font-weight=\"bold\">$2: a job is done after $mean s on average</text>"
	sed "1s/<svg /<svg x=\"$3\" y=\"24\" /" "$work/gantt-$1.svg"
}

four_jobs() {
	"$assay" sim examples/four-jobs.csv --engine exact --policy fifo,tuned-pcp --out "$work" >/dev/null
	"$assay" report "$work" --no-titles >/dev/null
	echo '<svg xmlns="http://www.w3.org/2000/svg" width="880" height="190" viewBox="0 0 880 190" font-family="Helvetica, Arial, sans-serif" font-size="13">'
	echo '<rect width="100%" height="100%" fill="white"/>'
	schedule fifo 'Input order' 0
	schedule tuned-pcp Assay 440
	echo '</svg>'
}

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
four_jobs >docs/figures/four-jobs.svg
from_kernel bars-heavy | "$bars" '100 heavy-tailed jobs; a test costs 10% of u' >docs/figures/heavy.svg
from_kernel bars-costly-tests | "$bars" '100 uniform jobs; a test costs 80% of u' >docs/figures/costly-tests.svg
fill_tables docs/benchmarks.md
fill_tables bench/results/README.md
