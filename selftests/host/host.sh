#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The commands that people type on the build machine, and the rig's own promises.

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
KTAP_HELPERS=$(selftests/vm/fetch source)/tools/testing/selftests/kselftest/ktap_helpers.sh
# shellcheck source=selftests/guest/shell-lib.sh
. selftests/guest/shell-lib.sh
unset MAKEFLAGS MAKELEVEL

plain_kbuild() {
	mkdir "$work/tree"
	cp -r Kbuild Makefile driver uapi "$work/tree"
	make -s -j2 -C "$(selftests/vm/fetch 6.12)/build" M="$work/tree"
	same 'hart-1769sc.ko hart-1794.ko hart-ad74416h.ko hart-ib-il.ko hart-link.ko hart-modem.ko hart-rack.ko hart-user.ko hart.ko' \
		"$(find "$work/tree" -name '*.ko' -printf '%f\n' | LC_ALL=C sort | xargs)"
}

install_and_link() {
	local usr=$work/root/usr program option example flags

	make -s install DESTDIR="$work/root" PREFIX=/usr KDIR="$(selftests/vm/fetch 6.12)/build" \
		MODULES_DIR=build/modules-6.12
	test -n "$(find "$work/root/lib/modules" -name 'hart.ko*')"
	for program in "$usr"/bin/*; do
		"$program" --help | grep -q '^Examples:'
		"$program" --version | grep -q "^${program##*/} [0-9]"
		same '' "$(man --warnings -l "$usr/share/man/man1/${program##*/}.1" 2>&1 >/dev/null)"
		# Every option is in the man page.
		for option in $("$program" --help | grep -o -- ' --[a-z-]*'); do
			sed 's/\\-/-/g' "$usr/share/man/man1/${program##*/}.1" | grep -q -- "$option"
		done
	done

	flags=$(PKG_CONFIG_PATH=$usr/lib/pkgconfig pkg-config --define-prefix --cflags --libs libhart)
	for example in "$usr"/share/doc/libhart-dev/examples/*.c; do
		# shellcheck disable=SC2086 # several words
		cc -Wall -Werror "$example" -L"$usr/lib" $flags -o "$work/$(basename "$example" .c)"
	done
	fails 1 'no such channel' env LD_LIBRARY_PATH="$usr/lib" "$work/read-value" no-such-tag

	# The library exports what its header declares, each with a version, and nothing else.
	same "$(cpp -P -I"$usr/include" "$usr/include/hart.h" | grep -oE '\bhart_[a-z0-9_]+\(' | tr -d '(' | sort -u)" \
		"$(nm -D --defined-only "$usr/lib/libhart.so" | sed -n 's/.* T \(.*\)@@HART_[0-9.]*$/\1/p' | sort)"
}

uninstall() {
	test -s "$work/root/etc/hart/hartgw.cfg"
	make -s uninstall DESTDIR="$work/root" PREFIX=/usr
	same '' "$(find "$work/root" ! -type d)"
}

the_rig_gives_the_commands_output_and_status() {
	local status=0 run=$PWD/selftests/vm/run

	cd "$work"
	echo host >file
	# shellcheck disable=SC2016 # for the guest's shell
	"$run" --plant none -- sh -c 'cat file; pwd; printf "%s\n" "$1"; echo aside >&2
		touch /tmp/new && ! touch /etc/new 2>/dev/null && sleep 1000 & exit 7' sh "it's \$a" \
		>out 2>err || status=$?
	same 7 $status
	same "$(printf "host\n%s\nit's \$a" "$work")" "$(cat out)"
	same aside "$(cat err)"
}

a_region_without_the_magic_is_not_written() {
	yes 'No rack' | head -c 8192 | tee "$work/before" >"$work/region"
	same '[]' "$(selftests/vm/run --plant none --qemu "-device ivshmem-plain,memdev=m
		-object memory-backend-file,id=m,share=on,mem-path=$work/region,size=8K" -- hartctl list --json)"
	cmp "$work/before" "$work/region"
}

the_rig_refuses_an_spi_socket_that_it_cannot_use() {
	fails 2 'is not a socket' selftests/vm/run --spi "$work/spi0.sock" -- true
	build/bin/hartsim --dir "$work" selftests/vm/plants/default.plant &
	trap 'kill $!' EXIT
	eventually test -S "$work/control"
	fails 2 'needs an x86 kernel' selftests/vm/run --kernel arm64 --spi "$work/spi0.sock" -- true
}

run_tests plain_kbuild install_and_link uninstall the_rig_gives_the_commands_output_and_status \
	a_region_without_the_magic_is_not_written the_rig_refuses_an_spi_socket_that_it_cannot_use
