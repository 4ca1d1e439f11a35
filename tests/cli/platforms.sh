# shellcheck shell=bash

test_sharing_matches_simgrids_own() {
	printf '0 1\n7 0.25\n20 2\nLOOPAFTER 5\n' >speed.txt
	for host in 'core="1"' 'core="3"' 'core="2" speed_file="speed.txt"'; do
		platform "<host id=\"h\" speed=\"1Gf\" $host/>" >p.xml
		for arrivals in 0 1.5; do
			assay gen heavy -n 60 --arrivals $arrivals -o w.csv
			near "$(result sum_completion assay sim w.csv --platform p.xml --policy fair-test)" "$(simgrid_sharing p.xml w.csv)" 1e-7
		done
	done
}

test_durations_are_those_of_the_fastest_host() {
	platform '<host id="a slow one" speed="1Gf"/><host id="fast" speed="4Gf"/>' >p.xml
	printf 't,u,p\n9,1,1\n9,2,2\n' >w.csv
	exits 0 assay sim w.csv --platform p.xml --policy spt --out o
	same "$(tail -n +2 o/steps.csv)" $'spt,1,untested,0,0,1,0\nspt,2,untested,1,0,8,0'
	same "$(jq -c '[.reference, .results[0].guarantee]' o/summary.json)" '["lower bound",null]'
}

test_a_lost_run_is_done_again_and_its_test_is_not() {
	mkdir -p far/away
	printf '3 0\n5 1\n' >far/away/state.txt
	platform '<host id="h" speed="1Gf" state_file="away/state.txt"/>' >far/p.xml
	printf 't,u,p\n1,10,4\n' >w.csv
	for policy in pcp golden-rr; do
		exits 0 assay sim w.csv --platform far/p.xml --policy $policy --out o
		same "$(tail -n +2 o/steps.csv | cut -d, -f3-)" $'test,0,0,1,0\nrun,0,1,3,1\nrun,0,5,9,0'
	done
}

test_every_job_completes_once_among_failures() {
	printf '0 0\n4 1\n9 0\n' >late.txt
	printf '6 0\n7 1\nLOOPAFTER 5\n' >flapping.txt
	platform '<host id="a" speed="2Gf" core="2" state_file="flapping.txt"/><host id="b" speed="1Gf" state_file="late.txt"/>
		<host id="c" speed="1Gf"/>' >p.xml
	assay gen uniform -n 300 --test-time 0.5 --arrivals 1 -o w.csv
	exits 0 assay sim w.csv --platform p.xml --policy all --out first
	exits 0 assay sim w.csv --platform p.xml --policy all --out second
	diff -r first second
	same "$(tail -n +2 first/jobs.csv | cut -d, -f1,2 | sort | uniq -c | awk '{ print $1 }' | uniq -c | xargs)" "$((300 * $(jq '.results | length' first/summary.json))) 1"
	jq -e '.results | all(.ratio >= 1 and .lost_steps > 0)' first/summary.json
}

test_a_host_that_starts_down_leaves_no_actor_behind() {
	printf '0 0\n4 1\n' >late.txt
	platform '<host id="a" speed="1Gf" state_file="late.txt"/><host id="b" speed="1Gf"/>' >p.xml
	five_jobs
	for policy in pcp auto fair; do
		exits 0 assay sim five.csv --platform p.xml --policy $policy --log=root.thres:debug
		has err assay-worker
		lacks err Deadlock
	done
}

test_no_host_left() {
	printf 't,u,p\n1,1,1\n9,50,50\n' >w.csv
	printf '3 0\n' >for-good.txt
	printf '3 0\n4 1\nLOOPAFTER 1\n' >too-often.txt
	for profile in for-good too-often; do
		platform "<host id=\"h\" speed=\"1Gf\" state_file=\"$profile.txt\"/>" >p.xml
		for policy in pcp fair; do
			exits 1 assay sim w.csv --platform p.xml --policy $policy
			has err 'no host is left' '1 of 2 jobs'
		done
	done
}

test_malformed_platforms_get_a_message() {
	five_jobs
	platform '<host id="h" speed="1Gf">' >p.xml
	refused 'p.xml:5|not valid XML' assay sim five.csv --platform p.xml
	platform '<host id="h" speed="fast"/>' >p.xml
	refused 'p.xml:4|fast' assay sim five.csv --platform p.xml
	platform '<host id="h" speed="1Gf" speed_file="gone.txt"/>' >p.xml
	refused 'p.xml|gone.txt' assay sim five.csv --platform p.xml
	platform '' >p.xml
	refused 'has no host' assay sim five.csv --platform p.xml
	refused 'cannot open gone.xml' assay sim five.csv --platform gone.xml
	refused 'exact engine takes no platform' assay sim five.csv --platform p.xml --engine exact
	refused 'SimGrid refuses|no/such' assay sim five.csv --cfg=no/such:1
}

test_energy_and_traces_reach_simgrid() {
	platform '<host id="h" speed="1Gf" core="2"><prop id="wattage_per_state" value="10:10:110"/></host>' >p.xml
	printf 't,u,p\n9,2,2\n9,4,4\n' >w.csv
	# Two cores for 2 s at 110 W, then one for 2 s at 60 W.
	for policy in spt fair; do
		near "$(result energy_joules assay sim w.csv --platform p.xml --policy $policy --cfg=plugin:host_energy)" 340 1e-9
	done
	exits 0 assay sim w.csv --policy pcp --cfg=tracing:yes --cfg=tracing/uncategorized:yes --cfg=tracing/filename:t.paje --log=ker_engine.thresh:debug
	has t.paje PajeDefineContainerType speed_used
	has err ker_engine/DEBUG
}

test_transfers_contend_for_a_link() {
	platform '<host id="server" speed="1Gf"/><host id="w" speed="1Gf" core="2"/><link id="l" bandwidth="1MBps" latency="0" state_file="link.txt"/>
		<route src="server" dst="w"><link_ctn id="l"/></route>' >p.xml
	printf 't,u,p,run_bytes,untested_bytes\n1,9,1,1MB,9MB\n1,9,1,1MB,9MB\n' >w.csv
	plain=(--platform p.xml --cfg=network/model:CM02 --cfg=network/crosstraffic:0)
	echo '0 1' >link.txt
	near "$(result makespan assay sim w.csv "${plain[@]}" --policy pcp)" 3 1e-6
	near "$(result makespan assay sim w.csv "${plain[@]}" --policy spt)" 18 1e-6
	same "$(result ratio assay sim w.csv "${plain[@]}" --policy pcp)" null
	printf 't,u,p,test_bytes\n1,9,1,4MB\n' >query.csv
	near "$(result makespan assay sim query.csv "${plain[@]}" --policy pcp)" 5.0001 1e-6
	printf '2 0\n4.5 1\n' >link.txt
	near "$(result makespan assay sim w.csv "${plain[@]}" --policy pcp)" 7 1e-6
	refused 'fair does not fit' assay sim w.csv --platform p.xml --policy fair
	refused "no host 'nobody'" assay sim w.csv --platform p.xml --server nobody
}

test_master_and_storage_hosts_do_no_work() {
	local watts='<prop id="wattage_per_state" value="10:50:50"/>'
	platform "<host id=\"master_host\" speed=\"9Gf\"/><host id=\"boss\" speed=\"9Gf\"><prop id=\"role\" value=\"master\"/></host>
		<host id=\"disk\" speed=\"9Gf\"><prop id=\"role\" value=\"storage\"/>$watts</host><host id=\"off\" speed=\"0f\"/>
		<host id=\"a\" speed=\"1Mf\"><prop id=\"role\" value=\"compute_node\"/>$watts</host><host id=\"master_hostess\" speed=\"1Mf\"/>" >p.xml
	printf 't,u,p\n9,3,3\n9,3,3\n9,3,3\n9,3,3\n' >w.csv
	exits 0 assay sim w.csv --platform p.xml --policy spt,fair --format json
	same "$(jq -c '[.cpus, .results[].sum_completion]' out)" '[2,18,24]'
	has err 'no job runs on' "'master_host'" "'boss'" "'disk'" "'off'"
	near "$(result energy_joules assay sim w.csv --platform p.xml --policy spt --cfg=plugin:host_energy)" 300 1e-9
	platform '<host id="master_host0" speed="1Gf"/>' >p.xml
	refused 'no host that can work|master_host0' assay sim w.csv --platform p.xml
}

test_a_storage_host_is_the_default_server() {
	platform '<host id="a" speed="1Gf"/><host id="disk" speed="0f"><prop id="role" value="storage"/></host>
		<link id="l" bandwidth="1MBps" latency="0"/><route src="a" dst="disk"><link_ctn id="l"/></route>' >p.xml
	printf 't,u,p,untested_bytes\n9,1,1,2MB\n' >w.csv
	near "$(result makespan assay sim w.csv --platform p.xml --policy spt --cfg=network/model:CM02 --cfg=network/crosstraffic:0)" 2 1e-6
}

test_platforms_that_only_simgrid_takes_as_xml() {
	printf 't,u,p\n1,10,4\n' >w.csv
	printf '3 0\n5 1\n' >state.txt
	{ printf '\n  \n' && platform $'<!-- run with --cfg, caf\351 --><host id="h" speed="1Gf" state_file="state.txt"/>'; } >p.xml
	same "$(result sum_completion assay sim w.csv --platform p.xml --policy pcp)" 9
	{ echo && platform '<host id="h" speed="1Gf">'; } >p.xml
	refused 'p.xml:6|not valid XML' assay sim w.csv --platform p.xml
}

test_the_most_cpus_work_on_simgrid() {
	five_jobs
	same "$(result sum_completion assay sim five.csv --cpus 65536 --policy spt)" 32
}
