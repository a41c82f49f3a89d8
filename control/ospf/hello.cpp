#include "control/ospf/hello.h"

#include <algorithm>

#include "control/net/tick.h"
#include "control/ospf/adjacency.h"
#include "control/ospf/body.h"
#include "control/ospf/election.h"
#include "control/ospf/restart.h"

namespace byway::ospf {
namespace {

constexpr std::size_t max_neighbors = 256;  // of an interface: their Hello fits any IPv6 link
constexpr std::size_t max_refusals = 64;
constexpr Duration hello_spacing = 10ms;

struct Objection {
  Mismatch mismatch;
  std::string detail;
};

std::string contrast(const std::string& what, const std::string& its, const std::string& ours) {
  return "its " + what + " is " + its + ", ours " + ours;
}

// Of a router's two ports on one network we know one, which has to be the designated router's.
// OSPFv3 names that by router id, so its Hellos do not tell the ports apart.
bool supersedes(const Instance& ospf, const Neighbor& known, const Address& source,
                const Hello& hello) {
  return ospf.v2() && hello.dr == source.to_u32() && known.dr != ospf.designator(known);
}

std::optional<Objection> check(const Instance& ospf, const Interface& interface, RouterId router,
                               const Address& source, const Hello& hello) {
  const InterfaceSettings& ours = interface.settings;
  const Prefix& subnet = interface.own().subnet;
  if (ospf.v2() && ours.network != NetworkType::point_to_point && subnet.length() < 32) {
    if (!subnet.contains(source)) {
      return {{Mismatch::mask, "its address is outside " + to_string(subnet)}};
    }
    // Some routers give no mask on a point-to-multipoint network.
    const std::uint32_t mask = mask_of(subnet.length());
    if (hello.mask != mask && interface.broadcast()) {
      return {{Mismatch::mask, contrast("mask", to_string(Address::ipv4(hello.mask)),
                                        to_string(Address::ipv4(mask)))}};
    }
  }
  if (hello.hello != ours.hello) {
    return {{Mismatch::hello_interval, contrast("hello interval", byway::to_string(hello.hello),
                                                byway::to_string(ours.hello))}};
  }
  if (hello.dead != ours.dead) {
    return {{Mismatch::dead_interval,
             contrast("dead interval", byway::to_string(hello.dead), byway::to_string(ours.dead))}};
  }
  if (((hello.options ^ ospf.options()) & e_bit) != 0) {
    return {{Mismatch::area_type, ospf.settings.stub_area ? contrast("area", "normal", "a stub")
                                                          : contrast("area", "a stub", "normal")}};
  }
  if (!ospf.v2() && ours.keys.empty() && (hello.options & at_bit) != 0) {
    return {{Mismatch::key, "it uses authentication, and we have no key"}};
  }
  const auto known = interface.neighbors.find(router);
  if (known != interface.neighbors.end() && known->second.address != source &&
      ours.network != NetworkType::point_to_point &&
      !supersedes(ospf, known->second, source, hello)) {
    return {{Mismatch::duplicate_router_id,
             to_string(known->second.address) + " has the same router id"}};
  }
  return std::nullopt;
}

Neighbor* admit(Instance& ospf, Interface& interface, RouterId router, const Address& source) {
  const auto known = interface.neighbors.find(router);
  if (known != interface.neighbors.end() && known->second.address != source &&
      interface.broadcast()) {
    remove_neighbor(ospf, interface, router, "another of its ports is the designated router");
  }
  if (!interface.neighbors.contains(router)) {
    const auto former = std::ranges::find_if(
        interface.neighbors, [&](const auto& entry) { return entry.second.address == source; });
    if (former != interface.neighbors.end()) {
      remove_neighbor(ospf, interface, former->first, "it has a new router id");
    }
    if (interface.neighbors.size() >= max_neighbors) {
      ospf.count("ospf_too_many_neighbors");
      return nullptr;
    }
    Neighbor& fresh = interface.neighbors[router] = {.id = router, .address = source};
    set_state(ospf, interface, fresh, NeighborState::init);
    hasten_hello(ospf, interface);
  }
  Neighbor& neighbor = interface.neighbors.at(router);
  if (std::exchange(neighbor.address, source) != source) {
    ospf.out->neighbors_changed = ospf.out->graph_changed = true;
  }
  if (interface.refusals.erase(source) > 0) ospf.out->neighbors_changed = true;
  return &neighbor;
}

void note_declarations(Instance& ospf, Interface& interface, Neighbor& neighbor,
                       const Hello& hello) {
  const std::uint32_t it = ospf.designator(neighbor);
  const auto claims = [&] {
    return std::tuple{neighbor.priority, neighbor.dr == it, neighbor.backup == it};
  };
  const auto before = claims();
  neighbor.priority = hello.priority;
  neighbor.dr = hello.dr;
  neighbor.backup = hello.backup;
  if (claims() != before) interface.election_due = true;
}

// BackupSeen; and after a graceful restart we take up our old part (RFC 3623, section 2).
void end_wait_early(Instance& ospf, Interface& interface, const Neighbor& neighbor) {
  const std::uint32_t us = ospf.designator(interface);
  const std::uint32_t it = ospf.designator(neighbor);
  if (ospf.phase == Phase::restarting && (neighbor.dr == us || neighbor.backup == us)) {
    interface.dr = neighbor.dr;
    interface.backup = neighbor.backup;
  } else if (neighbor.backup != it && (neighbor.dr != it || neighbor.backup != 0)) {
    return;
  }
  interface.waiting = false;
  interface.election_due = true;
}

void hold_election(Instance& ospf, Interface& interface) {
  std::vector<Candidate> candidates;
  for (const auto& [id, neighbor] : interface.neighbors) {
    if (!neighbor.bidirectional()) continue;
    candidates.push_back(
        {id, ospf.designator(neighbor), neighbor.priority, {neighbor.dr, neighbor.backup}});
  }
  const Designated old{interface.dr, interface.backup};
  const Designated elected =
      elect({ospf.settings.router_id, ospf.designator(interface), interface.settings.priority, old},
            std::move(candidates));
  interface.dr = elected.dr;
  interface.backup = elected.backup;
  for (auto& [id, neighbor] : interface.neighbors) {
    if (neighbor.state >= NeighborState::two_way) review_adjacency(ospf, interface, neighbor);
  }
  if (elected == old) return;
  ospf.description_stale = ospf.out->neighbors_changed = true;
  hasten_hello(ospf, interface);
}

std::set<Address> hello_destinations(const Instance& ospf, const Interface& interface) {
  const InterfaceSettings& settings = interface.settings;
  if (settings.network != NetworkType::point_to_multipoint || settings.neighbors.empty()) {
    return {all_spf_routers(ospf.family)};
  }
  std::set<Address> destinations(settings.neighbors.begin(), settings.neighbors.end());
  for (const auto& [id, neighbor] : interface.neighbors) destinations.insert(neighbor.address);
  return destinations;
}

Hello bare_hello(const Instance& ospf, const Interface& interface) {
  const unsigned length = interface.own().subnet.length();
  return {.mask = ospf.v2() && length < 32 ? mask_of(length) : 0,
          .interface_id = raw(interface.settings.index),
          .options = ospf.options(interface),
          .hello = interface.settings.hello,
          .dead = interface.settings.dead};
}

void send_hello(Instance& ospf, Interface& interface) {
  Hello hello = bare_hello(ospf, interface);
  hello.priority = interface.settings.priority;
  hello.dr = interface.dr;
  hello.backup = interface.backup;
  for (const auto& [id, neighbor] : interface.neighbors) hello.neighbors.push_back(id);
  for (const Address& destination : hello_destinations(ospf, interface)) {
    announce_restart(ospf, interface, destination);
    ospf.send(interface, destination, hello);
  }
  interface.last_hello = ospf.now;
  // Each router has a phase of its own, so that they do not fall into step.
  const Duration phase{raw(ospf.settings.router_id) * 0x9e3779b1U};
  interface.hello_due = next_tick(ospf.now + phase, interface.settings.hello) - phase;
}

// A neighbour that restarts gracefully may be silent for its whole grace period.
Time expiry(const Neighbor& neighbor) { return neighbor.helped_until.value_or(neighbor.dead_at); }

}  // namespace

Neighbor* on_hello(Instance& ospf, Interface& interface, RouterId router, const Address& source,
                   const Hello& hello) {
  if (const auto objection = check(ospf, interface, router, source, hello)) {
    refuse(ospf, interface, router, source, objection->mismatch, objection->detail);
    return nullptr;
  }
  Neighbor* neighbor = admit(ospf, interface, router, source);
  if (neighbor == nullptr) return nullptr;
  neighbor->dead_at = ospf.now + interface.settings.dead;
  if (std::exchange(neighbor->interface_id, hello.interface_id) != hello.interface_id) {
    ospf.description_stale = true;
  }
  // While it restarts it keeps the part that it had.
  if (!neighbor->helped_until) note_declarations(ospf, interface, *neighbor, hello);

  if (std::ranges::find(hello.neighbors, ospf.settings.router_id) == hello.neighbors.end()) {
    if (neighbor->state > NeighborState::init) {
      set_state(ospf, interface, *neighbor, NeighborState::init, "its Hello does not name us");
      hasten_hello(ospf, interface);
    }
    return neighbor;
  }
  if (neighbor->state == NeighborState::init) review_adjacency(ospf, interface, *neighbor);
  if (interface.waiting) end_wait_early(ospf, interface, *neighbor);
  return neighbor;
}

void refuse(Instance& ospf, Interface& interface, RouterId router, const Address& source,
            Mismatch mismatch, const std::string& detail) {
  std::string counter = "ospf_mismatch_" + to_string(mismatch);
  std::ranges::replace(counter, '-', '_');
  ospf.count(counter.c_str());
  if (interface.refusals.size() >= max_refusals && !interface.refusals.contains(source)) return;
  Refusal& refusal = interface.refusals[source];
  if (refusal.detail.empty() || refusal.mismatch != mismatch) {
    ospf.log(Notice::Level::warning, interface, router, "refused: " + detail);
  }
  if (refusal.router != router || refusal.detail != detail) ospf.out->neighbors_changed = true;
  // Long enough for a router whose Hellos are rarer than our dead interval.
  refusal = {router, mismatch, detail, ospf.now + std::max(interface.settings.dead, 40s)};
}

void hasten_hello(const Instance& ospf, Interface& interface) {
  if (!interface.source) return;
  const Time allowed = interface.last_hello ? *interface.last_hello + hello_spacing : ospf.now;
  interface.hello_due = earliest(interface.hello_due, std::max(ospf.now, allowed));
}

void send_last_hello(Instance& ospf, const Interface& interface) {
  if (!interface.source) return;
  for (const Address& destination : hello_destinations(ospf, interface)) {
    ospf.send(interface, destination, bare_hello(ospf, interface));
  }
}

void run_hello(Instance& ospf, Interface& interface) {
  for (auto it = interface.neighbors.begin(); it != interface.neighbors.end();) {
    Neighbor& neighbor = (it++)->second;
    if (ospf.is_due(neighbor.helped_until)) {
      stop_helping(ospf, interface, neighbor, "the grace period is over");
    }
    if (ospf.is_due(neighbor.recovers_until)) {
      neighbor.recovers_until.reset();
      ospf.out->neighbors_changed = true;
    }
    if (ospf.is_due(expiry(neighbor))) {
      remove_neighbor(ospf, interface, neighbor.id, "silent for the dead interval");
    }
  }
  const auto expired = [&](const auto& entry) { return ospf.is_due(entry.second.expires); };
  if (std::erase_if(interface.refusals, expired) > 0) ospf.out->neighbors_changed = true;

  if (ospf.is_due(interface.wait_until)) {
    interface.wait_until.reset();
    interface.waiting = false;
    interface.election_due = true;
  }
  if (std::exchange(interface.election_due, false) && interface.broadcast() && !interface.waiting) {
    hold_election(ospf, interface);
  }
  if (ospf.is_due(interface.hello_due)) send_hello(ospf, interface);
}

Deadline hello_deadline(const Interface& interface) {
  Deadline next = earliest(interface.hello_due, interface.wait_until);
  for (const auto& [id, neighbor] : interface.neighbors) {
    next = earliest(next, earliest(expiry(neighbor), neighbor.recovers_until));
  }
  for (const auto& [address, refusal] : interface.refusals) next = earliest(next, refusal.expires);
  return next;
}

}  // namespace byway::ospf
