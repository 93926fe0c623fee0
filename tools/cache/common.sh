# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# The cache holds what is slow to fetch or build, for every checkout of one user.
# An entry is a directory, made once under a lock and never changed afterwards.

set -euo pipefail
shopt -s inherit_errexit
export LC_ALL=C

CACHE=$(realpath -m "${KMODBUS_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/kmodbus}")

note() {
	printf '  %-7s %s\n' "$1" "$2" >&2
}

die() {
	echo "${0##*/}: $*" >&2
	exit 1
}

# cached NAME COMMAND...: prints the entry's path, after running COMMAND in the
# empty entry if it is not complete.
cached() {
	local entry=$CACHE/$1
	shift

	mkdir -p "$CACHE"
	(
		flock 9
		[ ! -e "$entry/.complete" ] || exit 0
		rm -rf "$entry"
		mkdir "$entry"
		cd "$entry"
		"$@" >&2 9>&-
		touch .complete
	) 9>"$entry.lock"
	echo "$entry"
}

# dependencies PACKAGE PATTERN: what PACKAGE depends on directly, if it matches.
dependencies() {
	apt-cache depends --important "$1" 2>/dev/null | sed -n 's/^ *Depends: //p' | grep -E "$2" ||
		die "apt does not know $1: this needs Debian 12, after 'apt-get update'"
}

# unpack PACKAGE...: Debian's packages into the current directory. Nothing is installed.
unpack() {
	local package

	for package; do
		note FETCH "$package"
		apt-get -qq -o Acquire::Retries=3 -o APT::Sandbox::User=root download "$package" ||
			die "cannot download $package: try 'apt-get update'"
		dpkg -x "$package"_*.deb .
		rm "$package"_*.deb
	done
}

# For packages unpacked in the current directory, whose links start from the root.
make_links_relative() {
	local link

	find . -type l -lname '/*' | while read -r link; do
		ln -sfnr ".$(readlink "$link")" "$link"
	done
}

fill_kernel_source() {
	unpack linux-source-6.12
	mv usr/src/linux-source-6.12.tar.xz linux.tar.xz
	rm -r usr
	mkdir tools
	tar -xf linux.tar.xz -C tools --wildcards --transform 's,.*/,,' \
		'*/tools/testing/selftests/kselftest'{,_harness}.h \
		'*/scripts/'{checkpatch.pl,spelling.txt,const_structs.checkpatch,kernel-doc}
	sha256sum <linux.tar.xz >checksum
}

# Prints the entry with Debian's kernel source: linux.tar.xz, and some of it in tools/.
kernel_source() {
	cached linux-source fill_kernel_source
}

# This machine's Debian repositories, as the lines of a sources.list.
debian_sources() {
	# shellcheck disable=SC2016 # apt's own fields
	apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) main' 'Origin: Debian' \
		'Identifier: Packages' | sort -u | grep . ||
		die "apt knows no Debian repository: this needs Debian 12, after 'apt-get update'"
}
