#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# An installed controller under systemd, on installed.plant. The rig runs this after each boot: the
# first sets the packages up, the second tries them, and the third tries "make install".
# It starts in the checkout.

work=$(mktemp -d)
# shellcheck source=selftests/guest/shell-lib.sh
. /run/hart/bin/shell-lib.sh

settings=/etc/hart/channels.ini
gateway=/etc/hart/hartgw.cfg
packages=/var/cache/apt/archives

as_member() {
	setpriv --reuid engineer --regid engineer --init-groups "$@"
}

# channel SLOT NUMBER: its hartN, which may differ after each boot.
channel() {
	basename "$(readlink -e /dev/hart/by-path/*-"slot$1-channel$2")"
}

by_id() {
	udevadm info -q symlink -r "$(hart-line tty "$1")" | tr ' ' '\n' | grep by-id
}

modem_unit() {
	echo "hartattach@$(systemd-escape --path "$(by_id "$1")").service"
}

# plug LINE 0|1
plug() {
	echo "$2" >"$(echo /sys/bus/usb/devices/*-$(($1 + 1))/authorized)"
}

no_jobs() {
	same '' "$(systemctl list-jobs --no-legend)"
}

settle() {
	udevadm settle
	eventually no_jobs
}

pv_is() {
	same "$2" "$(hartctl read "$1" --timeout 30 --json | jq .pv.value)"
}

setting_is() {
	same "$3" "$(hartctl config get "$1" "$2")"
}

journal_has() {
	journalctl -b -u "$1" | grep -qF -- "$2"
}

# modbus_is ADDRESS REGISTER FLOAT
modbus_is() {
	same "$3" "$(mbpoll -0 -1 -q -p 502 -r "$2" -t 4:float -B "$1" | awk '/^\[/ { print $2 }')"
}

# write_gateway_file ADDRESS. The PV is at word 30 of a device's block.
write_gateway_file() {
	printf '[Gateway]\nModbus : %s:502\n' "$1"
	printf '[HART PORT %s]\nDevice : %s\nAuto-Poll Code : p2p\nAuto-Poll DB Address : %s\n' \
		0 FEED 0 1 REACTOR 100
} >$gateway

# The cards restart too, so that the driver finds nothing to adopt.
reload_the_rack() {
	modprobe -r hart-1769sc hart-1794 hart-rack
	for slot in 0.0 0.1 0.2; do
		plant set $slot restart yes
	done
	[ $# = 0 ] || "$@"
	modprobe hart-rack
	eventually test -e /dev/hart/by-path/*-slot2-channel7
}

# The first boot

the_gateway_can_start_before_any_driver() {
	test ! -e /sys/module/hart
	write_gateway_file 127.0.0.1
	systemctl enable --now hartgw
}

# As the README has it.
setting_up() {
	local examples=/usr/share/doc/hart-tools/examples

	sed s/1234:5678/1af4:1110/ $examples/modprobe.conf >/etc/modprobe.d/hart.conf
	cp $examples/modules-load.conf /etc/modules-load.d/hart.conf
	modprobe hart-rack
	systemctl enable --now "$(modem_unit 0)"
	systemctl enable --now "$(modem_unit 1)"
	useradd -G hart engineer
	settle

	as_member hartctl config set "$(channel 0 0)" label=FV-100
	as_member hartctl config set "$(channel 0 1)" label=FV-101 fault-value=6mA
	as_member hartctl config set "$(channel 2 0)" label=FEED
	as_member hartctl set-output FV-101 12mA
	eventually pv_is TT-1 111
	eventually pv_is TT-2 222
	as_member hartctl config set TT-1 label=REACTOR last-poll-address=0
	as_member hartctl config set TT-2 label=JACKET last-poll-address=0 secondary-master=yes
	eventually modbus_is 127.0.0.1 30 30
}

a_member_saves_the_settings_and_the_file_keeps_its_owner() {
	as_member hartctl config dump $settings
	same root:hart:664 "$(stat -c %U:%G:%a $settings)"
	hartctl config dump $settings
	same root:hart:664 "$(stat -c %U:%G:%a $settings)"
	same 2 "$(grep -c '^\[usb/0403:6001/' $settings)"
}

a_member_builds_against_the_library() {
	# shellcheck disable=SC2046 # several words
	cc -o "$work/read" /usr/share/doc/libhart-dev/examples/read-value.c $(pkg-config --cflags --libs libhart)
	chmod 755 "$work"
	as_member "$work/read" FT-120 | grep '^30 '
}

# No unit has applied the file since the boot, because it was empty then.
no_event_applies_a_file_that_came_after_the_cards() {
	cp $settings "$work/saved"
	sed -i '0,/^powerdown = yes/s//powerdown = no/' $settings
	for action in change add; do
		udevadm trigger --action=$action --subsystem-match=hart
		settle
	done
	same 1 "$(hartctl list --json | jq '[.[] | select(.output.on)] | length')"
	cat "$work/saved" >$settings
}

# The unit loads its module, and waits for a server that starts later.
a_hart_ip_server_has_its_unit() {
	local unit=hartattach-ip@127.0.0.1:5095

	test ! -e /dev/uhart
	systemctl start $unit
	hart-server start
	eventually pv_is FT-410 12.5
	settle
	test -e /dev/hart/by-path/ip-127.0.0.1-5095-*
	pgrep -u nobody -x hartattach
	systemctl stop $unit
	fails 1 '' pgrep -u nobody -x hartattach
}

# The unit's sandbox lets it read a key and use OpenSSL. A key that cannot be used stops the start.
the_hart_ip_unit_uses_its_key() {
	local unit=hartattach-ip@127.0.0.1:5201 key=/etc/hart/keys/127.0.0.1:5201.key server

	install -d -m 700 /etc/hart/keys
	ln -s missing $key
	fails 1 'failed' systemctl start $unit
	systemctl stop $unit
	eventually journal_has $unit 'nothing was attached'

	rm $key
	install -m 600 /dev/null $key
	printf '[Client unit]\nKey : %s\n' "$(tr -d - </proc/sys/kernel/random/uuid)" >$key
	hartgw --hart-ip 127.0.0.1:5201 --modbus none -c $key 2>"$work/hartgw" &
	server=$!
	systemctl start $unit
	eventually has "$work/hartgw" 'has a session'
	eventually journal_has $unit 'in TLS, as the client "unit"'
	systemctl stop $unit
	kill $server
	rm -r /etc/hart/keys
}

# The second boot, and the third

everything_is_back() {
	eventually plant_is 0.0 'current[1]' 4000
	plant_is 0.0 'current[0]' 0
	setting_is FV-101 fault-value '6 mA'
	same "/dev/$(channel 0 1)" "$(readlink -e /dev/hart/by-label/FV-101)"
	same hart:660 "$(stat -Lc %G:%a /dev/hart/by-label/FV-101)"
	pv_is REACTOR 111
	pv_is JACKET 222
	setting_is JACKET secondary-master yes
	eventually modbus_is 127.0.0.1 30 30
	eventually modbus_is 127.0.0.1 130 111
	same '' "$(systemctl --failed --no-legend)"
}

nothing_switches_an_output_on_again() {
	hartctl set-output FV-101 off
	plant set 0.0 history clear
	hartctl config set FV-100 label=NEW
	settle
	for action in change add bind remove add; do
		udevadm trigger --action=$action --subsystem-match=hart
		settle
	done
	dpkg -i $packages/hart-tools_*.deb $packages/hartgw_*.deb
	settle
	systemctl restart "hart-config@$(channel 0 0)"

	plant_is 0.0 'history[1]' 0
	setting_is "$(channel 0 0)" label NEW
	systemctl is-active hartgw "$(modem_unit 0)"
}

modems_that_swap_their_ports_keep_their_labels() {
	local before

	before=$(hart-line tty 0)
	plug 0 0
	plug 1 0
	eventually fails 1 'no such channel' hartctl info REACTOR
	eventually fails 1 'no such channel' hartctl info JACKET
	settle
	# Whichever is plugged in first gets ttyUSB0.
	set -- 0 1
	[ "$before" != /dev/ttyUSB0 ] || set -- 1 0
	plug "$1" 1
	same /dev/ttyUSB0 "$(hart-line tty "$1")"
	plug "$2" 1
	same "$before" "$(hart-line tty 1)"

	eventually pv_is REACTOR 111
	eventually pv_is JACKET 222
	setting_is REACTOR secondary-master no
	setting_is JACKET secondary-master yes
}

modem_manager_is_told() {
	udevadm info -q property "$1" | grep -x ID_MM_DEVICE_IGNORE=1
}

modem_manager_is_kept_away() {
	systemctl stop "$(modem_unit 0)"
	udevadm trigger --settle "$(hart-line tty 0)"
	modem_manager_is_told "$(hart-line tty 0)"

	systemctl disable "$(modem_unit 0)"
	udevadm trigger --settle "$(hart-line tty 0)"
	fails 1 '' modem_manager_is_told "$(hart-line tty 0)"
	hart-line attach 0
	eventually modem_manager_is_told "$(hart-line tty 0)"
	hart-line detach 0
	systemctl enable "$(modem_unit 0)"
}

the_command_line_goes_before_the_file() {
	local device

	device=$(hart-line attach 0 --secondary --label MINE)
	settle
	systemctl is-active "hart-config@${device#/dev/}"
	setting_is "$device" label MINE
	setting_is "$device" secondary-master yes
	setting_is "$device" last-poll-address 0
	hart-line detach 0
}

each_name_of_a_modem_works_as_a_section() {
	local name device

	for name in "$(by_id 0)" "$(basename "$(by_id 0)")" "$(basename "$(hart-line tty 0)")"; do
		printf '[%s]\nretries = 7\n' "$name" >$settings
		device=$(hart-line attach 0)
		setting_is "$device" retries 7
		hart-line detach 0
	done
	cat /var/saved.ini >$settings
	systemctl start "$(modem_unit 0)"
}

# Meanwhile, a user says that the saved output is to stay off.
a_card_that_is_deaf_at_first_is_asked_again() {
	reload_the_rack plant set 0.0 fault deaf
	eventually journal_has "hart-config@$(channel 0 0)" 'did not answer; trying again'
	hartctl set-output "$(channel 0 1)" off
	plant set 0.0 fault none
	settle
	setting_is FV-101 fault-value '6 mA'
	setting_is FV-101 powerdown yes
}

a_mistake_costs_only_its_own_card() {
	sed -i -e 's/^secondary-master = yes/secondry-master = yes/' \
		-e 's|^\[.*/1/3\]$|&\nno equals sign|' $settings
	reload_the_rack
	settle
	setting_is FV-101 fault-value '6 mA'
	setting_is "$(channel 2 0)" label FEED
	journal_has "hart-config@$(channel 0 0)" 'secondry-master: not a setting'
	systemctl is-failed "hart-config@$(channel 1 0)"
	journal_has "hart-config@$(channel 1 0)" 'neither a [section] nor a key = value'
	cat /var/saved.ini >$settings
}

the_gateway_waits_for_its_address() {
	write_gateway_file 192.0.2.7
	systemctl restart hartgw
	eventually journal_has hartgw 'no such address yet'
	ip address add 192.0.2.7/32 dev lo
	eventually modbus_is 192.0.2.7 30 30
}

# The unit's sandbox must let it read secrets by its group, resolve a name, and hear the alarms.
the_gateway_publishes_from_its_sandbox() {
	systemctl start mosquitto
	cp $gateway "$work/gateway"
	chgrp hart $gateway
	chmod 640 $gateway
	printf '[MQTT]\nBroker : localhost\nName : controller\n[Client unit]\nKey : %032d\n' 7 >>$gateway
	systemctl reload hartgw
	eventually gateway_is_online
	journal_has hartgw 'clients with a key: 1'
	same '' "$(journalctl -b -u hartgw | grep -F -e 'no alarms' -e "$(printf %032d 7)")"
	install -m 644 -g root "$work/gateway" $gateway
	systemctl stop mosquitto
}

gateway_is_online() {
	same online "$(mosquitto_sub -t hart/controller/status -C 1 -W 5)"
}

a_start_with_a_bad_file_fails() {
	systemctl stop hartgw
	echo 'Modbus Port Typo' >>$gateway
	fails 1 'hartgw.service failed' systemctl start hartgw
	write_gateway_file 127.0.0.1
	systemctl restart hartgw
}

purging_stops_the_services_and_keeps_the_settings() {
	modem_unit 0 >/var/units
	modem_unit 1 >>/var/units
	pgrep -x hartgw
	dpkg --purge hartgw
	fails 1 '' pgrep -x hartgw
	pgrep -x hartattach
	dpkg --purge hart-tools hart-dkms libhart-dev libhart0
	fails 1 '' pgrep -x hartattach
	fails 1 'not found' modinfo hart-rack
	cmp /var/saved.ini $settings
}

# With the rig's own build, because compiling in a guest would take many minutes.
make_here() {
	make "$1" KDIR="$(readlink "/lib/modules/$(uname -r)/build")" MODULES_DIR="build/modules-$kernel" \
		INSTALL_MOD_STRIP=1 -o modules >"$work/make" 2>&1 || same '' "$(tail "$work/make")"
	same '' "$(grep -iE 'error|warning|fail' "$work/make")"
}

make_install() {
	make_here install
	modinfo hart-rack
	hartgw --check -c $gateway
	write_gateway_file 127.0.0.1
	xargs -d '\n' systemctl enable hartgw </var/units
}

make_uninstall() {
	fails 1 'sudo make uninstall' dpkg -i $packages/hart-tools_*.deb
	make_here uninstall
	same /usr/local/bin/plant "$(find /usr/local ! -type d ! -name man)"
	fails 1 'not found' modinfo hart-rack
	fails 1 '' pgrep -x 'hartgw|hartattach'
	cmp /var/saved.ini $settings
	grep -q REACTOR $gateway
}

# A power cut: the cards forget everything too.
reboot_machine() {
	for slot in 0.0 0.1 0.2; do
		plant set $slot restart yes
	done
	systemctl reboot
}

kernel=$1
echo >>/var/boots
case $(wc -l </var/boots) in
1)
	(run_tests the_gateway_can_start_before_any_driver setting_up \
		a_member_saves_the_settings_and_the_file_keeps_its_owner a_member_builds_against_the_library \
		no_event_applies_a_file_that_came_after_the_cards a_hart_ip_server_has_its_unit \
		the_hart_ip_unit_uses_its_key) || exit
	cp $settings /var/saved.ini
	;;
2)
	(run_tests everything_is_back nothing_switches_an_output_on_again \
		modems_that_swap_their_ports_keep_their_labels modem_manager_is_kept_away \
		the_command_line_goes_before_the_file each_name_of_a_modem_works_as_a_section \
		a_card_that_is_deaf_at_first_is_asked_again a_mistake_costs_only_its_own_card \
		the_gateway_waits_for_its_address the_gateway_publishes_from_its_sandbox a_start_with_a_bad_file_fails \
		purging_stops_the_services_and_keeps_the_settings make_install) || exit
	;;
*) run_tests everything_is_back make_uninstall ;;
esac
reboot_machine
