#include "tools/sim/scenario.h"

#include <algorithm>
#include <numeric>

#include "tools/lab/layout.h"

namespace byway::scenario {
namespace {

constexpr IfIndex loopback_index{1};
constexpr IfIndex host_index{2};
constexpr std::size_t first_link_index = 3;

InterfaceAddress link_local(std::size_t last) {
  return InterfaceAddress::parse("fe80::" + std::to_string(last) + "/64").value();
}

}  // namespace

void ShapeChange::apply_to(sim::Shape& shape) const {
  shape.delay = delay.value_or(shape.delay);
  shape.jitter = jitter.value_or(shape.jitter);
  shape.loss = loss.value_or(shape.loss);
  if (rate) shape.rate = rate;
}

Scenario::Scenario(topology::Topology network)
    : spec{std::move(network)},
      foreign(spec.routers.size()),
      notes{spec.topology.assumptions},
      ports_(spec.routers.size()) {
  std::map<std::string, std::uint32_t> risk_groups;
  for (RouterIndex router = 0; router < spec.routers.size(); ++router) {
    names.push_back(spec.name_of(router));
    configs.push_back(
        {.router_id = lab::router_id(router),
         .ospf = config::Ospf{},
         .interfaces = {{.name = "lo", .passive = true}, {.name = "host", .passive = true}}});
  }
  for (const lab::Port& port : spec.ports()) {
    const topology::Link& link = spec.topology.links[port.link()];
    shapes.push_back(
        {.delay = link.delay.value_or(0s), .loss = link.loss.value_or(0), .rate = link.capacity});
    ends_.push_back({port.from, static_cast<IfIndex>(first_link_index + ports_[port.from].size())});
    ports_[port.from].push_back(port);
    config::Interface& entry = configs[port.from].interfaces.emplace_back(usual_interface());
    entry.name = lab::interface_name(spec, port);
    entry.cost = static_cast<std::uint16_t>(port.cost);
    for (const std::string& risk : link.risks) {
      entry.srlg.push_back(risk_groups.try_emplace(risk, risk_groups.size() + 1).first->second);
    }
  }
}

config::Interface Scenario::usual_interface() {
  return {.network = config::Network::point_to_point, .hello = 1s, .dead = 10s};
}

std::vector<RouterIndex> Scenario::all_routers() const {
  std::vector<RouterIndex> all(names.size());
  std::iota(all.begin(), all.end(), 0);
  return all;
}

Duration Scenario::last_moment() const {
  Duration last = events.empty() ? 0s : events.back().at;
  for (const Flow& flow : flows) last = std::max(last, flow.stop.value_or(flow.start));
  for (const Load& load : loads) last = std::max(last, load.stop.value_or(load.start));
  return last;
}

sim::Layout Scenario::layout() const {
  sim::Layout layout;
  for (RouterIndex router = 0; router < configs.size(); ++router) {
    std::vector<router::Port> ports{
        {.index = loopback_index, .name = "lo", .up = true, .loopback = true},
        {.index = host_index, .name = "host", .up = true}};
    for (const lab::Port& port : ports_[router]) {
      ports.push_back({.index = end_of(port).port,
                       .name = configs[router].interfaces[ports.size()].name,
                       .up = true,
                       .speed = shapes[port.id].rate});
    }
    for (const Family family : families) {
      const Address own = lab::loopback_address(router, family);
      ports[0].addresses.push_back({own, Prefix::host(own)});
      ports[1].addresses.push_back(lab::gateway_address(router, family));
      for (const lab::Port& port : ports_[router]) {
        auto& addresses = ports[raw(end_of(port).port) - 1].addresses;
        addresses.push_back(lab::port_address(port, family));
        if (family == Family::ipv6) addresses.push_back(link_local(port.id % 2 + 1));
      }
    }
    layout.routers.push_back({sim_name(router), configs[router], std::move(ports)});
  }
  for (std::size_t id = 0; id < ends_.size(); id += 2) {
    layout.wires.push_back({ends_[id], ends_[id + 1]});
  }
  return layout;
}

std::optional<lab::Port> Scenario::port_at(const sim::End& end) const {
  if (raw(end.port) < first_link_index) return std::nullopt;
  return ports_.at(end.router).at(raw(end.port) - first_link_index);
}

std::string sim_name(RouterIndex router) { return "r" + std::to_string(router + 1); }

std::string_view to_string(Action action) {
  constexpr std::array words{"cut",  "flap",    "shape", "restore", "kill",   "crash",   "restart",
                             "stop", "start",   "pause", "resume",  "drain",  "undrain", "reload",
                             "fail", "recover", "load",  "restore", "restore"};
  return words.at(raw(action));
}

}  // namespace byway::scenario
