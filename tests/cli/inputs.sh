# shellcheck shell=bash
# Every way of writing a CSV must give the same two jobs.

CLEAN=$'id,t,u,p\ncafé,0.25,5400,1.5\nb,0.001,2,0'

# reads_as_clean 'PRINTF FORMAT' [OPTION...]
reads_as_clean() {
	# shellcheck disable=SC2059 # the argument is a format
	printf "$1" >w.csv
	shift
	exits 0 assay convert w.csv "$@"
	same "$(cat out)" "$CLEAN"
}

# is_refused 'PRINTF FORMAT' 'TEXT|TEXT'
is_refused() {
	# shellcheck disable=SC2059 # the argument is a format
	printf "$1" >w.csv
	refused "$2" assay sim w.csv --engine exact
}

test_csv_encodings() {
	reads_as_clean "\xef\xbb\xbf$CLEAN\n"
	reads_as_clean 'id,t,u,p\ncaf\xe9,0.25,5400,1.5\nb,0.001,2,0\n'
	has err Windows-1252
	for encoding in UTF-16 UTF-16LE UTF-16BE UTF-32; do
		same "$(echo "$CLEAN" | sed 's/$/\r/' | iconv -f UTF-8 -t $encoding | assay convert -)" "$CLEAN"
	done
	same "$(echo "$CLEAN" | iconv -f UTF-8 -t UTF-16 | gzip | assay convert -)" "$CLEAN"
}

test_csv_line_ends() {
	reads_as_clean 'id,t,u,p\r\ncafé,0.25,5400,1.5\r\nb,0.001,2,0\r\n'
	reads_as_clean 'id,t,u,p\rcafé,0.25,5400,1.5\rb,0.001,2,0'
	# A CRLF and a UTF-16 pair may straddle any refill of the buffer.
	{ echo id,t,u,p && seq 30000 | sed 's/.*/😀&,1,2,1/' && echo last,1,2,3; } | sed 's/$/\r/' | iconv -f UTF-8 -t UTF-16 >w.csv
	refused w.csv:30002: assay convert w.csv
}

test_csv_delimiters_and_decimal_marks() {
	reads_as_clean 'id;t;u;p\ncafé;0,25;5400;1,500\nb;0,001;2;0\n'
	reads_as_clean 'sep=;\nid;t;u;p\ncafé;0.25;5400;1.5\nb;1e-3;2;0\n'
	reads_as_clean 'id\tt\tu\tp\ncafé\t0.25\t5400\t1.5\nb\t0.001\t2\t0\n'
	reads_as_clean '"id","t","u","p"\n"café","0,25","5400","1,5"\n b , "0,001" , 2 , 0 \n'
	reads_as_clean 'id;t;u;p\ncafé;250 ms;5400;1,500\nb;1 ms;2;0\n' --decimal comma
}

test_csv_headers() {
	reads_as_clean 'P,ID,U,T\n1.5,café,5400,0.25\n0,b,2,0.001\n'
	reads_as_clean 'Job ID,test_time,Upper Bound,processing_time\ncafé,0.25,5400,1.5\nb,0.001,2,0\n'
	reads_as_clean 'id,t (ms),u [min],p_s\ncafé,250,90,1.5\nb,1,2 s,0\n'
	reads_as_clean 'name,id,t,note,u,p,\nx,café,0.25,"a, ""b""\nc",5400,1.5,\ny,b,0.001,,2,0,\n'
	has err "ignored columns: 'name', 'note'"
	reads_as_clean '# id,t,u,p\ncafé,0.25,5400,1.5\nb,0.001,2,0\n'
	reads_as_clean '# t,u,p\nid,t,u,p\ncafé,0.25,5400,1.5\nb,0.001,2,0\n'
}

test_csv_titles_blanks_and_comments() {
	reads_as_clean 'Our "jobs, March\n,,,\n\n# by hand\nid,t,u,p\n\ncafé,0.25,5400,1.5\n,,,\n  # a 5" note\n"# a, b",,,\nb,0.001,2,0\n\n'
	reads_as_clean 'id,t,u,p\n#7,1,2,1\ncafé,0.25,5400,1.5\nb,0.001,2,0\n'
	has err 'line 2 starts with #'
	printf 'id,t,u,p\na,1,2,1\nTotal,1,2,1\n' | exits 0 assay convert -
	has err 'line 3' 'row of totals'
}

test_csv_durations() {
	reads_as_clean 'id,t,u,p\ncafé,250 ms,01:30:00,1.5s\nb,1e-3,0:00:02,0\n'
}

test_csv_names_survive_a_round_trip_as_text() {
	printf 'id,t,u,p,class,weight\n=1+1,1,2,1,@x,0.5\n"a""b\nc",1,2,1,"#",\n'"''-x"',1,2,1," y",2\n' >w.csv
	assay convert w.csv -o once.csv
	assay convert once.csv -o twice.csv
	cmp once.csv twice.csv
	has once.csv "'=1+1,1,2,1,'@x,0.5"
}

test_csv_bad_numbers() {
	is_refused 't,u,p\n1,2,1\n-1,2,1\n' "w.csv:3: t '-1' is negative"
	is_refused 't,u,p\n1,,1\n' "w.csv:2: u '' is empty"
	is_refused 't,u,p\n1,2\n' "w.csv:2: p '' is empty"
	is_refused 't,u,p\n1,NaN,1\n' 'w.csv:2|not a number'
	is_refused 't,u,p\n1,1e30,1\n' 'w.csv:2|too long'
	is_refused 't,u,p\n1,2,3\n' 'w.csv:2|above its upper bound|raise u'
	is_refused 't,u,p,weight\n1,2,1,0\n' 'w.csv:2|weight'
}

test_csv_ambiguity() {
	is_refused 't;u;p\n1;1,234;1\n' "w.csv:2: '1,234' is ambiguous|thousands|--decimal comma"
	is_refused 't,u,p\n1,"1,234",500\n' 'w.csv:2|ambiguous'
	is_refused 't,u,p\n0.5,"1,234",1\n' 'w.csv:2|ambiguous'
	is_refused 't;u;p\n0,5;1.234;1\n' 'w.csv:2|ambiguous'
	is_refused 't;u;p\n0,5;2;1\n0.5;2;1\n' 'w.csv:3|different decimal marks'
	is_refused 't;u;p\n1;1.234,5;1\n' 'w.csv:2|thousands'
	is_refused 't,u,p\n1,1,234,1\n' 'w.csv:2|4 fields and the header 3'
	is_refused 't,u,p\n1,01:30,1\n' 'w.csv:2|HH:MM:SS'
	is_refused 't,test_time,u,p\n1,1,2,1\n' 'w.csv:1|two columns stand for t'
	is_refused 't (%%),u,p\n1,2,1\n' 'w.csv:1|unknown unit'
}

test_csv_bad_structure() {
	is_refused 'Title\nt,u\n1,2\n' 'w.csv:2: the column p is missing'
	is_refused '1,2,1\n' 'w.csv:1: there is no header'
	is_refused '' 'w.csv:1|empty'
	is_refused 't,u,p\n' 'w.csv:1|no jobs'
	is_refused 'id,t,u,p\n"a,1,2,1\nb,1,2,1\n' 'w.csv:2|does not close'
	is_refused 'id,t,u,p\n"a"b,1,2,1\n' 'w.csv:2|closing quote'
	is_refused 't,u,p\n1,2,1\n1,2\0,1\n' 'w.csv:3|NUL'
	is_refused 'PK\3\4' 'save it as CSV'
	is_refused '\xff\xfet\0,\0u' 'not valid UTF-16'
	refused 'cannot read .' assay sim .
}

test_damaged_gzip() {
	assay gen uniform -n 20000 | gzip >whole.gz
	for size in 12 5000 $(($(stat -c %s whole.gz) - 3)); do
		head -c "$size" whole.gz >w.gz
		refused 'w.gz:|truncated|again' assay sim w.gz --engine exact
	done
}
