#!/bin/bash
# Runs a command as root on another kernel, in a virtual machine that has no network and sees this
# machine's files read-only, with an empty /tmp. KERNEL is a Debian kernel package, unpacked:
#
#   apt-get download linux-image-6.1.0-59-amd64 && dpkg-deb -x linux-image-6.1.*.deb /tmp/linux
#   sudo tools/test-in-vm.sh /tmp/linux build/tests/dataplane_test
set -euo pipefail

if (($# < 2)); then
  echo "Usage: $0 KERNEL COMMAND..." >&2
  exit 2
fi
images=("$(realpath "$1")"/boot/vmlinuz-*)
if ((${#images[@]} != 1)) || [[ ! -f ${images[0]} ]]; then
  echo "$1 must hold exactly one boot/vmlinuz-VERSION" >&2
  exit 2
fi
kernel=${images[0]%/boot/*}
version=${images[0]##*/vmlinuz-}
shift

# shellcheck source=tools/packages.sh
source "$(dirname "$0")/packages.sh"
need_packages "${vm_packages[@]}"

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$work"/{out,initramfs/{bin,sbin,first,host,lib/modules}}
cp /bin/busybox "$work/initramfs/bin"
ln -s /bin/busybox "$work/initramfs/sbin/modprobe"

# The modules that mount the shared folders. The kernel loads the rest from there as it needs them.
[[ -f $kernel/lib/modules/$version/modules.dep ]] || depmod --basedir "$kernel" "$version"
mapfile -t modules < <(modprobe --dirname "$kernel" --set-version "$version" --show-depends --all \
  virtio_pci 9pnet_virtio 9p | awk '$1 == "insmod" && !seen[$2]++ { print $2 }')
for place in "${!modules[@]}"; do
  cp "${modules[place]}" "$work/initramfs/first/$((100 + place)).ko"
done

printf 'cd %q || exit\n' "$PWD" >"$work/out/command"
printf '%q ' exec env "PATH=$PATH" "BYWAY_DATA=${BYWAY_DATA:-}" "$@" >>"$work/out/command"
cat >"$work/initramfs/init" <<'END'
#!/bin/busybox sh
/bin/busybox --install -s /bin
for module in /first/*; do insmod "$module"; done
share() { mount -t 9p -o "trans=virtio,msize=512000,$3" "$1" "$2"; }
share host /host ro,cache=loose
share modules /lib/modules ro,cache=loose
mount -t proc proc /host/proc
mount -t sysfs sysfs /host/sys
mount -t devtmpfs devtmpfs /host/dev
ln -s /proc/self/fd /host/dev/fd
ln -s fd/0 /host/dev/stdin
for folder in run tmp var/tmp; do mount -t tmpfs tmpfs "/host/$folder"; done
mkdir /host/run/out
share out /host/run/out rw
modprobe tun
{ chroot /host /bin/bash /run/out/command; echo $? >/host/run/out/status; } 2>&1 | cat
poweroff -f
END
chmod +x "$work/initramfs/init"
(cd "$work/initramfs" && find . | busybox cpio -o -H newc 2>/dev/null) >"$work/initrd"

# Its clock counts instructions, so the tests keep their deadlines however slow the emulation is.
nice qemu-system-x86_64 -machine accel=tcg -icount shift=0 -cpu max -m 3G -nic none \
  -display none -serial stdio -no-reboot -kernel "${images[0]}" -initrd "$work/initrd" \
  -append 'console=ttyS0 quiet panic=-1 mitigations=off' \
  -virtfs local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap \
  -virtfs "local,path=$kernel/lib/modules,mount_tag=modules,security_model=none,readonly=on" \
  -virtfs "local,path=$work/out,mount_tag=out,security_model=none" </dev/null

if [[ ! -s $work/out/status ]]; then
  echo "The machine ended before the command did." >&2
  exit 1
fi
exit "$(<"$work/out/status")"
