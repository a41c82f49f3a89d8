#include "control/dataplane/uplink_maps.h"

#include <linux/netlink.h>

#include <algorithm>

namespace byway::dataplane {
namespace {

static_assert(config::max_uplinks == bpf::MAX_UPLINKS);

bool has_default_route(const rib::Forwarding& forwarding, Family family) {
  return std::ranges::binary_search(*forwarding.routes, Prefix{Address::any(family), 0}, {},
                                    &rib::Route::prefix);
}

bool any_contains(const auto& prefixes, const Address& address) {
  return std::ranges::any_of(prefixes, [&](const Prefix& one) { return one.contains(address); });
}

// Nothing in a kernel without netfilter.
std::optional<netlink::Connection> open_netfilter() {
  try {
    return netlink::Connection{NETLINK_NETFILTER};
  } catch (const netlink::Error&) {
    return std::nullopt;
  }
}

}  // namespace

std::map<IfIndex, rib::ClassSet> barred_ports(const rib::Uplinks& uplinks) {
  std::map<IfIndex, rib::ClassSet> barred;
  for (const rib::UplinkWay& way : uplinks.ways) {
    barred.emplace(way.port, way.barred).first->second &= way.barred;
  }
  std::erase_if(barred, [](const auto& entry) { return entry.second.none(); });
  return barred;
}

UplinkMaps::UplinkMaps(const Program& program)
    : flows{program},
      uplinks_{program.map_fd("uplinks"), bpf::MAX_UPLINKS},
      choices_{program.map_fd("uplink_choices"), families.size()},
      owners_{program.map_fd("uplink_owners")} {
  owners_.read_back();
}

std::string UplinkMaps::name_of(std::size_t slot) const {
  const auto& name = uplinks_[slot].name;
  return {name, strnlen(name, sizeof name)};
}

std::optional<std::uint8_t> UplinkMaps::slot_of(const std::string& interface) const {
  for (std::uint8_t slot = 0; slot < bpf::MAX_UPLINKS; ++slot) {
    if (name_of(slot) == interface) return slot;
  }
  return std::nullopt;
}

std::optional<std::uint8_t> UplinkMaps::owner_of(const Address& address) const {
  for (const rib::UplinkWay& way : wanted_.ways) {
    if (any_contains(way.sources, address)) return slot_of(way.interface);
  }
  return std::nullopt;
}

std::vector<rib::UplinkWay> UplinkMaps::remembered() const {
  std::vector<rib::UplinkWay> ways;
  for (std::size_t slot = 0; slot < bpf::MAX_UPLINKS; ++slot) {
    if (name_of(slot).empty()) continue;
    for (const Family family : families) {
      const bpf::uplink_choice& choice = choices_[index_of(family)];
      rib::UplinkWay& way =
          ways.emplace_back(rib::UplinkWay{.interface = name_of(slot),
                                           .family = family,
                                           .alive = (choice.alive >> slot & 1) != 0,
                                           .usable = (choice.usable >> slot & 1) != 0});
      for (std::size_t index = 0; index < bpf::CLASS_COUNT; ++index) {
        way.chosen_by[index] = way.usable && choice.of_class[index] == slot;
      }
    }
  }
  return ways;
}

void UplinkMaps::write(const rib::Uplinks& wanted, const rib::Forwarding& forwarding,
                       const netlink::Links& links) {
  wanted_ = wanted;
  class_of_dscp_ = forwarding.class_of_dscp;
  write_ports(links);
  write_owners();
  if (wanted_.ways.empty()) {
    flows.remove();
  } else if (!flows.is_published()) {
    flows.prepare();
    adopt_connections();
    flows.publish();
  }
  for (const Family family : families) {
    write_choice(family);
    const bpf::uplink_choice& choice = choices_[index_of(family)];
    const bool has_own = has_default_route(forwarding, family);
    const bool may_live = std::ranges::any_of(wanted_.ways, [&](const rib::UplinkWay& way) {
      return way.family == family && (way.alive || way.untried);
    });
    steered_[index_of(family)] = may_live || (choice.usable != 0 && !has_own);
    has_way_out_[index_of(family)] = choice.usable != 0 || has_own;
  }
}

// An uplink keeps its entry, since the flows name it.
void UplinkMaps::write_ports(const netlink::Links& links) {
  for (std::size_t slot = 0; slot < bpf::MAX_UPLINKS; ++slot) {
    if (std::ranges::count(wanted_.ways, name_of(slot), &rib::UplinkWay::interface) == 0) {
      uplinks_[slot] = {};
    }
  }
  for (const rib::UplinkWay& way : wanted_.ways) {
    const std::optional<std::uint8_t> slot = slot_of(way.interface);
    bpf::uplink& entry = uplinks_[slot ? *slot : slot_of("").value()];
    way.interface.copy(entry.name, sizeof entry.name - 1);
    const auto link = links.find(way.port);
    publish(entry.bare_ip, link != links.end() && link->second.bare_ip);
    publish(entry.ifindex, raw(way.port));
    const Address gateway = way.gateway.value_or(Address::any(way.family));
    std::memcpy(entry.gateway[index_of(way.family)], gateway.bytes().data(),
                gateway.bytes().size());
  }
}

void UplinkMaps::write_owners() {
  decltype(owners_)::Content owners;
  for (const rib::UplinkWay& way : wanted_.ways) {
    for (const Prefix& source : way.sources) {
      bpf::uplink_owner key{bpf::UPLINK_OWNER_FAMILY_BITS + source.length(),
                            way.family == Family::ipv6};
      std::memcpy(key.address, source.address().bytes().data(), source.address().bytes().size());
      owners[key] |= static_cast<std::uint8_t>(1U << slot_of(way.interface).value());
    }
  }
  owners_fit_ = owners.size() <= bpf::MAX_UPLINK_OWNERS;
  while (owners.size() > bpf::MAX_UPLINK_OWNERS) owners.erase(std::prev(owners.end()));
  owners_.assign(std::move(owners));
}

void UplinkMaps::audit() {
  if (wanted_.ways.empty()) return;
  owners_.read_back();
  write_owners();
}

void UplinkMaps::write_choice(Family family) {
  bpf::uplink_choice choice{};
  std::ranges::fill(choice.of_class, bpf::UPLINK_NONE);
  for (const rib::UplinkWay& way : wanted_.ways) {
    if (way.family != family || !way.usable) continue;
    const std::uint8_t slot = slot_of(way.interface).value();
    const auto bit = static_cast<std::uint8_t>(1U << slot);
    choice.usable |= bit;
    if (way.alive) choice.alive |= bit;
    for (std::size_t index = 0; index < bpf::CLASS_COUNT; ++index) {
      std::uint8_t& chosen = choice.of_class[index];
      if (way.barred[index]) {
        if (chosen == bpf::UPLINK_NONE) chosen = bpf::UPLINK_REFUSED;
        continue;
      }
      if (way.chosen_by[index]) chosen = slot;
      choice.keeps[index] |= bit;
      if (way.chosen_by[index] || !wanted_.move_udp[index]) choice.keeps_udp[index] |= bit;
    }
  }
  // The entries that no class has, in case a reload adds one.
  for (std::uint8_t& chosen : choice.of_class) {
    if (chosen == bpf::UPLINK_NONE) chosen = choice.of_class[0];
  }
  // The new choice first, or a flow that is told to leave would be put where it was.
  bpf::uplink_choice& entry = choices_[index_of(family)];
  for (std::size_t index = 0; index < bpf::CLASS_COUNT; ++index) {
    publish(entry.of_class[index], choice.of_class[index]);
    publish(entry.keeps[index], choice.keeps[index]);
    publish(entry.keeps_udp[index], choice.keeps_udp[index]);
  }
  publish(entry.usable, choice.usable);
  publish(entry.alive, choice.alive);
}

// What was translated before byway came stays where it is.
void UplinkMaps::adopt_connections() {
  std::optional<netlink::Connection> netfilter = open_netfilter();
  if (!netfilter) return;
  for (const Family family : families) {
    for (const netlink::Binding& binding : netlink::dump_bindings(*netfilter, family)) {
      if (const auto left_by = owner_of(binding.reply.destination)) {
        flows.add(binding.original, *left_by, false, binding.lifetime);
      } else if (const auto came_by = owner_of(binding.original.destination)) {
        flows.add(binding.reply, *came_by, true, binding.lifetime);
      }
    }
  }
}

UplinkRouting UplinkMaps::routing(const config::Dataplane& settings,
                                  const netlink::Links& links) const {
  UplinkRouting routing;
  for (const rib::UplinkWay& way : wanted_.ways) {
    const std::uint8_t slot = slot_of(way.interface).value();
    routing.add(way, slot, settings, links);
    if (steered_[index_of(way.family)]) routing.add_choices(way, slot, settings, class_of_dscp_);
  }
  return routing;
}

// Masquerade drops a binding by itself when its flow takes another port, but SNAT does not.
void UplinkMaps::release_bindings() {
  std::set<Prefix> in_use;
  std::set<Prefix> named;
  for (const rib::UplinkWay& way : wanted_.ways) {
    for (const Prefix& source : way.sources) {
      named.insert(source);
      may_be_bound_.emplace(source, true);
      if (!way.usable || !steered_[index_of(way.family)]) continue;
      in_use.insert(source);
      may_be_bound_[source] = true;
    }
  }
  for (const Family family : families) {
    std::vector<Prefix> left;
    for (const auto& [source, may_be_bound] : may_be_bound_) {
      if (source.family() == family && may_be_bound && !in_use.contains(source)) {
        left.push_back(source);
      }
    }
    if (left.empty() || !has_way_out_[index_of(family)]) continue;
    if (std::optional<netlink::Connection> netfilter = open_netfilter()) {
      for (const netlink::Binding& binding : netlink::dump_bindings(*netfilter, family)) {
        const Address& taken = binding.reply.destination;
        if (taken == binding.original.source) continue;
        if (!any_contains(left, taken) || any_contains(in_use, taken)) continue;
        netlink::delete_binding(*netfilter, binding);
        ++bindings_released_;
      }
    }
    for (const Prefix& source : left) may_be_bound_[source] = false;
  }
  std::erase_if(may_be_bound_, [&](const auto& entry) {
    return wanted_.ways.empty() || (!entry.second && !named.contains(entry.first));
  });
}

std::string UplinkMaps::chosen(Family family, rib::ClassId class_id) const {
  if (raw(class_id) >= bpf::CLASS_COUNT) return {};
  const std::uint8_t slot = choices_[index_of(family)].of_class[raw(class_id)];
  return slot < bpf::MAX_UPLINKS ? name_of(slot) : "";
}

std::uint32_t UplinkMaps::flow_count(const std::string& interface, Family family) const {
  const std::optional<std::uint8_t> slot = slot_of(interface);
  return slot ? flows.count(*slot, family) : 0;
}

}  // namespace byway::dataplane
