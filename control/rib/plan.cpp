#include "control/rib/plan.h"

#include <algorithm>
#include <unordered_set>
#include <utility>

#include "control/paths/finder.h"
#include "control/paths/owners.h"
#include "control/qos/classes.h"
#include "control/rib/class_paths.h"
#include "control/rib/ospf_routes.h"
#include "control/rib/selection.h"

namespace byway::rib {
namespace {

Target target_of(RouterId router) { return {.owners = {{router, 0}}}; }

std::shared_ptr<const marks::Path> path_through(const AdjacencyKey& gateway) {
  return std::make_shared<marks::Path>(marks::Path{gateway});
}

// The classes whose routes to all owners are as before: a link's figure moves only some classes.
ClassSet unmoved_classes(const config::Config& config, const Plan& previous, const Plan& plan) {
  ClassSet unmoved;
  const Area& area = *plan.area;
  if (!previous.area || previous.repair != plan.repair ||
      previous.tunnel_ends != plan.tunnel_ends ||
      previous.area->class_keys() != area.class_keys() ||
      previous.area->ospf_graph() != area.ospf_graph()) {
    return unmoved;
  }
  for (std::size_t id = 0; id < area.graphs().size(); ++id) {
    // A strict class also goes by the sums of the figures.
    unmoved[id] = (id == 0 || !config.classes[id - 1].strict) &&
                  previous.area->graphs()[id] == area.graphs()[id];
  }
  return unmoved;
}

// Each gateway is repaired by the next, and by one on another port if there is any.
PlannedRoute route_through(std::span<const AdjacencyKey> gateways) {
  gateways = gateways.first(std::min(gateways.size(), max_next_hops));
  std::vector<PlannedHop> hops;
  for (std::size_t i = 0; i < gateways.size(); ++i) {
    PlannedHop hop{.adjacency = gateways[i], .repair = {.obstacle = paths::Obstacle::no_path}};
    for (std::size_t ahead = 1; ahead < gateways.size(); ++ahead) {
      const AdjacencyKey& other = gateways[(i + ahead) % gateways.size()];
      if (hop.path && (hop.path->first.port != hop.adjacency.port)) break;
      hop.path = path_through(other);
      hop.repair = {.protects = paths::Protection::node, .level = paths::Level::ecmp, .cost = 0};
    }
    hops.push_back(std::move(hop));
  }
  return {.cost = 0, .next_hops = PlannedHops{std::move(hops)}};
}

// Where there is no repair, another path may yet be found: no obstacle says otherwise.
PlannedRoute route_with_own_repairs(const Target& target) {
  std::vector<PlannedHop> hops;
  for (std::size_t i = 0; i < target.gateways.size(); ++i) {
    PlannedHop& hop = hops.emplace_back(PlannedHop{.adjacency = target.gateways[i]});
    if (const auto& repair = target.repairs[i]) hop.path = path_through(*repair);
  }
  return {.cost = 0, .next_hops = PlannedHops{std::move(hops)}};
}

// Finds the next hops of targets, in every class.
class Planner {
 public:
  Planner(const config::Config& config, const Plan& plan, ClassSet unmoved)
      : config_{config},
        area_{*plan.area},
        tunnel_ends_{plan.tunnel_ends},
        connected_{plan.connected},
        unmoved_{unmoved} {
    const bool by_node = config.repair.protect == config::Protect::node;
    protect_ = by_node ? paths::Protection::node : paths::Protection::link;
    for (const paths::Graph& graph : area_.graphs()) {
      finders_.emplace_back(graph, area_.self(), paths::Options{protect_, config.repair.tunnels});
    }
  }

  [[nodiscard]] const paths::Finder& default_finder() const { return finders_.front(); }

  // `before` is the target's in the previous plan, or null.
  PlannedDestination plan(const Target& target, const PlannedDestination* before) {
    PlannedDestination destination = with_repairs(target, before);
    if (config_.repair.enabled) return destination;
    for (PlannedRoute& route : destination.classes) {
      std::vector<PlannedHop> hops = route.next_hops.copy();
      for (PlannedHop& hop : hops) hop = {.adjacency = hop.adjacency};
      route.next_hops = PlannedHops{std::move(hops)};
    }
    return destination;
  }

 private:
  PlannedDestination with_repairs(const Target& target, const PlannedDestination* before) {
    if (target.discards) return {.classes = {{.cost = 0}}, .discards = true};
    if (target.owners.empty()) {
      PlannedDestination destination = through_gateways(target.gateways);
      if (!target.repairs.empty()) destination.classes.front() = route_with_own_repairs(target);
      return destination;
    }
    PlannedDestination destination{.on_link = !target.gateways.empty()};
    destination.classes.reserve(finders_.size());
    for (std::size_t id = 0; id < finders_.size(); ++id) {
      if (before != nullptr && unmoved_[id]) {
        destination.classes.push_back(before->classes[id]);
        continue;
      }
      PlannedRoute& route = destination.classes.emplace_back();
      if (area_.carries(id)) route = plan(target, id);
      if (id == 0 || !config_.classes[id - 1].strict) continue;
      if (!destination.on_link) keep_within_limits(target, id, route);
      route.is_strict = true;
    }
    return destination;
  }

  // Nothing is known of the way beyond a gateway, so only its port's security can bar a class.
  [[nodiscard]] PlannedDestination through_gateways(const std::vector<AdjacencyKey>& all) const {
    PlannedDestination destination{.classes = {route_through(all)}};
    for (std::size_t id = 1; id <= config_.classes.size(); ++id) {
      if (!config_.classes[id - 1].strict) continue;
      std::vector<AdjacencyKey> gateways = all;
      std::erase_if(gateways, [&](const AdjacencyKey& gateway) {
        const auto port = std::ranges::find(connected_, gateway.port, &Connected::port);
        return port == connected_.end() || qos::barred_classes(config_, port->interface).test(id);
      });
      destination.classes.resize(id);
      destination.classes.emplace_back(route_through(gateways)).is_strict = true;
    }
    return destination;
  }

  // Each link of a strict class's graph meets its limits, but delay, jitter and loss add up.
  void keep_within_limits(const Target& target, std::size_t class_id, PlannedRoute& route) {
    const auto id = static_cast<ClassId>(class_id);
    EqualPaths& all =
        strict_paths_.try_emplace(class_id, area_, id, id, config_.classes[class_id - 1])
            .first->second;
    const auto nearest = paths::best_owners(all.of().distances(), area_.self(),
                                            area_.owners(target.owners, class_id));
    std::vector<PlannedHop> hops = route.next_hops.copy();
    std::erase_if(hops, [&](const PlannedHop& next) {
      const auto first = std::ranges::find_if(
          area_.first_hops(), [&](const auto& hop) { return hop.second == next.adjacency; });
      return std::ranges::any_of(nearest.routers, [&](paths::NodeId owner) {
        return all.any_misses(owner, first->first);
      });
    });
    route.next_hops = PlannedHops{std::move(hops)};
  }

  // A repair whose tunnel cannot be built gives way to the best that needs none.
  PlannedRoute plan(const Target& target, std::size_t class_id) {
    paths::Route found = find(target, class_id, finders_[class_id]);
    std::vector<PlannedHop> hops = translate(std::move(found.next_hops));
    for (std::size_t i = 0; i < hops.size(); ++i) {
      const auto lacking = missing_tunnel_end(hops[i].repair.vector);
      if (!lacking) continue;
      const auto plain = without_tunnels_.try_emplace(class_id, area_.graphs()[class_id],
                                                      area_.self(), paths::Options{protect_});
      hops[i] = translate(find(target, class_id, plain.first->second).next_hops)[i];
      hops[i].no_tunnel_at = lacking;
    }
    return {.cost = found.cost, .next_hops = PlannedHops{std::move(hops)}};
  }

  [[nodiscard]] std::optional<RouterId> missing_tunnel_end(const paths::Vector& vector) const {
    paths::NodeId from = area_.self();
    for (const paths::Hop& hop : vector) {
      for (const paths::NodeId end : {std::exchange(from, hop.router), hop.router}) {
        if (hop.tunnelled && area_.reads_marks(end) && !tunnel_ends_.contains(area_.router(end))) {
          return area_.router(end);
        }
      }
    }
    return std::nullopt;
  }

  paths::Route find(const Target& target, std::size_t class_id, paths::Finder& finder) const {
    const std::vector<paths::Owner> owners = area_.owners(target.owners, class_id);
    if (target.gateways.empty()) {
      paths::Route route = finder.route(owners);
      for (paths::NextHop& next : route.next_hops) {
        const bool is_bare = next.repair.level == paths::Level::none && !next.stand_in;
        if (is_bare && area_.is_lan_port(next.hop.link))
          next.stand_in = finder.beside(next.hop, owners);
      }
      return route;
    }
    const auto link = std::ranges::find_if(
        area_.first_hops(), [&](const auto& hop) { return hop.second == target.gateways.front(); });
    return {.cost = 0, .next_hops = {finder.own_subnet(link->first.link, owners)}};
  }

  std::vector<PlannedHop> translate(std::vector<paths::NextHop> next_hops) {
    std::vector<PlannedHop> planned;
    planned.reserve(std::min(next_hops.size(), max_next_hops));
    for (paths::NextHop& next_hop : next_hops) {
      const auto primary = adjacency(next_hop.hop);
      if (!primary || planned.size() == max_next_hops) continue;
      PlannedHop hop{.adjacency = *primary, .repair = std::move(next_hop.repair)};
      const auto [known, is_new] = paths_.try_emplace(hop.repair.vector);
      if (is_new) known->second = path_of(hop.repair.vector);
      hop.path = known->second;
      hop.crosses_lan = area_.is_lan_port(next_hop.hop.link);
      if (next_hop.stand_in) hop.stand_in = adjacency(next_hop.stand_in->hop);
      planned.push_back(std::move(hop));
    }
    return planned;
  }

  [[nodiscard]] std::shared_ptr<const marks::Path> path_of(const paths::Vector& vector) const {
    const auto first = vector.empty() ? std::nullopt : adjacency(vector.front());
    if (!first) return nullptr;
    marks::Path path{*first};
    for (std::size_t i = 1; i < vector.size(); ++i) {
      if (area_.reads_marks(vector[i - 1].router)) {
        path.rest.push_back(area_.step(vector[i - 1].router, vector[i]));
      } else if (area_.reads_marks(vector[i].router)) {
        path.rest.push_back({marks::by_tunnel, area_.router(vector[i].router)});
      }
    }
    return std::make_shared<marks::Path>(std::move(path));
  }

  // Nothing for a router on our LAN whose address there is unknown.
  [[nodiscard]] std::optional<AdjacencyKey> adjacency(const paths::Hop& hop) const {
    const auto found = area_.first_hops().find({hop.link, hop.router});
    if (found == area_.first_hops().end()) return std::nullopt;
    return found->second;
  }

  const config::Config& config_;
  const Area& area_;
  const TunnelEnds& tunnel_ends_;
  const std::vector<Connected>& connected_;
  ClassSet unmoved_;
  paths::Protection protect_;
  std::map<paths::Vector, std::shared_ptr<const marks::Path>> paths_;
  std::vector<paths::Finder> finders_;
  std::map<std::size_t, paths::Finder> without_tunnels_;  // by class, once they are needed
  std::map<std::size_t, EqualPaths> strict_paths_;        // likewise
};

std::vector<Candidate> select_routes(const config::Config& config, Inputs& inputs, const Area& area,
                                     const paths::Finder& finder, Targets& targets) {
  const auto connected = connected_routes(area, inputs.prefixes, inputs.connected, targets);
  const auto statics = static_routes(inputs.family, config.statics, inputs.connected, targets);
  auto learned =
      ospf_routes(config, area, finder, std::move(inputs.prefixes), inputs.connected, targets);
  const config::Preference preference = config.ospf.value_or(config::Ospf{}).preference;
  for (Candidate& route : learned) route.preference = preference;
  std::vector<Candidate> routes = select(select(connected, statics), learned);
  if (!config.dv) return routes;
  std::vector<Candidate> from_dv;
  from_dv.reserve(inputs.learned.routes.size());
  for (const Learned::Route& route : inputs.learned.routes) {
    from_dv.push_back({.prefix = route.prefix,
                       .source = Source::dv,
                       .preference = config.dv->preference,
                       .target = targets.intern(route.target),
                       .extra_cost = route.cost});
  }
  return select(routes, from_dv);
}

// RFC 2328, section 16.1.1: a router on our LAN is a next hop even before we hear its Hello.
Peers with_lan_routers(const config::Config& config, const Inputs& inputs) {
  Peers peers = inputs.neighbors;
  for (const ospf::Link& link : inputs.graph.links) {
    if (!link.first_hop || !inputs.graph.nodes[link.from].id.network) continue;
    const AdjacencyKey key{link.first_hop->port, link.first_hop->gateway};
    const auto subnet = std::ranges::find_if(inputs.connected, [&](const Connected& entry) {
      return entry.port == key.port && entry.address.subnet.contains(key.gateway);
    });
    if (subnet == inputs.connected.end()) continue;
    Peer peer{subnet->interface, subnet->address.address, inputs.graph.nodes[link.to].id.router};
    if (const auto found = inputs.extensions.find(*peer.router); found != inputs.extensions.end()) {
      peer.reads_marks = true;
      peer.tunnel_key = found->second.tunnel_key;
    }
    if (const auto* entry = config.find_interface(peer.interface))
      peer.detection = entry->detection;
    peers.try_emplace(key, std::move(peer));
  }
  return peers;
}

std::set<marks::Path> repair_paths_of(const Plan& plan) {
  std::set<marks::Path> paths;
  std::unordered_set<const marks::Path*> seen;
  for (const auto& [id, destination] : plan.destinations) {
    for (const PlannedRoute& route : destination.classes) {
      for (const PlannedHop& hop : route.next_hops) {
        if (hop.path && seen.insert(hop.path.get()).second) paths.insert(*hop.path);
      }
    }
  }
  return paths;
}

void add_gateways(const Target& target, Plan& plan) {
  for (const AdjacencyKey& key : target.gateways) {
    for (const Connected& subnet : plan.connected) {
      if (subnet.port != key.port || !subnet.address.subnet.contains(key.gateway)) continue;
      plan.peers.try_emplace(key, Peer{subnet.interface, subnet.address.address});
    }
  }
}

}  // namespace

std::optional<DestinationId> Plan::destination_of(RouterId router) const {
  const auto found = ids.find(target_of(router));
  if (found == ids.end()) return std::nullopt;
  return found->second;
}

Plan make_plan(const config::Config& config, Inputs inputs, const Plan& previous,
               DestinationId& last_id) {
  inputs.neighbors = with_lan_routers(config, inputs);
  Plan plan{.area = std::make_shared<Area>(config.router_id, std::move(inputs.graph),
                                           std::move(inputs.extensions), inputs.neighbors,
                                           config.classes),
            .repair = config.repair,
            .peers = std::move(inputs.neighbors),
            .connected = inputs.connected};
  const Area& area = *plan.area;
  if (config.dv) plan.peers.merge(inputs.learned.peers);
  plan.tunnel_ends = find_tunnel_ends(area, inputs.prefixes);
  Planner planner{config, plan, unmoved_classes(config, previous, plan)};
  const auto add = [&](const Target& target) {
    if (const auto known = plan.ids.find(target); known != plan.ids.end()) return known->second;
    const auto old = previous.ids.find(target);
    if (old == previous.ids.end()) last_id = DestinationId{raw(last_id) + 1};
    const DestinationId id = old == previous.ids.end() ? last_id : old->second;
    plan.ids.emplace(target, id);
    const auto* before = old == previous.ids.end() ? nullptr : &previous.destinations.at(id);
    plan.destinations.emplace(id, planner.plan(target, before));
    add_gateways(target, plan);
    return id;
  };

  for (const ospf::Node& node : area.ospf_graph().nodes) {
    const paths::Cost distance = planner.default_finder().distance(*area.find(node.id));
    if (!node.id.network && node.id.router != config.router_id && distance != paths::unreachable) {
      add(target_of(node.id.router));
    }
  }
  Targets targets;
  const auto routes = select_routes(config, inputs, area, planner.default_finder(), targets);
  plan.routes.reserve(routes.size());
  for (const Candidate& route : routes) {
    if (targets[route.target] == Target{}) {
      plan.routes.push_back({route});
      continue;
    }
    const DestinationId id = add(targets[route.target]);
    PlannedDestination& destination = plan.destinations.at(id);
    destination.has_fallback = destination.has_fallback || route.has_fallback;
    if (destination.discards || !destination.classes.front().next_hops.empty()) {
      plan.routes.push_back({route, id});
    }
  }
  plan.repair_paths = repair_paths_of(plan);
  return plan;
}

}  // namespace byway::rib
