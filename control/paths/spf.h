// Dijkstra's algorithm on flat arrays, forward and reversed, with and without a failure.
#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "control/paths/graph.h"

namespace byway::paths {

// Whether paths lead from the root or to it.
enum class Direction : std::uint8_t { forward, reverse };

// A link as one of its ends sees it.
struct Arc {
  NodeId peer{};
  LinkId link{};
  Cost cost = 0;
};

// What is taken out of the graph at once. Both lists are sorted.
struct Failure {
  std::vector<NodeId> nodes;
  std::vector<LinkId> links;

  [[nodiscard]] bool has(NodeId node) const { return std::ranges::binary_search(nodes, node); }
  [[nodiscard]] bool has(LinkId link) const { return std::ranges::binary_search(links, link); }
  friend auto operator<=>(const Failure&, const Failure&) = default;
};

struct Distances {
  std::vector<Cost> costs;
  std::vector<NodeId> reached;  // nearest first

  Cost operator[](NodeId node) const { return costs[index(node)]; }
};

// A graph laid out for searching.
class Network {
 public:
  explicit Network(const Graph& graph);

  [[nodiscard]] const Graph& graph() const { return graph_; }
  // Forward, those that leave the node; in reverse, those that enter it. In the order of the links.
  [[nodiscard]] std::span<const Arc> arcs(NodeId node, Direction direction) const;

  [[nodiscard]] Distances search(NodeId root, Direction direction, const Failure& failure) const;
  // Without a failure. Each is searched once, and lives as long as the network.
  const Distances& from(NodeId node) { return intact(node, Direction::forward); }
  const Distances& to(NodeId node) { return intact(node, Direction::reverse); }

 private:
  const Distances& intact(NodeId root, Direction direction) {
    Distances& known = intact_[side(direction)][index(root)];
    if (known.reached.empty()) known = search(root, direction, {});
    return known;
  }
  [[nodiscard]] std::size_t side(Direction direction) const {
    return is_symmetric_ || direction == Direction::forward ? 0 : 1;
  }

  const Graph& graph_;
  std::vector<std::uint32_t> first_arc_;          // by node, and one past the last
  std::array<std::vector<Arc>, 2> arcs_;          // by direction
  bool is_symmetric_ = true;                      // then one search serves both directions
  std::array<std::vector<Distances>, 2> intact_;  // by direction and root; empty until asked for
};

// The router next to another on a shortest path, on the root's side.
struct Step {
  NodeId router{};
  LinkId link{};  // that router's
};

// All the shortest paths of one root, from router to router: LANs are stepped over.
class ShortestPaths {
 public:
  ShortestPaths(const Network& network, NodeId root, Direction direction, const Failure& failure);

  [[nodiscard]] const Distances& distances() const { return distances_; }
  [[nodiscard]] std::span<const Step> steps(NodeId router) const {
    return {steps_.data() + first_step_[index(router)],
            steps_.data() + first_step_[index(router) + 1]};
  }

  // By node: which of up to 64 `routers` lie on a path between it and the root, or are it. Bit i
  // stands for routers[i].
  [[nodiscard]] std::vector<std::uint64_t> passing(std::span<const NodeId> routers) const;

  // Visits `ends`, and then once each router on a path between them and the root. It does not look
  // past a router for which `visit` returns false.
  template <typename Visit>
  void walk_back(std::span<const NodeId> ends, const Visit& visit) {
    ++walk_;
    for (const NodeId end : ends) queue(end);
    while (!pending_.empty()) {
      const NodeId router = pending_.back();
      pending_.pop_back();
      if (!visit(router)) continue;
      for (const Step& step : steps(router)) queue(step.router);
    }
  }

 private:
  void queue(NodeId router) {
    if (std::exchange(last_walk_[index(router)], walk_) != walk_) pending_.push_back(router);
  }

  Distances distances_;
  std::vector<std::uint32_t> first_step_;  // by node, and one past the last
  std::vector<Step> steps_;

  std::uint64_t walk_ = 0;
  std::vector<std::uint64_t> last_walk_;  // by node; spares clearing a set for each walk
  std::vector<NodeId> pending_;
};

}  // namespace byway::paths
