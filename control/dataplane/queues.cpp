#include "control/dataplane/queues.h"

#include <fmt/core.h>

#include <algorithm>

#include "bpf/maps.h"

namespace byway::dataplane {
namespace {

constexpr std::uint32_t tree_handle = bpf::QUEUE_HANDLE;
constexpr std::uint32_t trunk_id = tree_handle | 1;
constexpr std::uint32_t routing_id = bpf::QUEUE_OF_ROUTING;
constexpr std::uint32_t first_class_id = bpf::QUEUE_OF_CLASS;

enum QueuePriority : std::uint8_t { routing_priority, expedited_priority, ordinary_priority };

constexpr std::uint32_t link_header_room = 22;  // Ethernet, with two tags
constexpr Duration longest_wait = 100ms;        // in a FIFO, at the class's ceiling
// A burst of LSAs needs more room than a class does.
constexpr std::uint32_t least_frames = 16, least_routing_frames = 128;
constexpr std::uint32_t largest_fifo = 32 << 20;
// A merged packet stays whole if it keeps others waiting for no longer.
constexpr Duration longest_packet = 1ms;
constexpr Duration codel_target = 5ms;

std::uint32_t fifo_handle(std::uint32_t id) { return (0x1700 | (id & 0xff)) << 16; }
std::uint32_t codel_handle(std::uint32_t id) { return (0x1800 | (id & 0xff)) << 16; }

std::uint32_t bytes_in(Duration time, Bandwidth rate, std::uint32_t least) {
  const double bytes = static_cast<double>(raw(rate)) / 8 * in_seconds(time);
  return std::max(least, static_cast<std::uint32_t>(std::min<double>(bytes, largest_fifo)));
}

bool is_our_root(const netlink::Qdisc& qdisc) {
  return qdisc.is_root && qdisc.place.handle == tree_handle && qdisc.kind == "htb";
}

std::set<IfIndex> ports_with_trees(const std::vector<netlink::Qdisc>& found) {
  std::set<IfIndex> ports;
  for (const netlink::Qdisc& qdisc : found) {
    if (is_our_root(qdisc)) ports.insert(qdisc.place.port);
  }
  return ports;
}

netlink::QueueStatistics statistics_of(IfIndex port, std::uint32_t id,
                                       const std::vector<netlink::Qdisc>& found) {
  const auto leaf = std::ranges::find_if(found, [&](const netlink::Qdisc& qdisc) {
    return qdisc.place.port == port && qdisc.place.parent == id;
  });
  return leaf == found.end() ? netlink::QueueStatistics{} : leaf->statistics;
}

}  // namespace

rib::SentBytes PortQueues::sent_bytes() const {
  rib::SentBytes sent{};
  for (const QueueReport& queue : queues) {
    sent.at(raw(queue.class_id.value_or(rib::ClassId::best_effort))) += queue.statistics.sent_bytes;
  }
  return sent;
}

void remove_queues(netlink::Connection& kernel) {
  for (const IfIndex port : ports_with_trees(netlink::dump_qdiscs(kernel))) {
    netlink::delete_root(kernel, port, tree_handle);
  }
}

Queues::Queues(netlink::Connection& kernel, Log log)
    : kernel_{kernel},
      log_{std::move(log)},
      rooted_{ports_with_trees(netlink::dump_qdiscs(kernel))} {}

bool Queues::update(const std::map<IfIndex, QueuePlan>& plans) {
  if (plans == plans_ && (!in_doubt_ || (plans.empty() && rooted_.empty()))) return false;
  const std::vector<netlink::Qdisc> found = netlink::dump_qdiscs(kernel_);
  const std::set<IfIndex> before = std::exchange(rooted_, ports_with_trees(found));
  std::erase_if(rooted_, [&](IfIndex port) {
    if (!plans.contains(port)) netlink::delete_root(kernel_, port, tree_handle);
    return !plans.contains(port);
  });
  std::erase_if(obstacles_, [&](const auto& entry) { return !plans.contains(entry.first); });
  bool changed = false;
  for (const auto& [port, plan] : plans) {
    if (!in_doubt_ && plans_.contains(port) && plans_.at(port) == plan) continue;
    const bool had_none = !has(port);
    const std::string obstacle = plan.obstacle.empty() ? install(port, plan, found) : plan.obstacle;
    if (std::exchange(obstacles_[port], obstacle) != obstacle && !obstacle.empty()) {
      log_.warning(fmt::format("{} cannot have its queues: {}", plan.port_name, obstacle));
    }
    if (!had_none || !has(port)) continue;
    changed = true;
    before.contains(port)
        ? log_.warning(fmt::format("another program removed the queues of {}; putting them back",
                                   plan.port_name))
        : log_.info(fmt::format("{} has queues at {}", plan.port_name, to_string(plan.bandwidth)));
  }
  plans_ = plans;
  in_doubt_ = false;
  return changed || rooted_ != before;
}

std::string Queues::install(IfIndex port, const QueuePlan& plan,
                            const std::vector<netlink::Qdisc>& found) {
  // What the kernel attaches by itself has no handle.
  for (const netlink::Qdisc& qdisc : found) {
    if (has(port) || qdisc.place.port != port || qdisc.place.handle == 0) continue;
    return fmt::format("it has another program's {} qdisc ({:x}:), which byway leaves alone",
                       qdisc.kind, qdisc.place.handle >> 16);
  }
  try {
    if (!has(port)) netlink::add_htb_root(kernel_, port, tree_handle, first_class_id);
    rooted_.insert(port);
    unswept_.insert(port);
    const std::uint32_t frame = plan.mtu + link_header_room;
    const netlink::HtbClass whole{plan.bandwidth, plan.bandwidth, routing_priority, frame};
    netlink::put_htb_class(kernel_, {port, tree_handle, trunk_id}, whole);
    // It never has to borrow, and so goes first. The others borrow what it leaves.
    write_leaf(port, routing_id, whole);
    for (std::uint32_t index = 0; index < plan.classes.size(); ++index) {
      const auto [guarantee, ceiling, expedited] = plan.classes[index];
      write_leaf(port, first_class_id + index,
                 {guarantee, ceiling, expedited ? expedited_priority : ordinary_priority, frame});
    }
  } catch (const netlink::Error& error) {
    return fmt::format("Linux refused them: {}", error.what());
  }
  return {};
}

void Queues::write_leaf(IfIndex port, std::uint32_t id, const netlink::HtbClass& settings) {
  const std::uint32_t frame = settings.frame_bytes;
  const std::uint32_t frames = id == routing_id ? least_routing_frames : least_frames;
  netlink::put_htb_class(kernel_, {port, trunk_id, id}, settings);
  netlink::put_segmenting_fifo(
      kernel_, {port, id, fifo_handle(id)},
      bytes_in(longest_wait, settings.ceiling, frames * frame),
      // No more than costs the FIFO's tbf no time at all.
      std::min(bytes_in(longest_packet, settings.ceiling, frame), 512U << 10));
  if (id == routing_id || !has_fq_codel_) return;
  // RFC 8290, section 5.2.2: the target must cover one frame.
  const Duration one_frame{8'000'000ULL * frame /
                           std::max<std::uint64_t>(raw(settings.ceiling), 1)};
  has_fq_codel_ = netlink::put_fq_codel(kernel_, {port, fifo_handle(id) | 1, codel_handle(id)},
                                        std::clamp<Duration>(one_frame, codel_target, 1s));
}

void Queues::sweep() {
  if (unswept_.empty()) return;
  const std::vector<netlink::Qdisc> found = netlink::dump_qdiscs(kernel_);
  for (const IfIndex port : std::exchange(unswept_, {})) {
    if (!has(port) || !plans_.contains(port) || plans_.at(port).classes.empty()) continue;
    for (const std::uint32_t id : netlink::dump_class_ids(kernel_, port)) {
      if (id < first_class_id + plans_.at(port).classes.size() ||
          id > first_class_id + rib::max_classes) {
        continue;
      }
      if (statistics_of(port, id, found).waiting_bytes == 0) {
        netlink::delete_class(kernel_, port, id);
      } else {
        unswept_.insert(port);
      }
    }
  }
}

std::map<IfIndex, PortQueues> Queues::report() const {
  std::map<IfIndex, PortQueues> all;
  if (plans_.empty()) return all;
  const std::vector<netlink::Qdisc> found = netlink::dump_qdiscs(kernel_);
  for (const auto& [port, plan] : plans_) {
    PortQueues& entry = all[port] = {plan.port_name, obstacles_.at(port)};
    if (!entry.obstacle.empty()) continue;
    entry.queues.push_back(
        {std::nullopt, {plan.bandwidth, plan.bandwidth}, statistics_of(port, routing_id, found)});
    for (std::uint32_t index = 0; index < plan.classes.size(); ++index) {
      entry.queues.push_back({static_cast<rib::ClassId>(index), plan.classes[index],
                              statistics_of(port, first_class_id + index, found)});
    }
  }
  return all;
}

}  // namespace byway::dataplane
