# shellcheck shell=bash
# The SimGrid plugin inside a simulator of someone else's.

# The worker's host goes down and comes back after both experiments, and SimGrid then restarts its actors.
prepare_plugin() {
	local libraries=$BUILD flags=()
	if [ "$SUITE" = sanitized ]; then
		libraries=$BUILD/sanitized
		flags=('-fsanitize=address,undefined' '-Wl,--no-as-needed' -l:libstdc++.so.6)
	fi
	cc "${flags[@]}" -iquote "$ROOT" "$ROOT/tests/cli/plugin.c" "$libraries/libassay-simgrid.so.0" "$libraries/libassay.a" \
		-lsimgrid -lm -Wl,-rpath,"$libraries" -o plugin
	printf '600 0\n610 1\n' >state.txt
	platform '<host id="a" speed="1Gf" state_file="state.txt"/><host id="z" speed="1Gf"/>
		<link id="l" bandwidth="1MBps" latency="0s"/><route src="a" dst="z"><link_ctn id="l"/></route>' >p.xml
}

test_an_experiment_can_be_finished_before_it_is_over() {
	prepare_plugin
	while read -r policy kind stop completed; do
		exits 0 ./plugin p.xml "$policy" "$kind" "$stop"
		same "$(cut -d, -f2 out | xargs)" "$completed completed 4 completed"
		same "$(grep -c ^success out)" $((completed == 4 ? 2 : 1))
	done <<-'END'
		pcp computes 25 2
		pcp computes 0 0
		pcp computes 45 4
		srpt computes 25 2
		srpt computes 20 2
		fair computes 25 0
		fair computes 0 0
		fifo acts 15 1
		fifo transfers 25 2
	END
}

test_a_simulator_can_ask_whether_its_experiment_preempts() {
	prepare_plugin
	while read -r policy kind answer; do
		exits 0 ./plugin p.xml "$policy" "$kind" 100
		same "$(head -n 1 out)" "success, 4 completed, $answer"
	done <<-'END'
		auto computes preempts
		auto acts does not preempt
		srpt transfers does not preempt
		pcp computes does not preempt
	END
}

test_the_plugin_refuses_an_unknown_policy() {
	prepare_plugin
	exits 0 ./plugin p.xml no-such-policy computes 100
	has out 'out of range' '0 completed'
}
