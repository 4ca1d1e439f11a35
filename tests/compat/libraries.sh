# shellcheck shell=bash
# Programs written for, or built against, the released libraries keep working.
# shellcheck source=tests/compat/release.bash
. "$ROOT/tests/compat/release.bash"

# example NAME HEADERS LIBRARIES OUTPUT: builds a released example.
example() {
	local source=("$RELEASED/source/examples/library/$1".c*) compiler=(cc)
	[[ ${source[0]} != *.cpp ]] || compiler=(c++ -std=c++17)
	"${compiler[@]}" -I "$2" "${source[0]}" "$3/libassay-simgrid.so.0" "$3/libassay.so.0" -lsimgrid -o "$4"
}

# with_libraries FOLDER COMMAND...: binds every symbol at the start, so that a missing one shows.
with_libraries() {
	LD_BIND_NOW=1 LD_LIBRARY_PATH=$1 "${@:2}"
}

build_and_run_examples() {
	need_simgrid
	platform=$(find "$RELEASED/source/examples" -name office.xml)
	for name in own_policy own_actions; do
		example $name "$OLD/include" "$OLD/lib" built-then
		example $name "$BUILD/include" "$BUILD" built-now
		with_libraries "$OLD/lib" ./built-then "$platform" >wanted
		has wanted success
		with_libraries "$BUILD" ldd ./built-then >loaded
		has loaded "$BUILD/libassay.so.0" "$BUILD/libassay-simgrid.so.0"
		for program in built-then built-now; do
			with_libraries "$BUILD" ./$program "$platform" >got
			diff wanted got
		done
	done
}

test_released_examples_work_built_then_or_now() {
	with_each_release build_and_run_examples
}

compare_scheduler_answers() {
	cc -I "$OLD/include" "$ROOT/tests/compat/events.c" "$OLD/lib/libassay.so.0" -o events
	read -ra policies < <("$OLD/bin/assay" policies --format json | jq -r 'map(.name) | join(" ")')
	with_libraries "$OLD/lib" ./events "${policies[@]}" >wanted
	has wanted 'learned: take' 'sbs: take'
	with_libraries "$BUILD" ./events "${policies[@]}" >got
	diff wanted got
}

test_the_released_scheduler_interface_answers_as_it_did() {
	with_each_release compare_scheduler_answers
}

compare_online_answers() {
	cc -I "$OLD/include" "$ROOT/tests/compat/online_events.c" "$OLD/lib/libassay.so.0" -o events
	read -ra policies < <("$OLD/bin/assay" policies --format json | jq -r 'map(.name) | join(" ")')
	with_libraries "$OLD/lib" ./events "${policies[@]}" >wanted
	has wanted 'auto: take' 'auto: preempt 0' 'learned: take'
	with_libraries "$BUILD" ./events "${policies[@]}" >got
	diff wanted got
}

test_the_released_online_interface_answers_as_it_did() {
	with_second_release compare_online_answers
}

same_with_either_library() {
	"$OLD/bin/assay" sim w.csv "$@" --format json >wanted
	LD_DEBUG=files LD_DEBUG_OUTPUT=loaded ./assay sim w.csv "$@" --format json >got
	grep -q "file=$(pwd -P)/*libassay-simgrid.so.0" loaded.*
	diff wanted got
}

simulate_with_todays_library() {
	need_simgrid
	# It loads the library that lies beside it.
	cp "$OLD/bin/assay" .
	ln -s "$BUILD/libassay-simgrid.so.0" .
	./assay gen heavy -n 40 --arrivals 1 -o w.csv
	platform=$(find "$RELEASED/source/examples" -name office.xml)
	same_with_either_library --cpus 3 --policy pcp,learned,golden-rr,cfs
	# From the second batch on, it hands the library a learner that its own copy of the core has filled.
	./assay gen cache -n 60 -o w.csv
	same_with_either_library --batch 20 --policy learned
	same_with_either_library --platform "$platform" --policy pcp,opt
	is_first_release || same_with_either_library --batch 20 --cpus 2 --model reveal --policy auto,srpt
}

test_the_released_command_simulates_with_todays_library() {
	with_each_release simulate_with_todays_library
}

exported() {
	nm -D --defined-only "$1" | awk '$2 != "A" { print $3 }'
}

compare_symbols() {
	need_simgrid
	for library in libassay.so.0 libassay-simgrid.so.0; do
		# The first release had no versions, and its symbols became ASSAY_0.1.
		exported "$OLD/lib/$library" | sed '/@/!s/$/@@ASSAY_0.1/' | sort >old
		exported "$BUILD/$library" | sort >new
		sed 's/.*@/@/' old | sort -u >versions
		grep -Ff versions new | diff old -
		same "$(grep -vc '^assay_[a-z_]*@@ASSAY_' new || true)" 0
	done
}

test_released_symbols_are_exported_under_the_released_version() {
	with_each_release compare_symbols
}

test_every_declared_function_is_in_a_version_script() {
	sed -n 's/^ASSAY_API [^(]*\b\(assay_[a-z_]*\)(.*/\1/p' "$BUILD"/include/assay/core/*.h >declared
	exported "$BUILD/libassay.so.0" | sed 's/@.*//' >defined
	diff <(sort declared) <(sort defined)
	[ -f "$BUILD/libassay-simgrid.so.0" ] || skip "this build has SIMGRID=0"
	sed -n 's/^ASSAY_API [^(]*\b\(assay_[a-z_]*\)(.*/\1/p' "$ROOT"/simgrid/*.h >declared
	exported "$BUILD/libassay-simgrid.so.0" | sed 's/@.*//' >defined
	diff <(sort declared) <(sort defined)
}

# include_released STANDALONE-HEADER: all.c includes every released header, and the one for the released command.
include_released() {
	(cd "$OLD/include" && find assay -name '*.h' -printf '#include <%p>\n') >all.c
	sed 's|^#include "core/.*||' "$1" >>all.c
}

# describe_headers FOLDER STANDALONE-HEADER NAME
describe_headers() {
	include_released "$2"
	cc -I "$1" -g -fno-eliminate-unused-debug-types -aux-info "$3.functions" -c all.c -o "$3.o"
	cc -I "$1" -dM -E all.c | grep '^#define ASSAY_' >"$3.macros"
}

# layouts FOLDER: a line for each member of each struct, with its offset and type, and one with the size.
layouts() {
	"$(command -v clang-19 || command -v clang)" -I "$1" -fsyntax-only -Xclang -fdump-record-layouts-complete \
		-Xclang -fdump-record-layouts-canonical all.c | awk '/^\*\*\*/ { name = "" } name == "" && /\| struct / { name = $4 }
		name ~ /^assay_/ && /\|/ { print name, $0 }'
}

compare_layouts() {
	need_simgrid
	include_released "$RELEASED/source/simgrid/standalone.h"
	layouts "$OLD/include" >old
	has old 'assay_policy ' 'assay_simgrid_config ' 'assay_standalone ' sizeof=
	include_released "$ROOT/simgrid/standalone.h"
	# A member that fills a hole is a break too, as old programs leave it undefined.
	layouts "$BUILD/include" | awk 'NR == FNR { released[$1]; next } $1 in released' old - >new
	diff <(sort old) <(sort new)
}

test_struct_layouts_are_as_released() {
	with_each_release compare_layouts
}

# An enum may grow at its end, and the count of parameters with it.
enumerators() {
	readelf --debug-dump=info "$1" | awk '/DW_AT_name/ { name = $NF }
		/DW_AT_const_value/ && name ~ /^ASSAY_/ && name != "ASSAY_PARAMETER_COUNT" { print name, $NF }'
}

# Without the places, and without the parameters' names, which gcc adds in a comment.
prototypes() {
	sed -n 's|^/\*[^*]*\*/ \(.* \**assay_[a-z_]* (.*\);.*|\1|p' "$1" | sed 's|; /\*.*||'
}

compare_declarations() {
	need_simgrid
	describe_headers "$OLD/include" "$RELEASED/source/simgrid/standalone.h" old
	describe_headers "$BUILD/include" "$ROOT/simgrid/standalone.h" new
	for side in old new; do
		enumerators $side.o >$side.enums
		prototypes $side.functions >$side.prototypes
	done
	has old.enums 'ASSAY_NO_HOST 3'
	has old.prototypes assay_simulate assay_first_step
	keeps 'enum values' old.enums new.enums
	keeps macros old.macros new.macros
	keeps prototypes old.prototypes new.prototypes
}

test_enums_macros_and_prototypes_are_as_released() {
	with_each_release compare_declarations
}
