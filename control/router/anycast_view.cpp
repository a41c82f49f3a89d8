#include "control/router/anycast_view.h"

#include <algorithm>

#include "control/rib/class_paths.h"

namespace byway::router {
namespace {

// The lower claim keeps a number, so a router that joins never takes one that packets carry.
using NumberClaim = std::pair<bool, RouterId>;

std::map<rib::RouterNumber, NumberClaim> best_claims(const rib::Extensions& extensions) {
  std::map<rib::RouterNumber, NumberClaim> claims;
  for (const auto& [router, extension] : extensions) {
    if (extension.number == rib::RouterNumber::none) continue;
    const NumberClaim claim{extension.starting, router};
    NumberClaim& best = claims.try_emplace(extension.number, claim).first->second;
    best = std::min(best, claim);
  }
  return claims;
}

// Unlike a repair's tunnel, ours may come by any way, so any address of the router serves.
std::optional<Address> contact_address(const rib::Plan& plan, RouterId router) {
  if (const auto end = plan.tunnel_ends.find(router); end != plan.tunnel_ends.end()) {
    return end->second.address;
  }
  const auto extension = plan.area->extensions().find(router);
  if (extension == plan.area->extensions().end() || extension->second.tunnel_addresses.empty()) {
    return std::nullopt;
  }
  return extension->second.tunnel_addresses.front();
}

std::optional<rib::Tunnel> tunnel_to(const rib::Plan& plan, RouterId router) {
  const auto ours = contact_address(plan, plan.area->router(plan.area->self()));
  const auto theirs = contact_address(plan, router);
  if (!ours || !theirs) return std::nullopt;
  return rib::Tunnel{*ours, *theirs, plan.area->extensions().at(router).tunnel_key};
}

std::map<RouterId, anycast::Peer> tree_peers(const Instance& instance, bool has_foreign_routers) {
  const rib::Plan& plan = instance.plan();
  std::map<RouterId, anycast::Peer> peers;
  for (const auto& [key, neighbor] : plan.peers) {
    if (!neighbor.router || !neighbor.reads_marks) continue;
    const anycast::Peer peer{key.port, key.gateway, neighbor.local, neighbor.tunnel_key,
                             !instance.failure(key)};
    anycast::Peer& chosen = peers.try_emplace(*neighbor.router, peer).first->second;
    if (peer.is_heard && !chosen.is_heard) chosen = peer;
  }
  if (!has_foreign_routers) return peers;
  for (const auto& [router, extension] : plan.area->extensions()) {
    const auto tunnel = plan.destination_of(router) ? tunnel_to(plan, router) : std::nullopt;
    if (!tunnel) continue;
    peers.try_emplace(router, anycast::Peer{{}, tunnel->destination, tunnel->source, tunnel->key});
  }
  return peers;
}

void extend(anycast::Path& path, const rib::Area& area, const rib::Leg& leg) {
  const qos::Quality forth = area.view(leg.from, leg.hop).quality(qos::any_class);
  ++path.hops;
  path.delay += forth.delay;
  for (const qos::Quality& link :
       {forth, area.view_back(leg.from, leg.hop).quality(qos::any_class)}) {
    const auto capacity = static_cast<double>(std::max<std::uint64_t>(raw(link.capacity), 1));
    path.available = std::min(path.available, link.bandwidth);
    path.utilisation =
        std::max(path.utilisation, 1 - static_cast<double>(raw(link.bandwidth)) / capacity);
  }
}

// The way to one router, from that to the one before it.
struct Trail {
  std::optional<RouterId> next;
  anycast::Path path;
  bool crosses_foreign_router = false;
};

std::map<paths::NodeId, Trail> trails(const rib::Area& area,
                                      const std::map<RouterId, anycast::Peer>& peers) {
  const rib::ClassPaths paths{area, rib::ClassId::best_effort, rib::ClassId::best_effort};
  std::map<paths::NodeId, Trail> found{{area.self(), {}}};
  for (const paths::NodeId router : paths.distances().reached) {
    const std::optional<rib::Leg>& leg = paths.last_leg(router);
    if (!leg) continue;
    Trail trail = found.at(leg->from);
    extend(trail.path, area, *leg);
    if (!trail.next && peers.contains(area.router(router))) trail.next = area.router(router);
    trail.crosses_foreign_router |= !area.reads_marks(router);
    found.emplace(router, trail);
  }
  return found;
}

// A member's port with no timers of its own takes the fastest that the router has.
config::Detection heartbeat_of(const config::Config& config, const config::Interface* entry) {
  const auto is_stated = [](const config::Interface& each) {
    return each.detection.kind == config::Detection::Kind::echo_and_bfd;
  };
  if (entry != nullptr && is_stated(*entry)) return entry->detection;
  config::Detection fastest;
  for (const config::Interface& other : config.interfaces) {
    const config::Detection& timers = other.detection;
    if (is_stated(other) &&
        timers.interval * timers.multiplier < fastest.interval * fastest.multiplier) {
      fastest = timers;
    }
  }
  return fastest;
}

}  // namespace

bool has_groups(const config::Config& config, Family family) {
  return std::ranges::any_of(config.groups,
                             [&](const auto& group) { return group.address.family() == family; });
}

bool needs_number(const config::Config& config, Family family) {
  const auto is_internal = [&](const auto& neighbor) {
    return neighbor.session.as == config.bgp->as;
  };
  return has_groups(config, family) ||
         (config.bgp && std::ranges::any_of(config.bgp->neighbors, is_internal));
}

rib::RouterNumber choose_number(const rib::Extensions& others, RouterId self, bool is_starting,
                                rib::RouterNumber ours) {
  std::set<rib::RouterNumber> taken;
  bool is_ours = ours != rib::RouterNumber::none;
  for (const auto& [router, extension] : others) {
    if (router == self) continue;
    taken.insert(extension.number);
    is_ours &= extension.number != ours ||
               NumberClaim{is_starting, self} < NumberClaim{extension.starting, router};
  }
  if (is_ours) return ours;
  const std::uint64_t first = Random{raw(self)}.next() % rib::max_router_number;
  for (std::uint64_t step = 0; step < rib::max_router_number; ++step) {
    const auto number = static_cast<rib::RouterNumber>(1 + (first + step) % rib::max_router_number);
    if (!taken.contains(number)) return number;
  }
  return rib::RouterNumber::none;
}

Survey survey(const Instance& instance, rib::RouterNumber number, rib::TunnelKey key) {
  const rib::Plan& plan = instance.plan();
  const rib::Area& area = *plan.area;
  Survey found{.view = {.number = number, .key = key}, .steering = {.own = number}};
  const auto claims = best_claims(area.extensions());
  if (claims.empty()) return found;

  const bool is_mixed =
      std::ranges::any_of(area.graphs().front().nodes(), &paths::Node::is_foreign);
  found.view.peers = tree_peers(instance, is_mixed);
  for (const auto& [node, trail] : trails(area, found.view.peers)) {
    const RouterId router = area.router(node);
    const auto extension = area.extensions().find(router);
    if (!trail.next || extension == area.extensions().end()) continue;
    const rib::RouterNumber theirs = extension->second.number;
    anycast::Remote& remote = found.view.routers[router] = {
        .next = *trail.next,
        .path = trail.path,
        .has_groups = theirs != rib::RouterNumber::none && !extension->second.lacks_groups};

    const auto destination = plan.destination_of(router);
    const auto tunnel = is_mixed ? tunnel_to(plan, router) : std::nullopt;
    if (theirs == rib::RouterNumber::none || theirs == number ||
        claims.at(theirs).second != router || !destination ||
        plan.destinations.at(*destination).classes.front().next_hops.empty() ||
        (trail.crosses_foreign_router && !tunnel)) {
      continue;
    }
    if (remote.has_groups) remote.number = theirs;
    found.steering.targets[theirs] = {*destination, tunnel, router};
  }
  return found;
}

std::vector<anycast::Lan> member_lans(const config::Config& config,
                                      const std::vector<Port>& ports) {
  std::vector<anycast::Lan> lans;
  for (const Port& port : ports) {
    const config::Interface* entry = config.find_interface(port.name);
    if (!port.up || (entry == nullptr && !port.loopback)) continue;
    const config::Detection timers = heartbeat_of(config, entry);
    lans.push_back(
        {port.index, port.name, port.loopback, port.addresses, timers.interval, timers.multiplier});
  }
  return lans;
}

}  // namespace byway::router
