# shellcheck shell=bash
# systemd as the first process of namespaces of its own, with the installed units and little else. It needs root.
# The user alice has a manager of her own, and no way to log in.

# unit NAME LINE...
unit() {
	printf '%s\n' '[Unit]' DefaultDependencies=no "${@:2}" >"root/units/$1"
}

make_root() {
	local name
	mount -t tmpfs -o mode=755 none root
	mkdir -p root/{usr,opt,etc/default,proc,sys,dev,run,tmp,var/lib,var/tmp,var/log,home/alice,units,old}
	chmod 1777 root/tmp root/var/tmp
	chown 1000:1000 root/home/alice
	for name in bin sbin lib lib64; do ln -s "usr/$name" "root/$name"; done
	mount --bind -o ro /usr root/usr
	mount --bind -o ro installed/opt root/opt
	mount -t proc proc root/proc
	mount --bind -o ro root/proc/sys root/proc/sys
	mount -t sysfs -o ro sysfs root/sys
	mount -t cgroup2 cgroup2 root/sys/fs/cgroup
	mount -t tmpfs -o mode=755 none root/dev
	for name in null zero full random urandom tty; do cp -a "/dev/$name" root/dev; done
	printf '%s\n' root:x:0:0::/root:/bin/sh alice:x:1000:1000::/home/alice:/bin/sh >root/etc/passwd
	printf '%s\n' root:x:0: alice:x:1000: >root/etc/group
	cp /etc/os-release root/etc
	tr -d - </proc/sys/kernel/random/uuid >root/etc/machine-id

	for name in sysinit basic shutdown sockets; do unit "$name.target"; done
	unit multi-user.target 'Wants=systemd-journald.service'
	cp /usr/lib/systemd/system/systemd-journald.{service,socket} /usr/lib/systemd/system/systemd-journald-dev-log.socket root/units
	cp installed/opt/assay/lib/systemd/system/assay.service root/units
	unit alice.service '[Service]' Type=notify User=alice Delegate=yes RuntimeDirectory=user/1000 RuntimeDirectoryMode=0700 \
		'Environment=XDG_RUNTIME_DIR=/run/user/1000 XDG_DATA_DIRS=/opt/assay/lib:/usr/share' \
		'ExecStart=/usr/lib/systemd/systemd --user'
}

become_systemd() {
	make_root
	cd root || exit
	pivot_root . old
	umount --lazy /old
	exec env -i container=test SYSTEMD_UNIT_PATH=/units /usr/lib/systemd/systemd --system --unit=multi-user.target
}

shut_down() {
	trap - ERR
	set +e
	kill -KILL "$MACHINE"
	wait "$MACHINE" 2>/dev/null
	await grep -qx 'populated 0' "$GROUP/cgroup.events"
	find "$GROUP" -depth -type d -exec rmdir {} +
}

# as_root COMMAND..., in the machine.
as_root() {
	nsenter --all --target "$INIT" env -i PATH=/opt/assay/bin:/usr/bin:/usr/sbin "$@"
}

# as_alice COMMAND..., with the environment that cron would give her.
as_alice() {
	as_root setpriv --reuid 1000 --regid 1000 --clear-groups env HOME=/home/alice "$@"
}

has_booted() {
	INIT=$(pgrep --parent "$MACHINE") && [ "$(<"/proc/$INIT/comm")" = systemd ] &&
		as_root systemctl -q is-active multi-user.target systemd-journald.service 2>/dev/null
}

boot() {
	local hierarchy
	[ "$UID" = 0 ] || fail 'only root can boot systemd'
	hierarchy=$(findmnt --noheadings --first-only --types cgroup2 --output TARGET) || fail 'cgroup2 is not mounted'
	make -s -C "$ROOT" -o all BUILD="$BUILD" DESTDIR="$PWD/installed" PREFIX=/opt/assay install >/dev/null
	mkdir root
	GROUP=$(mktemp -d "$hierarchy/assay-test-XXXXXX")
	chmod 755 "$GROUP"
	(
		echo "$BASHPID" >"$GROUP/cgroup.procs"
		# shellcheck disable=SC2016 # expanded by the inner shell
		exec unshare --mount --pid --fork --cgroup --net --uts --ipc --kill-child bash -euc '. "$0"; become_systemd' "${BASH_SOURCE[0]}"
	) &
	MACHINE=$!
	trap shut_down EXIT
	await has_booted
}
