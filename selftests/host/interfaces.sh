#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# What selftests/released lists still holds, and the layers agree on their names.
# What needs a driver is in selftests/guest/test-interfaces.sh.

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
KTAP_HELPERS=$(selftests/vm/fetch source)/tools/testing/selftests/kselftest/ktap_helpers.sh
# shellcheck source=selftests/guest/shell-lib.sh
. selftests/guest/shell-lib.sh
PATH=$PWD/build/bin:$PATH
export LC_ALL=C
released=selftests/released
library=build/lib/libhart.so.0
flags=(-Iuapi -Itools/lib -Wall -Wextra -Werror)

# A row is a key and its words. This gives a line for each word, with the key before it.
pairs() {
	awk '!/^#/ { for (i = 2; i <= NF; i++) print $1, $i }' "$@" | sort -u
}

# within ROWS OTHER-ROWS: each word of the first is in the second, under the same key.
within() {
	pairs "$1" >"$work/wanted"
	test -s "$work/wanted"
	same '' "$(pairs "$2" | comm -23 "$work/wanted" -)"
}

# The ABIs differ in the size of a long, the alignment of 64 bits, and the sign of a char.
uapi_on_every_abi() {
	local compiler

	for compiler in gcc {i686-linux-gnu,aarch64-linux-gnu,arm-linux-gnueabihf}-gcc; do
		[ "$compiler" = gcc ] || command -v "$compiler" >/dev/null || continue
		"$compiler" "${flags[@]}" -Wpadded -fsyntax-only -x c $released/uapi.h $released/libhart.h
	done
}

# A structure that a program can see is one whose layout it comes to depend on.
headers_stand_alone_and_keep_types_opaque() {
	local header

	for header in uapi/linux/*.h tools/lib/hart.h; do
		echo "#include \"$header\"
		      extern int unused;" | gcc "${flags[@]}" -std=c11 -pedantic -fsyntax-only -x c -
	done
	same '' "$(grep -E '^(struct|union) .*\{' tools/lib/hart.h)"
}

library_symbols() {
	readelf -d $library | grep -qF 'soname: [libhart.so.0]'
	sed -n 's/^FUNCTION(\([0-9.]*\), \([a-z0-9_]*\),.*/HART_\1 \2/p' $released/libhart.h >"$work/released"
	nm -D --defined-only $library | sed -n 's/.* T \([a-z0-9_]*\)@@*\(.*\)/\2 \1/p' >"$work/now"
	within "$work/released" "$work/now"
	# With a further symbol in a released version, a program would load where it cannot run.
	within <(awk 'NR == FNR { old[$1]; next } $1 in old' "$work/released" "$work/now") "$work/released"
}

# The name of HART_STATE_NO_DEVICE is no-device, and so on for all that scripts compare.
names_of_values() {
	sed -nE 's/^VALUE\(HART_(STATE|QUALITY|HEALTH|ALARM|COUNT)_(.*), (.*)\);/\1 \2 \3/p' $released/uapi.h |
		tr '[:upper:]_' '[:lower:]-' | sed 's/^count /counter /' >"$work/values"
	{
		printf '#include <%s.h>\n' hart stdio
		echo 'int main(void) {'
		awk '{ printf "puts(hart_%s_name(%d));\n", $1, $3 }' "$work/values"
		echo '}'
	} | gcc "${flags[@]}" -o "$work/names" -x c - -x none $library
	test -s "$work/values"
	same "$(cut -d ' ' -f 2 "$work/values")" "$(LD_LIBRARY_PATH=build/lib "$work/names")"

	within <(sed -n 's/^state \([^ ]*\) .*/\1 \1/p' "$work/values") \
		<(sed -nE 's/.*\[HART_STATE_(.*)\] = "(.*)",/\L\1 \2/p' driver/core/user/sysfs.c | tr _ -)
}

# shellcheck disable=SC2016 # for jq
commands_and_units() {
	within $released/commands.txt <(hartctl commands --json | jq -r '.[] |
		[.command, .name, (.request + " " + .reply | scan("([a-z0-9_#]+):")[])] | map(tostring) | join(" ")')
	within $released/units.txt <(hartctl commands units --json | jq -r '.[] | "unit \(.unit_code)=\(.unit)"')
}

# The other tests use the options. Here, none may leave its program's help.
commands_and_options() {
	local program

	for program in hartattach hartctl hartgw hartmon; do
		$program --help | sed -n '/^Commands:/,/^$/s/^  \([a-z-]*\) .*/\1/p
			/^Options:/,/^$/s/^  \(-[^ ]*\( -[^ ]*\)*\).*/\1/p' | tr -d , | sed "s/^/$program /"
	done >"$work/now"
	within $released/options.txt "$work/now"
}

file_formats() {
	same "$(grep -v '^#' $released/channels.ini)" "$(hartctl config check $released/channels.ini)"
	# The file is read first, so this is the message for a sound one.
	fails 1 'not a HART channel' hartctl diff $released/backup.ini $released/backup.ini

	install -m 600 $released/gateway.cfg "$work"
	for name in password ca.pem certificate.pem key.pem; do
		install -m 600 <(echo text) "$work/$name"
	done
	same ' 150-199   port 3 auto-poll' "$(hartgw --check -c "$work/gateway.cfg" 2>&1)"
}

# table FILE: a row for each setting, with its enumerator, its strings and its words.
table() {
	grep -v '^#include' "$1" | cpp -P | tr -d '\n\t ' | sed 's/""//g; s/;/\n/g' |
		sed -E 's/\[HART_SET_[A-Z_0-9+]*\]=\{/\n&/g' | awk '
		function strings(text, parts, count, i, all) {
			count = split(text, parts, "\"")
			for (i = 2; i < count; i += 2)
				all = all " " parts[i]
			return all
		}
		match($0, /^staticconstchar\*const[a-z_]*/) { words[substr($0, 22, RLENGTH - 21)] = strings($0) }
		/^\[HART_SET_/ {
			list = match($0, /words=\(?[a-z_]*/) ? substr($0, RSTART + 6, RLENGTH - 6) : ""
			sub(/\(/, "", list)
			print substr($0, 2, index($0, "]") - 2) strings($0) words[list]
		}'
}

settings_of_the_driver() {
	table driver/core/proto/settings.c >"$work/driver"
	within $released/settings.txt "$work/driver"
	same '' "$(grep -o 'HART_SET_[A-Z_0-9]* =' uapi/linux/hart.h | tr -d ' =' | sort |
		comm -23 - <(sed 's/[ +].*//' "$work/driver" | sort))"
}

# hartctl has one key for a limit and its switch, and one for all the codes and their count.
settings_of_hartctl() {
	same "$(table driver/core/proto/settings.c | grep -vE '_ALARM |CODE0' |
		sed -E 's/ (hart,[^ ]*|output-range-microamp|oversampling-ratio)//g; s/-count$/-codes/')" \
		"$(table tools/common/settings.c | sed -E 's/^([^ ]* [^ ]*) (off|auto|any)$/\1/')"
}

# A row for each property of each node, with its enumeration's words.
bindings() {
	awk '
	FNR == 1 { node = FILENAME; gsub(/.*,|\.yaml/, "", node); depth = -1 }
	/^examples:/ { nextfile }
	{ match($0, /^ */); indent = RLENGTH }
	/^ *.\^[a-z]*@/ { node = $1; gsub(/.\^|@.*/, "", node) }
	NF && indent < depth { depth = -1 }
	$1 == "properties:" { depth = indent + 2 }
	indent == depth && $1 ~ /^[a-z].*:$/ { sub(/:$/, "", $1); printf "\n%s %s", node, $1 }
	depth > 0 && $1 == "const:" && $2 ~ /^hart,/ { printf " %s", $2 }
	$1 == "enum:" && $2 ~ /^\[([a-z]|[0-9]+[a-z-])/ { listing = 1; $1 = "" }
	listing { listing = !/\]/; gsub(/[][",]/, ""); printf " %s", $0 }
	END { print "" }' Documentation/devicetree/bindings/*.yaml | tr -s ' ' | grep .
}

device_tree() {
	bindings >"$work/bindings"
	table driver/core/proto/settings.c >"$work/driver"
	within $released/device-tree.txt "$work/bindings"

	# The driver reads what the bindings have, and nothing more.
	same "$(grep -oE '\bhart,[a-z-]+' "$work/bindings" | sort -u)" \
		"$({ cat "$work/driver" && grep -rh --exclude=settings.c '"hart,' driver; } |
			grep -oE '\bhart,[a-z-]+' | sort -u)"
	within <(awk 'NF > 2 { print "property", $3 }' "$work/driver") <(sed 's/^[a-z]*/property/' "$work/bindings")
	within <(grep -vE ' (compatible|hart,model) ' "$work/bindings" | cut -d ' ' -f 2-) \
		<(cut -d ' ' -f 3- "$work/driver")
}

run_tests uapi_on_every_abi headers_stand_alone_and_keep_types_opaque library_symbols names_of_values \
	commands_and_units commands_and_options file_formats settings_of_the_driver settings_of_hartctl \
	device_tree
