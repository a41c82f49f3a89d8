// Every router's distance to a destination in two graphs. It follows from the distances to a few
// routers, and those in the second graph are searched only where the graphs' differences reach.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "control/paths/route.h"

namespace byway::paths {

// A node's number in both graphs.
using Place = std::uint32_t;

// One graph's distances to one destination. LANs are stepped over, and nothing leaves a router
// that carries no transit.
class Slope {
 public:
  // Calls `use` with each next router, in the order of their places. An owner has none.
  template <typename Use>
  void for_each_next(Place router, const Use& use) const {
    if (costs_[router] == unreachable || own_cost(router) != unreachable) return;
    for (const Edge& edge : out_[router]) {
      if (leads_on(router, edge)) use(edge.peer);
    }
  }

 private:
  friend class Slopes;

  struct Edge {
    Place peer = 0;
    Cost cost = 0;
    friend auto operator<=>(const Edge&, const Edge&) = default;
  };
  using Edges = std::vector<Edge>;

  Slope(const Graph& graph, std::vector<Place> places, std::size_t size);

  [[nodiscard]] bool leads_on(Place router, const Edge& edge) const {
    return sum(edge.cost, costs_[edge.peer]) == costs_[router];
  }
  [[nodiscard]] Cost own_cost(Place router) const;
  [[nodiscard]] Edges places_of(Destination owners) const;
  // From the costs to the `leading` routers, which must be known.
  void measure(Edges owners, const Edges& leading);
  // Dijkstra's algorithm, from routers whose costs may be too high. Adds those that it lowers.
  void descend(std::vector<Place>& routers);

  std::vector<Place> places_;  // by node
  std::vector<Edges> out_;     // by place, and sorted; of parallel links only the cheapest
  std::vector<Edges> in_;
  Edges owners_;
  std::vector<Cost> costs_;
  std::vector<std::vector<Cost>> costs_to_;  // by place; empty until they are needed
};

class Slopes {
 public:
  // Nodes are matched by their keys. Those of `after` have their numbers as their places.
  Slopes(const Graph& before, const Graph& after);

  // Returns the routers whose next routers change. `former` are nodes of `before`. If there are
  // none, before() and after() are not to be read.
  std::vector<Place> aim_at(Destination former, Destination owners);

  [[nodiscard]] const Slope& before() const { return before_; }
  [[nodiscard]] const Slope& after() const { return after_; }
  [[nodiscard]] std::size_t size() const { return size_; }

 private:
  struct Places;
  Slopes(const Graph& before, const Graph& after, Places places);

  void choose_followers();
  // The routers with a search of their own through which those owners are reached.
  [[nodiscard]] Slope::Edges leaders(const Slope& slope, const Slope::Edges& owners) const;
  void search_before(Place router);
  void search_after(Place router);
  [[nodiscard]] bool is_untouched(const Slope::Edges& owners, const Slope::Edges& leading) const;
  std::vector<Place> forget_lost_paths();
  std::vector<Place> changed_routers();
  [[nodiscard]] bool changes(Place router);

  std::size_t size_;
  Slope before_;
  Slope after_;
  std::vector<Place> altered_;                         // what leaves them differs
  std::vector<std::pair<Place, Slope::Edge>> worse_;   // as they were
  std::vector<std::pair<Place, Slope::Edge>> better_;  // as they are
  // The costs to these follow from those to their neighbours, with no search. No two are adjacent.
  std::vector<bool> follows_;
  std::vector<Place> scratch_;
};

}  // namespace byway::paths
