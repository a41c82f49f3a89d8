#include "control/paths/proof/proof.h"

#include <fmt/core.h>

#include "control/paths/proof/reference.h"
#include "control/paths/proof/tables.h"

namespace byway::paths::proof {
namespace {

constexpr std::size_t most_faults = 5;

// One thing that may have failed behind a next hop. A node's outage includes the link to it, so a
// packet that survives it survives the failure of either.
struct Case {
  Protection protects = Protection::none;
  bool shares_risk = false;
  Outage outage;
  std::vector<Cost> distances;
  std::vector<std::optional<Length>> vectors;
};

// Checks the repairs of one next hop of one router.
class HopChecker {
 public:
  HopChecker(const Reference& reference, const std::vector<Tables>& tables, const Edge& edge,
             Options options, Verdict& verdict)
      : reference_{reference}, all_tables_{tables}, edge_{edge}, verdict_{verdict} {
    for (const bool with_risks : {true, false}) {
      for (const Protection protects : {Protection::node, Protection::link}) {
        if (protects > options.protect) continue;
        const Outage outage = reference.outage(edge, protects, with_risks);
        cases_.push_back({protects, !with_risks, outage, reference.distances(edge.from, outage),
                          reference.vectors(edge.from, outage, options.tunnels)});
      }
    }
  }

  void check(const Tables& tables, const NextHop& next, Protection most, Cost cost_before) {
    tables_ = &tables;
    note(next);
    Obstacle obstacle = Obstacle::no_path;
    for (const Case& failed : cases_) {
      const Cost cost = best_cost(failed.distances);
      if (failed.protects > most || cost == unreachable) continue;
      if (const auto length = shortest_vector(failed, cost)) {
        check_repair(next.repair, failed, *length, cost, cost_before);
        return check_stand_in(next, most);
      }
      obstacle = Obstacle::foreign_router;
      if (cheapest_alternate(failed) != unreachable) break;
    }
    expect(next.repair == Repair{.obstacle = obstacle}, "expected no repair, and the reason");
    check_stand_in(next, most);
  }

 private:
  void expect(bool holds, std::string_view fault) {
    if (holds || verdict_.faults.size() >= most_faults) return;
    verdict_.faults.push_back(fmt::format("router {}, link {}, next hop {}, first owner {}: {}",
                                          edge_.from, index(edge_.hop.link), edge_.to,
                                          target().owners.front(), fault));
  }

  void note(const NextHop& next) {
    const Repair& repair = next.repair;
    ++verdict_.seen[std::string{to_string(repair.level)}];
    if (repair.level != Level::none) ++verdict_.seen[std::string{to_string(repair.protects)}];
    if (std::ranges::any_of(repair.vector, &Hop::tunnelled)) ++verdict_.seen["tunnel"];
    if (repair.shares_risk) ++verdict_.seen["shared risk"];
    if (repair.obstacle == Obstacle::foreign_router) ++verdict_.seen["foreign"];
    if (next.stand_in) ++verdict_.seen["stand-in"];
  }

  [[nodiscard]] const Target& target() const { return tables_->target; }

  [[nodiscard]] Cost best_cost(const std::vector<Cost>& distances) const {
    Cost best = unreachable;
    for (const std::size_t owner : target().owners) {
      if (owner != edge_.from) best = std::min(best, distances[owner] + target().announced[owner]);
    }
    return best;
  }

  // Whether the router, if it is safe, lies on a best path. An owner is safe even where its own
  // route to a cheaper owner is not.
  [[nodiscard]] bool ends_best_path(std::size_t router, const Case& failed, Cost best) const {
    const Cost there = failed.distances[router];
    if (!target().is_owned_by(router))
      return there + reference_.on_arrival(router, target()) == best;
    if (there + target().announced[router] == best) return true;
    return reference_.node(router).transit && there + target().before[router] <= best &&
           there + best_cost(reference_.distances(router, failed.outage)) == best;
  }

  [[nodiscard]] bool is_safe(std::size_t router, const Case& failed) const {
    return reference_.is_safe(router, target(), edge_.from, failed.outage);
  }

  [[nodiscard]] std::optional<Length> shortest_vector(const Case& failed, Cost cost) const {
    std::vector<std::pair<Length, std::size_t>> ends;
    for (std::size_t router = 0; router < failed.vectors.size(); ++router) {
      if (failed.distances[router] + target().before[router] > cost) continue;
      const auto& length = failed.vectors[router];
      if (length && ends_best_path(router, failed, cost)) {
        ends.emplace_back(*length, router);
      }
    }
    std::ranges::sort(ends);
    for (const auto& [length, router] : ends) {
      if (is_safe(router, failed)) return length;
    }
    return std::nullopt;
  }

  void check_repair(const Repair& repair, const Case& failed, Length length, Cost cost,
                    Cost cost_before) {
    const Level one_hop = cost == cost_before ? Level::ecmp : Level::lfa;
    expect(repair.obstacle == Obstacle::none, "a path remains, but there is no repair");
    expect(repair.protects == failed.protects, "protects the wrong element");
    expect(repair.shares_risk == failed.shares_risk, "wrong about risk groups");
    expect(repair.cost == cost, "states another cost than the best path's");
    expect(repair.level == (length.second > 1 ? Level::sig : one_hop), "wrong level");
    expect(repair.vector.size() == length.second, "not the fewest hops");
    walk(repair.vector, failed, length.first, cost);
  }

  void walk(const Vector& hops, const Case& failed, std::size_t fewest_tunnels, Cost best) {
    std::size_t here = edge_.from;
    Cost paid = 0;
    std::size_t tunnels = 0;
    std::vector<std::size_t> foreign;  // the routers of the tunnel that the packet is in
    for (const Hop& hop : hops) {
      const Edge* const edge = reference_.edge(here, hop);
      if (edge == nullptr || failed.outage.cuts(*edge)) return expect(false, "the vector is cut");
      expect(here == edge_.from || reference_.node(here).transit, "crosses a non-transit router");
      here = edge->to;
      paid += edge->cost;
      const bool loses_mark = !reference_.node(here).reads_marks && &hop != &hops.back();
      expect(hop.tunnelled == (loses_mark || !foreign.empty()), "wrong hops are tunnelled");
      if (loses_mark) {
        foreign.push_back(here);
      } else if (!foreign.empty()) {
        expect(reference_.node(here).reads_marks, "a tunnel ends at a foreign router");
        expect(delivers(reference_, all_tables_[here], foreign.front(), edge_.from, failed.outage),
               "the tunnel's packets are lost or come back");
        ++tunnels;
        foreign.clear();
      }
    }
    expect(tunnels == fewest_tunnels, "not the fewest tunnels");
    expect(delivers(reference_, *tables_, here, edge_.from, failed.outage),
           "packets are lost or come back");
    expect(paid == failed.distances[here] && ends_best_path(here, failed, best),
           "packets take a dearer path than the best");
  }

  [[nodiscard]] Cost alternate_cost(const Edge& edge, const Case& failed) const {
    if (failed.outage.cuts(edge) || !is_safe(edge.to, failed)) return unreachable;
    return std::min(edge.cost + reference_.on_arrival(edge.to, target()), unreachable);
  }

  [[nodiscard]] Cost cheapest_alternate(const Case& failed) const {
    Cost best = unreachable;
    for (const Edge& edge : reference_.edges(edge_.from)) {
      best = std::min(best, alternate_cost(edge, failed));
    }
    return best;
  }

  void check_stand_in(const NextHop& next, Protection most) {
    const bool is_wanted = next.repair.vector.size() != 1;
    for (const Case& failed : cases_) {
      if (!is_wanted || failed.protects > most) continue;
      const Cost cost = cheapest_alternate(failed);
      if (cost == unreachable) continue;
      const Edge* const edge =
          next.stand_in ? reference_.edge(edge_.from, next.stand_in->hop) : nullptr;
      if (edge == nullptr) return expect(false, "a loop-free neighbour does not stand in");
      expect(next.stand_in == StandIn{edge->hop, failed.protects, cost} &&
                 alternate_cost(*edge, failed) == cost,
             "not the best stand-in");
      return expect(delivers(reference_, *tables_, edge->to, edge_.from, failed.outage),
                    "the stand-in's packets are lost or come back");
    }
    expect(!next.stand_in, "expected no stand-in");
  }

  const Reference& reference_;
  const std::vector<Tables>& all_tables_;  // those of the routers come first, in their order
  const Edge& edge_;
  Verdict& verdict_;
  std::vector<Case> cases_;  // the widest first
  const Tables* tables_ = nullptr;
};

bool has_shortest_paths(const Reference& reference, const Tables& tables, std::size_t router) {
  const Route& route = tables.routes[router];
  if (tables.target.is_owned_by(router)) return route == Route{tables.target.announced[router]};
  std::vector<Hop> expected;
  for (const Edge& edge : reference.edges(router)) {
    if (reference.is_shortest(edge, tables.target)) expected.push_back(edge.hop);
  }
  std::ranges::sort(expected);
  return route.cost == tables.target.before[router] &&
         std::ranges::equal(expected, route.next_hops, {}, {}, &NextHop::hop);
}

// Fills in the routes, and returns the routers' Finders, by node.
std::vector<std::optional<Finder>> fill(const Graph& graph, Options options,
                                        std::vector<Tables>& all_tables) {
  std::vector<std::optional<Finder>> finders(graph.nodes().size());
  for (std::size_t router = 0; router < finders.size(); ++router) {
    if (graph.nodes()[router].is_lan) continue;
    Finder& finder = finders[router].emplace(graph, node_at(router), options);
    for (Tables& tables : all_tables) tables.routes[router] = finder.route(tables.owners);
  }
  return finders;
}

// By node, then the prefixes, then the subnets by link.
std::vector<Tables> empty_tables(const Graph& graph, const Reference& reference,
                                 const std::vector<std::vector<Owner>>& prefixes) {
  std::vector<Tables> all;
  const auto add = [&](const std::vector<Owner>& owners) {
    all.push_back({owners, reference.target(owners), std::vector<Route>(graph.nodes().size())});
  };
  for (std::size_t node = 0; node < graph.nodes().size(); ++node) {
    add(graph.nodes()[node].is_lan ? std::vector<Owner>{} : std::vector{Owner{node_at(node)}});
  }
  for (const std::vector<Owner>& owners : prefixes) add(owners);
  for (const Link& link : graph.links()) {
    add(graph[link.b].is_lan ? std::vector<Owner>{}
                             : std::vector<Owner>{{link.a, link.cost}, {link.b, link.cost_back}});
  }
  return all;
}

}  // namespace

void check(const Graph& graph, Options options, const std::vector<std::vector<Owner>>& prefixes,
           Verdict& verdict) {
  const Reference reference{graph};
  std::vector<Tables> all_tables = empty_tables(graph, reference, prefixes);
  auto finders = fill(graph, options, all_tables);
  const auto remote = std::span{all_tables}.first(finders.size() + prefixes.size());

  for (std::size_t router = 0; router < finders.size(); ++router) {
    if (!finders[router]) continue;
    for (const Tables& tables : all_tables) {
      if (has_shortest_paths(reference, tables, router)) continue;
      return verdict.faults.push_back(fmt::format("router {} has wrong next hops", router));
    }
    for (const Edge& edge : reference.edges(router)) {
      HopChecker checker{reference, all_tables, edge, options, verdict};
      for (const Tables& tables : remote) {
        const Route& route = tables.routes[router];
        const auto next = std::ranges::find(route.next_hops, edge.hop, &NextHop::hop);
        if (next != route.next_hops.end())
          checker.check(tables, *next, options.protect, route.cost);
      }
      if (edge.lan) continue;
      const Tables& subnet = all_tables[remote.size() + index(edge.hop.link)];
      checker.check(subnet, finders[router]->own_subnet(edge.hop.link, subnet.owners),
                    Protection::link, edge.cost + subnet.target.announced[edge.to]);
    }
  }
}

}  // namespace byway::paths::proof
