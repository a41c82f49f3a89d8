# shellcheck shell=bash disable=SC2154  # try-manual.sh sets $docs
# Builds the networks of docs/recipes.md, and gives them that page's own files.

# block HEADING LANGUAGE
block() {
  awk -v heading="## $1" -v fence="\`\`\`$2" '
    /^## / { within = $0 == heading }
    /^```/ { shown = within && $0 == fence; next }
    shown' "$docs/recipes.md"
}

on() { ip netns exec "$@"; }

hosts() {
  for host; do
    mkdir "/run/$host"
    ip netns add "$host"
    ip -n "$host" link set lo up
    on "$host" bash -c 'echo 0 >/proc/sys/net/ipv6/conf/default/accept_dad'
  done
}

# cable HOST PORT ADDRESS HOST PORT ADDRESS, where an address may be empty
cable() {
  ip -n "$1" link add "$2" type veth peer "$5" netns "$4"
  while (($#)); do
    if [[ $3 ]]; then ip -n "$1" address add "$3" dev "$2"; fi
    ip -n "$1" link set "$2" up
    shift 3
  done
}

# switch HOST BRIDGE ADDRESS PORT...
switch() {
  ip -n "$1" link add "$2" up type bridge
  ip -n "$1" address add "$3" dev "$2"
  for port in "${@:4}"; do ip -n "$1" link set "$port" master "$2"; done
}

# start_byway HOST HEADING NUMBER
start_byway() {
  block "$2" toml | sed "s/10.255.0.1/10.255.0.$3/" >"/run/$1/toml"
  ip netns exec "$1" bywayd --config "/run/$1/toml" --socket "/run/$1/socket" \
    --state-dir "/run/$1/state" --pin-dir "/run/bpf/$1" 2>"/run/$1/log" &
}

# shows HOST PATTERN COUNT COMMAND...
shows() {
  local text
  text=$(byway --socket "/run/$1/socket" "${@:4}") && echo "$text" &&
    (($(grep -cE "$2" <<<"$text") == $3))
}

reaches() { on "$1" ping -c 1 -W 1 "${@:2}"; }

clear_hosts() {
  for host in $(ip netns list | cut -d ' ' -f 1); do
    for pid in $(ip netns pids "$host"); do kill -KILL "$pid" || true; done
    ip netns delete "$host"
    rm -rf "/run/${host:?}" "/run/bpf/$host"
  done
  wait
} 2>/dev/null

# leaves_by UPLINK TCP-PORT: whether a new connection from the LAN bears that uplink's address
leaves_by() {
  on internet nft reset counters >/dev/null
  on pc timeout 1 bash -c ": </dev/tcp/192.0.2.1/$2" || true
  on internet nft list counter ip seen "$1" | grep 'packets [1-9]'
}

try_uplinks() {
  local recipe='Two uplinks for voice and bulk'
  hosts site pc internet
  cable site lan 10.1.0.1/24 pc eth0 10.1.0.2/24
  cable site wan0 198.51.100.2/24 internet fibre 198.51.100.1/24
  cable site wan1 203.0.113.2/24 internet cable 203.0.113.1/24
  ip -n pc address add 10.1.0.65/24 dev eth0
  ip -n pc route add default via 10.1.0.1
  ip -n internet address add 192.0.2.1/24 dev lo
  on internet nft -f - <<'END'
table ip seen {
  counter fibre {}
  counter cable {}
  chain in {
    type filter hook input priority 0
    meta l4proto tcp ip saddr 198.51.100.2 counter name fibre
    meta l4proto tcp ip saddr 203.0.113.2 counter name cable
  }
}
END
  block "$recipe" sh | on site bash -e
  start_byway site "$recipe" 1
  eventually "plain traffic takes the fibre" leaves_by fibre 80
  eventually "a backup takes the cable" leaves_by cable 873
  eventually "a phone gets through" reaches pc -I 10.1.0.65 192.0.2.1
  on internet nft add rule ip seen in iifname fibre drop
  eventually "plain traffic leaves the dead fibre" leaves_by cable 80
  eventually "a phone still gets through" reaches pc -I 10.1.0.65 192.0.2.1
  clear_hosts
}

answered_by() {
  # shellcheck disable=SC2016  # the inner shell expands it
  on client timeout 1 bash -c 'exec 3<>/dev/tcp/192.0.2.53/7000; echo >&3; read -r name <&3; echo "$name"' |
    grep "$1"
}

try_anycast() {
  local recipe='An anycast service' agents=()
  hosts a b client s2 s3
  cable a core 10.0.0.1/30 b core 10.0.0.2/30
  cable a lan 10.1.0.1/24 client eth0 10.1.0.2/24
  ip -n client route add default via 10.1.0.1
  for n in 2 3; do
    cable b "to$n" '' "s$n" eth0 "10.2.0.$n/24"
    ip -n "s$n" route add default via 10.2.0.1
  done
  switch b lan 10.2.0.1/24 to2 to3
  start_byway a "$recipe" 1
  start_byway b "$recipe" 2
  block "$recipe" toml | sed -n 's/^key = "\(.*\)"/\1/p' >/run/key
  for server in s2 s3; do
    ip netns exec "$server" byway lab answer "$server" 192.0.2.53 &
    # The stand-in for the service has another port.
    ip netns exec "$server" bash -c \
      "exec $(block "$recipe" sh | sed 's|/etc/byway/|/run/|; s/tcp:443/tcp:7000/')" 2>"/run/$server/log" &
    agents+=($!)
  done
  eventually "both servers are members" shows a ' up ' 2 show anycast
  eventually "a server answers" answered_by 's[23]'
  kill "${agents[0]}"
  wait "${agents[0]}"
  eventually "the other server answers" answered_by s3
  clear_hosts
}

try_frr() {
  local recipe='Beside FRR'
  hosts ours theirs left right
  cable ours core 10.0.0.1/30 theirs core 10.0.0.2/30
  local n=0 pair
  for pair in ours:left theirs:right; do
    n=$((n + 1))
    cable "${pair%:*}" lan "10.$n.0.1/24" "${pair#*:}" eth0 "10.$n.0.2/24"
    ip -n "${pair%:*}" address add "2001:db8:$n::1/64" dev lan
    ip -n "${pair#*:}" address add "2001:db8:$n::2/64" dev eth0
    ip -n "${pair#*:}" route add default via "10.$n.0.1"
    ip -n "${pair#*:}" route add default via "2001:db8:$n::1"
  done
  on theirs sysctl -qw net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1
  mount -t tmpfs tmpfs /var/tmp
  install -d -o frr -g frr /run/frr
  for daemon in zebra bfdd ospfd ospf6d; do
    on theirs "/usr/lib/frr/$daemon" --daemon --config_file /dev/null --vty_port 0 2>>/run/theirs/log
  done
  block "$recipe" frr >/run/theirs/frr.conf
  vtysh --inputfile /run/theirs/frr.conf
  start_byway ours "$recipe" 1
  eventually "OSPF and BFD are up in both families" shows ours ' full .* up' 2 show neighbors
  eventually "IPv4 gets through" reaches left 10.2.0.2
  eventually "IPv6 gets through" reaches left 2001:db8:2::2
  clear_hosts
}

try_wireguard() {
  local recipe='A WireGuard mesh' site peer
  if ! unshare --net ip link add trial type wireguard 2>/dev/null; then
    echo "Skipped: this kernel has no WireGuard."
    return
  fi
  hosts internet site1 site2 site3 pc1 pc2 pc3
  for site in 1 2 3; do
    cable internet "to$site" '' "site$site" eth0 "198.51.100.$site/24"
    cable "site$site" lan "10.$site.0.1/24" "pc$site" eth0 "10.$site.0.2/24"
    ip -n "pc$site" route add default via "10.$site.0.1"
    (umask 077 && wg genkey >"/run/site$site/key")
  done
  switch internet fabric 198.51.100.254/24 to1 to2 to3
  for site in 1 2 3; do
    for peer in 1 2 3; do
      if ((peer == site)); then continue; fi
      block "$recipe" ini | sed "
        s|SITE-1-PRIVATE-KEY|$(<"/run/site$site/key")|
        s|SITE-2-PUBLIC-KEY|$(wg pubkey <"/run/site$peer/key")|
        s|= 51002|= 5100$peer|
        s|10.9.12.1/24, fe80::1|10.9.$((site * peer)).$site/24, fe80::$site|
        s|100.2:51001|100.$peer:5100$site|" | install -m 600 /dev/stdin "/run/site$site/wg$peer.conf"
      on "site$site" wg-quick up "/run/site$site/wg$peer.conf" 2>>"/run/site$site/log"
    done
    start_byway "site$site" "$recipe" "$site"
  done
  eventually "both peers are neighbours in both families" shows site1 ' full ' 4 show neighbors
  eventually "the direct tunnel carries traffic" shows site1 '^  via .* on wg2' 1 route get 10.2.0.2
  eventually "site 1 reaches site 2" reaches pc1 10.2.0.2
  ip -n site1 route add blackhole 198.51.100.2
  eventually "traffic goes by site 3" shows site1 '^  via .* on wg3' 1 route get 10.2.0.2
  eventually "site 1 still reaches site 2" reaches pc1 10.2.0.2
  clear_hosts
}
