#!/bin/bash
# Under QEMU and Debian's current Linux 6.1: the verifier, failover in each mode, and ports that are
# VLANs, GRE and WireGuard tunnels. A test that is skipped counts as a failure.
set -euo pipefail
# shellcheck source=tools/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"

if (($# != 0)); then
  echo "usage: sudo $0" >&2
  exit 2
fi
need_root
need_packages "${build_packages[@]}" "${test_packages[@]}" "${vm_packages[@]}"
configure -DBYWAY_TESTS=ON
compile --target dataplane_test links_test netns_test

# Unpacked, never installed.
apt-get update -qq || echo "Going on with the package lists as they are." >&2
package=$(apt-cache depends linux-image-amd64 | awk '$2 ~ /^linux-image-6\.1\./ { print $2 }')
if [[ -z $package ]]; then
  echo "apt offers no Linux 6.1 for amd64: this needs the sources of Debian 12." >&2
  exit 1
fi
kernel=$build/$package
if [[ ! -d $kernel ]]; then
  download=$(mktemp -d "$build/download.XXXXXX")
  trap 'rm -rf "$download"' EXIT
  (cd "$download" && apt-get download -o APT::Sandbox::User=root "$package" && dpkg-deb -x ./*.deb files)
  mv "$download/files" "$kernel"
fi

# passes PROGRAM FILTER COUNT
passes() {
  local log=$build/oldest-kernel.log
  "$root/tools/test-in-vm.sh" "$kernel" "$build/tests/$1" --gtest_filter="$2" | tee "$log"
  if ! grep -q "^\[  PASSED  \] $3 test" "$log" || grep -q '^\[  SKIPPED \]' "$log"; then
    echo "$2 should be $3 tests, and none skipped." >&2
    exit 1
  fi
}
passes dataplane_test '*EveryProgram*' 1
passes netns_test '*Failover.ResumesOver*' 3
passes links_test '*VlansAsPorts*:*GreTunnelsAsPorts*:*WireGuardTunnelsAsPorts*' 7
echo "All passed on $package, in $((SECONDS / 60)) minutes."
