#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# tshark decodes the capture that "kmodbus monitor" made in the guest.
set -u

capture=$KMODBUS_TEST_OUT/monitor.pcapng
number=0
failed=0

# check NAME EXPECTED TSHARK-ARGUMENT...: each packet's fields end with "|".
check() {
	name=$1
	expected=$2
	shift 2
	number=$((number + 1))
	got=$(WIRESHARK_CONFIG_DIR=$KMODBUS_TEST_OUT tshark -n -T fields -E separator=' ' -r - "$@" \
		<"$capture" 2>/dev/null | sed 's/  */ /g; s/^ //; s/ $//' | tr '\n' '|')
	if [ "$got" = "$expected" ]; then
		echo "ok $number $name"
	else
		printf '# expected %s\n# got      %s\nnot ok %s\n' "$expected" "$got" "$number $name"
		failed=1
	fi
}

echo 'TAP version 13'
echo '1..3'

check decodes_as_modbus_rtu_with_no_set_up \
	'1 3|1 3 1005,1006|1 6|1 6|1 16 4660|1 16|1 3|1 3 2|1 3|1 3 43 damaged: crc|' \
	-e mbrtu.unit_id -e modbus.func_code -e modbus.regval_uint16 -e modbus.exception_code \
	-e frame.comment

check every_crc_is_good_but_the_damaged_one '1|1|1|1|1|1|1|1|1|0|' \
	-o mbrtu.crc_verification:TRUE -e mbrtu.crc16.status

# Wireshark pairs no exception with its request.
check replies_pair_with_requests_and_keep_their_times '1|3|5||9|' \
	-o mbrtu.tcp.port:502 -e modbus.request_frame \
	-Y 'frame.packet_flags_direction == 1 && frame.time_delta > 0.009 && frame.time_delta < 0.012'

exit $failed
