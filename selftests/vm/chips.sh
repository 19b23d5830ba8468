# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# shellcheck disable=SC2034,SC2154 # the variables are shared with run, which reads this
#
# The guest's SPI buses, and the AD74416H chips on them. The array chips has their numbers, and
# chip[N.KEY] what the plant says of each.

declare -A chip

# The chip of --spi takes the place of the plant's.
use_outside_chip() {
	chips=(0)
	chip=(['0.bus']=0 ['0.address']=0 ['0.interrupt']=no ['0.reference']=external
		['0.functions']='12 12 10 10')
}

# chips_on BUS: their numbers.
chips_on() {
	local n

	for n in "${chips[@]}"; do
		[ "${chip[$n.bus]}" != "$1" ] || echo "$n"
	done
}

# The parameter that tells rig-spi.ko of the chips.
chips_parameter() {
	local n first wired external list=''

	for n in "${chips[@]}"; do
		read -r first < <(chips_on "${chip[$n.bus]}")
		[ "${chip[$n.reference]}" = "${chip[$first.reference]}" ] ||
			die 2 "chips $first and $n share a bus, so they need the same reference"
		wired=0 external=0
		[ "${chip[$n.interrupt]}" = no ] || wired=1
		[ "${chip[$n.reference]}" = internal ] || external=1
		list+=,${chip[$n.bus]}:${chip[$n.address]}:$wired:$external:${chip[$n.functions]// /:}
	done
	echo "chips=${list#,}"
}

# spi_port NUMBER SOCKET: QEMU takes a doubled comma for a comma.
spi_port() {
	spi_devices+=(-chardev "socket,id=rig-spi$1,path=${2//,/,,}"
		-device "virtserialport,bus=rig-spi.0,nr=$1,chardev=rig-spi$1")
}

# Sets spi_devices, and writes rig-spi.ko's parameters. The guest's init knows the PCI address.
spi_buses() {
	local bus first

	[ ${#chips[@]} != 0 ] || return 0
	chips_parameter >"$run/spi"
	# Without ioeventfd, the guest's processor writes to the socket itself, and wakes no thread.
	spi_devices+=(-device "virtio-serial-pci,id=rig-spi,addr=1e,max_ports=9,ioeventfd=off")
	if [ -n "$spi" ]; then
		echo lock_step=1 >>"$run/spi"
		# The path of a socket may have only 107 bytes, and the link's is short.
		ln -s "$spi" "$run/outside.sock"
		spi_port 1 "$run/outside.sock"
		return
	fi
	for bus in 0 1 2 3; do
		read -r first < <(chips_on $bus) || continue
		spi_port $((2 * bus + 1)) "$run/spi$bus.sock"
		[ "${chip[$first.interrupt]}" = no ] || spi_port $((2 * bus + 2)) "$run/alert$bus.sock"
	done
}

# channel_nodes CHIP
channel_nodes() {
	local function index=0

	echo '#address-cells = <1>; #size-cells = <0>;'
	for function in ${chip[$1.functions]}; do
		echo "chip$1_$index: channel@$index { reg = <$index>; adi,ch-func = <$function>; };"
		index=$((index + 1))
	done
}

# device_node BUS CHIP...: a lone chip is the SPI device itself, and several are its children.
device_node() {
	local bus=$1 n
	shift

	[ $# != 1 ] || echo "chip$1:"
	echo "addac$bus: addac@0 {"
	echo 'compatible = "adi,ad74416h"; reg = <0>; spi-cpol; spi-max-frequency = <20000000>;'
	[ "${chip[$1.interrupt]}" = no ] || echo "interrupt-parent = <&spi$bus>; interrupts = <0 8>;"
	[ "${chip[$1.reference]}" = internal ] || echo 'refin-supply = <&refin>;'
	if [ $# = 1 ]; then
		echo "adi,device-address = <${chip[$1.address]}>;"
		channel_nodes "$1"
	else
		echo '#address-cells = <1>; #size-cells = <0>;'
		for n; do
			echo "chip$n: chip@${chip[$n.address]} { reg = <${chip[$n.address]}>; $(channel_nodes "$n") };"
		done
	fi
	echo '};'
}

# The buses, for the device tree of an Arm board. rig-spi.ko finds its nodes by their names.
spi_nodes() {
	local bus members

	for bus in 0 1 2 3; do
		mapfile -t members < <(chips_on $bus)
		[ ${#members[@]} != 0 ] || continue
		cat <<-END
			&{/} {
				spi$bus: spi-$bus {
					#address-cells = <1>;
					#size-cells = <0>;
					interrupt-controller;
					#interrupt-cells = <2>;
					$(device_node $bus "${members[@]}")
				};
			};
		END
	done
}
