// Brings a set of Linux's routes to a wanted state, a slice at a time.
#pragma once

#include <deque>
#include <map>
#include <memory>
#include <utility>

#include "netlink/routes.h"

namespace byway::dataplane {

using SharedHops = std::shared_ptr<const std::vector<netlink::Hop>>;

struct WantedRoute {
  netlink::RouteKey key;
  SharedHops hops;
};

class RouteWriter {
 public:
  explicit RouteWriter(netlink::Connection& kernel) : kernel_{kernel} {}

  // Linux's routes are read between these two. What was found replaces our belief of what is
  // installed, but for what we have written meanwhile. A plan must follow.
  void start_observing() { written_.emplace(); }
  void observe(std::vector<netlink::Route> found);
  // `wanted` is sorted by key. Without `may_delete`, other routes stay.
  void plan(const std::vector<WantedRoute>& wanted, bool may_delete);
  void write(std::size_t most = SIZE_MAX);
  // Leaves the deletions to a later write().
  void write_additions();

  [[nodiscard]] const std::map<netlink::RouteKey, SharedHops>& installed() const {
    return installed_;
  }
  [[nodiscard]] std::size_t backlog() const { return queue_.size(); }
  [[nodiscard]] std::uint64_t failures() const { return failures_; }
  // The last route that the kernel refused, and why; a new plan tries it again. Empty after that.
  std::string take_error() { return std::exchange(error_, {}); }

 private:
  netlink::Connection& kernel_;
  std::map<netlink::RouteKey, SharedHops> installed_;
  std::deque<WantedRoute> queue_;                                   // no hops: delete
  std::optional<std::map<netlink::RouteKey, SharedHops>> written_;  // while observing
  std::uint64_t failures_ = 0;
  std::string error_;
};

}  // namespace byway::dataplane
