#include "control/router/core.h"

#include <algorithm>

#include "control/net/result.h"
#include "control/net/text.h"
#include "control/qos/classes.h"
#include "control/rib/arming.h"
#include "control/router/settings.h"

namespace byway::router {
namespace {

// Past the default dead interval, after which OSPF stops waiting for a silent link by itself.
constexpr Duration longest_sync_wait = 60s;
// On the way out: for our neighbours to acknowledge the drain, then for all to change their tables.
constexpr Duration longest_drain = 2s;
constexpr Duration longest_shutdown = 20s;

template <typename Value>
void replace(Value& published, Value next, bool& changed) {
  if (next == published) return;
  published = std::move(next);
  changed = true;
}

bool leads_to_another_as(const config::Config& config, const Port& port) {
  if (!config.bgp) return false;
  for (const config::BgpNeighbor& neighbor : config.bgp->neighbors) {
    const config::BgpNeighbor::Session& session = neighbor.session;
    if (session.as == config.bgp->as || session.hops > 1) continue;
    const auto is_its = [&](const auto& own) { return own.subnet.contains(session.address); };
    if (session.interface.empty() ? std::ranges::any_of(port.addresses, is_its)
                                  : session.interface == port.name) {
      return true;
    }
  }
  return false;
}

ospf::Boot boot(Time now, std::int64_t clock_offset, Random& random) {
  return {random.next(), static_cast<std::uint32_t>(now.time_since_epoch() / 1s + clock_offset)};
}

}  // namespace

Router::Core::Core(Time now, config::Config config, Random random, std::int64_t clock_offset)
    : shared{std::move(config), marks::Engine{Random{random.next()}},
             rib::TunnelKey{random.between(1U, UINT32_MAX)}},
      instances{Instance{Family::ipv4, boot(now, clock_offset, random), shared},
                Instance{Family::ipv6, boot(now, clock_offset, random), shared}},
      anycast{shared, Random{random.next()}},
      dv{shared, instances, Random{random.next()}, clock_offset},
      sync_wait_ends_{now + longest_sync_wait},
      clock_offset_{clock_offset},
      successors_seed_{random.next()} {}

void Router::Core::configure(Time now, config::Config config, Effects& out) {
  if (succession_ || config.router_id != shared.config.router_id) {
    return make_way(now, std::move(config), out);
  }
  if (phase_ == Phase::leaving) return;
  shared.next_classes.reset();
  if (is_relied_on_beyond(config.classes)) {
    shared.next_classes = std::exchange(config.classes, shared.config.classes);
  }
  shared.config = std::move(config);
  if (phase_ != Phase::new_born) apply_settings(now, out);
}

bool Router::Core::is_relied_on_beyond(std::span<const config::Class> classes) const {
  const ClassHashes lasting = common_classes(shared.config.classes, classes);
  // What a new strict class forbids must stop at once.
  for (const config::Class& definition : classes) {
    if (definition.strict && !lasting.contains(qos::hash(definition))) return false;
  }
  return std::ranges::any_of(shared.config.classes, [&](const config::Class& definition) {
    const qos::ClassHash hash = qos::hash(definition);
    const auto carries = [&](const Instance& each) { return each.handover().carries(hash); };
    return !lasting.contains(hash) && std::ranges::any_of(instances, carries);
  });
}

void Router::Core::set_ports(Time now, std::vector<Port> ports, Effects& out) {
  shared.ports = std::move(ports);
  if (phase_ == Phase::new_born) {
    phase_ = Phase::running;
    return apply_settings(now, out);
  }
  for (Instance& instance : instances) instance.on_ports(now, out);
  anycast.on_settings(now, out);
  review_anycast(now, out);
  dv.review(now, out);
  publish_memberships(out);
  publish_barred_ports(out);
}

// Plans at once, so that no plan outlives the classes that it was made for.
void Router::Core::apply_settings(Time now, Effects& out) {
  std::ranges::move(remarks(shared.config), std::back_inserter(out.notices));
  anycast.on_settings(now, out);
  for (Instance& instance : instances) {
    instance.on_settings(now, out);
    instance.plan_now(now, out);
  }
  replace(
      forwarding.tunnel_key,
      uses_extension(shared.config) || shared.config.dv ? shared.tunnel_key : rib::TunnelKey::none,
      out.forwarding_changed);
  replace(forwarding.class_of_dscp, qos::class_of_dscp(shared.config.classes),
          out.forwarding_changed);
  adopt_plans(now, out);
  dv.review(now, out);
}

void Router::Core::set_drained(Time now, bool drained, Effects& out) {
  if (succession_) succession_->drained = drained;
  if (phase_ > Phase::running || drained == shared.drained) return;
  shared.drained = drained;
  out.memory_changed = true;
  if (phase_ == Phase::new_born) return;
  for (Instance& instance : instances) instance.on_settings(now, out);
  anycast.on_settings(now, out);
  dv.review(now, out);
}

void Router::Core::set_drained(Time now, const std::string& interface, bool drained, Effects& out) {
  if (!shared.drained_interfaces.contains(interface)) {
    const auto port = std::ranges::find(shared.ports, interface, &Port::name);
    if (port == shared.ports.end()) {
      throw InputError{"there is no interface " + printable(interface)};
    }
    if ((!shared.config.ospf || shared.config.find_interface(interface) == nullptr) &&
        !leads_to_another_as(shared.config, *port)) {
      throw InputError{"OSPF does not run on interface " + printable(interface)};
    }
  }
  if (phase_ != Phase::running && !succession_) return;
  if (drained) {
    shared.drained_interfaces.insert(interface);
  } else {
    shared.drained_interfaces.erase(interface);
  }
  out.memory_changed = true;
  if (phase_ == Phase::leaving) return;
  for (Instance& instance : instances) instance.on_settings(now, out);
}

void Router::Core::shut_down(Time now, Effects& out) {
  succession_.reset();
  if (phase_ > Phase::running) return;
  set_drained(now, true, out);
  anycast.retire(now, out);
  const auto is_neighbor = [](const auto& entry) { return entry.second.neighbor.has_value(); };
  const bool is_alone = std::ranges::none_of(forwarding.adjacencies, is_neighbor);
  phase_ = is_alone ? Phase::lingering : Phase::draining;
  phase_ends_ = is_alone ? now : now + longest_drain;
  leaves_by_ = is_alone ? now : now + longest_shutdown;
  advance_shutdown(now, out);
}

void Router::Core::advance_shutdown(Time now, Effects& out) {
  const auto is_heard = [](const Instance& instance) { return instance.engine().acknowledged(); };
  if (phase_ == Phase::draining &&
      (phase_ends_ <= now || std::ranges::all_of(instances, is_heard))) {
    phase_ = Phase::lingering;
  }
  if (phase_ == Phase::lingering) {
    const Time over = std::max(
        {instances[0].handed_over_at(), instances[1].handed_over_at(), dv.handed_over_at()});
    phase_ends_ = std::min(over, leaves_by_);
  }
  if (phase_ == Phase::lingering && phase_ends_ <= now) {
    phase_ = Phase::leaving;
    phase_ends_.reset();
    for (Instance& instance : instances) instance.leave(now, out);
    dv.leave(now, out);
    publish_adjacencies(out);
  }
  if (phase_ == Phase::parting && phase_ends_ <= now) phase_ends_.reset();
}

bool Router::Core::stopped() const {
  if (phase_ == Phase::parting) return !phase_ends_ || is_excused();
  return has_left() && !succession_;
}

bool Router::Core::has_left() const {
  const auto is_gone = [](const Instance& instance) { return instance.engine().stopped(); };
  return phase_ == Phase::leaving && std::ranges::all_of(instances, is_gone);
}

void Router::Core::on_datagram(Time now, Protocol protocol, const Datagram& datagram,
                               Effects& out) {
  if (protocol == Protocol::ospf) {
    instances[index_of(datagram.source.family())].on_datagram(now, datagram, out);
    return advance_shutdown(now, out);
  }
  if (protocol == Protocol::dv) return dv.on_datagram(now, datagram, out);
  if (protocol == Protocol::trees) return anycast.on_datagram(now, datagram, out);
  if (inherited_) return;  // we greet every neighbour once we can keep a promise
  marks::Effects effects;
  shared.marks.on_datagram(now, datagram, effects);
  absorb(now, std::move(effects), out);
}

void Router::Core::on_health(Time now, const rib::AdjacencyKey& key,
                             const std::function<void(Health&)>& update, Effects& out) {
  Instance& instance = instances[index_of(key.gateway.family())];
  Health* health = instance.health(key);
  if (health == nullptr) return;
  const bool had_failed = instance.failure(key).has_value();
  update(*health);
  instance.review(now, out);
  if (instance.failure(key).has_value() != had_failed) review_anycast(now, out);
  if (instance.failure(key).has_value() != had_failed) dv.review(now, out);
  publish_adjacencies(out);
  publish_memberships(out);
}

void Router::Core::on_deadline(Time now, Effects& out) {
  bool planned = false;
  for (Instance& instance : instances) {
    instance.on_deadline(now, out);
    planned |= instance.plan_if_due(now, out);
  }
  if (planned && shared.next_classes && !is_relied_on_beyond(*shared.next_classes)) {
    shared.config.classes = std::move(*shared.next_classes);
    shared.next_classes.reset();
    out.classes_changed = true;
    apply_settings(now, out);
  } else if (planned) {
    adopt_plans(now, out);
  }
  if (const Deadline due = shared.marks.next_deadline(); due && *due <= now) {
    marks::Effects effects;
    shared.marks.on_deadline(now, effects);
    absorb(now, std::move(effects), out);
  }
  drive_dv(now, out);
  publish_sync(now, out);
  advance_shutdown(now, out);
}

void Router::Core::drive_dv(Time now, Effects& out) {
  if (phase_ == Phase::new_born) return;
  dv.review(now, out);
  if (const Deadline due = dv.next_deadline(); !due || *due > now) return;
  if (dv.plan(now, out)) adopt_plans(now, out);
  dv.announce(now, out);
}

Deadline Router::Core::next_deadline() const {
  if (succession_ && has_left()) return Time{};
  Deadline next = earliest(shared.marks.next_deadline(), phase_ends_);
  if (phase_ != Phase::new_born) next = earliest(next, dv.next_deadline());
  for (const Instance& instance : instances) next = earliest(next, instance.next_deadline());
  return synced || inherited_ ? next : earliest(next, sync_wait_ends_);
}

void Router::Core::adopt_plans(Time now, Effects& out) {
  review_probing(now, out);
  out.memory_changed = true;
  if (inherited_) {
    if (!std::ranges::all_of(instances, &Instance::synced) || !dv.synced()) {
      review_anycast(now, out);
      publish_memberships(out);
      return publish_adjacencies(out);
    }
    finish_takeover(now, out);
  }
  marks::Neighbors neighbors;
  std::set<marks::Path> paths;
  for (const Instance& instance : instances) {
    for (const rib::Plan* plan : instance.handover().plans()) {
      rib::add_neighbors(*plan, neighbors);
      paths.insert(plan->repair_paths.begin(), plan->repair_paths.end());
    }
  }
  marks::Effects effects{.changed = true, .own_exits_changed = true};
  shared.marks.configure(now, std::move(neighbors), std::move(paths), effects);
  absorb(now, std::move(effects), out);
  publish_routes(out);
  publish_adjacencies(out);
  review_anycast(now, out);
  publish_sync(now, out);
}

void Router::Core::review_anycast(Time now, Effects& out) {
  for (const Instance& instance : instances) {
    if (!instance.plan().area) continue;
    rib::Steering steering = anycast.on_topology(now, instance, !inherited_, out);
    replace(forwarding.steering[index_of(instance.family())], std::move(steering),
            out.forwarding_changed);
  }
  publish_members(now, out);
}

void Router::Core::publish_members(Time now, Effects& out) {
  for (Instance& instance : instances) {
    if (anycast.take_claims(now, instance.family())) instance.on_settings(now, out);
  }
  if (!anycast.take_route_changes()) return;
  publish_adjacencies(out);
  if (inherited_) return;
  publish_destinations(out);
  publish_routes(out);
}

void Router::Core::absorb(Time now, marks::Effects effects, Effects& out) {
  std::ranges::move(effects.datagrams, std::back_inserter(out.marks));
  out.memory_changed = true;
  if (!effects.changed && !effects.own_exits_changed) return;
  // Most signalling is of other routers' vectors, and must not cost a pass over the destinations.
  if (effects.own_exits_changed) publish_destinations(out);
  replace(forwarding.marks, shared.marks.table(), out.forwarding_changed);
  // A hold lasts only while its repairs do.
  for (Instance& instance : instances) instance.review(now, out);
  publish_memberships(out);
}

void Router::Core::publish_routes(Effects& out) {
  std::vector<rib::Route> routes;
  routes.reserve(forwarding.routes->size());
  for (const Instance& instance : instances) {
    for (const auto& [route, destination] : instance.plan().routes) {
      if (destination) routes.push_back({route.prefix, *destination});
    }
  }
  anycast.routes().add_to(routes);
  if (routes == *forwarding.routes) return;
  forwarding.routes = std::make_shared<std::vector<rib::Route>>(std::move(routes));
  out.forwarding_changed = true;
}

void Router::Core::publish_destinations(Effects& out) {
  rib::Destinations before = std::exchange(forwarding.destinations, {});
  for (const Instance& instance : instances) {
    out.forwarding_changed |=
        rib::add_destinations(instance.plan(), shared.marks, before, forwarding.destinations);
  }
  rib::Destinations of_members;
  anycast.routes().add_to(of_members, shared.config.classes.size());
  out.forwarding_changed |= of_members != before;
  forwarding.destinations.merge(of_members);
  replace(forwarding.marks, shared.marks.table(), out.forwarding_changed);
}

void Router::Core::publish_adjacencies(Effects& out) {
  std::map<rib::AdjacencyKey, rib::Adjacency> adjacencies;
  bfd::Sessions sessions;
  for (const Instance& instance : instances) {
    for (const auto& [key, peer] : instance.plan().peers) {
      const Health health = instance.health_of(key);
      adjacencies.emplace(key, adjacency_for(peer, health));
      const auto session = bfd_session_for(peer, health);
      if (session && phase_ != Phase::leaving) sessions.emplace(key, *session);
    }
  }
  anycast.routes().add_to(adjacencies);
  replace(forwarding.adjacencies, std::move(adjacencies), out.forwarding_changed);
  publish_barred_ports(out);
  adapt_to_restart(sessions);
  replace(bfd_sessions, std::move(sessions), out.bfd_sessions_changed);
}

void Router::Core::publish_barred_ports(Effects& out) {
  std::map<IfIndex, rib::ClassSet> barred;
  for (const Port& port : shared.ports) {
    const rib::ClassSet classes = qos::barred_classes(shared.config, port.name);
    if (classes.any() && !port.loopback) barred.emplace(port.index, classes);
  }
  replace(forwarding.barred, std::move(barred), out.forwarding_changed);
  replace(forwarding.strict, qos::strict_classes(shared.config.classes), out.forwarding_changed);
}

void Router::Core::publish_memberships(Effects& out) {
  std::set<Membership> wanted;
  for (const Instance& instance : instances) {
    for (const IfIndex port : ospf_ports(shared.config, instance.view())) {
      wanted.insert({port, instance.family()});
    }
  }
  replace(memberships, std::move(wanted), out.memberships_changed);
}

void Router::Core::publish_sync(Time now, Effects& out) {
  if (inherited_) return;
  const bool is_over =
      synced || sync_wait_ends_ <= now || std::ranges::all_of(instances, &Instance::synced);
  replace(synced, is_over, out.forwarding_changed);
}

}  // namespace byway::router
