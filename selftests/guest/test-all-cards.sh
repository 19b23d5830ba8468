#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The other cards as the programs and libiio's tools see them, on default.plant.

# shellcheck source=selftests/guest/shell-lib.sh
. /run/hart/bin/shell-lib.sh

if4ih=/sys/class/hart/hart4/iio

stock_iio_tools() {
	command -v iio_info >/dev/null || skip "this guest has no libiio"
	iio_info -u local: >/tmp/info
	for model in 1769sc-of4ih 1769sc-if4ih 1794-ie8h 1794-oe8h ib-il-ai-2-hart; do
		grep -q ": $model" /tmp/info
	done
	plant set 0.1.0 signal 8
	eventually file_is $if4ih/in_current0_raw 8000
	same 8000 "$(iio_attr -u local: -c 1769sc-if4ih current0 raw)"
	same '8000 8000 8000 8000' \
		"$(iio_readdev -u local: -b 4 -s 4 1769sc-if4ih current0 | od -An -td4 | xargs)"
}

filters_and_real_time_sampling() {
	local code=0

	for hertz in 60 50 28.5 300 360; do
		echo $hertz >$if4ih/in_current1_filter_low_pass_3db_frequency
		same $code $(($(plant get 0.1 'config[8]') & 15))
		code=$((code + 1))
	done
	echo 4 >$if4ih/sampling_frequency
	plant_is 0.1 'config[0]' 250
	file_is $if4ih/sampling_frequency 4
	echo 0 >$if4ih/sampling_frequency
}

# The module reads 0.2 mA too much. Each Enter waits for its prompt.
answer() {
	eventually grep -q "$1" /tmp/prompts >&2
	[ -z "$3" ] || plant set 0.2.7 signal "$3"
	echo "$2"
}

calibrating_an_input() {
	plant set 0.2 drift 0.2
	: >/tmp/prompts
	{
		answer 'Step 1' '' 0
		answer 'Step 2' '' 20
	} | hartctl calibrate hart15 2>/tmp/prompts && return 1
	grep -q 'as it was' /tmp/prompts
	plant_is 0.2 saves 0

	: >/tmp/prompts
	{
		answer 'Step 1' '' 0
		answer 'Step 2' '' 20
		answer Store y
	} | hartctl calibrate hart15 2>/tmp/prompts
	plant set 0.2.7 signal 10
	plant set 0.2 restart yes
	plant set 0.2 drift 0.2
	eventually file_is /sys/class/hart/hart15/iio/in_current7_raw 10000

	hartctl calibrate hart15 default --yes
	eventually file_is /sys/class/hart/hart15/iio/in_current7_raw 10200
	plant set 0.2 drift 0
}

calibrating_an_output() {
	plant set 0.3 drift 0.1
	printf '\n1,1 mA\n' | fails 1 'as it was' hartctl calibrate hart21
	eventually plant_is 0.3 'current[5]' 0
	plant_is 0.3 saves 0

	printf '\nlots\n1,1 mA\n0.11\n20.1\n2.01 V\ny\n' | hartctl calibrate hart21
	hartctl set-output hart21 12
	eventually plant_is 0.3 'current[5]' 12000
	fails 1 'the output is on' sh -c 'echo | hartctl calibrate hart21'
	fails 1 'cannot be calibrated' hartctl calibrate hart4
}

# The OE8H's format reaches from 2 to 22 mA.
a_percentage_is_of_the_range() {
	same 'hart19: 4.000 mA' "$(hartctl set-output hart19 0%)"
	same 'hart19: 8.000 mA' "$(hartctl set-output hart19 25%)"
	same 'hart19: 20.000 mA' "$(hartctl set-output hart19 100%)"
	hartctl set-output hart19 off
}

a_reload_adopts_every_card() {
	hartctl set-output hart16 9
	echo percent >$if4ih/in_current2_format
	echo 4 >/sys/class/hart/hart24/iio/oversampling_ratio
	eventually plant_is 0.3 'current[0]' 9100
	plant set 0.3 history clear
	hart-modules unload
	hart-modules load
	eventually file_is /sys/class/hart/hart24/iio/oversampling_ratio 4
	file_is $if4ih/in_current2_format percent
	file_is /sys/class/hart/hart16/iio/out_current0_raw 9000
	eventually plant_is 0.3 mode run
	plant_is 0.3 'history[0]' 9100
	plant_is 0.3 'history[1]' 0
}

run_tests stock_iio_tools filters_and_real_time_sampling calibrating_an_input \
	calibrating_an_output a_percentage_is_of_the_range a_reload_adopts_every_card
