#include "control/paths/graph.h"

#include <cassert>
#include <utility>

namespace byway::paths {
namespace {

Cost usable(Cost cost) { return std::clamp(cost, Cost{1}, unreachable); }

}  // namespace

NodeId Graph::add_router(const Router& router) { return add(Node{router, false}); }

NodeId Graph::add_lan(NodeKey key) { return add(Node{{.key = key}, true}); }

LinkId Graph::connect(NodeId a, NodeId b, Cost cost, Cost cost_back, std::vector<RiskGroup> risks) {
  assert(a != b && !nodes_.at(index(a)).is_lan && !nodes_.at(index(b)).is_lan);
  return add(Link{a, b, usable(cost), usable(cost_back), std::move(risks)});
}

LinkId Graph::attach(NodeId router, NodeId lan, Cost cost, std::vector<RiskGroup> risks) {
  assert(!nodes_.at(index(router)).is_lan && nodes_.at(index(lan)).is_lan);
  return add(Link{router, lan, usable(cost), 0, std::move(risks)});
}

NodeId Graph::add(const Node& node) {
  nodes_.push_back(node);
  return node_at(nodes_.size() - 1);
}

LinkId Graph::add(Link link) {
  links_.push_back(std::move(link));
  return link_at(links_.size() - 1);
}

}  // namespace byway::paths
