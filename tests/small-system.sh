#!/bin/bash
# Usage: small-system.sh FOLDER PROGRAM...
# Makes a root folder with just these programs and their libraries, for a guest to copy into its memory.
set -euo pipefail
folder=$1
shift
mkdir -p "$folder"/{bin,proc,sys,dev,tmp}
for program; do
	cp "$(type -P "$program")" "$folder/bin"
done
ldd "$folder"/bin/* | grep -o '/[^ :]*\.so[^ ]*' | sort -u | xargs cp --parents -t "$folder"
