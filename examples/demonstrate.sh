#!/bin/sh
# Usage: demonstrate.sh EXAMPLE [OPTION OF assay run...]
# Runs one of the examples in a temporary folder. Each is a script with the verbs prepare (which lists the jobs),
# reset, options, probe, run, untested and stop.
set -eu
EXAMPLE=$(realpath "$1")
shift
[ ! -x "${EXAMPLE%/*}/../build/assay" ] || PATH=${EXAMPLE%/*}/../build:$PATH
export EXAMPLE
work=$(mktemp -d)
trap '"$EXAMPLE" stop; rm -rf "$work"' EXIT
trap 'exit 130' INT TERM
cd "$work"
"$EXAMPLE" prepare >names
"$EXAMPLE" reset
# shellcheck disable=SC2046,SC2016 # a list of options; commands for the jobs' own shells
assay run $("$EXAMPLE" options) --probe '"$EXAMPLE" probe {}' --run '"$EXAMPLE" run {}' --untested '"$EXAMPLE" untested {}' "$@" <names
