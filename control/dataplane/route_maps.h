// Writes the maps that hold routes: prefixes, destinations, next hops, both kinds of mark, and
// classes.
#pragma once

#include <functional>
#include <unordered_map>

#include "control/dataplane/precedence.h"
#include "control/rib/uplinks.h"

namespace byway::dataplane {

class RouteMaps {
 public:
  // An adjacency's entry in the maps, or 0 if it has none.
  using SlotOf = std::function<std::uint16_t(const rib::AdjacencyKey&)>;

  explicit RouteMaps(Program& program);

  // Keeps clear of what an earlier run left in the maps, until write() has replaced it.
  void adopt();

  // The kernel's other routes, or our metric, have changed: the next write() merges them again.
  void invalidate_prefixes() { routes_.reset(); }
  // From the next write() on, whatever routes to 0.0.0.0/0 or ::/0 there are.
  void give_default_to_uplinks(rib::FamilySet chosen);
  // Likewise. They are sorted.
  void set_anycast_leaves(std::vector<PrefixEntry> leaves);
  // What does not fit is left to Linux.
  void write(const rib::Forwarding& forwarding, const SlotOf& slot_of,
             const std::set<netlink::ForeignRoute>& foreign, std::uint32_t our_metric);

  // The names of those that are too small.
  [[nodiscard]] std::set<std::string> full_maps() const;

  void set_underlay(const Underlay& underlay) { prefixes_.set_underlay(underlay); }
  void on_underlay_change(const Prefix& prefix) {
    prefixes_fit_ = prefixes_.on_underlay_change(prefix);
  }

  [[nodiscard]] const PrefixTable& prefixes() const { return prefixes_; }
  // DESTINATION_LINUX if it has no entry.
  [[nodiscard]] std::uint32_t destination_slot(rib::DestinationId id) const;

  // What the maps hold for an exit's mark; nothing if its tunnel has no entry.
  [[nodiscard]] std::optional<std::uint16_t> stored_mark(const rib::Exit& exit) const;

  [[nodiscard]] bool has_retired() const;
  // Only after Program::wait_for_readers().
  void recycle();

 private:
  using Groups = std::map<bpf::next_hop_group, std::uint16_t, ByBytes<bpf::next_hop_group>>;

  std::optional<std::uint32_t> take(SlotPool& pool, const char* map_name);
  std::uint16_t intern(const bpf::next_hop_group& group, Groups& used);
  std::uint16_t pathless_group(const rib::Destination& destination, const SlotOf& slot_of,
                               Groups& used);
  [[nodiscard]] bpf::mark stored(const rib::Exit& exit, const SlotOf& slot_of) const;
  [[nodiscard]] bpf::next_hop_group group_of(const std::vector<rib::NextHop>& next_hops,
                                             bpf::group_kind kind, const SlotOf& slot_of) const;
  std::uint16_t class_group(const rib::Destination& destination, std::size_t class_id,
                            const SlotOf& slot_of, Groups& used);
  void write_tunnels(const rib::Forwarding& forwarding);
  void write_destinations(const rib::Forwarding& forwarding, const SlotOf& slot_of);
  void write_marks(const rib::Forwarding& forwarding, const SlotOf& slot_of);
  void write_steering(const rib::Forwarding& forwarding);
  void write_shortcuts(const std::vector<PrefixEntry>& entries);
  void write_prefixes(const rib::Forwarding& forwarding,
                      const std::set<netlink::ForeignRoute>& foreign, std::uint32_t our_metric);

  Program& program_;
  PrefixTable prefixes_;
  SlotPool destination_pool_{bpf::DESTINATION_FIRST, bpf::MAX_DESTINATIONS};
  SlotPool group_pool_{1, bpf::MAX_GROUPS};
  SlotPool tunnel_pool_{bpf::MAX_ADJACENCIES, bpf::MAX_TUNNELS};
  // Retired at the end of write(), when nothing names them any more.
  std::vector<std::pair<SlotPool*, std::uint32_t>> unused_;
  std::map<std::pair<rib::Tunnel, rib::Mark>, std::uint32_t> tunnels_;
  std::unordered_map<rib::DestinationId, std::uint32_t> destinations_;
  Groups groups_;

  std::vector<rib::Mark> marks_;
  std::shared_ptr<const std::vector<rib::Route>> routes_;  // those in the prefix table
  rib::FamilySet by_uplinks_;
  std::vector<PrefixEntry> anycast_leaves_;
  bool prefixes_fit_ = true;
  std::set<std::string> full_pools_;
};

}  // namespace byway::dataplane
