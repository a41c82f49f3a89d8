#include "control/rib/blend.h"

#include <algorithm>
#include <tuple>
#include <unordered_map>
#include <unordered_set>

namespace byway::rib {
namespace {

// A plan's destinations by their owners.
class Owners {
 public:
  explicit Owners(const Plan& plan) {
    owners_.reserve(plan.ids.size());
    for (const auto& [target, id] : plan.ids) {
      owners_.emplace(id, target.owners);
      if (target.owners.size() == 1 && target.owners.front().cost == 0 && target.gateways.empty()) {
        reachable_.insert(target.owners.front().router);
      }
    }
    reachable_.insert(plan.area->router(plan.area->self()));
  }

  [[nodiscard]] std::span<const Owner> of(DestinationId id) const {
    const auto found = owners_.find(id);
    if (found == owners_.end()) return {};
    return found->second;
  }

  // In a plan that is a blend itself.
  [[nodiscard]] bool is_bridge(DestinationId id) const { return !owners_.contains(id); }

  [[nodiscard]] bool are_out_of_reach(std::span<const Owner> owners) const {
    const auto is_reachable = [&](const Owner& owner) { return reachable_.contains(owner.router); };
    return !owners.empty() && std::ranges::none_of(owners, is_reachable);
  }

 private:
  std::unordered_map<DestinationId, std::vector<Owner>> owners_;
  std::unordered_set<RouterId> reachable_;
};

// The two plans number their nodes and links apart, so the marks' paths stand for the vectors.
bool is_same_hop(const PlannedHop& a, const PlannedHop& b) {
  const auto facts = [](const PlannedHop& hop) {
    const paths::Repair& repair = hop.repair;
    return std::tie(hop.adjacency, hop.stand_in, hop.crosses_lan, hop.no_tunnel_at, repair.protects,
                    repair.level, repair.cost, repair.shares_risk, repair.obstacle);
  };
  return facts(a) == facts(b) && (a.path == b.path || (a.path && b.path && *a.path == *b.path));
}

bool is_same_destination(const PlannedDestination& a, const PlannedDestination& b) {
  const auto is_same_route = [](const PlannedRoute& one, const PlannedRoute& other) {
    return one.cost == other.cost && one.is_strict == other.is_strict &&
           (one.next_hops.begin() == other.next_hops.begin() ||
            std::ranges::equal(one.next_hops, other.next_hops, is_same_hop));
  };
  return a.on_link == b.on_link && std::ranges::equal(a.classes, b.classes, is_same_route);
}

class Blender {
 public:
  Blender(const Plan& before, Plan after, const Waiting& waiting, DestinationId& last_id)
      : before_{before},
        plan_{std::move(after)},
        old_{before},
        new_{plan_},
        waiting_{waiting},
        last_id_{last_id},
        same_nodes_{std::ranges::equal(before.area->ospf_graph().nodes,
                                       plan_.area->ospf_graph().nodes, {}, &ospf::Node::id,
                                       &ospf::Node::id)} {
    for (const ClassKey& key : plan_.area->class_keys()) {
      old_ids_.push_back(before.area->class_id(key));
    }
  }

  Plan run() && {
    plan_.peers.insert(before_.peers.begin(), before_.peers.end());
    blend_routes();
    const bool same_classes = before_.area->class_keys() == plan_.area->class_keys();
    for (auto entry = plan_.ids.begin(); entry != plan_.ids.end();) {
      const auto& [target, id] = *entry;
      if (const auto old = before_.ids.find(target); old != before_.ids.end()) {
        PlannedDestination& next = plan_.destinations.at(id);
        const bool stays =
            same_classes && is_same_destination(before_.destinations.at(old->second), next);
        if (!target.owners.empty() && !stays) hold_back(old->second, waiting_({id, id}), next);
      } else if (is_premature(id)) {
        plan_.destinations.erase(id);
        entry = plan_.ids.erase(entry);
        continue;
      } else if (old_.are_out_of_reach(target.owners)) {
        withhold(waiting_({id, id}), plan_.destinations.at(id));
      }
      ++entry;
    }
    return std::move(plan_);
  }

 private:
  void blend_routes() {
    std::vector<Plan::Selected> routes;
    routes.reserve(plan_.routes.size());
    auto old = before_.routes.begin();
    const auto pass_old = [&] {
      if (old->destination && outlives_its_path(*old->destination)) {
        routes.push_back({old->route, bridge(*old->destination, std::nullopt)});
      }
    };
    for (Plan::Selected& next : plan_.routes) {
      for (; old != before_.routes.end() && old->route.prefix < next.route.prefix; ++old) {
        pass_old();
      }
      if (old != before_.routes.end() && old->route.prefix == next.route.prefix) {
        const Plan::Selected& last = *old++;
        if (last.destination && next.destination &&
            changes_with_paths(*last.destination, *next.destination)) {
          next.destination = bridge(*last.destination, *next.destination);
        } else if (next.destination && is_premature(*next.destination)) {
          continue;
        }
      } else if (next.destination && is_premature(*next.destination)) {
        continue;
      }
      routes.push_back(next);
    }
    for (; old != before_.routes.end(); ++old) pass_old();
    plan_.routes = std::move(routes);
  }

  [[nodiscard]] bool is_premature(DestinationId id) const {
    return old_.are_out_of_reach(new_.of(id)) && waiting_({id, id}).test(0);
  }

  [[nodiscard]] bool outlives_its_path(DestinationId id) const {
    return (old_.is_bridge(id) || new_.are_out_of_reach(old_.of(id))) && waiting_({id, id}).test(0);
  }

  // Whether a prefix has other owners because of the event, as far as can be told.
  [[nodiscard]] bool changes_with_paths(DestinationId from, DestinationId to) const {
    if (from == to || plan_.destinations.at(to).on_link || waiting_({from, to}).none())
      return false;
    if (old_.is_bridge(from)) return true;
    const auto was = old_.of(from);
    const auto is = new_.of(to);
    const bool any_stays =
        std::ranges::find_first_of(was, is, {}, &Owner::router, &Owner::router) != was.end();
    return any_stays || new_.are_out_of_reach(was) || old_.are_out_of_reach(is);
  }

  // A destination for the prefixes that are on their way from one to another, or to none.
  DestinationId bridge(DestinationId from, std::optional<DestinationId> to) {
    const auto [known, is_new] = bridges_.try_emplace({from, to}, from);
    if (!is_new) return known->second;
    if (plan_.destinations.contains(from)) {
      known->second = last_id_ = DestinationId{raw(last_id_) + 1};
    }
    PlannedDestination destination =
        to ? plan_.destinations.at(*to) : before_.destinations.at(from);
    if (!to) destination.classes.assign(destination.classes.size() > 1 ? old_ids_.size() : 1, {});
    hold_back(from, to ? waiting_({from, *to}) : ClassSet{}.set(), destination);
    plan_.destinations.emplace(known->second, std::move(destination));
    return known->second;
  }

  void hold_back(DestinationId from, ClassSet waiting, PlannedDestination& destination) const {
    const PlannedDestination& old = before_.destinations.at(from);
    if (old.classes.front().next_hops.empty()) return;
    if (waiting[0]) destination.on_link = old.on_link;
    for (std::size_t id = 0; id < old_ids_.size(); ++id) {
      if (!waiting[id] || !old_ids_[id] || *old_ids_[id] >= old.classes.size()) continue;
      destination.classes.resize(std::max(destination.classes.size(), old_ids_.size()));
      destination.classes[id] = old.classes[*old_ids_[id]];
      if (same_nodes_) continue;
      std::vector<PlannedHop> hops = destination.classes[id].next_hops.copy();
      for (PlannedHop& hop : hops) renumber(hop.repair.vector);
      destination.classes[id].next_hops = PlannedHops{std::move(hops)};
    }
  }

  // Our next hop in such a class may still take the default class's path, which may lead back.
  static void withhold(ClassSet waiting, PlannedDestination& destination) {
    for (std::size_t id = 1; id < destination.classes.size(); ++id) {
      if (waiting[id]) destination.classes[id] = {};
    }
  }

  // Reports name a vector's routers through the plan's area. One that has left it ends the vector.
  void renumber(paths::Vector& vector) const {
    for (auto hop = vector.begin(); hop != vector.end(); ++hop) {
      const auto node = plan_.area->find(before_.area->node(hop->router).id);
      if (!node) {
        vector.erase(hop, vector.end());
        return;
      }
      hop->router = *node;
    }
  }

  const Plan& before_;
  Plan plan_;
  Owners old_;
  Owners new_;
  const Waiting& waiting_;
  DestinationId& last_id_;
  bool same_nodes_;
  std::vector<std::optional<std::size_t>> old_ids_;  // of the classes, by their new ones
  std::map<std::pair<DestinationId, std::optional<DestinationId>>, DestinationId> bridges_;
};

}  // namespace

Plan blend(const Plan& before, Plan after, const Waiting& waiting, DestinationId& last_id) {
  return Blender{before, std::move(after), waiting, last_id}.run();
}

}  // namespace byway::rib
