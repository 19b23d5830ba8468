# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# shellcheck disable=SC2154 # messages.sh sets cache
#
# Debian's archive, through an apt with a state of its own, which needs neither root nor multiarch.
# The archive's address comes from this machine's sources.

# shellcheck disable=SC2034 # for the scripts that read this
readonly NETWORK_ADVICE="Check that \"apt-get update\" works on this machine, then try again."

# Prints the Debian release that this machine runs or is built on, or nothing.
host_suite() (
	# shellcheck source=/dev/null
	. "${HART_OS_RELEASE:-/etc/os-release}" 2>/dev/null || exit 0
	command -v apt-get >/dev/null || exit 0
	case ${ID-}:${DEBIAN_CODENAME:-${VERSION_CODENAME-}} in
	debian:* | *:bookworm | *:trixie) echo "${DEBIAN_CODENAME:-${VERSION_CODENAME:-sid}}" ;;
	esac
)

# apt_for SUITE ARCH TOOL ARGUMENT...
apt_for() {
	local state=$cache/apt-$1-$2 sources=()

	mkdir -p "$state/lists/partial" "$state/cache/archives/partial" "$state/none"
	touch "$state/status"
	[ ! -e "$state/sources.list" ] ||
		sources=(-o "Dir::Etc::sourcelist=$state/sources.list" -o "Dir::Etc::sourceparts=$state/none")
	"$3" -o "APT::Architecture=$2" -o "APT::Architectures=$2" "${sources[@]}" \
		-o "Dir::State::lists=$state/lists" -o "Dir::State::status=$state/status" \
		-o "Dir::Cache=$state/cache" -o "APT::Sandbox::User=$(id -un)" \
		-o APT::Install-Recommends=false -o Acquire::Retries=3 "${@:4}"
}

# archive_address LABEL: where this machine gets "Debian" or "Debian-Security" from.
archive_address() {
	# shellcheck disable=SC2016 # apt expands this
	apt_for "$(host_suite)" amd64 apt-get indextargets --format '$(REPO_URI)' "Label: $1" | sed -n 1p
}

# Prints the lines of a sources.list for a suite. Backports come with the release that they are for.
sources_of() {
	local main security options='[signed-by=/usr/share/keyrings/debian-archive-keyring.gpg]'

	main=$(archive_address Debian)
	security=$(archive_address Debian-Security)
	[ -n "$main" ] || die 1 "none of this machine's apt sources is Debian's archive"
	echo "deb $options $main ${1%-backports} main"
	[[ $1 != *-backports ]] || echo "deb $options $main $1 main"
	[ -z "$security" ] || echo "deb $options $security ${1%-backports}-security main"
}

# update_lists SUITE ARCH
update_lists() {
	if [ "$1" != "$(host_suite)" ]; then
		update_lists "$(host_suite)" amd64
		mkdir -p "$cache/apt-$1-$2"
		sources_of "$1" >"$cache/apt-$1-$2/sources.list"
	fi
	# One unreachable source fails the update, though the others may be enough.
	apt_for "$1" "$2" apt-get update || true
	apt_for "$1" "$2" apt-cache show busybox-static >/dev/null ||
		die 1 "apt has no list of Debian's $1 packages for $2"
}

# package_list SUITE ARCH: every version of every package, in the form of a Packages file.
package_list() {
	local file

	# shellcheck disable=SC2016 # apt expands this
	apt_for "$1" "$2" apt-get indextargets --format '$(FILENAME)' 'Created-By: Packages' |
		while read -r file; do
			/usr/lib/apt/apt-helper cat-file "$file"
			echo
		done
}

# with_dependencies SUITE ARCH PACKAGE...: their names, and those of all that they need.
with_dependencies() {
	apt_for "$1" "$2" apt-get --simulate install "${@:3}" | awk '$1 == "Inst" { print $2 }'
}

# unpack FOLDER SUITE ARCH PACKAGE...
unpack() {
	local folder=$1 deb

	mkdir -p "$folder"
	(cd "$folder" && apt_for "$2" "$3" apt-get download "${@:4}")
	for deb in "$folder"/*.deb; do
		dpkg-deb -x "$deb" "$folder"
		rm "$deb"
	done
}

# Packages expect to live at the root, so their absolute links would lead out of FOLDER.
confine_links() {
	local link

	find "$1" -type l -lname '/*' | while read -r link; do
		ln -sfnr "$1$(readlink "$link")" "$link"
	done
}
