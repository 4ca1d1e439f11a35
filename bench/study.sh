#!/bin/bash
# How a study scales with cores.
# shellcheck source=bench/lib.sh
. "$(dirname "$0")/lib.sh"
start_pairs 'method: least wall time of 3 runs in turn, of examples/studies/test-cost.json'
cp "$ROOT/examples/studies/test-cost.json" .
race 3 'rm -rf one; assay study test-cost.json --out one -j1' 'rm -rf two; assay study test-cost.json --out two -j2'
cmp one/results.csv two/results.csv
pair 'the bundled study on one core against two' "${BEST[@]}" s '>= 1.8'
cp one/test-cost.svg "$RESULTS"
