#!/bin/bash
# Usage: tests/layers.sh [ROOT]
# Fails if a source file includes one from a layer that it may not use, or if modules include each other in a circle.
# A module is a source file together with the header of the same name.
set -euo pipefail
cd "${1:-$(dirname "$0")/..}"
export LC_ALL=C

# A folder may use those on earlier lines. After a colon stands all that it may use, where that differs.
LAYERS='core/rules
core/base
core/containers
core/learning
core/scheduler
core/engine
core/analysis
simgrid
bpf:core/rules
userspace/util
userspace/io
userspace/workload
userspace/results
userspace/sim userspace/paper userspace/probes userspace/vm
userspace/study
userspace/steps userspace/history
userspace/runner userspace/server
userspace/cli'

# A line "FILE LINE INCLUDED" for each include of one of our files. The compiler looks beside the file first.
includes() {
	local file line name
	grep -rnE --include='*.[ch]' '^\s*#\s*include\s*"' core simgrid bpf userspace |
		sed -E 's/^([^:]*):([0-9]*):[^"]*"([^"]*)".*/\1 \2 \3/' | sort -k1,1 -k2,2n |
		while read -r file line name; do
			[ ! -f "${file%/*}/$name" ] || name=${file%/*}/$name
			[[ $name != *./* ]] || name=$(realpath -m --relative-to=. "$name")
			[ ! -f "$name" ] || echo "$file $line $name"
		done
}

wrong_layers() {
	awk -v layers="$LAYERS" '
		BEGIN {
			count = split(layers, lines, "\n")
			for (i = 1; i <= count; i++) {
				split(lines[i], parts, ":")
				for (j = split(parts[1], folders, " "); j > 0; j--) {
					rank[folders[j]] = i
					only[folders[j]] = parts[2]
				}
			}
		}
		function layer_of(file,    folder) {
			for (folder in rank)
				if (index(file, folder "/") == 1) return folder
			return ""
		}
		{ from = layer_of($1); to = layer_of($3) }
		from == "" || to == "" { print $1 ":" $2 ": " (from == "" ? $1 : $3) " is in no layer"; next }
		from != to && (only[from] != "" ? only[from] != to : rank[to] >= rank[from]) {
			print $1 ":" $2 ": " from " may not include " $3
		}'
}

# tsort names the members of each loop on standard error.
cycles() {
	{ awk '{ sub(/\.[ch]$/, "", $1); sub(/\.[ch]$/, "", $3); print $1, $3 }' | tsort 2>&1 >/dev/null || true; } |
		awk '/contains a loop/ { printf "%sinclude cycle:", (NR > 1 ? "\n" : ""); next } { printf " %s", $2 } END { if (NR) print "" }'
}

edges=$(includes)
faults=$(wrong_layers <<<"$edges" && cycles <<<"$edges")
if [ -n "$faults" ]; then
	echo "$faults" >&2
	exit 1
fi
