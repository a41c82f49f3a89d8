#include "control/paths/proof/reference.h"

#include <array>
#include <deque>
#include <functional>

namespace byway::paths::proof {

Reference::Reference(const Graph& graph) : graph_{graph}, edges_(graph.nodes().size()) {
  for (std::size_t number = 0; number < graph.links().size(); ++number) {
    const auto id = link_at(number);
    const Link& link = graph[id];
    const auto add = [&](NodeId from, NodeId to, std::optional<std::size_t> lan, Cost cost) {
      if (from == to || edge(index(from), {id, to}) != nullptr) return;
      edges_[index(from)].push_back({index(from), index(to), {id, to}, lan, cost});
    };
    if (graph[link.b].is_lan) {
      for (const Link& port : graph.links()) {
        if (port.b == link.b) add(link.a, port.a, index(link.b), link.cost);
      }
    } else {
      add(link.a, link.b, {}, link.cost);
      add(link.b, link.a, {}, link.cost_back);
    }
  }
  for (std::size_t from = 0; from < edges_.size(); ++from) {
    intact_.push_back(distances(from, no_outage()));
  }
  for (std::size_t to = 0; to < edges_.size(); ++to) {
    routers_.push_back(target(std::array{Owner{node_at(to)}}));
  }
}

const Edge* Reference::edge(std::size_t router, const Hop& hop) const {
  for (const Edge& candidate : edges_[router]) {
    if (candidate.hop.link == hop.link && candidate.hop.router == hop.router) return &candidate;
  }
  return nullptr;
}

Target Reference::target(Destination owners) const {
  const std::vector<Cost> none(edges_.size(), unreachable);
  Target result{.announced = none, .before = none};
  for (const Owner& owner : owners) {
    const std::size_t router = index(owner.router);
    result.owners.push_back(router);
    result.announced[router] = std::min(result.announced[router], owner.cost);
    for (std::size_t from = 0; from < edges_.size(); ++from) {
      result.before[from] = std::min(result.before[from], intact_[from][router] + owner.cost);
    }
  }
  return result;
}

Outage Reference::no_outage() const {
  return {std::vector<bool>(graph_.nodes().size()), std::vector<bool>(graph_.links().size())};
}

Outage Reference::outage(const Edge& edge, Protection protects, bool with_risks) const {
  Outage result = no_outage();
  result.nodes[edge.to] = protects == Protection::node;
  for (std::size_t number = 0; number < graph_.links().size(); ++number) {
    const Link& link = graph_.links()[number];
    bool fails = number == index(edge.hop.link);
    for (const RiskGroup group : graph_[edge.hop.link].risks) {
      fails |= with_risks && std::ranges::count(link.risks, group) > 0;
    }
    result.links[number] = fails;
    if (fails && graph_[link.b].is_lan) result.nodes[index(link.b)] = true;
  }
  return result;
}

std::vector<Cost> Reference::distances(std::size_t from, const Outage& outage) const {
  std::vector<Cost> costs(edges_.size(), unreachable);
  costs[from] = 0;
  for (std::deque<std::size_t> improved{from}; !improved.empty(); improved.pop_front()) {
    for (const Edge& next : edges_[improved.front()]) {
      if (outage.cuts(next) || costs[next.from] + next.cost >= costs[next.to]) continue;
      costs[next.to] = costs[next.from] + next.cost;
      if (node(next.to).transit) improved.push_back(next.to);
    }
  }
  return costs;
}

Cost Reference::on_arrival(std::size_t router, const Target& target) const {
  return node(router).transit ? target.before[router] : target.announced[router];
}

bool Reference::is_shortest(const Edge& edge, const Target& target) const {
  return target.before[edge.from] != unreachable &&
         edge.cost + on_arrival(edge.to, target) == target.before[edge.from];
}

bool Reference::is_safe(std::size_t router, const Target& target, std::size_t source,
                        const Outage& outage) const {
  if (target.is_owned_by(router)) return true;
  if (on_arrival(router, target) == unreachable) return false;
  std::vector<bool> seen(edges_.size());
  std::vector<std::size_t> pending{router};
  while (!pending.empty()) {
    const std::size_t here = pending.back();
    pending.pop_back();
    for (const Edge& next : edges_[here]) {
      if (!is_shortest(next, target)) continue;
      if (outage.cuts(next) || next.to == source) return false;
      if (node(next.to).transit && !seen[next.to]) pending.push_back(next.to);
      seen[next.to] = true;
    }
  }
  return true;
}

std::vector<std::optional<Length>> Reference::vectors(std::size_t source, const Outage& outage,
                                                      bool tunnels) const {
  const std::vector<Cost> costs = distances(source, outage);
  std::vector<std::optional<Length>> best(edges_.size());
  // `entry` is the first router of the tunnel that the vector is in.
  std::function<void(std::size_t, Length, std::optional<std::size_t>)> extend;
  extend = [&](std::size_t router, Length length, std::optional<std::size_t> entry) {
    for (const Edge& next : edges_[router]) {
      if (outage.cuts(next) || costs[router] + next.cost != costs[next.to]) continue;
      const Node& reached = node(next.to);
      const Length longer{length.first, length.second + 1};
      if (tunnels && !reached.reads_marks && reached.transit) {
        extend(next.to, {longer.first + (entry ? 0 : 1), longer.second}, entry.value_or(next.to));
      }
      if (entry && !(reached.reads_marks && is_safe(*entry, routers_[next.to], source, outage))) {
        continue;
      }
      if (best[next.to] && *best[next.to] <= longer) continue;
      best[next.to] = longer;
      if (reached.reads_marks && reached.transit) extend(next.to, longer, {});
    }
  };
  extend(source, {}, {});
  return best;
}

}  // namespace byway::paths::proof
