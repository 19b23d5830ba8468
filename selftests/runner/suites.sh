# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# shellcheck disable=SC2154 # the caller sets logs
#
# Running suites of tests, several at a time, and adding up their results.

rig=selftests/vm

# suite NAME COMMAND...: what the command prints is TAP. If it fails without a
# failed test, or runs fewer than it planned, that counts as a failure too.
suite() {
	local name=$1 log=$logs/$1.log start=$SECONDS status planned ran
	shift

	"$@" >"$log" 2>&1
	status=$?
	planned=$(sed -n 's/^1\.\.//p' "$log" | awk '{ sum += $1 } END { print sum + 0 }')
	ran=$(grep -cE '^(not )?ok ' "$log")
	if [ "$ran" != "$planned" ] || [ "$ran" = 0 ] ||
		{ [ "$status" != 0 ] && ! grep -q '^not ok ' "$log"; }; then
		echo "not ok - exit status $status after $ran of $planned tests" >>"$log"
	fi
	printf '== %s (%d s)\n%s\n' "$name" $((SECONDS - start)) \
		"$(grep -vE '^(# +(RUN|OK) |# (Starting|PASSED|Totals)|TAP |1\.\.)' "$log")"
}

make_room() {
	while [ "$(jobs -rp | wc -l)" -ge "${HART_TEST_JOBS:-4}" ]; do
		wait -n
	done
}

# $GUESTS may name which guests run, as "modem", or as "rt-modem" for one kernel alone. "host"
# stands for the tests that need none.
wanted() {
	[[ -z ${GUESTS-} || " $GUESTS " = *" $1 "* ]]
}

# guest NAME KERNEL PLANT [RUN'S OPTIONS] -- TEST...
# A guest mostly waits for its wire, so several run at a time.
guest() {
	local name=$1 kernel=$2 options=(--plant "$rig/plants/$3.plant") script='status=0'
	shift 3
	wanted "$name" || wanted "$kernel-$name" || return 0

	while [ "$1" != -- ]; do
		options+=("$1")
		shift
	done
	for test in "${@:2}"; do
		script+="; $test || status=1"
	done

	make_room
	suite "$kernel-$name" env HART_VM_TIMEOUT="${HART_VM_TIMEOUT:-900}" $rig/run --kernel "$kernel" "${options[@]}" -- \
		sh -c "$script; exit \$status" &
}

# variants PROGRAM NAME...: a command that runs these variants of a test side by side.
variants() {
	printf 'side-by-side.sh'
	printf " '$1 -v %s'" "${@:2}"
}

# Wait for every suite. Succeeds if no test has failed.
totals() {
	local passed failed skipped

	wait
	skipped=$(cat "$logs"/*.log | grep -c '^ok .*# SKIP')
	passed=$(($(cat "$logs"/*.log | grep -c '^ok ') - skipped))
	failed=$(cat "$logs"/*.log | grep -c '^not ok ')
	grep '^not ok ' "$logs"/*.log
	echo "$passed passed, $failed failed, $skipped skipped"
	[ "$failed" = 0 ] || echo "Each suite's whole output is in $logs." >&2
	[ $((passed + failed)) != 0 ] || echo "No test has run. Check GUESTS." >&2
	[ "$failed" = 0 ] && [ "$passed" != 0 ]
}
