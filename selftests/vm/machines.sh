# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# shellcheck disable=SC2034,SC2154 # the variables are shared with run, which reads this
#
# The guest's hardware. These functions add to the array qemu and to cmdline.

# Sets racks, lines and chips, and the rest by their numbers.
read_plant() {
	local key value number section=''

	"$top/build/bin/hartsim" --check "$plant" >"$run/plant" || exit 2
	while read -r key value; do
		[ -n "$key" ] || continue
		value=${value#= }
		[[ $key != '['* ]] || section=${key#'['} number=${value%]} key=''
		case $section.$key in
		rack.) racks+=("$number") ;;
		rack.slots) slots[number]=$value ;;
		rack.interrupt) interrupt[number]=$value ;;
		line.) lines+=("$number") ;;
		line.port) ports[number]=$value ;;
		line.attach) attach[number]=$value ;;
		line.sole-master) [ "$value" = no ] || attach[number]+=' --sole-master' ;;
		line.baud) baud[number]=$value ;;
		line.parity)
			parity[number]=$value
			[ "${baud[number]}" = 0 ] || attach[number]+=" --baud ${baud[number]} --parity $value"
			;;
		server.) die 2 "server $number: a guest has only loopback; in the guest, run \"hart-server start PLANT\"" ;;
		chip.) chips+=("$number") ;;
		chip.*) chip["$number.$key"]=$value ;;
		esac
	done <"$run/plant"
}

start_simulator() {
	"$top/build/bin/hartsim" --dir "$run" "$@" "$plant" </dev/null &
	simulator=$!
	# It keeps the wire's time, and needs little. Only root may do this.
	renice -n -10 -p $simulator >/dev/null 2>&1 || true
	until [ -S "$run/control" ]; do
		kill -0 "$simulator" 2>/dev/null || die "$BROKEN" "hartsim did not start; its message is above"
		sleep 0.02
	done
	qemu+=(-chardev "socket,id=rig-plant,path=$run/control"
		-device "virtserialport,chardev=rig-plant,name=plant")
}

# On Arm, line 0 has the board's own UART.
on_pl011() {
	[ "$board" != x86 ] && [ "$1" = 0 ] && [ "${ports[0]-usb}" != usb ]
}

# Also writes, for the guest's hart-line: number, kind, place, index, attach, options.
serial_ports() {
	local n place uarts=0 adapters=0

	for n in "${lines[@]}"; do
		[ "${ports[n]}" != pty ] || die 2 "line $n: a pty is for a hartsim that runs in the guest"
		qemu+=(-chardev "socket,id=rig-line$n,path=$run/line$n.sock")
		if on_pl011 "$n"; then
			[ "${ports[n]}" = board ] && place='serdev - -' || place='pl011 - -'
		elif [ "${ports[n]}" = usb ]; then
			[ $((adapters++)) != 0 ] || usb=(-device "qemu-xhci,id=rig-usb,p2=15,p3=0")
			usb+=(-device "usb-serial,bus=rig-usb.0,port=$adapters,chardev=rig-line$n,always-plugged=on")
			place="usb $adapters -"
		else
			place=$(printf '%02x' $((0x10 + uarts / 4)))
			[ $((uarts % 4)) != 0 ] || cards+=(-device "pci-serial-4x,addr=$place")
			cards[-1]+=",chardev$((uarts % 4 + 1))=rig-line$n"
			place="pci 0000:00:$place.0 $((uarts++ % 4 + 1))"
		fi
		echo "$n $place ${attach[n]}"
	done >"$run/lines"
	qemu+=("${cards[@]}" "${usb[@]}")
}

x86_machine() {
	local n

	qemu=(qemu-system-x86_64 -machine pc -accel "${HART_VM_ACCEL:-tcg}" -cpu max "${qemu[@]}"
		-serial chardev:rig-console
		-fsdev "local,id=rig-host,path=/,security_model=none,readonly=on,multidevs=remap"
		-device "virtio-9p-pci,fsdev=rig-host,mount_tag=host"
		-fsdev "local,id=rig-usr,path=/usr,security_model=none,readonly=on,multidevs=remap"
		-device "virtio-9p-pci,fsdev=rig-usr,mount_tag=usr")
	cmdline+=" console=ttyS0 tsc=reliable no_timer_check"
	# Under the checkers, ACPI takes 20 s to route each PCI device's interrupt.
	[ "$kernel" != debug ] || cmdline+=" acpi=noirq"

	if [ -n "$system" ]; then
		cp --reflink=auto --sparse=always "$top/build/system-$kernel.img" "$run/disk"
		qemu+=(-drive "file=$run/disk,format=raw,if=none,id=rig-disk,cache=unsafe"
			-device "virtio-blk-pci,drive=rig-disk,addr=0e")
		cmdline+=" systemd.show_status=error"
	fi

	[ "$plant" = none ] || start_simulator
	for n in "${racks[@]}"; do
		if [ "${interrupt[n]}" = yes ]; then
			qemu+=(-chardev "socket,id=rig-rack$n,path=$run/rack$n.sock"
				-device "ivshmem-doorbell,chardev=rig-rack$n,vectors=1")
		else
			qemu+=(-object "memory-backend-file,id=rig-rack$n,share=on,mem-path=$run/rack$n,size=$(stat -c %s "$run/rack$n")"
				-device "ivshmem-plain,memdev=rig-rack$n")
		fi
	done
}

# A plant's device-tree settings are in the .dtsi file of the same name, if there is one.
board_tree() {
	local n defines=()

	for n in "${racks[@]}"; do
		defines+=("-DRACK${n}_SLOTS=${slots[n]}")
		[ "${interrupt[n]}" = no ] || defines+=("-DRACK${n}_INTERRUPT")
	done
	[ "${ports[0]-}" != board ] || defines+=(-DMODEM)
	[ "${baud[0]-0}" = 0 ] || defines+=("-DBAUD=${baud[0]}" "-DPARITY=\"${parity[0]}\"")
	[ ${#chips[@]} = 0 ] || defines+=(-DCHIPS)
	{
		cat "$top/dts/rig-board.dts"
		spi_nodes
		[ "$plant" = none ] || [ ! -e "${plant%.*}.dtsi" ] || cat "${plant%.*}.dtsi"
	} | cpp -nostdinc -undef -x assembler-with-cpp "${defines[@]}" | dtc -q -o "$run/board.dtbo"
	"$@" -nodefaults -display none -machine "dumpdtb=$run/virt.dtb" 2>/dev/null
	# Give the GPIO controller a label, for the overlay to refer to.
	fdtput -p -t s "$run/virt.dtb" /__symbols__ gpio /pl061@9030000
	fdtoverlay -i "$run/virt.dtb" -o "$run/board.dtb" "$run/board.dtbo"
}

arm64_machine() {
	arm_machine qemu-system-aarch64 -machine "virt,gic-version=2" -accel tcg -cpu cortex-a57
}

# Debian's armmp kernel cannot reach PCI above 4 GiB.
armhf_machine() {
	arm_machine qemu-system-arm -machine "virt,gic-version=2,highmem=off" -accel tcg -cpu cortex-a15
}

arm_machine() {
	local machine=("$@")

	board_tree "${machine[@]}" -m 1G -smp "$cpus"
	truncate -s 1G "$run/ram"
	qemu=("${machine[@]}" "${qemu[@]}" -dtb "$run/board.dtb" -machine memory-backend=rig-ram
		-object "memory-backend-file,id=rig-ram,share=on,mem-path=$run/ram,size=1G")
	if on_pl011 0; then
		qemu+=(-serial chardev:rig-line0 -device "pci-serial,addr=0f,chardev=rig-console")
		cmdline+=" console=ttyS0"
	else
		qemu+=(-serial chardev:rig-console)
		cmdline+=" console=ttyAMA0"
	fi

	[ "$plant" != none ] || return 0
	start_simulator --ram "$run/ram" --offset 0x3f000000
	qemu+=(-qtest "unix:$run/qtest" -qtest-log /dev/null)
}
