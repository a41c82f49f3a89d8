# shellcheck shell=bash
# What the scripts that build byway share.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=$root/build
# bpftool lives there, and the PATH of `su` lacks it.
PATH=$PATH:/usr/sbin:/sbin

# shellcheck source=tools/packages.sh
source "$root/tools/packages.sh"

need_root() {
  if ((EUID != 0)); then
    echo "$0 makes network namespaces, which takes root: run it with sudo." >&2
    exit 1
  fi
}

# Under sudo, a user's checkout is built as that user, who can then rebuild or delete it.
as_owner() {
  if [[ ${SUDO_UID:-0} != 0 && $(stat -c %u "$root") == "$SUDO_UID" &&
    (! -e $build || $(stat -c %u "$build") == "$SUDO_UID") ]]; then
    runuser -u "$SUDO_USER" -- "$@"
  else
    "$@"
  fi
}

# Takes CMake's options. A build folder that exists keeps its generator.
configure() {
  local generator=(-G Ninja)
  if [[ -e $build/CMakeCache.txt ]]; then generator=(); fi
  as_owner cmake -S "$root" -B "$build" "${generator[@]}" --log-level=WARNING "$@"
}

# Takes the options of `cmake --build`.
compile() {
  as_owner cmake --build "$build" --parallel "$(nproc)" "$@"
}

configure_with_clang() {
  configure -DCMAKE_CXX_COMPILER=clang++ -DCMAKE_BUILD_TYPE=None -DBYWAY_SANITIZE=ON "$@"
}

# From here on, the build folder is the one with ASan and UBSan.
configure_sanitized() {
  build=$root/build-sanitized
  configure_with_clang -DCMAKE_CXX_FLAGS=-O1
}
