// A network as the planner sees it: the map, and the graph on which each class finds its paths.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "control/paths/finder.h"
#include "tools/topology/topology.h"

namespace byway::config {
struct Class;
}

namespace byway::plan {

using paths::link_at;
using paths::node_at;

struct ClassModel {
  std::string name;
  paths::Graph graph;   // its nodes and links have the map's places
  bool strict = false;  // otherwise it takes the default class's path where it has none
  std::optional<Duration> max_delay;
};

struct Model {
  std::string name;
  topology::Topology map;           // a running router's has LANs among its nodes
  std::vector<ClassModel> classes;  // the default class first
  std::size_t planned = 0;          // the class whose repairs are listed
  std::vector<std::string> risks;   // the names of the graphs' risk groups
  std::vector<bool> parallel;       // by link
  paths::Options options{.tunnels = true};

  [[nodiscard]] const paths::Graph& graph() const { return classes.front().graph; }
  [[nodiscard]] std::size_t size() const { return map.nodes.size(); }
  [[nodiscard]] bool is_lan(std::size_t node) const { return graph().nodes()[node].is_lan; }
  [[nodiscard]] bool is_foreign(std::size_t node) const {
    return !is_lan(node) && !graph().nodes()[node].reads_marks;
  }
  [[nodiscard]] std::size_t routers() const;
  [[nodiscard]] std::size_t foreign_routers() const;

  [[nodiscard]] const std::string& id(std::size_t node) const { return map.nodes[node].id; }
  // For people: with the label, and with a parallel link's number.
  [[nodiscard]] std::string title(std::size_t node) const;
  [[nodiscard]] std::string link_title(std::size_t link) const;

  // The group of that name, which is added if it is new.
  paths::RiskGroup risk_group(const std::string& risk);
};

// `foreign` is by node, or empty.
Model model_of(topology::Topology map, std::span<const config::Class> classes = {},
               const std::vector<bool>& foreign = {});

// From the database of the daemon at the socket. `family` is "ipv4", "ipv6" or empty.
Model live_model(const std::string& socket, const std::string& family);

}  // namespace byway::plan
