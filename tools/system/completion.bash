# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# For all five programs. Options, commands and settings come from each one's --help. The functions
# print one choice a line.

_hart_channels() {
	local device

	for device in /sys/class/hart/hart*; do
		[ ! -e "$device" ] || printf '%s\n' "${device##*/}" "$(cat "$device/label")"
	done
}

# The channels, and the tags of their devices.
_hart_devices() {
	_hart_channels
	hartctl list --json | grep -oE '"tag":"([^"\\]|\\.)*"' | sed -E 's/^"tag":"//; s/"$//; s/\\(.)/\1/g'
} 2>/dev/null

# _hart_words PROGRAM TABLE, or PROGRAM COMMAND FIELD. A hyphen may stand for a space in a word.
_hart_words() {
	"$1" words "${@:2}" | sed -E 's/^ *[0-9]+  //; s/ /-/g'
} 2>/dev/null

# _hart_values PROGRAM NAME WORD...: what may follow "NAME=" after these words.
_hart_values() {
	case ${3-}:$2 in
	set:*-unit) _hart_words "$1" unit ;;
	set:transfer-function | set:loop-current-mode) _hart_words "$1" "$2" ;;
	send:*) _hart_words "$1" "${5-}" "$2" ;;
	esac
}

# _hart_operands PROGRAM WORD...: what may follow these words. Nothing means a file.
_hart_operands() {
	case $(($# - 1)):${2-}:${3-} in
	0:*) "$1" --help | sed -n '/^Commands:/,/^$/s/^  \([a-z-]*\) .*/\1/p' ;;
	1:config:*) printf '%s\n' get set dump check apply ;;
	2:config:[gs]et) _hart_devices ;;
	*:config:[gs]et) "$1" config get "$4" | sed -n 's/^\([a-z-]*\) = .*/\1/p' ;;
	1:commands:* | 2:send:*) "$1" commands | awk '{ print $2 }' ;;
	1:words:*) "$1" words && echo unit ;;
	2:words:*) "$1" commands "$3" | sed -n 's/^request//p' | grep -o '[a-z0-9_]*:' | tr -d : ;;
	1:* | *:report:*) _hart_devices ;;
	2:burst:*) printf '%s\n' on off ;;
	2:trim:*) printf '%s\n' zero current ;;
	*:set:*) "$1" --help | sed -n '/^Settings/,/^$/s/^  //p' | tr ' ' '\n' | sed 's/$/=/' ;;
	*:send:*) "$1" commands "$4" | sed -n 's/^request//p' | grep -o '[a-z0-9_]*:' | tr : = ;;
	esac
} 2>/dev/null

# _hart_attach_values OPTION: what may follow it. Nothing means a file.
_hart_attach_values() {
	case $1 in
	--baud) printf '%s\n' 1200 2400 4800 9600 19200 38400 57600 115200 ;;
	--parity) printf '%s\n' none odd ;;
	--keying) printf '%s\n' timed modem rs485 ;;
	esac
}

_hart_complete() {
	local word words=() choices='' typed=$2 all='' name='' prefix='' i

	for ((i = 1; i < COMP_CWORD; i++)); do
		case ${COMP_WORDS[i]} in
		--all) all=yes ;;
		-t | --timeout | --hold | --commands) i=$((i + 1)) ;;
		-*) ;;
		*) words+=("${COMP_WORDS[i]}") ;;
		esac
	done

	# Bash makes three words of NAME=VALUE, unless the user has taken "=" out of COMP_WORDBREAKS.
	if [[ ${COMP_WORDS[COMP_CWORD]-} = "=" ]]; then
		name=${COMP_WORDS[COMP_CWORD - 1]} typed=${typed#=}
	elif [[ ${COMP_WORDS[COMP_CWORD - 1]} = "=" ]]; then
		name=${COMP_WORDS[COMP_CWORD - 2]}
	elif [[ $typed = *=* ]]; then
		name=${typed%%=*}
		prefix="$name=" typed=${typed#*=}
	fi

	case ${1##*/}:$name:$typed in
	*::-*) choices=$("$1" --help | grep -o -- '--[a-z-]*') ;;
	hartctl::*) [[ $all && ${#words[@]} != 0 ]] || choices=$(_hart_operands "$1" "${words[@]}") ;;
	hartctl:*) choices=$(_hart_values "$1" "$name" "${words[@]}") ;;
	hartattach::h*) choices=hart-ip:// ;;
	hartattach:*) choices=$(_hart_attach_values "${name:-${COMP_WORDS[COMP_CWORD - 1]}}") ;;
	hartmon:*) choices=$(_hart_devices) ;;
	esac

	# Not through compgen, which would expand what is in a label or a tag.
	COMPREPLY=()
	while read -r word; do
		[[ -z $word || $word != "$typed"* ]] || COMPREPLY+=("$prefix$(printf %q "$word")")
	done <<<"$choices"
	[[ ${COMPREPLY[0]-} != *[=/] ]] || compopt -o nospace 2>/dev/null || true
}

complete -o default -F _hart_complete hartattach hartctl hartgw hartmon hartsim
