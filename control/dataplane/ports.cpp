#include "control/dataplane/ports.h"

#include <fmt/core.h>

#include <algorithm>

namespace byway::dataplane {
namespace {

using config::Mode;

// XDP would send past it.
bool is_shaped(const netlink::Link& link) {
  constexpr std::array shapers{"htb", "tbf", "hfsc", "cake", "netem", "prio", "drr", "ets"};
  return std::ranges::find(shapers, link.root_qdisc) != shapers.end();
}

bool carries_vlans(const netlink::Link& link, const netlink::Links& links) {
  return std::ranges::any_of(
      links, [&](const auto& other) { return other.second.vlan_parent == link.index; });
}

}  // namespace

bool has_strict_rp_filter(const netlink::Link& link) {
  const auto filter_of = [](const std::string& name) {
    return read_sysctl("net/ipv4/conf/" + name + "/rp_filter").value_or("0");
  };
  // The greater of the two counts, and 1 is strict.
  return std::max(filter_of("all"), filter_of(link.name)) == "1";
}

Ports::Ports(Program& program, netlink::Connection& kernel, Journal& journal, Log log)
    : program_{program}, kernel_{kernel}, journal_{journal}, log_{std::move(log)} {}

PortStatus Ports::status(IfIndex port) const {
  const auto found = status_.find(port);
  return found == status_.end() ? PortStatus{} : found->second;
}

void Ports::update(const Wanted& wanted, const netlink::Links& links) {
  wanted_ = wanted;
  bpf::linux_forwarding forwarding =
      wanted.check_sources.empty() ? bpf::LINUX_ON_NO_PORT : bpf::LINUX_BY_PORT_POLICY;
  if (wanted.mode == Mode::kernel || !wanted.linux_must_see.empty()) {
    forwarding = bpf::LINUX_ON_ALL_PORTS;
  }
  publish(program_.settings().linux_forwards, forwarding);
  publish(program_.settings().takes_shortcuts,
          wanted.mode == Mode::automatic && wanted.linux_must_see.empty());
  std::erase_if(xdp_refusals_, [&](const auto& entry) {
    const auto link = links.find(entry.first);
    return link == links.end() || link->second != entry.second.first;
  });

  const auto before = std::exchange(status_, {});
  for (const auto& [index, status] : before) {
    bpf::xdp_port& entry = program_.xdp_ports[raw(index) % bpf::XDP_PORT_SLOTS];
    if (wanted.roles.contains(index)) continue;
    if (entry.ifindex == raw(index)) entry = {};
    if (const auto link = links.find(index); link != links.end()) {
      detach_all(link->second, kernel_, journal_);
    } else {
      journal_.forget_clsact(index);
    }
  }
  for (const auto& [index, role] : wanted.roles) {
    const netlink::Link& link = links.at(index);
    const auto old = before.find(index);
    if (old != before.end()) warn_if_stripped(link, role, old->second);
    const bool with_egress =
        !wanted.idle_at_egress.contains(index) || attached_program(index, Side::egress) != 0;
    PortStatus& now = status_[index] = prepare(link, role, with_egress, links);
    now.has_egress = with_egress && now.has_programs;
    const bool matters = role != PortRole::gateway || !now.has_programs;
    if (matters && (old == before.end() || std::tie(old->second.mode, old->second.reason) !=
                                               std::tie(now.mode, now.reason)))
      report(link, now);
  }
  hold_sysctls(links);
}

void Ports::report(const netlink::Link& link, const PortStatus& status) const {
  const std::string text = fmt::format("{} is in {} mode{}{}", link.name, to_string(status.mode),
                                       status.reason.empty() ? "" : ": ", status.reason);
  const bool disappointed = wanted_.mode != Mode::automatic && status.mode != wanted_.mode;
  disappointed || !status.has_programs ? log_.warning(text) : log_.info(text);
}

void Ports::warn_if_stripped(const netlink::Link& link, PortRole role,
                             const PortStatus& before) const {
  const bool had_ingress = role != PortRole::gateway && before.mode != Mode::kernel;
  if (!before.has_programs ||
      ((!before.has_egress || attached_program(link.index, Side::egress) != 0) &&
       (!had_ingress || attached_program(link.index, Side::ingress) != 0) &&
       (before.mode != Mode::xdp || link.xdp_program != 0))) {
    return;
  }
  log_.warning(
      fmt::format("another program removed byway's filter or XDP program from {}; putting it back. "
                  "A script that "
                  "resets the qdiscs, systemd-networkd and NetworkManager are the usual causes",
                  link.name));
}

PortStatus Ports::prepare(const netlink::Link& link, PortRole role, bool with_egress,
                          const netlink::Links& links) {
  if (!can_take_programs(link))
    return {.reason = "it has neither Ethernet frames nor bare IP packets"};
  Refusal refusal;
  if (with_egress) {
    refusal = attach_tc(program_, link.mac ? Entry::egress : Entry::ip_egress, link.index,
                        Side::egress, kernel_, journal_);
  }
  if (!refusal && role != PortRole::gateway) {
    refusal = attach_tc(program_, link.mac ? Entry::ingress : Entry::ip_ingress, link.index,
                        Side::ingress, kernel_, journal_);
  }
  if (!refusal) refusal = guard_uplink(link.index);
  if (refusal) {
    detach_all(link, kernel_, journal_);
    return {.reason = *refusal};
  }
  PortStatus status{.mode = Mode::tc, .has_programs = true};
  if (role == PortRole::gateway) {
    detach_tc(link.index, Side::ingress);
    status.mode = Mode::kernel;
  } else if (link.bare_ip) {
    return {.reason = "it has no Ethernet header", .has_programs = true};
  } else if (program_.settings().linux_forwards == bpf::LINUX_ON_ALL_PORTS) {
    status.mode = Mode::kernel;
    if (wanted_.mode != Mode::kernel) status.reason = "the namespace has " + wanted_.linux_must_see;
  } else if (wanted_.check_sources.contains(link.index)) {
    status.mode = Mode::kernel;
    status.reason = "it has a strict rp_filter";
  } else if (wanted_.mode != Mode::tc) {
    refusal = try_xdp(link, links);
    if (!refusal) {
      status.mode = Mode::xdp;
      status.takes_xdp = !is_shaped(link);
      return status;
    }
    status.reason = *refusal;
  }
  detach_xdp(link);
  return status;
}

Refusal Ports::guard_uplink(IfIndex port) {
  for (const auto& [program, side] : {std::pair{Entry::uplink_ingress, Side::uplink_ingress},
                                      std::pair{Entry::uplink_egress, Side::uplink_egress}}) {
    if (!wanted_.uplinks.contains(port)) {
      if (attached_program(port, side) != 0) detach_tc(port, side);
    } else if (Refusal refusal = attach_tc(program_, program, port, side, kernel_, journal_)) {
      return refusal;
    }
  }
  return std::nullopt;
}

Refusal Ports::try_xdp(const netlink::Link& link, const netlink::Links& links) {
  if (wanted_.mode == Mode::automatic && link.kind == "veth") {
    return "XDP on a veth needs its peer prepared";
  }
  if (carries_vlans(link, links)) return "it carries VLANs, whose tags XDP may not see";
  if (const auto known = xdp_refusals_.find(link.index); known != xdp_refusals_.end()) {
    return known->second.second;
  }
  bpf::xdp_port& entry = program_.xdp_ports[raw(link.index) % bpf::XDP_PORT_SLOTS];
  if (entry.ifindex != raw(link.index) && links.contains(IfIndex{entry.ifindex})) {
    return fmt::format("interface {} has its entry of xdp_ports", entry.ifindex);
  }
  entry.ifindex = raw(link.index);
  std::ranges::copy(link.mac->bytes, entry.mac);
  Refusal refusal = attach_xdp(program_, link);
  if (refusal) xdp_refusals_[link.index] = {link, *refusal};
  return refusal;
}

void Ports::hold_sysctls(const netlink::Links& links) {
  for (const auto& [index, name] : std::exchange(names_, {})) {
    const auto link = links.find(index);
    if (link != links.end() && link->second.name != name)
      journal_.rename_interface(name, link->second.name);
  }
  for (const auto& [index, link] : links) names_[index] = link.name;

  std::map<std::string, std::string> sysctls;
  for (const std::string& forwarding : {ipv4_forwarding, ipv6_forwarding}) {
    if (journal_.holds(forwarding)) sysctls[forwarding] = "1";  // until the end, ports or none
  }
  const std::string all_filter = read_sysctl("net/ipv4/conf/all/rp_filter").value_or("0");
  const auto loosen_filter = [&](const netlink::Link& link) {
    const std::string filter = "net/ipv4/conf/" + link.name + "/rp_filter";
    if (journal_.holds(filter) || std::max(all_filter, read_sysctl(filter).value_or("0")) == "1") {
      sysctls[filter] = "2";
    }
  };
  for (const auto& [index, role] : wanted_.roles) {
    const auto link = links.find(index);
    if (link == links.end()) continue;
    // The Internet lies behind each of them.
    if (wanted_.uplinks.contains(index)) loosen_filter(link->second);
    if (wanted_.share_addresses.contains(index)) {
      sysctls["net/ipv4/conf/" + link->second.name + "/accept_local"] = "1";
      loosen_filter(link->second);
    }
    if (role == PortRole::gateway) continue;
    sysctls[ipv4_forwarding] = sysctls[ipv6_forwarding] = "1";
    if (role != PortRole::core) continue;
    // A repaired packet may turn back: by the port that it came in by, even to its own sender.
    const std::string folder = "net/ipv4/conf/" + link->second.name + "/";
    sysctls[folder + "accept_local"] = "1";
    sysctls[folder + "send_redirects"] = "0";
    sysctls["net/ipv4/conf/all/send_redirects"] = "0";  // either of the two turns them on
    loosen_filter(link->second);
  }
  journal_.hold_sysctls(sysctls);
}

}  // namespace byway::dataplane
