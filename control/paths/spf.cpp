#include "control/paths/spf.h"

#include <functional>
#include <numeric>
#include <queue>

namespace byway::paths {
namespace {

constexpr std::size_t index(Direction direction) { return static_cast<std::size_t>(direction); }

constexpr Direction opposite(Direction direction) {
  return direction == Direction::forward ? Direction::reverse : Direction::forward;
}

// A search with a failure, of a root whose distances without it are known.
struct SecondSearch {
  const Network& network;
  NodeId root;
  Direction direction;
  const Failure& failure;

  // By way of the nodes that have a cost so far.
  [[nodiscard]] Cost best_offer(NodeId node, const Distances& found) const {
    Cost best = unreachable;
    for (const Arc& arc : network.arcs(node, opposite(direction))) {
      const Cost total = sum(found[arc.peer], arc.cost);
      if (total >= best || failure.has(arc.link)) continue;
      if (arc.peer == root || network.graph()[arc.peer].transit) best = total;
    }
    return best;
  }

  // Copies the nodes of which a shortest path survives, and returns the other living ones.
  std::vector<NodeId> keep(const Distances& before, Distances& found) const {
    std::vector<NodeId> others;
    for (const NodeId node : before.reached) {
      if (node != root && failure.has(node)) continue;
      if (node == root || best_offer(node, found) == before[node]) {
        found.costs[index(node)] = before[node];
        found.reached.push_back(node);
      } else {
        others.push_back(node);
      }
    }
    return others;
  }
};

}  // namespace

Network::Network(const Graph& graph) : graph_{graph}, first_arc_(graph.nodes().size() + 1) {
  for (const Link& link : graph.links()) {
    ++first_arc_[index(link.a) + 1];
    ++first_arc_[index(link.b) + 1];
  }
  std::partial_sum(first_arc_.begin(), first_arc_.end(), first_arc_.begin());
  for (std::vector<Arc>& arcs : arcs_) arcs.resize(first_arc_.back());

  std::vector<std::uint32_t> next = first_arc_;
  const auto add = [&](NodeId node, NodeId peer, LinkId link, Cost out, Cost in) {
    const std::uint32_t place = next[index(node)]++;
    arcs_[index(Direction::forward)][place] = {peer, link, out};
    arcs_[index(Direction::reverse)][place] = {peer, link, in};
  };
  for (std::uint32_t number = 0; number < graph.links().size(); ++number) {
    const LinkId id{number};
    const Link& link = graph[id];
    is_symmetric_ &= link.cost == link.cost_back;
    add(link.a, link.b, id, link.cost, link.cost_back);
    add(link.b, link.a, id, link.cost_back, link.cost);
  }
  for (const Direction direction : {Direction::forward, Direction::reverse}) {
    intact_[side(direction)].resize(graph.nodes().size());
  }
}

std::span<const Arc> Network::arcs(NodeId node, Direction direction) const {
  const Arc* const all = arcs_[index(direction)].data();
  return {all + first_arc_[index(node)], all + first_arc_[index(node) + 1]};
}

Distances Network::search(NodeId root, Direction direction, const Failure& failure) const {
  Distances found{.costs = std::vector<Cost>(graph_.nodes().size(), unreachable)};
  found.reached.reserve(graph_.nodes().size());
  using Candidate = std::pair<Cost, NodeId>;
  std::priority_queue<Candidate, std::vector<Candidate>, std::greater<>> candidates;
  found.costs[index(root)] = 0;

  // A failure leaves most distances as they were, so only the others are searched again.
  const Distances& before = intact_[side(direction)][index(root)];
  if (before.reached.empty()) {
    candidates.emplace(0, root);
  } else {
    const SecondSearch again{*this, root, direction, failure};
    for (const NodeId node : again.keep(before, found)) {
      const Cost cost = found.costs[index(node)] = again.best_offer(node, found);
      if (cost != unreachable) candidates.emplace(cost, node);
    }
  }
  const std::ptrdiff_t kept = std::ssize(found.reached);

  while (!candidates.empty()) {
    const auto [cost, node] = candidates.top();
    candidates.pop();
    if (cost > found[node]) continue;
    found.reached.push_back(node);
    if (node != root && !graph_[node].transit) continue;
    for (const Arc& arc : arcs(node, direction)) {
      const Cost total = sum(cost, arc.cost);
      if (total >= found[arc.peer] || failure.has(arc.link) || failure.has(arc.peer)) continue;
      found.costs[index(arc.peer)] = total;
      candidates.emplace(total, arc.peer);
    }
  }
  std::inplace_merge(found.reached.begin(), found.reached.begin() + kept, found.reached.end(),
                     [&found](NodeId a, NodeId b) { return found[a] < found[b]; });
  return found;
}

ShortestPaths::ShortestPaths(const Network& network, NodeId root, Direction direction,
                             const Failure& failure)
    : distances_{network.search(root, direction, failure)},
      last_walk_(network.graph().nodes().size()) {
  const Graph& graph = network.graph();
  const auto for_each_nearer = [&](NodeId node, const auto& use) {
    for (const Arc& arc : network.arcs(node, opposite(direction))) {
      const bool is_shortest = sum(distances_[arc.peer], arc.cost) == distances_[node];
      const bool forwards = arc.peer == root || graph[arc.peer].transit;
      if (is_shortest && forwards && !failure.has(arc.link)) use(Step{arc.peer, arc.link});
    }
  };
  const auto add = [&](const Step& step) { steps_.push_back(step); };

  first_step_.reserve(graph.nodes().size() + 1);
  steps_.reserve(graph.nodes().size());
  for (std::uint32_t number = 0; number < graph.nodes().size(); ++number) {
    const NodeId node{number};
    first_step_.push_back(static_cast<std::uint32_t>(steps_.size()));
    if (graph[node].is_lan || distances_[node] == unreachable) continue;
    for_each_nearer(node, [&](const Step& step) {
      if (graph[step.router].is_lan) {
        for_each_nearer(step.router, add);
      } else {
        add(step);
      }
    });
  }
  first_step_.push_back(static_cast<std::uint32_t>(steps_.size()));
}

std::vector<std::uint64_t> ShortestPaths::passing(std::span<const NodeId> routers) const {
  std::vector<std::uint64_t> bits(last_walk_.size());
  for (std::size_t i = 0; i < routers.size(); ++i) bits[index(routers[i])] |= std::uint64_t{1} << i;
  for (const NodeId router : distances_.reached) {
    for (const Step& step : steps(router)) bits[index(router)] |= bits[index(step.router)];
  }
  return bits;
}

}  // namespace byway::paths
