# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# For all five programs. Options and commands come from each one's --help.

_hart_channels() {
	local device

	for device in /sys/class/hart/hart*; do
		[ ! -e "$device" ] || echo "${device##*/} $(cat "$device/label")"
	done
}

# _hart_operands PROGRAM WORD...: what may follow these words. Nothing means a file.
_hart_operands() {
	case $(($# - 1)):${2-}:${3-} in
	0:*) "$1" --help | sed -n '/^Commands:/,/^$/s/^  \([a-z-]*\) .*/\1/p' ;;
	1:config:*) echo get set dump check apply ;;
	2:config:[gs]et) _hart_channels ;;
	*:config:[gs]et) "$1" config get "$4" | sed -n 's/^\([a-z-]*\) = .*/\1/p' ;;
	1:commands:* | 2:send:*) "$1" commands | awk '{ print $2 }' ;;
	1:*) _hart_channels ;;
	2:burst:*) echo on off ;;
	*:send:*) "$1" commands "$4" | sed -n 's/^request//p' | grep -o '[a-z0-9_]*:' | tr : = ;;
	esac
} 2>/dev/null

_hart_complete() {
	local word words=() choices=

	for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
		[[ $word == -* ]] || words+=("$word")
	done
	case ${1##*/}:$2 in
	*:-*) choices=$("$1" --help | grep -o -- '--[a-z-]*') ;;
	hartctl:*) choices=$(_hart_operands "$1" "${words[@]}") ;;
	hartmon:*) choices=$(_hart_channels) ;;
	esac

	# Not through compgen, which would expand what is in a label.
	COMPREPLY=()
	while read -r word; do
		[[ -z $word || $word != "$2"* ]] || COMPREPLY+=("$(printf %q "$word")")
	done <<<"${choices// /$'\n'}"
	[[ ${COMPREPLY[0]-} != *= ]] || compopt -o nospace 2>/dev/null || true
}

complete -o default -F _hart_complete hartattach hartctl hartgw hartmon hartsim
