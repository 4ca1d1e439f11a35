# shellcheck shell=bash

capped() {
	with_memory 256 assay convert -
}

# endless START COMMAND...: the start, then what the command writes until its reader has had enough.
endless() {
	printf '%b' "$1"
	shift
	"$@" || [ $? = 141 ]
}

test_limit_on_line_length() {
	refused 'input:2|limit of 1 MiB' capped < <(endless 't,u,p\n' tr '\0' 1 </dev/zero)
	refused 'input:2|limit of 1 MiB' capped < <(endless 't,u,p\n"' yes)
	refused 'limit of 1 MiB' capped < <(endless '{"description": "' tr '\0' x </dev/zero)
}

test_limit_on_jobs() {
	refused 'input:20000002|limit of 20000000 jobs' capped < <(endless 't,u,p\n' yes 1,2,1)
}

# Keeping the jobs up to the limit would take over 600 MB.
test_a_file_past_the_limit_is_refused_in_little_memory() {
	{ echo t,u,p && head -n 20000001 < <(endless '' yes 1,2,1); } | tee w.csv | gzip -1 >w.csv.gz
	for file in w.csv w.csv.gz; do
		refused 'limit of 20000000 jobs' /usr/bin/time -f %M -o kilobytes assay convert $file
		holds "$(tail -n 1 kilobytes) < 100000"
	done
	rm w.csv
}

test_limit_on_nesting() {
	refused 'limit of 64 levels' capped < <(endless '{"jobs": [' tr '\0' '[' </dev/zero)
}

test_limit_on_unpacked_size() {
	{ echo 1,2,1 && printf '#%01000000d\n' 0; } | gzip >part.gz
	refused 'limit of 2 GiB' capped < <(echo t,u,p | gzip && while cat part.gz; do :; done)
	refused 'lines in a row hold no job' capped < <(endless 't,u,p\n' yes '')
}

test_too_little_memory_is_said() {
	exits 3 capped < <(endless 't,u,p\n' awk 'BEGIN { while (i++ < 8000000) print "1,2,1" }')
	has err 'not enough memory'
}
