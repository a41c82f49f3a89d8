#include "tools/serve/gauge.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <fstream>
#include <numeric>

namespace byway::serve {

Usage read_usage(netlink::Connection& kernel) {
  // user, nice, system, idle, iowait, irq, softirq and steal, as proc(5) has them
  std::array<std::uint64_t, 8> ticks{};
  std::ifstream stat{"/proc/stat"};
  std::string label;
  stat >> label;
  for (std::uint64_t& figure : ticks) stat >> figure;
  const std::uint64_t all = std::reduce(ticks.begin(), ticks.end());
  Usage usage{all - ticks[3] - ticks[4], all};
  std::map<IfIndex, std::uint64_t> sent = netlink::dump_sent_bytes(kernel);
  for (const auto& [index, link] : netlink::dump_links(kernel)) {
    if (link.addresses.empty() || !link.running) continue;
    if (const auto speed = netlink::link_speed(kernel, link.name)) {
      usage.links[index] = {sent[index], *speed};
    }
  }
  return usage;
}

anycast::Load Gauge::update(Time now, Usage usage, std::uint32_t sessions, std::uint32_t capacity) {
  constexpr double smoothing_seconds = 1;
  // A counter starts again when its device does.
  const auto growth = [](std::uint64_t before, std::uint64_t after) {
    return static_cast<double>(after - std::min(before, after));
  };
  const double seconds = in_seconds(now - last_time_.value_or(now));
  if (seconds > 0) {
    double use = growth(last_.busy_ticks, usage.busy_ticks) /
                 std::max(growth(last_.all_ticks, usage.all_ticks), 1.0);
    for (const auto& [index, link] : usage.links) {
      const auto before = last_.links.find(index);
      if (before == last_.links.end()) continue;
      const double bits = 8 * growth(before->second.sent_bytes, link.sent_bytes);
      use = std::max(use, bits / seconds / static_cast<double>(raw(link.speed)));
    }
    if (capacity != 0) use = std::max(use, static_cast<double>(sessions) / capacity);
    points_ += (100 * use - points_) * -std::expm1(-seconds / smoothing_seconds);
  }
  last_time_ = now;
  last_ = std::move(usage);
  // In whole points, since each change is passed along the trees.
  const double whole = std::min(std::round(points_), anycast::points_of(anycast::greatest_load));
  return anycast::Load{static_cast<std::uint32_t>(whole) * 100};
}

}  // namespace byway::serve
