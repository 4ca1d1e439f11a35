# shellcheck shell=bash

# Reads standard input with 256 MB of address space.
capped() {
	(ulimit -v 262144 && exec assay convert -)
}

test_limit_on_line_length() {
	refused 'input:2|limit of 1 MiB' capped < <(echo t,u,p && tr '\0' 1 </dev/zero)
	refused 'input:2|limit of 1 MiB' capped < <(printf 't,u,p\n"' && yes)
	refused 'limit of 1 MiB' capped < <(printf '{"description": "' && tr '\0' x </dev/zero)
}

test_limit_on_jobs() {
	refused 'input:20000002|limit of 20000000 jobs' capped < <(echo t,u,p && yes 1,2,1)
}

test_limit_on_nesting() {
	refused 'limit of 64 levels' capped < <(printf '{"jobs": [' && tr '\0' '[' </dev/zero)
}

test_limit_on_unpacked_size() {
	{ echo 1,2,1 && printf '#%01000000d\n' 0; } | gzip >part.gz
	refused 'limit of 2 GiB' capped < <(echo t,u,p | gzip && while cat part.gz; do :; done)
	refused 'lines in a row hold no job' capped < <(echo t,u,p && yes '')
}

test_too_little_memory_is_said() {
	exits 3 capped < <(echo t,u,p && yes 1,2,1 | head -n 8000000)
	has err 'not enough memory'
}
