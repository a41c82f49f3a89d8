# shellcheck shell=bash
# The Debian 12 packages that byway needs, and how to get them. Sourced by the scripts beside it.

# shellcheck disable=SC2034  # each script uses the lists that it needs
{
  build_packages=(
    g++ cmake ninja-build pkg-config ccache clang llvm bpftool
    libbpf-dev libnl-3-dev libnl-route-3-dev libboost1.81-dev libtomlplusplus-dev libcli11-dev
    nlohmann-json3-dev libfmt-dev libspdlog-dev libpugixml-dev libssl-dev zlib1g-dev
    libcurl4-openssl-dev libunistring-dev prometheus-cpp-dev libsystemd-dev iproute2
  )
  test_packages=(
    groff-base
    libgtest-dev libgmock-dev frr bird2 gobgpd exabgp stayrtr bgpdump tshark
    nftables iptables traceroute iputils-ping iputils-tracepath ethtool procps graphviz chromium
  )
  lint_packages=(clang-format clang-tidy libclang-dev llvm-dev shellcheck)
  sanitizer_packages=(libclang-rt-dev libgtest-dev libgmock-dev)
  vm_packages=(qemu-system-x86 busybox-static kmod wireguard-tools)
  packaging_packages=(dpkg-dev file debootstrap)
}

is_installed() {
  [[ $(dpkg-query --show --showformat='${db:Status-Status}' "$1" 2>/dev/null) == installed ]]
}

# Debian starts and enables a daemon as it installs it. policy-rc.d forbids the start; the machine's
# own policy, if it has one, is put back however this ends.
install_without_services() (
  policy=/usr/sbin/policy-rc.d
  saved=$policy.before-byway
  mark='# Written by byway while it installs packages.'

  # Only what this run brings is disabled. A package that dpkg knows keeps the user's choice.
  new_services=()
  for package in "$@"; do
    state=$(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null) || true
    if [[ ${state:-not-installed} == not-installed ]]; then
      case $package in
        frr | gobgpd | exabgp | stayrtr) new_services+=("$package") ;;
        bird2) [[ -e /etc/init.d/bird ]] || new_services+=(bird) ;;
      esac
    fi
  done

  # shellcheck disable=SC2317  # reached through the trap
  finish() {
    for service in "${new_services[@]}"; do
      systemctl disable "$service.service" >/dev/null 2>&1 || true
      update-rc.d "$service" disable >/dev/null 2>&1 || true
      # What is left for a machine that has no systemctl yet.
      rm -f "/etc/systemd/system/multi-user.target.wants/$service.service"
    done
    if grep -qsxF "$mark" "$policy"; then rm "$policy"; fi
    if [[ -e $saved || -L $saved ]]; then mv "$saved" "$policy"; fi
  }
  trap finish EXIT
  trap 'exit 130' INT TERM HUP

  if [[ -e $policy || -L $policy ]] && ! grep -qsxF "$mark" "$policy"; then
    mv "$policy" "$saved"
  fi
  printf '#!/bin/sh\n%s\nexit 101\n' "$mark" >"$policy"
  chmod 755 "$policy"

  # needrestart would restart services that are none of our business, and --no-remove keeps a
  # package of the user's that conflicts with ours, as BIRD 1 does.
  DEBIAN_FRONTEND=noninteractive NEEDRESTART_SUSPEND=1 \
    apt-get install --yes --no-install-recommends --no-remove "$@"
)

# Installs those of the packages that are missing.
need_packages() {
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian; trusting that it has the equivalents of: $*" >&2
    return
  fi
  local package missing=()
  for package in "$@"; do
    is_installed "$package" || missing+=("$package")
  done
  if ((${#missing[@]} == 0)); then return; fi
  if ((EUID != 0)); then
    echo "Run this as root, or install: ${missing[*]}" >&2
    return 1
  fi
  echo "Installing: ${missing[*]}"
  apt-get update || echo "Going on with the package lists as they are." >&2
  install_without_services "${missing[@]}"
}
