# shellcheck shell=bash

# The checkout's own programs are out of reach.
works_from() {
	local PATH=$1/bin:/usr/bin:/bin
	five_jobs
	same "$(command -v assay)" "$1/bin/assay"
	same "$(result sum_completion assay sim five.csv --policy pcp)" 64.5
	same "$(assay run --probe 'assay probe size {} --rate 1MB/s' --run 'wc -l {}' ::: five.csv)" '6 five.csv'
	near "$(assay-vm --deterministic -- assay replay five.csv --backend scx --format json | jq '.results[0].sum_completion')" 64.5 0.03
}

test_installs_from_a_copy_that_is_then_removed() {
	mkdir checkout
	tar -C "$ROOT" --exclude=./build --exclude=./.git -c . | tar -x -C checkout
	git -C checkout init -q
	git -C checkout add .
	git -C checkout -c user.name=test -c user.email=test@invalid commit -qm copy
	git clone -q "file://$PWD/checkout" clone
	# Only unpacking and building libbpf is spared.
	mkdir clone/build
	for part in linux libbpf; do [ ! -d "$BUILD/$part" ] || cp -a "$BUILD/$part" clone/build; done
	make -C clone install deb dist PREFIX="$PWD/prefix" CFLAGS=-O1 >/dev/null
	make -C clone install DESTDIR="$PWD/stage d" CFLAGS=-O1 >/dev/null
	[ -x 'stage d/usr/local/bin/assay' ]
	make -C clone uninstall DESTDIR="$PWD/stage d" >/dev/null
	same "$(find 'stage d' ! -type d)" ''
	tar -tf clone/build/assay-*.tar.gz | grep '/core/rules/rule.h$'
	dpkg-deb -f clone/build/assay_*.deb Depends | grep libsimgrid
	dpkg-deb -x clone/build/assay_*.deb package
	rm -rf checkout clone

	mkdir elsewhere && cd elsewhere || return
	works_from "$OLDPWD/prefix"
	works_from "$OLDPWD/package/usr"
	cd ..

	for page in prefix/share/man/man1/*; do
		man --warnings -l "$page" >out 2>err
		same "$(<err)" ''
		has out EXAMPLE
	done
	# shellcheck source=/dev/null
	. prefix/share/bash-completion/completions/assay
	COMP_WORDS=(assay sim --policy go) COMP_CWORD=3
	_assay
	same "${COMPREPLY[*]}" golden-rr
	COMP_WORDS=(assay exec --u 2s -- whoam) COMP_CWORD=5
	_assay
	same "${COMPREPLY[0]}" whoami
	for kind in system user; do
		has "prefix/lib/systemd/$kind/assay.service" "ExecStart=\"$PWD/prefix/bin/assay\" serve"
	done
	same "$(find prefix package -path '*.wants*')" ''

	export PKG_CONFIG_PATH=$PWD/prefix/lib/pkgconfig LD_LIBRARY_PATH=$PWD/prefix/lib
	examples=prefix/share/doc/assay/examples
	read -ra flags < <(pkg-config --cflags --libs assay-simgrid)
	cc -Wall -Wextra -Wconversion -Werror $examples/library/own_policy.c "${flags[@]}" -o own_policy
	cc -Wall -Wextra -Wconversion -Werror $examples/library/submit_jobs.c "${flags[@]}" -o submit_jobs
	c++ -std=c++17 -Wall -Wextra -Werror $examples/library/own_actions.cpp "${flags[@]}" -o own_actions
	same "$(./submit_jobs $examples/library/cluster.xml 2>/dev/null)" 'cores 2-3: job 2 completes at 50 s
cores 0-1: job 0 completes at 600 s
cores 2-3: job 3 is killed at 600 s
cores 0-3: job 1 completes at 900 s
cores 0-1: job 3 completes at 2700 s
success: 4 jobs, 2 of them tested'
	same "$(./own_policy $examples/network/office.xml)" 'job 0 completes at 3 s
job 1 completes at 8 s
job 2 completes at 17 s
success: the sum is 28 s'
	./own_actions $examples/network/office.xml | grep '^success: 12 jobs, 12 tested, the sum is 1[0-9][0-9]\.'
}

# Every block marked sh is run, in order, but for the make targets, which the tests themselves are one of.
test_the_manuals_commands_work() {
	ln -s "$ROOT/examples" examples
	ln -s "$BUILD" build
	for page in "$ROOT"/README.md "$ROOT"/docs/*.md; do
		# shellcheck disable=SC2016 # Markdown's backquotes
		sed -n '/^```sh$/,/^```$/{/^```/d; /^make /d; /^sudo /d; p}' "$page"
	done >commands.sh
	holds "$(grep -c assay commands.sh) > 20"
	bash -euxo pipefail commands.sh
}

test_the_tutorial_shows_what_its_simulation_prints() {
	assay sim "$ROOT/examples/four-jobs.csv" --policy fifo,fifo-test,tuned-pcp,opt >out
	sed -n '/^4 jobs on 1 CPU/,/^opt /p' "$ROOT/docs/tutorial.md" | diff - out
}

# anchors PAGE: as GitHub makes them from the headings.
anchors() {
	sed -n 's/^##* //p' "$1" | tr '[:upper:] ' '[:lower:]-' | sed 's/[^[:alnum:]_-]//g'
}

test_the_manuals_links_lead_somewhere() {
	for page in "$ROOT"/README.md "$ROOT"/docs/*.md "$ROOT"/bench/results/README.md; do
		for link in $(grep -o '\]([^) ]*)' "$page" | tr -d '])('); do
			target=${link%%#*}
			target=${page%/*}/${target:-${page##*/}}
			[ -e "$target" ] || fail "$page links to $link, which does not exist"
			[[ $link != *#* ]] || anchors "$target" | grep -Fx -e "${link#*#}" >>found || fail "$page links to $link, which is no heading"
		done
	done
	holds "$(wc -l <found) > 50"
}
