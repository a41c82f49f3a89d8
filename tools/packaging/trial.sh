#!/bin/bash
# What tools/try-package.sh runs in its fresh Debian, which has just booted:
#
#   host --- this system, under bywayd.service --- peer, another byway router
set -Eeuo pipefail
trap 'echo "Line $LINENO fails: $BASH_COMMAND" >&2' ERR
if ! grep -qxz container=byway-trial /proc/1/environ; then
  echo "This changes the system that it runs on. Use tools/try-package.sh." >&2
  exit 2
fi
export DEBIAN_FRONTEND=noninteractive
config=/etc/byway/bywayd.toml
group=198.19.0.1
serve=byway-serve@$group

step() { printf '\n== %s\n' "$*"; }
fails() { ! "$@"; }
says() { [[ $("${@:2}" 2>&1) =~ $1 ]]; }
eventually() {
  local deadline=$((SECONDS + 60))
  until "$@" &>/dev/null; do
    ((SECONDS < deadline)) || return
    sleep 0.2
  done
}
unit() { systemctl show --value --property "$1" bywayd; }
is_replaced() { [[ $(unit MainPID) != "$1" ]] && systemctl is-active bywayd; }
costs() { says "\"cost\": $1," byway show interfaces --json; }
reaches() { ip netns exec "$1" ping -c1 -W1 "$2"; }
delivers() { reaches host 10.255.0.2 && reaches host 2001:db8:ff::2; }

kernel_state() {
  ip -4 route show table all && ip -6 route show proto 177 && ip rule && ip -6 rule
  tc qdisc && ls /sys/fs/bpf && grep . /proc/sys/net/ipv?/conf/*/forwarding
}

is_settled() {
  local socket
  for socket in /run/byway/bywayd.sock /run/peer.sock; do
    says '"settled": true' byway --socket $socket show handover --json &&
      says '(full.*"unacknowledged_lsas": 0.*){2}' byway --socket $socket show neighbors --json ||
      return
  done
}

# Runs a command under pings in each family, by default 500 a second. The last may be on its way.
loses_nothing() {
  local to pings=() sent received
  for to in 10.255.0.2 2001:db8:ff::2; do
    ip netns exec host env --default-signal=INT ping -q -i "${interval:-0.002}" "$to" >"/tmp/ping-$to" &
    pings+=($!)
  done
  sleep 0.5
  "$@"
  sleep 2
  kill -INT "${pings[@]}"
  wait "${pings[@]}"
  for to in /tmp/ping-*; do
    read -r sent _ _ received _ < <(grep transmitted "$to")
    echo "$received of $sent pings were answered"
    ((sent > 200 && received >= sent - 1))
  done
}

# replaced_by COMMAND...: a new daemon takes over.
replaced_by() {
  local before
  eventually is_settled
  before=$(unit MainPID)
  "$@"
  eventually is_replaced "$before"
  eventually says 'taking over' journalctl _PID="$(unit MainPID)"
}

write_config() {
  cat <<END
router-id = "$1"
[dataplane]
mode = "$2"
[ospf]
[[interface]]
name = "to-*"
network = "point-to-point"
cost = 11
hello = "1s"
dead = "60s"
[[interface]]
name = "[lh]*"
passive = true
[[anycast]]
address = "$group"
members = ["10.0.0.0/8"]
END
}

step "Installing starts nothing, and the package's own dependencies run the lab"
systemctl is-system-running --wait || systemctl --failed
systemctl --version | sed -n 1p
uname -r
apt-get install -qq --no-install-recommends /root/byway_*.deb >/dev/null
dpkg-query --show --showformat 'Maintainer: ${Maintainer}\nDepends: ${Depends}\n' byway
fails command -v cc c++ clang
fails systemctl is-enabled bywayd
fails systemctl is-active bywayd
systemd-analyze verify --man=no bywayd.service "$serve.service"
test -s /usr/share/byway/prometheus/alerts.yml
bywayd --check --config $config
byway doctor
byway sim /usr/share/byway/sim/examples/maintenance.toml | tail -n 4
byway lab demo /usr/share/byway/topology/ring6.txt
byway lab chaos --seed 2 --duration 20s | tail -n 9

step "The installed manual's tutorial and anycast recipe"
BYWAY_DOCS=/usr/share/doc/byway/docs /root/try-manual.sh tutorial anycast

step "A start returns when the daemon answers"
apt-get install -qq --no-install-recommends iputils-ping curl >/dev/null
for space in host peer; do ip netns add $space && ip -n $space link set lo up; done
ip link add host up type veth peer eth0 netns host
ip link add to-peer up type veth peer to-us netns peer
ip -batch - <<'END'
address add 10.1.0.1/24 dev host
address add 2001:db8:1::1/64 dev host nodad
address add 10.0.0.1/24 dev to-peer
END
ip -n host -batch - <<'END'
link set eth0 up
address add 10.1.0.2/24 dev eth0
address add 2001:db8:1::2/64 dev eth0 nodad
route add default via 10.1.0.1
route add ::/0 via 2001:db8:1::1
END
ip -n peer -batch - <<'END'
link set to-us up
address add 10.0.0.2/24 dev to-us
address add 10.255.0.2/32 dev lo
address add 2001:db8:ff::2/128 dev lo
END
untouched=$(kernel_state)
write_config 10.255.0.2 auto >/root/peer.toml
systemd-run --quiet --unit peer ip netns exec peer \
  bywayd --config /root/peer.toml --socket /run/peer.sock --state-dir /run/peer
write_config 10.255.0.1 auto >$config
echo 'OPTIONS=--metrics 9567' >/etc/byway/bywayd.env
byway doctor --config $config
systemctl enable --now bywayd
byway show interfaces
eventually delivers
eventually is_settled
fed=$(unit WatchdogTimestampMonotonic)

step "Metrics, from inside the sandbox"
eventually says 'byway_neighbor_up[^ ]* 1' curl -sf http://127.0.0.1:9567/metrics

step "Reloads: a good file, a bad one, a dry run, and a trial that rolls back"
systemd-run --quiet --unit watch byway watch
first=$(unit MainPID)
sed -i 's/cost = 11/cost = 12/' $config
says '\+ interface\["to-\*"\].cost = 12' byway reload --dry-run
loses_nothing systemctl reload bywayd
costs 12
sed -i 's/cost = 12/cots = 13/' $config
fails systemctl reload bywayd
eventually says 'bywayd.toml:8: unknown key "cots"' journalctl --unit bywayd
costs 12
sed -i 's/cots/cost/' $config
byway reload --confirm 2s
costs 13
eventually costs 12
byway reload --confirm 60s
byway confirm
sed -i 's/^mode.*/&\nfwmark-mask = 0xff00/' $config
loses_nothing systemctl reload bywayd
says 0xff00 ip rule
test "$(unit MainPID)" = "$first"

step "byway watch tells of a failure"
tc -n peer qdisc add dev to-us root pfifo limit 0
eventually says 'failure +10.0.0.2 on to-peer' journalctl --unit watch
tc -n peer qdisc del dev to-us root
eventually delivers
eventually is_settled
systemctl stop watch

step "A restart, an upgrade and a crash lose no packet"
eventually fails says "^$fed\$" unit WatchdogTimestampMonotonic
loses_nothing replaced_by systemctl restart bywayd
loses_nothing replaced_by dpkg --install /root/byway_*.deb
loses_nothing replaced_by systemctl kill --signal KILL bywayd

step "Nor does a daemon that hangs until the watchdog ends it"
interval=0.02 loses_nothing replaced_by systemctl kill --signal STOP bywayd
says 'Watchdog timeout' journalctl --unit bywayd

step "A server joins its group, and leaves it"
mkdir "/etc/systemd/system/$serve.service.d"
printf '[Service]\nNetworkNamespacePath=/run/netns/host\n' >"/etc/systemd/system/$serve.service.d/host.conf"
echo 'OPTIONS=--check exec:true --load auto' >/etc/byway/serve-$group.env
systemctl enable --now "$serve"
eventually says 10.1.0.2 byway show anycast
eventually reaches peer $group
systemctl stop "$serve"
says success systemctl show --property Result "$serve"
fails says $group ip -n host address
eventually fails says 10.1.0.2 byway show anycast

step "A stop removes everything, XDP programs of an earlier daemon too"
sed -i 's/"auto"/"xdp"/' $config
systemctl reload bywayd
says prog/xdp ip link
replaced_by systemctl restart bywayd
systemctl stop bywayd
says success unit Result
fails says 'xdp|byway' ip link
diff <(echo "$untouched") <(kernel_state)

step "A bad file stops a start, and is not tried again"
echo nonsense >>$config
fails systemctl start bywayd
says '^2 failed$' echo "$(unit ExecMainStatus) $(unit ActiveState)"
sed -i '$d; s/"xdp"/"auto"/' $config

step "Removing stops the daemon and keeps the configuration; purging leaves nothing"
systemctl start bywayd
eventually delivers
systemctl stop peer
dpkg --remove byway
diff <(echo "$untouched") <(kernel_state)
grep -q 0xff00 $config
rm -r /etc/byway/*.env "/etc/systemd/system/$serve.service.d"
dpkg --purge byway
test -z "$(find /etc /var/lib -name 'byway*')"
