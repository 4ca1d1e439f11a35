#!/bin/sh
# Copies 24 real files of mixed sizes and kinds into files/, and lists them.
set -eu
mkdir files
find /usr/bin /usr/include /usr/share/doc -type f -readable -size +40k -size -1500k | sort |
	awk '{ all[NR] = $0 } END { for (i = 1; i <= 24; i++) print all[int(i * NR / 24)] }' |
	while read -r file; do
		count=$((${count:-0} + 1))
		cp "$file" "files/$count-${file##*/}"
		echo "files/$count-${file##*/}"
	done
