#include "control/dataplane/route_writer.h"

#include <fmt/core.h>

namespace byway::dataplane {

void RouteWriter::observe(std::vector<netlink::Route> found) {
  installed_.clear();
  queue_.clear();
  SharedHops last;  // neighbouring routes mostly have the same
  for (netlink::Route& route : found) {
    if (!last || *last != route.hops) {
      last = std::make_shared<std::vector<netlink::Hop>>(std::move(route.hops));
    }
    installed_[route.key] = last;
  }
  if (!written_) return;
  for (const auto& [key, hops] : *written_) {
    installed_[key] = hops;
    if (!hops) installed_.erase(key);
  }
  written_.reset();
}

void RouteWriter::plan(const std::vector<WantedRoute>& wanted, bool may_delete) {
  queue_.clear();
  std::vector<WantedRoute> deletions;
  auto present = installed_.begin();
  for (const WantedRoute& route : wanted) {
    for (; present != installed_.end() && present->first < route.key; ++present) {
      deletions.push_back({present->first, nullptr});
    }
    const bool exists = present != installed_.end() && present->first == route.key;
    if (!exists || *present->second != *route.hops) queue_.push_back(route);
    if (exists) ++present;
  }
  for (; present != installed_.end(); ++present) deletions.push_back({present->first, nullptr});
  // Last, since a new route may be what covers for them.
  if (may_delete) queue_.insert(queue_.end(), deletions.begin(), deletions.end());
}

void RouteWriter::write(std::size_t most) {
  for (; most > 0 && !queue_.empty(); --most, queue_.pop_front()) {
    const WantedRoute& route = queue_.front();
    try {
      if (route.hops) {
        netlink::replace_route(kernel_, route.key, *route.hops);
        installed_[route.key] = route.hops;
      } else {
        netlink::delete_route(kernel_, route.key);
        installed_.erase(route.key);
      }
      if (written_) (*written_)[route.key] = route.hops;
    } catch (const netlink::Error& error) {
      ++failures_;
      error_ = fmt::format("Linux refused the route to {} in table {}: {}",
                           to_string(route.key.prefix), route.key.table, error.what());
    }
  }
}

void RouteWriter::write_additions() {
  while (!queue_.empty() && queue_.front().hops) write(1);
}

}  // namespace byway::dataplane
