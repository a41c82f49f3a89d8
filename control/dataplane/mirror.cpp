#include "control/dataplane/mirror.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <unordered_map>

#include "control/dataplane/cover.h"

namespace byway::dataplane {
namespace {

// Short enough that the daemon's other work hardly waits.
constexpr std::size_t routes_per_slice = 256;
constexpr unsigned dump_steps_per_slice = 12;
// Up to here the fallback table is exact, so what we have no route to stays "unreachable".
constexpr std::size_t fallback_prefixes = 256;

// The metrics outside the main table also tell the two kinds of table apart.
constexpr std::uint32_t by_port_metric = 1;
constexpr std::uint32_t by_helper_metric = 2;
constexpr std::uint32_t fallback_metric = 3;

bool has_ethernet(const PlacedAdjacency& placed) { return placed.own_mac.value_or(Mac{}) != Mac{}; }

SharedHops only(const netlink::Hop& hop) {
  return std::make_shared<std::vector<netlink::Hop>>(1, hop);
}

}  // namespace

Mirror::Mirror(netlink::Connection& kernel, netlink::Monitor& monitor, ExteriorRoutes& exterior,
               Log log)
    : kernel_{kernel},
      monitor_{monitor},
      exterior_{exterior},
      log_{std::move(log)},
      routes_{kernel},
      adjacency_routes_{kernel} {}

// One that is under way is finished first, or a run of events would keep any from ending.
bool Mirror::observe() {
  owes_observation_ = true;
  if (is_observing()) return false;
  monitor_.start_reading_routes();
  owes_observation_ = false;
  found_.clear();
  exterior_.doubt_all();
  routes_.start_observing();
  adjacency_routes_.start_observing();
  return observe_more();
}

bool Mirror::observe_more() {
  if (!is_observing()) return false;
  const bool owed = std::exchange(owes_observation_, true);  // if it throws
  for (unsigned step = 0; step < dump_steps_per_slice && is_observing(); ++step) {
    monitor_.read_some_routes([&](netlink::Route ours) {
      if (!exterior_.claim(ours)) found_.push_back(std::move(ours));
    });
  }
  owes_observation_ = owed;
  if (is_observing()) return false;

  exterior_.mend_unclaimed();
  std::vector<netlink::Route> routes;
  std::vector<netlink::Route> adjacency_routes;
  for (netlink::Route& route : std::exchange(found_, {})) {
    const bool is_route =
        route.key.table == netlink::main_table || route.key.metric == fallback_metric;
    (is_route ? routes : adjacency_routes).push_back(std::move(route));
  }
  routes_.observe(std::move(routes));
  adjacency_routes_.observe(std::move(adjacency_routes));
  planned_ = {};
  return true;
}

std::map<rib::AdjacencyKey, std::uint16_t> Mirror::numbers(
    const config::Dataplane& settings) const {
  std::map<rib::AdjacencyKey, std::uint16_t> numbers;
  for (const auto& [key, hops] : adjacency_routes_.installed()) {
    const std::uint32_t number = key.table - settings.table_base;
    if (key.metric != uplink_metric && hops->front().gateway && number < bpf::MAX_ADJACENCIES) {
      numbers[{hops->front().port, *hops->front().gateway}] = static_cast<std::uint16_t>(number);
    }
  }
  return numbers;
}

void Mirror::find_rivals(std::uint32_t our_metric) {
  std::set<Prefix> rivals;
  for (const netlink::ForeignRoute& route : monitor_.foreign_routes()) {
    if (route.key.metric == our_metric && route.key.table == netlink::main_table)
      rivals.insert(route.key.prefix);
  }
  // A new one may have replaced ours, with no event of its own.
  const bool doubts_exterior = exterior_.on_other_routes(our_metric);
  if (std::exchange(rivals_, rivals) != rivals || doubts_exterior) observe();
}

std::optional<netlink::Hop> Mirror::hop_of(const rib::AdjacencyKey& key,
                                           const Context& context) const {
  const auto link = monitor_.links().find(key.port);
  if (link == monitor_.links().end() || !link->second.enabled) return std::nullopt;
  const bool in_subnet = std::ranges::any_of(link->second.addresses, [&](const auto& address) {
    return address.subnet.contains(key.gateway);
  });
  const bool needs_subnet = key.gateway.family() == Family::ipv4 || !key.gateway.is_link_local();
  const auto held = context.adjacencies.held().find(key);
  const std::uint32_t mtu = held == context.adjacencies.held().end() ? 0 : held->second.placed.mtu;
  return netlink::Hop{key.port, key.gateway, needs_subnet && !in_subnet,
                      mtu < link->second.mtu ? mtu : 0};
}

std::vector<netlink::Hop> Mirror::hops_of(const rib::Destination& destination,
                                          const Context& context) const {
  if (destination.discards) return {netlink::Hop{}};
  if (destination.on_link || destination.next_hops.empty() || destination.next_hops[0].empty()) {
    return {};
  }
  std::vector<netlink::Hop> hops;
  std::uint32_t mtu = 0;
  for (const rib::NextHop& next_hop : destination.next_hops[0]) {
    const auto hop = hop_of(next_hop.adjacency, context);
    if (!hop) continue;
    hops.push_back(*hop);
    if (hop->mtu != 0 && (mtu == 0 || hop->mtu < mtu)) mtu = hop->mtu;
  }
  for (netlink::Hop& hop : hops) hop.mtu = mtu;
  if (hops.empty()) hops.push_back({context.helper});
  std::ranges::sort(hops);
  hops.erase(std::unique(hops.begin(), hops.end()), hops.end());  // two exits behind one neighbour
  return hops;
}

void Mirror::plan_routes(const rib::Forwarding& forwarding, const Context& context) {
  Planned plan{forwarding.routes, {},
               context.settings,  context.helper,
               context.synced,    exterior_.cover(fallback_prefixes)};
  for (const auto& [id, destination] : forwarding.destinations) {
    plan.hops[id] = hops_of(destination, context);
  }
  if (plan == planned_) return;
  planned_ = std::move(plan);
  exterior_.set_hops(planned_.hops);

  std::unordered_map<rib::DestinationId, SharedHops> shared;
  for (const auto& [id, hops] : planned_.hops) {
    if (!hops.empty()) shared[id] = std::make_shared<std::vector<netlink::Hop>>(hops);
  }
  std::vector<WantedRoute> wanted;
  std::vector<Prefix> prefixes;
  for (const rib::Route& route : *forwarding.routes) {
    prefixes.push_back(route.prefix);
    if (rivals_.contains(route.prefix)) continue;
    if (const auto hops = shared.find(route.destination); hops != shared.end()) {
      wanted.push_back(
          {{route.prefix, netlink::main_table, context.settings.route_metric}, hops->second});
    }
  }
  const auto own_count = std::ssize(prefixes);
  prefixes.insert(prefixes.end(), planned_.exterior_cover.begin(), planned_.exterior_cover.end());
  std::ranges::inplace_merge(prefixes, prefixes.begin() + own_count);
  prefixes.erase(std::unique(prefixes.begin(), prefixes.end()), prefixes.end());
  const auto main_count = static_cast<std::ptrdiff_t>(wanted.size());
  const SharedHops by_helper = only({context.helper});
  for (const Prefix& prefix : cover(prefixes, fallback_prefixes)) {
    wanted.push_back({{prefix, context.settings.table_base, fallback_metric}, by_helper});
  }
  std::ranges::inplace_merge(wanted, wanted.begin() + main_count, {}, &WantedRoute::key);
  routes_.plan(wanted, context.synced);
}

bool Mirror::lacks_cover() const {
  return exterior_.cover(fallback_prefixes) != planned_.exterior_cover;
}

void Mirror::work() {
  if (!monitor_.bears_route_changes()) return;
  routes_.write(routes_per_slice);
  exterior_.work();
}

void Mirror::write_adjacencies(const Context& context) {
  const config::Dataplane& settings = context.settings;
  std::vector<WantedRoute> routes = context.uplinks.routes;
  std::set<netlink::Rule> rules = context.uplinks.rules;
  for (const auto& [key, held] : context.adjacencies.held()) {
    const Family family = key.gateway.family();
    const Prefix everything{Address::any(family), 0};
    const std::uint32_t table = settings.table_base + held.slot;
    if (const auto hop = hop_of(key, context))
      routes.push_back({{everything, table, by_port_metric}, only(*hop)});
    routes.push_back({{everything, table, by_helper_metric}, only({context.helper})});
    const std::uint32_t fwmark = std::uint32_t{held.slot} << std::countr_zero(settings.fwmark_mask);
    rules.insert({family, settings.rule_priority, fwmark, settings.fwmark_mask, table});
    rules.insert(
        {family, settings.fallback_priority, 0, settings.fwmark_mask, settings.table_base});
  }
  std::ranges::sort(routes, {}, &WantedRoute::key);
  adjacency_routes_.plan(routes, true);
  // No rule may lead to a table that is not filled yet, or is already emptied.
  adjacency_routes_.write_additions();
  write_rules(rules);
  adjacency_routes_.write();
  write_neighbors(context);
}

void Mirror::write_rules(const std::set<netlink::Rule>& wanted) {
  const std::set<netlink::Rule>& present = monitor_.rules().ours;
  if (present == wanted) return;
  for (const netlink::Rule& rule : wanted) {
    if (!present.contains(rule)) attempt("add a rule", [&] { netlink::add_rule(kernel_, rule); });
  }
  for (auto rule = present.rbegin(); rule != present.rend(); ++rule) {
    if (!wanted.contains(*rule))
      attempt("delete a rule", [&] { netlink::delete_rule(kernel_, *rule); });
  }
  monitor_.read_rules();
}

// Linux forgets a neighbour that stops answering or loses carrier, and its packets would then never
// reach the egress program that repairs them. So our OSPF neighbours' entries are permanent.
void Mirror::write_neighbors(const Context& context) {
  const netlink::Neighbors& present = monitor_.neighbors();
  std::set<netlink::NeighborKey> wanted;
  bool changed = false;
  for (const auto& entry : context.adjacencies.held()) {
    const PlacedAdjacency& placed = entry.second.placed;
    if (!has_ethernet(placed) || !hop_of(entry.first, context)) continue;
    std::optional<Mac> mac = placed.wanted.neighbor ? placed.neighbor_mac : std::nullopt;
    // A full table takes seconds to leave a lost gateway. Without a carrier, any address will do.
    if (!mac && entry.second.withdrawn && !monitor_.links().at(entry.first.port).running)
      mac = placed.own_mac;
    if (!mac) continue;
    const netlink::NeighborKey key{entry.first.port, entry.first.gateway};
    wanted.insert(key);
    const auto found = present.find(key);
    if (found != present.end() && found->second.permanent &&
        (!found->second.ours || found->second.mac == mac)) {
      continue;
    }
    attempt("add a neighbour", [&] { netlink::set_permanent_neighbor(kernel_, key, *mac); });
    changed = true;
  }
  for (const auto& entry : present) {
    if (!context.synced || !entry.second.ours || wanted.contains(entry.first)) continue;
    attempt("delete a neighbour", [&] { netlink::delete_neighbor(kernel_, entry.first); });
    changed = true;
  }
  if (changed) monitor_.read_neighbors();
}

void Mirror::ask_for_gateways(const AdjacencyMaps& adjacencies) {
  for (const auto& [adjacency, held] : adjacencies.held()) {
    if (held.withdrawn || !has_ethernet(held.placed) || !held.placed.carrier) continue;
    const netlink::NeighborKey key{adjacency.port, adjacency.gateway};
    const auto found = monitor_.neighbors().find(key);
    if (found != monitor_.neighbors().end() && !found->second.wants_asking) continue;
    attempt("look for a gateway", [&] { netlink::resolve_neighbor(kernel_, key); });
  }
}

void Mirror::attempt(const std::string& what, const std::function<void()>& change) {
  try {
    change();
  } catch (const netlink::Error& error) {
    error_ = fmt::format("Linux refused to {}: {}", what, error.what());
  }
}

bool Mirror::retry_refused() {
  std::string error = std::exchange(error_, {});
  for (RouteWriter* writer : {&adjacency_routes_, &routes_}) {
    if (std::string refusal = writer->take_error(); !refusal.empty()) error = std::move(refusal);
  }
  if (std::string refusal = exterior_.take_error(); !refusal.empty()) error = std::move(refusal);
  // One refusal is usually a race with a link's change, which the next try mends.
  if (!error.empty() && error == last_error_ && std::exchange(told_error_, error) != error) {
    log_.warning(error + "; still trying");
  }
  last_error_ = error;
  if (!error.empty()) planned_ = {};
  return !error.empty();
}

}  // namespace byway::dataplane
