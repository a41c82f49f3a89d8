// Every router's repairs toward every other router of a topology.
#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <map>
#include <span>
#include <string_view>
#include <vector>

#include "control/paths/route.h"
#include "tools/plan/model.h"
#include "tools/plan/workers.h"

namespace byway::plan {

// By link: whether another joins the same two nodes.
std::vector<bool> parallel_links(const topology::Topology& topology);

// One router's, by destination.
using Routes = std::span<const paths::Route>;

// Why a next hop of that router has no repair.
std::string_view reason(const Model& model, std::size_t router, const paths::Repair& repair);

struct Coverage {
  std::size_t unreachable_pairs = 0;
  std::size_t next_hops = 0;
  std::array<std::size_t, 3> by_protection{};
  std::array<std::size_t, 4> by_level{};
  std::size_t stand_ins = 0;    // next hops without a repair, but with a loop-free neighbour
  std::size_t sig_vectors = 0;  // each counted once at the router that starts it
  std::vector<std::size_t> by_vector_length = {0};  // next hops; 0 for those without a repair
  // A repaired path's cost over the cost before the failure.
  double stretch_sum = 0;
  double worst_stretch = 0;

  [[nodiscard]] std::size_t of(paths::Level level) const {
    return by_level[static_cast<std::size_t>(level)];
  }
  [[nodiscard]] std::size_t of(paths::Protection protects) const {
    return by_protection[static_cast<std::size_t>(protects)];
  }
  [[nodiscard]] std::size_t repaired() const { return next_hops - of(paths::Level::none); }
  [[nodiscard]] double mean_stretch() const;
  // Next hops whose vector has more hops than a mark can be asked for.
  [[nodiscard]] std::size_t too_long() const;
  [[nodiscard]] std::size_t longest_vector() const { return by_vector_length.size() - 1; }
};

struct RouterSummary : Coverage {
  std::size_t marks = 0;  // that it hands out for other routers' vectors
  std::size_t bytes = 0;  // that repairs and marks take in its kernel maps
};

struct Summary : Coverage {
  std::vector<RouterSummary> routers;  // by node
};

// Runs on several threads. All routers' routes at once would not fit in memory.
using RouteSink = std::function<Delivery(std::size_t router, Routes routes)>;

Summary compute(const Model& model, const RouteSink& sink);

}  // namespace byway::plan
