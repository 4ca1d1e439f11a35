# shellcheck shell=bash disable=SC2016,SC2086
# One server, and two users. ALICE and BOB are lists of words.
# shellcheck source=tests/cli/serving.bash
. "$ROOT/tests/cli/serving.bash"

ALICE='setpriv --reuid 61001 --regid 61001 --clear-groups'
BOB='setpriv --reuid 61002 --regid 61002 --clear-groups'

# The build may lie where they cannot reach it.
admit_users() {
	[ "$UID" = 0 ] || skip 'only root can act as two users'
	$ALICE true || skip 'there are no other user ids here'
	chmod 777 .
	umask 0
	mkdir bin
	cp "$(command -v assay)" bin
	PATH=$PWD/bin:$PATH
	$ALICE assay --version >/dev/null || skip "other users cannot reach $PWD"
}

test_users_cannot_read_or_cancel_each_others_jobs() {
	admit_users
	serve -j1
	same "$($ALICE assay exec -- id -u)" 61001
	AS=$ALICE hold secret
	$ALICE assay status | grep secret
	for format in table json; do
		exits 0 $BOB assay status --format $format
		lacks out secret
		has out 61001
	done
	jq -e '.jobs[0] | .pid == null and .command == null' out
	exits 1 $BOB assay status --cancel 2
	has err "another user's"
	exits 1 $ALICE assay status --drain
	shows '.running == 1 and (.draining | not)'
	$ALICE assay status --cancel 2
	ends_with 143 "${CLIENT[secret]}"
	stop_server
}

test_a_user_who_lies_does_not_pass_another() {
	admit_users
	serve -j2 --policy spt
	hold first
	AS=$ALICE hold lie --u 0
	AS=$ALICE enqueue lie2 --u 0
	AS=$BOB enqueue long --u 1000
	AS=$BOB enqueue short --u 100
	release first
	finish first short long lie2
	release lie
	finish lie
	same "$(order)" 'first short long lie2 lie'
	stop_server
}

test_a_user_teaches_only_their_own_learner() {
	admit_users
	serve -j1
	for _ in 1 2 3; do $ALICE assay exec --class same --u 1000000 -- true; done
	hold first
	AS=$BOB enqueue same --u 1000000
	holds "$(field_of same key) >= 1000000"
	assay status --cancel "$(field_of same id)"
	AS=$ALICE enqueue same --u 1000000
	holds "$(field_of same key) < 900000"
	release first
	finish first same
	stop_server
	same "$(stat -c %a "$XDG_STATE_HOME/assay/observations-1-61001")" 600
	[ ! -e "$XDG_STATE_HOME/assay/observations-1-61002" ]
}

test_a_client_does_not_trust_another_users_server() {
	admit_users
	XDG_STATE_HOME=$PWD/state $BOB assay serve 2>server.log &
	SERVER=$!
	await is_serving
	for who in "$ALICE" ''; do
		exits 0 $who assay exec -- echo ran
		has err 'belongs to user 61002' "running 'echo' anyway"
		same "$(<out)" ran
	done
	shows '.finished == 0'
	exits 0 $ALICE assay exec --trust 61002 -- true
	same "$(<err)" ''
	await shows '.finished == 1'
	stop_server
}

test_a_pipeline_ends_although_the_server_cannot_see_its_pipes() {
	admit_users
	export ASSAY_TRUST=61002
	XDG_STATE_HOME=$PWD/state $BOB assay serve -j1 2>server.log &
	SERVER=$!
	await is_serving
	same "$($ALICE assay exec -- seq 100000 | cat | $ALICE assay exec -- wc -l)" 100000
	await shows '.finished == 2'
	stop_server
}

test_a_server_on_demand_does_not_keep_a_clients_nice_level() {
	admit_users
	export XDG_STATE_HOME=$PWD/state
	local level first
	level=$(nice)
	((level >= 0 && level < 19)) || skip "the tests run at nice level $level"
	# Unlike root, this user cannot lower a nice level, so the next client has to replace the server.
	$ALICE nice -n 5 assay exec -- true
	first=$(queue .pid)
	exits 0 $ALICE assay exec -- true
	same "$(<err)" ''
	same "$(ps -o nice= -p "$(queue .pid)" | xargs)" "$level"
	is_gone "$first"
}

test_users_take_turns_under_preemption() {
	admit_users
	export ASSAY_TRUST=nobody,61002
	# The server needs no right to signal their processes.
	XDG_STATE_HOME=$PWD/state $BOB assay serve -j1 --policy spt --preempt 2>server.log &
	SERVER=$!
	await is_serving
	AS=$ALICE spin alice --u 0
	AS=$BOB spin bob --u 1000
	await is_stopped "$(<alice.pid)"
	await is_stopped "$(<bob.pid)"
	await shows '.preemptions >= 3'
	touch alice.done bob.done
	finish alice bob
	stop_server
}
