#include "control/dataplane/route_maps.h"

#include <algorithm>

#include "control/dataplane/encapsulation.h"

namespace byway::dataplane {
namespace {

static_assert(rib::max_classes + 1 == bpf::CLASS_COUNT);
static_assert(rib::max_next_hops == bpf::MAX_NEXT_HOPS);
static_assert(rib::max_mark + 1 == bpf::MAX_MARKS);
static_assert(rib::max_router_number + 1 == bpf::ROUTER_NUMBERS);

}  // namespace

RouteMaps::RouteMaps(Program& program) : program_{program}, prefixes_{program} {}

void RouteMaps::adopt() {
  prefixes_.adopt();
  for (const auto& [pool, length] :
       {std::pair{&destination_pool_, used_length(program_.destinations)},
        std::pair{&group_pool_, used_length(program_.next_hops)},
        std::pair{&tunnel_pool_, used_length(program_.tunnels)}}) {
    for (const std::uint32_t slot : pool->take_up_to(length)) unused_.emplace_back(pool, slot);
  }
  for (std::uint16_t mark = 1; mark <= rib::max_mark; ++mark) {
    if (program_.marks[mark].adjacency != 0) marks_.push_back(rib::Mark{mark});
  }
}

void RouteMaps::write(const rib::Forwarding& forwarding, const SlotOf& slot_of,
                      const std::set<netlink::ForeignRoute>& foreign, std::uint32_t our_metric) {
  full_pools_.clear();
  // From the leaves up, so that whatever an entry names is already there.
  publish(program_.settings().tunnel_key, raw(forwarding.tunnel_key));
  write_tunnels(forwarding);
  write_marks(forwarding, slot_of);
  write_destinations(forwarding, slot_of);
  write_steering(forwarding);
  if (routes_ != forwarding.routes) write_prefixes(forwarding, foreign, our_metric);
  for (std::size_t dscp = 0; dscp < forwarding.class_of_dscp.size(); ++dscp) {
    publish(program_.settings().class_of_dscp[dscp], raw(forwarding.class_of_dscp[dscp]));
  }
  std::erase_if(destinations_, [&](const auto& entry) {
    if (forwarding.destinations.contains(entry.first)) return false;
    destination_pool_.retire(entry.second);
    return true;
  });
  for (const auto& [pool, slot] : std::exchange(unused_, {})) pool->retire(slot);
}

std::set<std::string> RouteMaps::full_maps() const {
  std::set<std::string> names = full_pools_;
  if (!prefixes_fit_) names.insert("prefixes");
  return names;
}

void RouteMaps::give_default_to_uplinks(rib::FamilySet chosen) {
  if (std::exchange(by_uplinks_, chosen) != chosen) invalidate_prefixes();
}

void RouteMaps::set_anycast_leaves(std::vector<PrefixEntry> leaves) {
  if (leaves == anycast_leaves_) return;
  anycast_leaves_ = std::move(leaves);
  invalidate_prefixes();
}

std::uint32_t RouteMaps::destination_slot(rib::DestinationId id) const {
  const auto found = destinations_.find(id);
  return found == destinations_.end() ? std::uint32_t{bpf::DESTINATION_LINUX} : found->second;
}

bool RouteMaps::has_retired() const {
  return prefixes_.has_retired() ||
         destination_pool_.retired() + group_pool_.retired() + tunnel_pool_.retired() > 0;
}

void RouteMaps::recycle() {
  prefixes_.recycle();
  destination_pool_.recycle([&](std::uint32_t slot) { program_.destinations[slot] = {}; });
  group_pool_.recycle([&](std::uint32_t slot) { program_.next_hops[slot] = {}; });
  tunnel_pool_.recycle([&](std::uint32_t slot) { program_.tunnels[slot] = {}; });
}

std::optional<std::uint32_t> RouteMaps::take(SlotPool& pool, const char* map_name) {
  if (pool.available() == 0 && pool.retired() > 0) {
    program_.wait_for_readers();
    recycle();
  }
  const auto slot = pool.take();
  if (!slot) full_pools_.insert(map_name);
  return slot;
}

std::optional<std::uint16_t> RouteMaps::stored_mark(const rib::Exit& exit) const {
  if (!exit.tunnel) return raw(exit.mark);
  const auto found = tunnels_.find({*exit.tunnel, exit.mark});
  if (found == tunnels_.end()) return std::nullopt;
  return static_cast<std::uint16_t>(bpf::MARK_IS_TUNNEL | found->second);
}

bpf::mark RouteMaps::stored(const rib::Exit& exit, const SlotOf& slot_of) const {
  const auto mark = stored_mark(exit);
  return mark ? bpf::mark{slot_of(exit.adjacency), *mark} : bpf::mark{};
}

bpf::next_hop_group RouteMaps::group_of(const std::vector<rib::NextHop>& next_hops,
                                        bpf::group_kind kind, const SlotOf& slot_of) const {
  bpf::next_hop_group group{.kind = static_cast<std::uint16_t>(kind)};
  for (const rib::NextHop& next_hop : next_hops) {
    const std::uint16_t adjacency = slot_of(next_hop.adjacency);
    if (adjacency == 0 || group.count == bpf::MAX_NEXT_HOPS) continue;
    const bpf::mark repair = next_hop.repair ? stored(*next_hop.repair, slot_of) : bpf::mark{};
    if (const auto& mark = next_hop.steering) {
      group.held_by[group.count] = bpf::EXIT_IS_UNHELD;
      if (mark->router != rib::RouterNumber::none) {
        group.held_by[group.count] = raw(mark->router) * bpf::STEERING_INDEXES + mark->index;
        group.kind = bpf::GROUP_HELD_EXITS;
      }
    }
    group.hops[group.count++] = {adjacency, repair.adjacency, repair.next_mark};
  }
  return group;
}

void RouteMaps::write_tunnels(const rib::Forwarding& forwarding) {
  auto unused = std::exchange(tunnels_, {});
  const auto add = [&](const rib::Exit& exit, const rib::AdjacencyKey*) {
    if (!exit.tunnel || tunnels_.contains({*exit.tunnel, exit.mark})) return;
    if (auto kept = unused.extract({*exit.tunnel, exit.mark})) {
      tunnels_.insert(std::move(kept));
    } else if (const auto slot = take(tunnel_pool_, "tunnels")) {
      program_.tunnels[*slot] = tunnel_entry(*exit.tunnel, exit.mark);
      tunnels_[{*exit.tunnel, exit.mark}] = *slot;
    }
  };
  for_each_exit(forwarding, add);
  for (const rib::Steering& steering : forwarding.steering) {
    for (const auto& [number, target] : steering.targets) add({.tunnel = target.tunnel}, nullptr);
  }
  for (const auto& [tunnel, slot] : unused) unused_.emplace_back(&tunnel_pool_, slot);
}

std::uint16_t RouteMaps::intern(const bpf::next_hop_group& group, Groups& used) {
  if (group.count == 0) return 0;
  if (const auto found = used.find(group); found != used.end()) return found->second;
  if (auto kept = groups_.extract(group)) return used.insert(std::move(kept)).position->second;
  const auto slot = take(group_pool_, "next_hops");
  if (!slot) return 0;
  program_.next_hops[*slot] = group;
  return used[group] = static_cast<std::uint16_t>(*slot);
}

std::uint16_t RouteMaps::class_group(const rib::Destination& destination, std::size_t class_id,
                                     const SlotOf& slot_of, Groups& used) {
  const std::vector<rib::NextHop>& next_hops = destination.next_hops[class_id];
  if (class_id >= destination.alternatives.size()) {
    return intern(
        group_of(next_hops, destination.on_link ? bpf::GROUP_ON_LINK : bpf::GROUP_PLAIN, slot_of),
        used);
  }
  const auto exits = [&](const auto& primary, const auto& backup) {
    bpf::next_hop_group group = group_of(primary, bpf::GROUP_EXITS, slot_of);
    group.backup = intern(group_of(backup, bpf::GROUP_EXITS, slot_of), used);
    return group;
  };
  const auto& [backup, classless] = destination.alternatives[class_id];
  bpf::next_hop_group group = exits(next_hops, backup);
  if (classless) {
    group.kind = bpf::GROUP_HELD_EXITS;
    group.classless = intern(exits(classless->next_hops, classless->backup), used);
    if (group.classless == 0) group.classless = bpf::GROUP_NO_PATH;
  }
  return intern(group, used);
}

// A link's own subnet needs no path, but the default class's repair is not the strict class's.
std::uint16_t RouteMaps::pathless_group(const rib::Destination& destination, const SlotOf& slot_of,
                                        Groups& used) {
  if (!destination.on_link) return bpf::GROUP_NO_PATH;
  if (destination.next_hops.empty()) return 0;
  std::vector<rib::NextHop> unrepaired = destination.next_hops[0];
  for (rib::NextHop& next_hop : unrepaired) next_hop.repair.reset();
  return intern(group_of(unrepaired, bpf::GROUP_ON_LINK, slot_of), used);
}

void RouteMaps::write_destinations(const rib::Forwarding& forwarding, const SlotOf& slot_of) {
  Groups used;
  for (const auto& [id, destination] : forwarding.destinations) {
    if (!destinations_.contains(id)) {
      const auto slot = take(destination_pool_, "destinations");
      if (!slot) continue;
      destinations_[id] = *slot;
      invalidate_prefixes();
    }
    bpf::destination& entry = program_.destinations[destinations_[id]];
    for (std::size_t index = 0; index < bpf::CLASS_COUNT; ++index) {
      std::uint16_t group = 0;
      if (index < destination.next_hops.size()) {
        group = class_group(destination, index, slot_of, used);
      }
      if (group == 0 && index != 0 && forwarding.strict[index]) {
        group = pathless_group(destination, slot_of, used);
        publish(entry.group_of_class[index], group);
        continue;
      }
      publish(entry.group_of_class[index],
              group != 0 || index == 0 ? group : entry.group_of_class[0]);
    }
  }
  for (const auto& [group, slot] : std::exchange(groups_, std::move(used))) {
    unused_.emplace_back(&group_pool_, slot);
  }
}

void RouteMaps::write_marks(const rib::Forwarding& forwarding, const SlotOf& slot_of) {
  for (const rib::Mark mark : std::exchange(marks_, {})) {
    if (!forwarding.marks.contains(mark)) publish_word(program_.marks[raw(mark)], {});
  }
  for (const auto& [mark, exit] : forwarding.marks) {
    publish_word(program_.marks[raw(mark)], stored(exit, slot_of));
    marks_.push_back(mark);
  }
}

void RouteMaps::write_steering(const rib::Forwarding& forwarding) {
  for (const Family family : families) {
    const rib::Steering& steering = forwarding.steering[index_of(family)];
    std::array<bpf::steering_target, bpf::ROUTER_NUMBERS> wanted{};
    for (const auto& [number, target] : steering.targets) {
      const std::uint16_t tunnel = stored_mark({.tunnel = target.tunnel}).value_or(0);
      wanted.at(raw(number)) = {static_cast<std::uint16_t>(destination_slot(target.destination)),
                                static_cast<std::uint16_t>(tunnel & ~bpf::MARK_IS_TUNNEL)};
    }
    for (std::size_t number = 1; number < wanted.size(); ++number) {
      publish_word(program_.steering_targets[index_of(family) * wanted.size() + number],
                   wanted[number]);
    }
    publish(program_.settings().router_number[index_of(family)], raw(steering.own));
  }
}

void RouteMaps::write_shortcuts(const std::vector<PrefixEntry>& entries) {
  std::vector<std::uint16_t> wanted(std::size_t{bpf::SHORTCUT_ROWS} * bpf::SHORTCUTS_IN_ROW);
  for (const auto& [prefix, leaf] : entries) {
    if (leaf < bpf::MAX_DESTINATIONS || prefix.family() != Family::ipv6) continue;
    const auto group = static_cast<std::uint16_t>(leaf - bpf::MAX_DESTINATIONS);
    wanted[bpf::shortcut_of(program_.anycast_groups[group].address)] = group;
  }
  for (std::size_t place = 0; place < wanted.size(); ++place) {
    std::uint16_t& group = program_.group_shortcuts[place / bpf::SHORTCUTS_IN_ROW]
                               .groups[place % bpf::SHORTCUTS_IN_ROW];
    if (group != wanted[place]) publish(group, wanted[place]);
  }
}

void RouteMaps::write_prefixes(const rib::Forwarding& forwarding,
                               const std::set<netlink::ForeignRoute>& foreign,
                               std::uint32_t our_metric) {
  std::vector<OwnPrefix> ours;
  ours.reserve(forwarding.routes->size());
  for (const rib::Route& route : *forwarding.routes) {
    ours.push_back({{route.prefix, destination_slot(route.destination)},
                    forwarding.destinations.at(route.destination).on_link});
  }
  std::vector<PrefixEntry> merged = merge_with_kernel(ours, foreign, our_metric);
  for (const Family family : families) {
    if (!by_uplinks_[index_of(family)]) continue;
    const PrefixEntry everything{{Address::any(family), 0}, bpf::DESTINATION_UPLINK};
    auto place = std::ranges::lower_bound(merged, everything.prefix, {}, &PrefixEntry::prefix);
    if (place != merged.end() && place->prefix == everything.prefix) place = merged.erase(place);
    merged.insert(place, everything);
  }
  merged = with_anycast(std::move(merged), anycast_leaves_, foreign);
  write_shortcuts(merged);
  prefixes_fit_ = prefixes_.assign(std::move(merged));
  routes_ = forwarding.routes;
}

}  // namespace byway::dataplane
