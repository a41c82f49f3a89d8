#!/bin/bash
# Builds the Debian package, and tries it as a new user would: in a fresh Debian 12 that boots
# systemd. That runs in namespaces of its own, and sees none of this machine's interfaces or services.
set -euo pipefail
# shellcheck source=tools/common.sh
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"

if (($# != 1)) || [[ $1 == -* || (-e $1 && ! -x $1/lib/systemd/systemd) ]]; then
  echo "usage: sudo $0 FOLDER" >&2
  echo "Debian is installed there if it is new. Each trial works on a copy, so it can be used again." >&2
  exit 2
fi
pristine=$(realpath "$1")
need_root
need_packages "${build_packages[@]}" "${packaging_packages[@]}"
if [[ -e $build/CMakeCache.txt ]]; then configure; else configure -DBYWAY_TESTS=OFF; fi
compile --target byway bywayd
if [[ ! -e $pristine ]]; then
  debootstrap --variant=minbase --include=systemd,systemd-sysv,dbus bookworm "$pristine"
fi

fresh=$(mktemp -d "$pristine.XXXXXX")
cgroup=$(findmnt --noheadings --first-only --types cgroup2 --output TARGET)
cgroup+=$(sed -n 's/^0:://p' /proc/self/cgroup)/byway-trial.$$
finish() {
  if [[ -d $cgroup ]]; then
    echo 1 >"$cgroup/cgroup.kill"
    for _ in {1..100}; do grep -qx 'populated 0' "$cgroup/cgroup.events" || sleep 0.1; done
    find "$cgroup" -depth -type d -delete
  fi
  rm -rf --one-file-system "$fresh"
}
trap finish EXIT
cp -a "$pristine/." "$fresh"
cpack --config "$build/CPackConfig.cmake" -B "$fresh/root"
cp -r "$root"/tools/{packaging/trial.sh,try-manual.sh,manual} "$fresh/root"

# The trial has no network, so it installs from apt's cache.
chroot "$fresh" bash -ec 'apt-get update || echo "Going on with the package lists as they are."
  apt-get install -qq --download-only --no-install-recommends /root/byway_*.deb iputils-ping curl'

# Its mounts go with their namespace. Of the kernel's settings it can write only its network's.
boot() {
  mount --bind "$1" "$1" && cd "$1"
  mount -t proc proc proc
  mount --bind proc/sys proc/sys && mount --bind proc/sys/net proc/sys/net
  mount -o remount,bind,ro proc/sys
  mount -t sysfs -o ro sysfs sys
  mount -t bpf -o mode=700 bpf sys/fs/bpf
  mount -t cgroup2 cgroup2 sys/fs/cgroup
  mount -t tmpfs -o mode=755 tmpfs run
  mount -t tmpfs -o mode=755 tmpfs dev
  cp -a /dev/{null,zero,full,random,urandom,tty,fd,stdin,stdout,stderr} dev
  if [[ -c /dev/net/tun ]]; then cp -a --parents /dev/net/tun .; fi # the lab delays with it, without netem
  mkdir dev/pts && mount -t devpts -o newinstance,ptmxmode=666 devpts dev/pts && ln -s pts/ptmx dev/ptmx
  for unit in console-getty.service timers.target; do ln -s /dev/null "etc/systemd/system/$unit"; done
  pivot_root . mnt && umount --lazy mnt
  mount --make-rshared /
  exec setpriv --bounding-set -sys_module,-sys_time,-sys_rawio,-audit_control,-audit_read,-syslog \
    env -i container=byway-trial /lib/systemd/systemd
}
mkdir "$cgroup"
(
  echo "$BASHPID" >"$cgroup/cgroup.procs"
  exec setsid unshare --fork --pid --net --mount --uts --ipc --cgroup \
    bash -ec "$(declare -f boot); boot \"\$0\"" "$fresh" </dev/null
) &
disown
inside() {
  local init
  read -r init _ <"/proc/$!/task/$!/children" || true
  [[ $(cat "/proc/$init/comm") == systemd ]] &&
    nsenter --target "$init" --all env -i PATH=/usr/sbin:/usr/bin HOME=/root "$@"
}
for _ in {1..300}; do
  if inside test -S /run/systemd/private 2>/dev/null; then break; fi
  sleep 0.1
done

if ! inside bash /root/trial.sh </dev/null; then
  inside journalctl --no-pager --lines 40 --unit 'byway*'
  echo "The package fails its trial." >&2
  exit 1
fi
echo "The package works."
