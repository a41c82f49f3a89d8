// The neutral graph on which paths are computed: routers, LANs and the links between them.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

namespace byway::paths {

using Cost = std::uint64_t;
// Sums saturate here, which leaves callers the bits below 2^60 for tiers of cost.
inline constexpr Cost unreachable = Cost{1} << 62;

constexpr Cost sum(Cost a, Cost b) { return std::min(a + b, unreachable); }

// Both count from 0, in the order of adding.
enum class NodeId : std::uint32_t {};
enum class LinkId : std::uint32_t {};

constexpr std::size_t index(NodeId node) { return static_cast<std::size_t>(node); }
constexpr std::size_t index(LinkId link) { return static_cast<std::size_t>(link); }
constexpr NodeId node_at(std::size_t place) { return static_cast<NodeId>(place); }
constexpr LinkId link_at(std::size_t place) { return static_cast<LinkId>(place); }

// Links that share a group are expected to fail together. The values are the caller's.
enum class RiskGroup : std::uint64_t {};

// The caller's name for a node, by which two graphs are compared. Without one, its NodeId serves.
using NodeKey = std::optional<std::uint64_t>;

struct Router {
  bool transit = true;      // otherwise paths only start and end here
  bool reads_marks = true;  // it runs byway
  NodeKey key;
  friend bool operator==(const Router&, const Router&) = default;
};

struct Node : Router {
  bool is_lan = false;
  // A router without byway.
  [[nodiscard]] bool is_foreign() const { return !is_lan && !reads_marks; }
  friend bool operator==(const Node&, const Node&) = default;
};

// A link fails in both directions. When it is a router's port on a LAN, `b` is the LAN.
struct Link {
  NodeId a{};
  NodeId b{};
  Cost cost = 0;  // from a to b
  Cost cost_back = 0;
  std::vector<RiskGroup> risks;

  [[nodiscard]] NodeId other_end(NodeId end) const { return end == a ? b : a; }
  [[nodiscard]] Cost cost_from(NodeId end) const { return end == a ? cost : cost_back; }
  friend bool operator==(const Link&, const Link&) = default;
};

// A cost of 0 counts as 1, since free links would let equal-cost paths circle. A direction whose
// cost is `unreachable` carries nothing.
class Graph {
 public:
  NodeId add_router(const Router& router = {});
  // A pseudonode: reaching it costs what the router's port costs, and leaving it is free.
  NodeId add_lan(NodeKey key = {});

  // Two different routers. Links may be parallel.
  LinkId connect(NodeId a, NodeId b, Cost cost, Cost cost_back, std::vector<RiskGroup> risks = {});
  LinkId attach(NodeId router, NodeId lan, Cost cost, std::vector<RiskGroup> risks = {});

  [[nodiscard]] const std::vector<Node>& nodes() const { return nodes_; }
  [[nodiscard]] const std::vector<Link>& links() const { return links_; }
  const Node& operator[](NodeId node) const { return nodes_[index(node)]; }
  const Link& operator[](LinkId link) const { return links_[index(link)]; }

  friend bool operator==(const Graph&, const Graph&) = default;

 private:
  NodeId add(const Node& node);
  LinkId add(Link link);

  std::vector<Node> nodes_;
  std::vector<Link> links_;
};

}  // namespace byway::paths
