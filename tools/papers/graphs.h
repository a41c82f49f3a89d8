// The experiments' networks, and plain shortest-path routing on them.
#pragma once

#include "control/net/random.h"
#include "control/paths/route.h"
#include "control/paths/spf.h"
#include "tools/topology/topology.h"

namespace byway::papers {

using paths::Cost;
using paths::LinkId;
using paths::node_at;
using paths::NodeId;
using Path = std::vector<LinkId>;

// Only the routers, links and costs: the rivals know nothing of risk groups or foreign routers.
paths::Graph plain_graph(const topology::Topology& topology);

// BRITE's incremental Waxman model. Routers are placed at random in a square, and each links to
// `links_each` earlier ones with odds of exp(-distance / (beta * diagonal)). A link's `a` is its
// earlier router, its capacity is from 10 to 1024 Mbit/s, and the diagonal is 50 ms long.
struct Waxman {
  std::size_t routers = 30;
  std::size_t links_each = 2;
  double beta = 0.2;
};
topology::Topology grow(const Waxman& model, Random& random);

// Drops routers that have one neighbour or none, until none is left.
topology::Topology without_spurs(topology::Topology topology);

// One shortest path from the root to each router: of those that cost the same, the fewest hops.
class Tree {
 public:
  Tree(const paths::Network& network, NodeId root, const paths::Failure& failure = {});

  [[nodiscard]] Cost cost(NodeId to) const { return costs_[index(to)]; }
  [[nodiscard]] bool reaches(NodeId to) const { return cost(to) < paths::unreachable; }
  [[nodiscard]] std::size_t hops(NodeId to) const { return hops_[index(to)]; }
  // The router before this one.
  [[nodiscard]] NodeId parent(NodeId of) const { return steps_[index(of)].router; }
  // `start`, and then the links from the root on.
  [[nodiscard]] Path path(NodeId to, Path start = {}) const;

 private:
  std::vector<Cost> costs_;
  std::vector<std::uint32_t> hops_;
  std::vector<paths::Step> steps_;
};

// Every router's tree before any failure.
class Routing {
 public:
  explicit Routing(paths::Graph graph);
  Routing(const Routing&) = delete;
  Routing& operator=(const Routing&) = delete;

  [[nodiscard]] const paths::Graph& graph() const { return graph_; }
  [[nodiscard]] const paths::Network& network() const { return network_; }
  [[nodiscard]] std::size_t size() const { return trees_.size(); }
  [[nodiscard]] const Tree& from(NodeId router) const { return trees_[index(router)]; }
  [[nodiscard]] std::span<const paths::Arc> arcs(NodeId router) const {
    return network_.arcs(router, paths::Direction::forward);
  }

 private:
  paths::Graph graph_;
  paths::Network network_;
  std::vector<Tree> trees_;
};

}  // namespace byway::papers
