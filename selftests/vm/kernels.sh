# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# shellcheck disable=SC2034 # for the scripts that read this
#
# The kernels that the rig can boot.

readonly KERNEL_NAMES='6.12|6.1|arm64|debug|latest|rt|armhf|debug-arm64'

# Fails if there is no kernel of this name, and otherwise sets:
#   arch     Debian's name for its architecture
#   board    the guest's hardware, and its group of packages in deps
#   triplet  the cross compiler's prefix, if it needs one
#   cross    the variables that tell make so
#   suite, series, flavour: where Debian has it; no suite means this machine's own
describe_kernel() {
	arch=amd64 board=x86 triplet='' cross=() suite='' series=6.12 flavour=amd64

	case $1 in
	6.12 | debug) ;;
	6.1) suite=bookworm series=6.1 ;;
	latest) suite=trixie-backports series=any ;;
	rt) flavour=rt-amd64 ;;
	arm64 | debug-arm64)
		arch=arm64 board=arm64 triplet=aarch64-linux-gnu flavour=arm64
		cross=(ARCH=arm64 "CROSS_COMPILE=$triplet-")
		;;
	armhf)
		arch=armhf board=armhf triplet=arm-linux-gnueabihf flavour=armmp
		cross=(ARCH=arm "CROSS_COMPILE=$triplet-")
		;;
	*) return 1 ;;
	esac
}
