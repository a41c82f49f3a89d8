#include "control/dataplane/reconciler.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

#include "control/dataplane/advice.h"
#include "control/net/result.h"

namespace byway::dataplane {
namespace {

constexpr unsigned rounds_per_second = 1s / Reconciler::housekeeping_interval;
// What is deleted must be back within a second.
constexpr unsigned rounds_between_audits = rounds_per_second - 1;

static_assert(config::max_uplinks == bpf::MAX_UPLINKS);

std::uint32_t least_mtu(const PlacedAdjacencies& adjacencies) {
  std::optional<std::uint32_t> least;
  for (const auto& [key, placed] : adjacencies) {
    if (placed.mtu != 0) least = std::min(least.value_or(placed.mtu), placed.mtu);
  }
  return least.value_or(1500);
}

void publish_fwmark_mask(bpf::settings& settings, std::uint32_t mask) {
  publish(settings.fwmark_mask, mask);
  publish(settings.fwmark_shift, static_cast<std::uint32_t>(std::countr_zero(mask)));
}

}  // namespace

Reconciler::Reconciler(const NamespaceLock& /*held*/, const Folders& folders,
                       const config::Config& config, Log log)
    : log_{std::move(log)},
      pin_folder_{folders.pins},
      taking_over_{has_earlier_run(monitor_.links())},
      program_{taking_over_ ? pin_folder_ : std::filesystem::path{},
               {Entry::ingress, Entry::egress, Entry::fallback, Entry::clock, Entry::relay}},
      journal_{folders.state, log_},
      helper_{program_, kernel_, journal_, folders, log_},
      adjacencies_{program_, config.adjacency_limit()},
      exterior_{kernel_, monitor_, routes_, config.dataplane.route_metric} {
  prepare(config);
  config_ = {.router_id = config.router_id,
             .dataplane = config.dataplane,
             .interfaces = config.interfaces,
             .classes = config.classes};
  mirror_.observe();
  while (mirror_.is_observing()) mirror_.observe_more();
  if (!taking_over_) {
    start();
    return;
  }
  log_.info(program_.adopted()
                ? "an earlier run is forwarding; its maps are adopted once the routes are known"
                : "an earlier run is forwarding, by maps that are not pinned here in this layout; "
                  "new ones are built beside them");
}

// The maps are whole before any program of ours is attached.
void Reconciler::start() {
  if (taking_over_) adjacencies_.adopt(mirror_.numbers(config_.dataplane));
  if (program_.adopted()) {
    routes_.adopt();
    anycast_.adopt();
  }
  taking_over_ = false;
  bpf::settings& settings = program_.settings();
  publish_fwmark_mask(settings, config_.dataplane.fwmark_mask);
  settings.hash_seed = raw(config_.router_id) * 0x9e3779b1U;
  if (!program_.adopted()) {
    settings.mirror_lags = 1;
    write_uplinks();
    write_adjacencies(true);
    anycast_.write(groups_);
    write_routes();
    exterior_.start();
    classes_.write(port_policies(wanted_ports()), forwarding_, config_.classes);
  }
  look_at_firewall();
  note_other_routes();
  if (!pin_folder_.empty()) program_.pin(pin_folder_);
  reconcile();
  if (program_.adopted()) exterior_.start();
  write_groups();
  // An earlier run's programs would go on forwarding by maps that nobody keeps.
  for (const auto& [index, link] : links()) {
    if (can_take_programs(link) && !is_helper_device(link) &&
        !ports_.wanted().roles.contains(index)) {
      detach_all(link, kernel_, journal_);
    }
  }
}

void Reconciler::prepare(const config::Config& config) {
  try {
    if (!config.uplinks.empty()) uplink_maps_.flows.prepare();
    if (!config.groups.empty()) anycast_.prepare(config.dataplane.anycast_flows);
  } catch (const std::system_error& error) {
    throw InputError{error.what()};
  }
}

void Reconciler::set_uplinks(const rib::Uplinks& uplinks) {
  if (std::exchange(uplinks_, uplinks) != uplinks && !taking_over_) reconcile();
}

void Reconciler::configure(const config::Config& config) {
  config_.dataplane = config.dataplane;
  config_.interfaces = config.interfaces;
  config_.classes = config.classes;
  adjacencies_.set_limit(config.adjacency_limit());
  if (!config.groups.empty()) anycast_.prepare(config.dataplane.anycast_flows);
  if (taking_over_) return;
  publish_fwmark_mask(program_.settings(), config.dataplane.fwmark_mask);
  note_other_routes();
  reconcile();
  write_groups();
}

void Reconciler::set_speeds(const std::map<IfIndex, std::optional<Bandwidth>>& speeds) {
  if (std::exchange(speeds_, speeds) != speeds && !taking_over_ && update_queues()) reconcile();
}

void Reconciler::apply(const rib::Forwarding& forwarding, bool synced) {
  if (taking_over_ && !synced) return;
  forwarding_ = forwarding;
  routers_bars_ = forwarding.barred;
  kept_for_members_.clear();
  synced_ = synced;
  taking_over_ ? start() : reconcile();
}

void Reconciler::apply_groups(const rib::Groups& groups) {
  if (!groups.by_address.empty()) anycast_.prepare(config_.dataplane.anycast_flows);
  groups_ = groups;
  if (!taking_over_) write_groups();
}

void Reconciler::write_groups() {
  if (anycast_.write(groups_) ||
      anycast_.ports_sharing_addresses() != ports_.wanted().share_addresses) {
    reconcile();
  }
}

// Until its members have joined again, the router does not know of them.
void Reconciler::keep_members_adjacencies() {
  for (const auto& key : std::exchange(kept_for_members_, {})) forwarding_.adjacencies.erase(key);
  for (const std::uint16_t slot : anycast_.adopted_adjacencies()) {
    const auto key = adjacencies_.key_of(slot);
    if (key && forwarding_.adjacencies.try_emplace(*key).second) kept_for_members_.push_back(*key);
  }
}

void Reconciler::apply_exterior(std::span<const rib::Route> changes, bool synced) {
  if (!changes.empty() && !taking_over_) publish(program_.settings().mirror_lags, 1);
  exterior_.change(changes, synced);
  if (changes.empty() || taking_over_) return;
  cover_in_doubt_ = true;
  if (!has_work()) write_slice();
}

// In an order in which each step finds what it names: ports, adjacencies, their tables, routes.
void Reconciler::reconcile() {
  interrupted_ = true;
  keep_members_adjacencies();
  write_uplinks();
  if (ports_in_doubt_) look_at_rp_filters();
  const Ports::Wanted wanted = wanted_ports();
  classes_.prepare(port_policies(wanted), forwarding_);
  update_ports(wanted);
  if (update_queues()) update_ports(wanted_ports());
  write_adjacencies();
  if (anycast_.ports_sharing_addresses() != wanted.share_addresses) update_ports(wanted_ports());
  helper_.set_tick(adjacencies_.tick());
  helper_.set_mtu(least_mtu(placed_));
  mirror_.write_adjacencies(mirror_context());
  mirror_.plan_routes(forwarding_, mirror_context());
  if (has_work()) publish(program_.settings().mirror_lags, 1);
  write_routes();
  classes_.write(port_policies(ports_.wanted()), forwarding_, config_.classes);
  report_full();
  write_slice();
  uplink_maps_.release_bindings();
  interrupted_ = false;
}

void Reconciler::write_uplinks() {
  uplink_maps_.write(uplinks_, forwarding_, links());
  forwarding_.barred = routers_bars_;
  for (const auto& [port, classes] : barred_ports(uplinks_)) forwarding_.barred[port] |= classes;
}

void Reconciler::write_adjacencies(bool assume_programs) {
  placed_ = place_adjacencies(assume_programs);
  adjacencies_fit_ = adjacencies_.write(placed_);
  AdjacencySlots slots;
  for (const auto& [key, placed] : placed_) slots[key] = adjacencies_.slot_of(key);
  anycast_.set_adjacencies(std::move(slots));
}

void Reconciler::write_routes() {
  exits_.write(forwarding_, adjacencies_);
  routes_.give_default_to_uplinks(uplink_maps_.steered());
  routes_.set_anycast_leaves(anycast_.leaves());
  routes_.write(
      forwarding_, [this](const rib::AdjacencyKey& key) { return adjacencies_.slot_of(key); },
      monitor_.foreign_routes(), config_.dataplane.route_metric);
}

void Reconciler::work() {
  if (mirror_.observe_more()) return on_routes_read();
  if (!taking_over_) write_slice();
}

void Reconciler::on_routes_read() {
  if (taking_over_) return;
  note_other_routes();
  reconcile();
}

void Reconciler::write_slice() {
  mirror_.work();
  if (!has_work() && std::exchange(cover_in_doubt_, false) && mirror_.lacks_cover()) {
    mirror_.plan_routes(forwarding_, mirror_context());
  }
  if (has_work()) return;
  publish(program_.settings().mirror_lags, 0);
  if (adjacencies_.release_withdrawn()) mirror_.write_adjacencies(mirror_context());
}

void Reconciler::update_ports(const Ports::Wanted& wanted) {
  if (!ports_in_doubt_ && wanted == ports_.wanted()) return;
  const IfIndex helper_before = helper_.fallback_port();
  const bool helper_changed = helper_.update(links());
  ports_.update(wanted, links());
  if (helper_changed || wanted.mode != config::Mode::tc) monitor_.read_links();  // for XDP's ids
  if (helper_changed && helper_before != IfIndex{}) mirror_.observe();
  ports_in_doubt_ = false;
}

// True if a port has gained or lost them, and so may or may not take XDP's redirects.
bool Reconciler::update_queues() {
  std::map<IfIndex, QueuePlan> plans;
  for (const auto& [index, link] : links()) {
    const config::Interface* entry = config_.find_interface(link.name);
    if (entry == nullptr || !entry->queues || !ports_.wanted().roles.contains(index)) continue;
    std::optional<Bandwidth> bandwidth = entry->bandwidth;
    if (!bandwidth && speeds_.contains(index)) bandwidth = speeds_.at(index);
    QueuePlan& plan = plans[index] = {.port_name = link.name, .mtu = link.mtu};
    if (!ports_.status(index).has_programs) {
      plan.obstacle = "it has no program to choose among them";
    } else if (raw(bandwidth.value_or(Bandwidth{})) == 0) {
      plan.obstacle = "its bandwidth is not known";
    } else {
      plan.bandwidth = *bandwidth;
      plan.classes = config::allot(config_.classes, *bandwidth);
    }
  }
  if (!queues_.update(plans)) return false;
  monitor_.read_links();
  ports_in_doubt_ = true;
  return true;
}

Ports::Wanted Reconciler::wanted_ports() const {
  Ports::Wanted wanted{.mode = config_.dataplane.mode};
  for (const auto& [index, link] : links()) {
    if (link.loopback || is_helper_device(link)) continue;
    if (const config::Interface* entry = config_.find_interface(link.name)) {
      wanted.roles[index] = entry->passive ? PortRole::edge : PortRole::core;
    }
  }
  // Only a program at ingress sees who has sent a packet.
  for (const IfIndex index : forwarding_.border.ports) {
    const auto link = links().find(index);
    if (link != links().end() && can_take_programs(link->second))
      wanted.roles.emplace(index, PortRole::edge);
  }
  for (const auto& [key, adjacency] : forwarding_.adjacencies) {
    const auto link = links().find(key.port);
    if (link != links().end() && link->second.mac)
      wanted.roles.emplace(key.port, PortRole::gateway);
  }
  // Somebody else's route may lead to any port.
  for (const auto& [index, classes] : forwarding_.barred) {
    const auto link = links().find(index);
    if (classes.any() && link != links().end() && can_take_programs(link->second) &&
        !is_helper_device(link->second) && !link->second.is_member) {
      wanted.roles.emplace(index, PortRole::gateway);
    }
  }
  for (const rib::UplinkWay& way : uplinks_.ways) {
    if (!links().contains(way.port)) continue;
    wanted.roles.emplace(way.port, PortRole::gateway);
    wanted.uplinks.insert(way.port);
  }
  wanted.share_addresses = anycast_.ports_sharing_addresses();
  if (wanted.mode == config::Mode::automatic) {
    wanted.linux_must_see =
        firewall_.what.empty() && monitor_.rules().any_foreign ? "policy rules" : firewall_.what;
    wanted.idle_at_egress = ports_idle_at_egress(wanted);
    wanted.check_sources = strictly_filtered_;
  }
  return wanted;
}

std::set<IfIndex> Reconciler::ports_idle_at_egress(const Ports::Wanted& wanted) const {
  const bool has_groups = program_.settings().flow_buckets != 0;
  if (!config_.classes.empty() || has_groups || !wanted.uplinks.empty()) return {};
  std::set<IfIndex> idle;
  for (const auto& [index, role] : wanted.roles) {
    // A tunnel's outer packets would inherit our bits of the fwmark, which that program clears.
    const netlink::Link& link = links().at(index);
    const bool is_plain = link.mac && (link.kind.empty() || link.kind == "veth");
    if (role == PortRole::edge && is_plain && !queues_.has(index)) idle.insert(index);
  }
  for (const auto& [key, adjacency] : forwarding_.adjacencies) idle.erase(key.port);
  return idle;
}

PortPolicies Reconciler::port_policies(const Ports::Wanted& wanted) const {
  PortPolicies policies;
  for (const auto& [index, role] : wanted.roles) {
    const auto link = links().find(index);
    if (link == links().end()) continue;
    const config::Interface* entry = config_.find_interface(link->second.name);
    policies[index] = {.has_ingress = role != PortRole::gateway,
                       .edge = role == PortRole::edge,
                       .trusted = entry == nullptr || entry->trust,
                       .has_queues = queues_.has(index),
                       .linux_forwards = wanted.check_sources.contains(index)};
  }
  return policies;
}

PlacedAdjacencies Reconciler::place_adjacencies(bool assume_programs) const {
  PlacedAdjacencies all;
  for (const auto& [key, wanted] : forwarding_.adjacencies) {
    PlacedAdjacency& placed = all[key] = {.wanted = wanted};
    const auto found = links().find(key.port);
    if (found == links().end()) continue;
    const netlink::Link& link = found->second;
    const PortStatus port = ports_.status(key.port);
    placed.neighbor_mac = link.bare_ip ? Mac{} : mac_of(key, wanted.neighbor.has_value());
    if (port.has_programs || assume_programs) placed.own_mac = link.mac.value_or(Mac{});
    placed.mtu = link.mtu;
    placed.carrier = link.running;
    placed.takes_xdp = port.takes_xdp;
    const config::Interface* entry = config_.find_interface(link.name);
    choose_carriage(placed, entry != nullptr ? entry->marks : config::Marks::automatic,
                    adjacencies_.mac_marks(key));
  }
  keep_room(all, forwarding_);
  return all;
}

std::optional<Mac> Reconciler::mac_of(const rib::AdjacencyKey& key, bool speaks_ospf) const {
  const auto found = monitor_.neighbors().find({key.port, key.gateway});
  const netlink::Neighbor known =
      found == monitor_.neighbors().end() ? netlink::Neighbor{} : found->second;
  const bool is_operators = known.permanent && !known.ours;
  if (speaks_ospf && !is_operators) {
    if (const auto heard = program_.heard_from(key.port, key.gateway)) return heard;
  }
  return known.mac;
}

Mirror::Context Reconciler::mirror_context() const {
  return {config_.dataplane, adjacencies_, helper_.fallback_port(), synced_,
          uplink_maps_.routing(config_.dataplane, links())};
}

bool Reconciler::on_kernel_events() {
  const netlink::Changes changes = monitor_.poll();
  if (changes.links || changes.filters) queues_.doubt();
  if (changes.routes_in_doubt && taking_over_) mirror_.observe();
  if (taking_over_) return changes.links;
  if (changes.meddler) meddler_advice_ = meddler_advice(*changes.meddler);
  if (changes.links || changes.filters) ports_in_doubt_ = true;
  // Before anything slow: XDP learns of a lost carrier only from us and from the clock.
  if (changes.links) write_adjacencies();
  if (changes.routes_in_doubt) mirror_.observe();
  if (changes.routes_in_doubt || changes.foreign_routes) note_other_routes();
  if (changes.links || changes.filters || changes.rules || changes.routes_in_doubt ||
      changes.foreign_routes || place_adjacencies() != placed_) {
    reconcile();
  } else if (changes.neighbors) {
    mirror_.write_adjacencies(mirror_context());
  }
  return changes.links;
}

void Reconciler::note_other_routes() {
  mirror_.find_rivals(config_.dataplane.route_metric);
  routes_.invalidate_prefixes();
  anycast_.set_local_addresses(monitor_.foreign_routes());
}

// True if what needs Linux to forward has changed.
bool Reconciler::look_at_firewall() {
  const auto before = std::exchange(firewall_, packet_filters_.find());
  if (config_.dataplane.mode != config::Mode::tc && config_.dataplane.mode != config::Mode::xdp) {
    for (std::string& line : firewall_advice(before, firewall_)) log_.warning(std::move(line));
  }
  return firewall_.what != before.what;
}

// Only Linux checks sources. True if the edge ports on which it is asked to have changed.
bool Reconciler::look_at_rp_filters() {
  std::set<IfIndex> strict;
  if (config_.dataplane.mode == config::Mode::automatic) {
    for (const auto& [index, role] : wanted_ports().roles) {
      if (role == PortRole::edge && has_strict_rp_filter(links().at(index))) strict.insert(index);
    }
  }
  return std::exchange(strictly_filtered_, strict) != strict;
}

void Reconciler::housekeep() {
  if (mirror_.owes_observation() && mirror_.observe()) on_routes_read();
  if (taking_over_) return;
  const bool retry = mirror_.retry_refused() || interrupted_;
  if (look_at_firewall() || retry || place_adjacencies() != placed_) reconcile();
  helper_.watch_clock();
  mirror_.ask_for_gateways(adjacencies_);
  if (++housekeeping_round_ % rounds_between_audits == 0) audit();
  uplink_maps_.flows.sweep();
  anycast_.housekeep();
  if (housekeeping_round_ % rounds_per_second != 0) return;
  if (!meddler_advice_.empty()) log_.warning(std::exchange(meddler_advice_, {}));
  ports_.hold_sysctls(links());
  if (look_at_rp_filters()) reconcile();
  report_full();
  queues_.sweep();
  recycle();
}

// These raise no event when they are deleted.
void Reconciler::audit() {
  adjacencies_.audit();
  classes_.audit();
  uplink_maps_.audit();
  if (!program_.has_lost_pins()) return;
  program_.pin(pin_folder_);
  log_.warning(
      fmt::format("maps were removed from {}; they are pinned again", pin_folder_.string()));
}

void Reconciler::recycle() {
  if (!routes_.has_retired() && !adjacencies_.has_retired() && !anycast_.has_retired()) return;
  program_.wait_for_readers();
  routes_.recycle();
  adjacencies_.recycle();
  anycast_.recycle();
  write_groups();
  if (!adjacencies_fit_ || !routes_.full_maps().empty()) reconcile();
}

LivenessList Reconciler::liveness() {
  const bool rang = program_.silence_doorbell();
  if (taking_over_) return {};
  // It also rings for a neighbour's new MAC address, and for news of the marked probes.
  if (rang && place_adjacencies() != placed_) reconcile();
  return adjacencies_.liveness();
}

PortStatus Reconciler::port_status(IfIndex port) const {
  return taking_over_ ? PortStatus{.reason = "an earlier run's programs still forward"}
                      : ports_.status(port);
}

std::map<std::string, bool> Reconciler::full_maps() const {
  std::map<std::string, bool> full{{"adjacencies", !adjacencies_fit_},
                                   {"destinations", false},
                                   {"next_hops", false},
                                   {"ports", ports_.wanted().roles.size() > bpf::MAX_PORTS},
                                   {"prefixes", false},
                                   {"tunnels", false},
                                   {"uplink_flows", uplink_maps_.flows.is_full()},
                                   {"uplink_owners", !uplink_maps_.owners_fit()}};
  for (const std::string& name : routes_.full_maps()) full.at(name) = true;
  return full;
}

void Reconciler::report_full() {
  for (const auto& [name, is_full] : full_maps()) {
    if (is_full && told_full_.insert(name).second) {
      log_.warning(full_map_advice(name));
    } else if (!is_full && told_full_.erase(name) > 0) {
      log_.info(fmt::format("the map of {} has room again", name));
    }
  }
}

std::map<IfIndex, rib::SentBytes> Reconciler::sent_bytes() const {
  std::erase_if(meters_, [&](const auto& entry) { return !port_status(entry.first).has_programs; });
  std::map<IfIndex, std::uint64_t> by_link;
  if (!classes_.counts()) by_link = netlink::dump_sent_bytes(kernel_);
  const auto queued = queues_.report();
  std::map<IfIndex, rib::SentBytes> sent;
  for (const auto& [index, role] : ports_.wanted().roles) {
    if (!port_status(index).has_programs) continue;
    Meter& meter = meters_[index];
    // The programs count what is offered to a queue, which may be far more than leaves it.
    if (const auto port = queued.find(index);
        port != queued.end() && port->second.obstacle.empty()) {
      sent[index] = meter.add(Meter::Source::queues, port->second.sent_bytes());
    } else if (classes_.counts()) {
      sent[index] = meter.add(Meter::Source::programs, classes_.sent(index));
    } else {
      sent[index] = meter.add(Meter::Source::link, {by_link[index]});
    }
  }
  return sent;
}

Counters Reconciler::counters() const {
  Counters counters = program_.counters();
  counters["netlink_overruns"] = monitor_.overruns();
  counters["netlink_route_readings"] = route_readings();
  counters["netlink_routes_refused"] = mirror_.failures();
  counters["netlink_routes_waiting"] = mirror_.backlog();
  counters["echo_clock_restarts"] = helper_.restarts();
  counters["uplink_bindings_released"] = uplink_maps_.bindings_released();
  return counters;
}

}  // namespace byway::dataplane
