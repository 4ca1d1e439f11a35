#!/bin/bash
# Runs the kernel benchmark of the last commit in two fresh clones, and fails unless every figure is the same.
# LOGS and WORKLOADS are as for the benchmark.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
[ -z "${LOGS:-}" ] || LOGS=$(cd "$LOGS" && pwd)
unset MAKEFLAGS MFLAGS MAKELEVEL

# The names differ in length, so that a path that found its way into a program would change its size.
for clone in one another-one; do
	git clone -q "file://$checkout" "$work/$clone"
	make -C "$work/$clone" bench-kernel LOGS="${LOGS:-}" >"$work/log" 2>&1 </dev/null || { tail -n 40 "$work/log" && exit 1; }
done
grep 'LEFT OUT' "$work/log" || true
diff -r "$work"/{one,another-one}/build/bench/results
echo "all $(cat "$work"/one/build/bench/results/*.csv | grep -cv -e '^#' -e '^workload,' -e '^scheduler,') rows are equal"
