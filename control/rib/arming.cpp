#include "control/rib/arming.h"

#include <algorithm>
#include <unordered_map>

namespace byway::rib {
namespace {

// Asks the marks once for each path.
class ArmedExits {
 public:
  explicit ArmedExits(const marks::Engine& marks) : marks_{marks} {}

  std::optional<Exit> of(const PlannedHop& hop) {
    const auto [known, is_new] = exits_.try_emplace(hop.path.get());
    if (is_new && hop.path) known->second = marks_.exit(*hop.path);
    if (known->second || !hop.stand_in) return known->second;
    return Exit{*hop.stand_in};
  }

 private:
  const marks::Engine& marks_;
  std::unordered_map<const marks::Path*, std::optional<Exit>> exits_;
};

// The default class decides, as a class that loses its path takes that one. A LAN may outlive the
// failure, so the lack of a path around it proves nothing.
bool is_cut_off(const PlannedDestination& destination, const AdjacencyKey& failed) {
  const auto is_dead_end = [&](const PlannedHop& hop) {
    return hop.adjacency == failed && !hop.crosses_lan &&
           hop.repair.obstacle == paths::Obstacle::no_path;
  };
  return !destination.has_fallback &&
         std::ranges::all_of(destination.classes.front().next_hops, is_dead_end);
}

}  // namespace

void add_neighbors(const Plan& plan, marks::Neighbors& neighbors) {
  if (!plan.area) return;
  for (const auto& [hop, key] : plan.area->first_hops()) {
    const Peer& peer = plan.peers.at(key);
    neighbors.emplace(key, marks::Neighbor{peer.local, plan.area->step(plan.area->self(), hop),
                                           peer.reads_marks});
  }
  const auto own = plan.tunnel_ends.find(plan.area->router(plan.area->self()));
  if (own == plan.tunnel_ends.end()) return;
  for (const auto& [router, end] : plan.tunnel_ends) {
    if (!plan.destination_of(router)) continue;
    neighbors.emplace(AdjacencyKey{marks::routed, end.address},
                      marks::Neighbor{.local = own->second.address,
                                      .step = {marks::by_tunnel, router},
                                      .reads_marks = true,
                                      .key = end.key,
                                      .own_key = own->second.key});
  }
}

bool add_destinations(const Plan& plan, const marks::Engine& marks, Destinations& before,
                      Destinations& destinations) {
  bool differs = false;
  ArmedExits exits{marks};
  Destination wanted;
  for (const auto& [id, planned] : plan.destinations) {
    if (planned.classes.front().next_hops.empty() && !planned.discards) continue;
    wanted.on_link = planned.on_link;
    wanted.discards = planned.discards;
    wanted.next_hops.resize(planned.classes.size());
    for (std::size_t class_id = 0; class_id < planned.classes.size(); ++class_id) {
      std::vector<NextHop>& next_hops = wanted.next_hops[class_id];
      next_hops.clear();
      for (const PlannedHop& hop : planned.classes[class_id].next_hops) {
        next_hops.push_back({hop.adjacency, exits.of(hop)});
      }
      std::ranges::sort(next_hops, {}, &NextHop::adjacency);
    }
    if (auto old = before.extract(id); old && old.mapped() == wanted) {
      destinations.insert(destinations.end(), std::move(old));
    } else {
      destinations.try_emplace(destinations.end(), id, wanted);
      differs = true;
    }
  }
  return differs;
}

bool is_covered(const Plan& plan, const marks::Engine& marks, const AdjacencyKey& failed,
                const std::function<bool(const AdjacencyKey&)>& works, ClassSet moving) {
  ArmedExits exits{marks};
  for (const auto& [id, destination] : plan.destinations) {
    if (destination.on_link) continue;  // convergence would not bring a dead link's subnet back
    for (std::size_t class_id = 0; class_id < destination.classes.size(); ++class_id) {
      const PlannedRoute& route = destination.classes[class_id];
      for (const PlannedHop& hop : route.next_hops) {
        if (hop.adjacency != failed) continue;
        if (moving[class_id] && hop.path && works(hop.path->first)) continue;
        if (route.is_strict && hop.repair.obstacle == paths::Obstacle::no_path) continue;
        const auto exit = exits.of(hop);
        if (!(exit && works(exit->adjacency)) && !is_cut_off(destination, failed)) return false;
      }
    }
  }
  return true;
}

}  // namespace byway::rib
