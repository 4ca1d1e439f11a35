# shellcheck shell=bash
# A real Slurm, in namespaces of its own. Its daemons end with the namespace.

inside_cluster() {
	hostname node
	ip link set lo up
	# Slurm resolves no address at all until there is one that is not loopback.
	ip link add near type veth peer name far
	ip address add 192.0.2.1/24 dev near
	ip link set near up
	ip link set far up
	mkdir state spool
	head -c 128 /dev/urandom >munge.key
	chmod 600 munge.key
	munged --force --key-file="$PWD/munge.key" --socket="$PWD/munge" --pid-file="$PWD/munge.pid" --log-file="$PWD/munge.log" --seed-file="$PWD/munge.seed"
	export SLURM_CONF=$PWD/slurm.conf
	cat >slurm.conf <<-END
		ClusterName=test
		SlurmctldHost=node(127.0.0.1)
		AuthInfo=socket=$PWD/munge
		StateSaveLocation=$PWD/state
		SlurmdSpoolDir=$PWD/spool
		SlurmctldPidFile=$PWD/slurmctld.pid
		SlurmdPidFile=$PWD/slurmd.pid
		SlurmctldLogFile=$PWD/slurmctld.log
		SlurmdLogFile=$PWD/slurmd.log
		ProctrackType=proctrack/pgid
		SelectType=select/cons_tres
		SlurmdParameters=config_overrides
		MailProg=/bin/true
		NodeName=node NodeAddr=127.0.0.1 CPUs=2
		PartitionName=all Nodes=node Default=YES State=UP
	END
	slurmctld
	slurmd
	await sh -c 'sinfo -h -o %T | grep -qx idle'

	study=$ROOT/examples/studies/test-cost.json
	exits 0 assay study "$study" --out "through 'slurm'" --slurm --shards 4 --sbatch=--time=10
	same "$(scontrol -o show jobs | grep -c 'JobState=COMPLETED')" 4
	exits 3 assay study "$study" --out refused --slurm --sbatch=--partition=none
	exits 0 assay study "$study" --out whole
	for shard in 1 2 3; do
		exits 0 assay study "$study" --out shards --shard $shard/3
	done
	exits 0 assay study "$study" --out shards --merge
	cmp whole/results.csv "through 'slurm'/results.csv"
	cmp whole/results.csv shards/results.csv
}

test_a_study_is_the_same_whole_in_shards_and_through_slurm() {
	chmod 755 .
	# shellcheck disable=SC2016 # expanded by the inner shell
	unshare --net --uts --pid --fork --kill-child --mount-proc bash -Eeuo pipefail -c '. "$ROOT/tests/lib.sh"; . "$0"; inside_cluster' "${BASH_SOURCE[0]}"
}
