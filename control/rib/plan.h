// One family's routes, next hops and emergency paths: all that follows from the topology, and
// nothing that depends on signalling or liveness.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <vector>

#include "control/marks/types.h"
#include "control/rib/area.h"
#include "control/rib/candidate.h"
#include "control/rib/learned.h"
#include "control/rib/tunnel_ends.h"

namespace byway::rib {

struct PlannedHop {
  AdjacencyKey adjacency;
  paths::Repair repair;
  std::shared_ptr<const marks::Path> path;  // of the repair, if any; a few serve all destinations
  std::optional<AdjacencyKey> stand_in;
  bool crosses_lan = false;              // then its repair avoids the whole LAN
  std::optional<RouterId> no_tunnel_at;  // the best repair needs a tunnel's end there
};

// Never changed once they are made, so that plans and their blends can share them.
class PlannedHops {
 public:
  PlannedHops() = default;
  explicit PlannedHops(std::vector<PlannedHop> hops)
      : all_{std::make_shared<std::vector<PlannedHop>>(std::move(hops))}, view_{*all_} {}

  [[nodiscard]] const PlannedHop* begin() const { return view_.data(); }
  [[nodiscard]] const PlannedHop* end() const { return view_.data() + view_.size(); }
  [[nodiscard]] std::size_t size() const { return view_.size(); }
  [[nodiscard]] bool empty() const { return view_.empty(); }
  [[nodiscard]] std::vector<PlannedHop> copy() const { return {begin(), end()}; }

 private:
  std::shared_ptr<const std::vector<PlannedHop>> all_;
  std::span<const PlannedHop> view_;
};

struct PlannedRoute {
  paths::Cost cost = paths::unreachable;
  PlannedHops next_hops;
  bool is_strict = false;  // it does not fall back on the default class
};

struct PlannedDestination {
  std::vector<PlannedRoute> classes;  // by ClassId; a gateway's has the default and strict ones
  bool on_link = false;
  bool discards = false;
  bool has_fallback = false;  // some prefix would find another route without it
};

struct Plan {
  std::shared_ptr<const Area> area;
  config::Repair repair;  // the settings that it was made with
  Peers peers;
  TunnelEnds tunnel_ends;
  std::map<Target, DestinationId> ids;
  std::map<DestinationId, PlannedDestination> destinations;
  std::set<marks::Path> repair_paths;  // of those; a blend has only its newer plan's

  struct Selected {
    Candidate route;
    std::optional<DestinationId> destination;  // nothing if it is left to Linux
  };
  std::vector<Selected> routes;  // sorted by prefix
  std::vector<Connected> connected;

  // The destination of a router's own prefixes; nothing if it cannot be reached.
  [[nodiscard]] std::optional<DestinationId> destination_of(RouterId router) const;
};

struct Inputs {
  Family family = Family::ipv4;
  ospf::Graph graph;
  ospf::Prefixes prefixes;
  Extensions extensions;
  Peers neighbors;
  std::vector<Connected> connected;
  Learned learned;
};

// A target keeps the id that it has in `previous`; new ones count on from `last_id`.
Plan make_plan(const config::Config& config, Inputs inputs, const Plan& previous,
               DestinationId& last_id);

}  // namespace byway::rib
