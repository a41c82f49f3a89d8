#include "control/rib/area.h"

#include <algorithm>
#include <set>

#include "control/qos/classes.h"

namespace byway::rib {
namespace {

// Networks get no key that a router could have: their designated router's id is never 0.
paths::NodeKey key_of(const ospf::NodeId& id) {
  if (!id.network) return raw(id.router);
  return std::uint64_t{raw(id.router)} << 32 | *id.network;
}

}  // namespace

Area::Area(RouterId self, ospf::Graph graph, Extensions extensions, const Peers& peers,
           std::span<const config::Class> classes)
    : ospf_{std::move(graph)},
      extensions_{std::move(extensions)},
      classes_{classes.begin(), classes.end()} {
  const ospf::NodeId own{self};
  if (std::ranges::count(ospf_.nodes, own, &ospf::Node::id) == 0) ospf_.nodes.push_back({own});
  nodes_.reserve(ospf_.nodes.size());
  for (std::uint32_t i = 0; i < ospf_.nodes.size(); ++i) {
    nodes_.emplace_back(key_of(ospf_.nodes[i].id), paths::NodeId{i});
  }
  std::ranges::sort(nodes_);
  self_ = find(own).value();

  for (ospf::Link& link : ospf_.links) {
    if (!link.first_hop || is_network(link.to)) continue;
    const auto peer = peers.find({link.first_hop->port, link.first_hop->gateway});
    if (peer == peers.end() || peer->second.router != ospf_.nodes[link.to].id.router) {
      link.first_hop.reset();
    }
  }
  pair_links();
  find_first_hops();
  find_figures();
  graphs_.push_back(build(nullptr));
  for (const config::Class& definition : classes) {
    use_keys_.push_back(qos::heeds_bandwidth(definition) ? qos::hash(definition) : qos::any_class);
    class_keys_.emplace_back(qos::hash(definition));
    graphs_.push_back(build(&definition));
  }
}

std::optional<std::size_t> Area::class_id(const ClassKey& key) const {
  const auto found = std::ranges::find(class_keys_, key);
  if (found == class_keys_.end()) return std::nullopt;
  return found - class_keys_.begin();
}

std::vector<paths::Owner> Area::owners(std::span<const Owner> all, std::size_t id) const {
  std::vector<paths::Owner> found;
  found.reserve(all.size());
  for (const Owner& owner : all) {
    const paths::Cost cost = id == 0 ? owner.cost : qos::owner_cost(classes_[id - 1], owner.cost);
    if (const auto at = find({owner.router})) found.push_back({*at, cost});
  }
  return found;
}

std::optional<paths::NodeId> Area::find(const ospf::NodeId& id) const {
  const paths::NodeKey key = key_of(id);
  const auto found =
      std::ranges::lower_bound(nodes_, key, {}, &decltype(nodes_)::value_type::first);
  if (found == nodes_.end() || found->first != key || node(found->second).id != id) return {};
  return found->second;
}

bool Area::is_lan_port(paths::LinkId link) const {
  const std::uint32_t far_end = links_[paths::index(link)].forth->to;
  return is_network(far_end) && std::ranges::count(ospf_.links, far_end, &ospf::Link::from) > 2;
}

std::optional<AdjacencyKey> Area::designated_router(IfIndex port) const {
  for (const auto& [hop, key] : first_hops_) {
    const ospf::NodeId& far_end = ospf_.nodes[links_[paths::index(hop.link)].forth->to].id;
    if (key.port == port && far_end.network && far_end.router == router(hop.router)) return key;
  }
  return std::nullopt;
}

marks::Step Area::step(paths::NodeId from, const paths::Hop& hop) const {
  return {leaving(from, hop.link).local_id, router(hop.router)};
}

std::optional<paths::Hop> Area::hop(paths::NodeId from, const marks::Step& step) const {
  const auto to = find({step.router});
  if (!to) return std::nullopt;
  for (const paths::LinkId link : links_at_[paths::index(from)]) {
    const ospf::Link& out = leaving(from, link);
    const auto is_its_port = [&](paths::LinkId port) {
      return links_[paths::index(port)].forth->from == raw(*to);
    };
    if (out.local_id == step.link &&
        (out.to == raw(*to) ||
         (is_network(out.to) && std::ranges::any_of(links_at_[out.to], is_its_port)))) {
      return paths::Hop{link, *to};
    }
  }
  return std::nullopt;
}

qos::LinkView Area::view(paths::NodeId from, const paths::Hop& hop) const {
  return view(leaving(from, hop.link), hop.router);
}

qos::LinkView Area::view_back(paths::NodeId from, const paths::Hop& hop) const {
  const ospf::Link& out = leaving(from, hop.link);
  if (is_network(out.to)) {
    for (const paths::LinkId port : links_at_[out.to]) {
      const ospf::Link& theirs = *links_[paths::index(port)].forth;
      if (theirs.from == raw(hop.router)) return view(theirs, from);
    }
  }
  return view(ospf_.links[out.reverse], from);
}

qos::LinkView Area::view(const ospf::Link& link, std::optional<paths::NodeId> to) const {
  qos::LinkView seen{ospf_.nodes[link.from].id.router, figures(link)};
  const auto add = [&](const ospf::Link& theirs) {
    if (theirs.from == link.from || (to && theirs.from != raw(*to))) return;
    const RouterId receiver = ospf_.nodes[theirs.from].id.router;
    seen.add_receiver(receiver, extension_of_[theirs.from] != nullptr ? &figures(theirs) : nullptr);
  };
  if (!is_network(link.to)) {
    add(ospf_.links[link.reverse]);
    return seen;
  }
  for (const paths::LinkId port : links_at_[link.to]) add(*links_[paths::index(port)].forth);
  return seen;
}

const ospf::Link& Area::leaving(paths::NodeId from, paths::LinkId link) const {
  const Directions& both = links_[paths::index(link)];
  return both.forth->from == raw(from) ? *both.forth : *both.back;
}

// `forth` leaves a router. Two routers may advertise different numbers of links to each other, and
// then one direction serves several.
void Area::pair_links() {
  links_at_.resize(ospf_.nodes.size());
  for (std::uint32_t i = 0; i < ospf_.links.size(); ++i) {
    const ospf::Link& forth = ospf_.links[i];
    const ospf::Link& back = ospf_.links[forth.reverse];
    if (is_network(forth.from) || forth.from == forth.to) continue;
    const bool already_paired = !is_network(forth.to) && back.reverse == i && forth.reverse < i;
    if (already_paired) continue;
    for (const std::uint32_t end : {forth.from, forth.to}) {
      links_at_[end].push_back(paths::link_at(links_.size()));
    }
    links_.push_back({&forth, &back});
  }
}

void Area::find_first_hops() {
  for (std::uint32_t i = 0; i < links_.size(); ++i) {
    const ospf::Link& ours = leaving(self_, paths::LinkId{i});
    if (ours.from != raw(self_) || !ours.first_hop) continue;
    const auto add = [&](const ospf::Link& last) {
      first_hops_.emplace(paths::Hop{paths::LinkId{i}, paths::NodeId{last.to}},
                          AdjacencyKey{last.first_hop->port, last.first_hop->gateway});
    };
    if (!is_network(ours.to)) {
      add(ours);
      continue;
    }
    for (const ospf::Link& onward : ospf_.links) {
      if (onward.from == ours.to && onward.first_hop) add(onward);
    }
  }
}

paths::Graph Area::build(const config::Class* definition) const {
  const auto hash = definition != nullptr ? qos::hash(*definition) : qos::ClassHash{};
  paths::Graph graph;
  for (const ospf::Node& node : ospf_.nodes) {
    if (node.id.network) {
      graph.add_lan(key_of(node.id));
      continue;
    }
    const qos::Extension* extension = extension_of_[graph.nodes().size()];
    const bool is_byway = extension != nullptr;
    const bool shares_class =
        definition == nullptr || (is_byway && extension->classes.contains(hash));
    const bool is_self = node.id.router == router(self_);
    graph.add_router({.transit = (is_self || node.transit) && shares_class,
                      .reads_marks = is_self || is_byway,
                      .key = key_of(node.id)});
  }
  for (const Directions& link : links_) {
    const paths::NodeId from{link.forth->from};
    const paths::NodeId to{link.forth->to};
    // All classes have the same.
    auto groups =
        graphs_.empty() ? risks(link) : graphs_.front().links()[graph.links().size()].risks;
    if (is_network(link.forth->to)) {
      graph.attach(from, to, cost(*link.forth, definition), std::move(groups));
    } else {
      graph.connect(from, to, cost(*link.forth, definition), cost(*link.back, definition),
                    std::move(groups));
    }
  }
  return graph;
}

paths::Cost Area::cost(const ospf::Link& link, const config::Class* definition) const {
  if (link.from == raw(self_) && !link.first_hop) return paths::unreachable;
  if (definition == nullptr) return link.cost;
  const qos::Quality quality = view(link, std::nullopt).quality(use_keys_.back());
  return qos::link_cost(*definition, quality, link.cost).value_or(paths::unreachable);
}

// The links of a point-to-multipoint port fail with it. Its group is above any configured one.
std::optional<paths::RiskGroup> Area::port_group(const ospf::Link& link) const {
  // The search for repairs grows with the square of a group.
  constexpr std::ptrdiff_t largest_group = 32;
  if (is_network(link.from) || is_network(link.to)) return std::nullopt;
  const paths::NodeId from{link.from};
  const auto size = std::ranges::count_if(links_at_[link.from], [&](paths::LinkId other) {
    return leaving(from, other).local_id == link.local_id;
  });
  if (size < 2 || size > largest_group) return std::nullopt;
  return paths::RiskGroup{std::uint64_t{raw(router(from))} << 32 | link.local_id};
}

std::vector<paths::RiskGroup> Area::risks(const Directions& link) const {
  std::set<paths::RiskGroup> groups;
  for (const ospf::Link* direction : {link.forth, link.back}) {
    for (const std::uint32_t group : figures(*direction).risk_groups) {
      groups.insert(paths::RiskGroup{group});
    }
    if (const auto group = port_group(*direction)) groups.insert(*group);
  }
  return {groups.begin(), groups.end()};
}

void Area::find_figures() {
  static const qos::Figures none;
  for (const ospf::Node& node : ospf_.nodes) {
    const auto found = node.id.network ? extensions_.end() : extensions_.find(node.id.router);
    extension_of_.push_back(found == extensions_.end() ? nullptr : &found->second);
  }
  for (const ospf::Link& link : ospf_.links) {
    const qos::Figures*& own = figures_.emplace_back(&none);
    if (const qos::Extension* extension = extension_of_[link.from]) {
      const auto found = extension->links.find(link.local_id);
      if (found != extension->links.end()) own = &found->second;
    }
  }
}

}  // namespace byway::rib
