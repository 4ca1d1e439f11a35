# shellcheck shell=bash
# What the compat suite shares: the releases, as tests/compat/build.mk has installed them.
FIRST_RELEASE=b67fb81
SECOND_RELEASE=ac428b8

# with_release COMMIT COMMAND...: in a folder of its own, with RELEASE, its tree RELEASED and its installation OLD.
with_release() {
	RELEASE=$1 RELEASED=$BUILD/released/$1
	OLD=$RELEASED/usr
	[ ! -f "$RELEASED/missing" ] || skip "it needs a full git clone, to build the releases ($(head -n 1 "$RELEASED/missing"))"
	[ -f "$RELEASED/built" ] || fail "the release $RELEASE is not built; run make compat-programs"
	echo "against the release $RELEASE"
	mkdir "$RELEASE"
	cd "$RELEASE" || exit
	"${@:2}"
	cd ..
}

with_each_release() {
	with_release $FIRST_RELEASE "$@"
	with_release $SECOND_RELEASE "$@"
}

with_second_release() {
	with_release $SECOND_RELEASE "$@"
}

is_first_release() {
	[ "$RELEASE" = $FIRST_RELEASE ]
}

need_simgrid() {
	[ -f "$BUILD/libassay-simgrid.so.0" ] || skip "this build has SIMGRID=0"
	[ -f "$OLD/lib/libassay-simgrid.so.0" ] || fail "the release was built with SIMGRID=0; remove $RELEASED and make again"
}

# keeps WHAT OLD-FILE NEW-FILE: every line of the old file is also in the new.
keeps() {
	local gone
	[ -s "$2" ] || fail "the release shows no $1"
	gone=$(comm -23 <(sort -u "$2") <(sort -u "$3"))
	[ -z "$gone" ] || fail "released $1 changed or went:"$'\n'"$gone"
}

# both FUNCTION: calls it with the released assay in old/, and with today's in new/. Each has its own default history.
both() {
	mkdir old new
	(cd old && PATH=$OLD/bin:$PATH && XDG_STATE_HOME=$PWD.state "$1")
	(cd new && XDG_STATE_HOME=$PWD.state "$1")
}

# fields FILE: each path in the JSON, and its type where it has a value.
fields() {
	jq -r 'paths as $path | ($path | map(if type == "number" then "[]" else . end) | join(".")) as $name |
		$name, (getpath($path) | values | "\($name) \(type)")' "$1"
}
