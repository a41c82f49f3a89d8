#include "control/dataplane/advice.h"

#include <fmt/core.h>

#include <fstream>

namespace byway::dataplane {

std::vector<std::string> firewall_advice(const netlink::PacketFilters::Findings& before,
                                         const netlink::PacketFilters::Findings& now) {
  std::vector<std::string> advice;
  if (now.drops_by_default && !before.drops_by_default) {
    advice.emplace_back(
        "the firewall's forward policy is drop, and a repaired packet may come and go by any OSPF "
        "interface, even the same one. Fix: accept forwarding among them (with Docker, in the "
        "DOCKER-USER chain)");
  }
  if (now.tracks_state && !before.tracks_state) {
    advice.emplace_back(
        "the firewall matches conntrack state, and in a repair a router may see one direction of a "
        "connection, which `ct state invalid drop` then ends. Fix: accept (or notrack) traffic "
        "between OSPF interfaces before that rule, and set "
        "net.netfilter.nf_conntrack_tcp_be_liberal=1");
  }
  return advice;
}

std::string meddler_advice(std::uint32_t origin) {
  // A process's first netlink socket bears its id.
  std::string name;
  std::getline(std::ifstream{fmt::format("/proc/{}/comm", origin)}, name);
  return fmt::format(
      "another program ({}) deleted routes or rules of byway's; putting them back. The likely "
      "cause "
      "is `ip route flush`, NetworkManager, or systemd-networkd without ManageForeignRoutes=no and "
      "ManageForeignRoutingPolicyRules=no",
      name.empty() ? fmt::format("netlink port {}", origin)
                   : fmt::format("{}, process {}", name, origin));
}

std::string full_map_advice(const std::string& map) {
  const char* result = "Linux forwards the rest, unprotected";
  if (map == "adjacencies")
    result = "Linux forwards the rest, unprotected; widen dataplane.fwmark-mask";
  if (map == "prefixes") result = "Linux forwards everything, unprotected";
  if (map == "tunnels") result = "some repairs across other routers are not armed";
  if (map == "ports") result = "the rest classify nothing, and strict classes are barred from them";
  if (map == "uplink_flows")
    result = "the flows that have been idle longest may change their uplink";
  if (map == "uplink_owners") result = "the other addresses are not held to their uplink";
  return fmt::format("no room in the map of {}: {}", map, result);
}

}  // namespace byway::dataplane
