#!/bin/sh
# Sends files over a link of 1 MB/s on loopback. The test compresses a file, which shows how long its transfer will be.
# Cost model: bound. A file that is not compressed travels at its full size.
set -eu
send() {
	socat -t 600 - "TCP:127.0.0.1:$(cat port)" <"$1"
}

case ${1:-} in
prepare)
	"$(dirname "$0")/sample-files.sh"
	# The link: one transfer at a time, at a limited rate.
	: >link.log
	socat -d -d -t 600 TCP-LISTEN:0,bind=127.0.0.1,fork,max-children=1,backlog=100 SYSTEM:'pv -q -L 1000000 >/dev/null' >/dev/null 2>link.log &
	echo $! >link.pid
	until sed -n 's/.*listening on.*:\([0-9]*\)$/\1/p' link.log | head -n 1 | grep . >port; do
		kill -0 $!
		sleep 0.05
	done
	;;
reset) ;;
options) echo -j1 --t 8ms+30ns/B --u 10ms+1MB/s ;;
probe) gzip -1 <"$2" >"$ASSAY_SCRATCH/packed" && exec assay probe size "$ASSAY_SCRATCH/packed" --rate 10ms+1MB/s ;;
run) send "$ASSAY_SCRATCH/packed" ;;
untested) send "$2" ;;
stop) [ ! -e link.pid ] || kill "$(cat link.pid)" ;;
*) exec "$(dirname "$0")/demonstrate.sh" "$0" "$@" ;;
esac
