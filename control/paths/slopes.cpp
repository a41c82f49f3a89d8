#include "control/paths/slopes.h"

#include <functional>
#include <map>
#include <numeric>
#include <queue>

#include "control/paths/spf.h"

namespace byway::paths {

Slope::Slope(const Graph& graph, std::vector<Place> places, std::size_t size)
    : places_{std::move(places)}, out_(size), in_(size), costs_to_(size) {
  const Network network{graph};
  for (std::uint32_t number = 0; number < places_.size(); ++number) {
    const NodeId router{number};
    if (graph[router].is_lan || !graph[router].transit) continue;
    Edges& edges = out_[places_[number]];
    const auto add = [&](NodeId peer, Cost cost) {
      if (peer != router && cost != unreachable) edges.push_back({places_[index(peer)], cost});
    };
    for (const Arc& arc : network.arcs(router, Direction::forward)) {
      if (!graph[arc.peer].is_lan) {
        add(arc.peer, arc.cost);
        continue;
      }
      for (const Arc& on : network.arcs(arc.peer, Direction::forward)) add(on.peer, arc.cost);
    }
    std::ranges::sort(edges);
    const auto same_peer = [](const Edge& a, const Edge& b) { return a.peer == b.peer; };
    edges.erase(std::unique(edges.begin(), edges.end(), same_peer), edges.end());
    for (const Edge& edge : edges) in_[edge.peer].push_back({places_[number], edge.cost});
  }
}

Cost Slope::own_cost(Place router) const {
  Cost best = unreachable;
  for (const Edge& owner : owners_) {
    if (owner.peer == router) best = std::min(best, owner.cost);
  }
  return best;
}

Slope::Edges Slope::places_of(Destination owners) const {
  Edges places;
  places.reserve(owners.size());
  for (const Owner& owner : owners) {
    places.push_back({places_[index(owner.router)], std::min(owner.cost, unreachable)});
  }
  return places;
}

void Slope::measure(Edges owners, const Edges& leading) {
  owners_ = std::move(owners);
  costs_.assign(out_.size(), unreachable);
  for (const Edge& leader : leading) {
    const auto by_it = [&](Cost best, Cost cost) { return std::min(best, cost + leader.cost); };
    std::ranges::transform(costs_, costs_to_[leader.peer], costs_.begin(), by_it);
  }
  for (const Edge& owner : owners_) costs_[owner.peer] = std::min(costs_[owner.peer], owner.cost);
}

void Slope::descend(std::vector<Place>& routers) {
  using Candidate = std::pair<Cost, Place>;
  std::priority_queue<Candidate, std::vector<Candidate>, std::greater<>> candidates;
  const auto offer = [&](Place router, Cost cost) {
    if (cost >= costs_[router]) return;
    costs_[router] = cost;
    candidates.emplace(cost, router);
  };
  for (const Place router : routers) {
    Cost best = own_cost(router);
    for (const Edge& edge : out_[router]) best = std::min(best, sum(edge.cost, costs_[edge.peer]));
    offer(router, best);
  }
  while (!candidates.empty()) {
    const auto [cost, router] = candidates.top();
    candidates.pop();
    if (cost > costs_[router]) continue;
    routers.push_back(router);
    for (const Edge& edge : in_[router]) offer(edge.peer, sum(cost, edge.cost));
  }
}

struct Slopes::Places {
  Places(const Graph& before, const Graph& after) : of_after{add(after)}, of_before{add(before)} {}

  std::vector<Place> add(const Graph& graph) {
    std::vector<Place> places;
    for (const Node& node : graph.nodes()) {
      const auto next = static_cast<Place>(by_name.size());
      const std::pair name{node.is_lan, node.key.value_or(places.size())};
      places.push_back(by_name.try_emplace(name, next).first->second);
    }
    return places;
  }

  std::map<std::pair<bool, std::uint64_t>, Place> by_name;
  std::vector<Place> of_after;
  std::vector<Place> of_before;
};

Slopes::Slopes(const Graph& before, const Graph& after) : Slopes{before, after, {before, after}} {}

Slopes::Slopes(const Graph& before, const Graph& after, Places places)
    : size_{places.by_name.size()},
      before_{before, std::move(places.of_before), size_},
      after_{after, std::move(places.of_after), size_},
      follows_(size_) {
  choose_followers();
  for (Place router = 0; router < size_; ++router) {
    const Slope::Edges& edges = after_.out_[router];
    if (before_.out_[router] == edges) continue;
    altered_.push_back(router);
    for (const Slope::Edge& old : before_.out_[router]) {
      const auto same = std::ranges::find(edges, old.peer, &Slope::Edge::peer);
      if (same == edges.end() || same->cost > old.cost) worse_.emplace_back(router, old);
    }
    for (const Slope::Edge& edge : edges) {
      const auto same = std::ranges::find(before_.out_[router], edge.peer, &Slope::Edge::peer);
      if (same == before_.out_[router].end() || same->cost > edge.cost) {
        better_.emplace_back(router, edge);
      }
    }
  }
}

std::vector<Place> Slopes::aim_at(Destination former, Destination owners) {
  Slope::Edges old_owners = before_.places_of(former);
  Slope::Edges new_owners = after_.places_of(owners);
  const Slope::Edges old_leaders = leaders(before_, old_owners);
  for (const Slope::Edge& leader : old_leaders) search_before(leader.peer);
  if (old_owners == new_owners && is_untouched(old_owners, old_leaders)) return {};
  const Slope::Edges new_leaders = leaders(after_, new_owners);
  for (const Slope::Edge& leader : new_leaders) search_after(leader.peer);
  before_.measure(std::move(old_owners), old_leaders);
  after_.measure(std::move(new_owners), new_leaders);
  return changed_routers();
}

// Those with the fewest links first, which takes in all the edge of a network.
void Slopes::choose_followers() {
  std::vector<Place> order(size_);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [this](Place router) { return before_.in_[router].size(); });
  const auto leads = [this](const Slope::Edge& edge) { return !follows_[edge.peer]; };
  for (const Place router : order) {
    const auto has_only_leaders = [&](const Slope& slope) {
      return std::ranges::all_of(slope.in_[router], leads) &&
             std::ranges::all_of(slope.out_[router], leads);
    };
    follows_[router] = has_only_leaders(before_) && has_only_leaders(after_);
  }
}

Slope::Edges Slopes::leaders(const Slope& slope, const Slope::Edges& owners) const {
  Slope::Edges found;
  for (const Slope::Edge& owner : owners) {
    if (!follows_[owner.peer]) {
      found.push_back(owner);
      continue;
    }
    for (const Slope::Edge& last : slope.in_[owner.peer]) {
      found.push_back({last.peer, sum(last.cost, owner.cost)});
    }
  }
  return found;
}

void Slopes::search_before(Place router) {
  if (!before_.costs_to_[router].empty()) return;
  before_.owners_ = {{router, 0}};
  before_.costs_.assign(size_, unreachable);
  before_.descend(scratch_ = {router});
  before_.costs_to_[router] = before_.costs_;
}

void Slopes::search_after(Place router) {
  if (!after_.costs_to_[router].empty()) return;
  search_before(router);
  after_.owners_ = {{router, 0}};
  after_.costs_ = before_.costs_ = before_.costs_to_[router];
  std::vector<Place> touched = forget_lost_paths();
  touched.insert(touched.end(), altered_.begin(), altered_.end());
  after_.descend(touched);
  after_.costs_to_[router] = after_.costs_;
}

// Whether the old costs lead every router the same way over its new links. Then they stand.
bool Slopes::is_untouched(const Slope::Edges& owners, const Slope::Edges& leading) const {
  const auto cost_from = [&](Place router) {
    Cost best = unreachable;
    for (const Slope::Edge& owner : owners) {
      if (owner.peer == router) best = std::min(best, owner.cost);
    }
    for (const Slope::Edge& leader : leading) {
      best = std::min(best, before_.costs_to_[leader.peer][router] + leader.cost);
    }
    return best;
  };
  const auto competes = [&](const std::pair<Place, Slope::Edge>& link) {
    return sum(link.second.cost, cost_from(link.second.peer)) <= cost_from(link.first);
  };
  return std::ranges::none_of(worse_, competes) && std::ranges::none_of(better_, competes);
}

// Those of the routers that had a shortest path through anything that got worse.
std::vector<Place> Slopes::forget_lost_paths() {
  std::vector<Place> lost;
  const auto forget = [&](Place router) {
    if (std::exchange(after_.costs_[router], unreachable) != unreachable) lost.push_back(router);
  };
  for (const auto& [router, edge] : worse_) {
    if (before_.leads_on(router, edge)) forget(router);
  }
  for (std::size_t done = 0; done != lost.size();) {
    const Place router = lost[done++];
    for (const Slope::Edge& edge : before_.in_[router]) {
      if (before_.leads_on(edge.peer, {router, edge.cost})) forget(edge.peer);
    }
  }
  return lost;
}

std::vector<Place> Slopes::changed_routers() {
  std::vector<Place> changed;
  std::vector<bool> seen(size_);
  const auto check = [&](Place router) {
    if (!seen[router] && changes(router)) changed.push_back(router);
    seen[router] = true;
  };
  for (const Place router : altered_) check(router);
  for (const Slope* slope : {&before_, &after_}) {
    for (const Slope::Edge& owner : slope->owners_) check(owner.peer);
  }
  // Any other keeps its ways unless it and a neighbour have moved apart.
  const auto shift = [this](Place router) {
    return after_.costs_[router] - before_.costs_[router];
  };
  for (Place router = 0; router < size_; ++router) {
    if (shift(router) == 0) continue;
    const auto has_parted = [&](const Slope::Edge& edge) {
      return shift(edge.peer) != shift(router);
    };
    const bool is_ever_cut_off =
        std::max(before_.costs_[router], after_.costs_[router]) == unreachable;
    if (is_ever_cut_off || std::ranges::any_of(after_.out_[router], has_parted)) check(router);
    for (const Slope::Edge& edge : after_.in_[router]) {
      const Slope::Edge way{router, edge.cost};
      if (shift(edge.peer) == 0 &&
          (before_.leads_on(edge.peer, way) || after_.leads_on(edge.peer, way))) {
        check(edge.peer);
      }
    }
  }
  return changed;
}

bool Slopes::changes(Place router) {
  scratch_.clear();
  const auto add = [&](Place next) { scratch_.push_back(next); };
  before_.for_each_next(router, add);
  const std::size_t old = scratch_.size();
  after_.for_each_next(router, add);
  return !std::ranges::equal(std::span{scratch_}.first(old), std::span{scratch_}.subspan(old));
}

}  // namespace byway::paths
