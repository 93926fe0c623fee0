# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# TAP for shell scripts. A test is a function, and its first failing command fails it.

tests_run=0

# check FUNCTION [ARGUMENT...]
check() {
	local output status

	output=$(
		exec 2>&1
		set -eux -o pipefail
		"$@"
	)
	status=$?
	tests_run=$((tests_run + 1))
	if [ $status = 0 ]; then
		echo "ok $tests_run $*"
	else
		tail -n 40 <<<"$output" | sed 's/^/# /'
		echo "not ok $tests_run $*"
	fi
}

# fails COMMAND...: "! COMMAND" would not end a test.
fails() {
	! "$@"
}

# eventually COMMAND...: tries for a minute.
eventually() {
	local deadline=$((SECONDS + 60))

	until "$@"; do
		[ $SECONDS -lt $deadline ]
		sleep 1
	done
}

plan() {
	echo "1..$tests_run"
}
