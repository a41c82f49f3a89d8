#include "tools/chaos/settings.h"

#include <fmt/core.h>

#include "tools/lab/layout.h"
#include "tools/lab/suite.h"

namespace byway::chaos {
namespace {

constexpr Duration shortest_probe_interval = 50ms;
constexpr std::uint32_t second_id_offset = 1 << 8;

void substitute(std::string& text, const std::string& from, const std::string& to) {
  text.replace(text.find(from), from.size(), to);
}

std::string dataplane_keys(const config::Dataplane& keys) {
  return fmt::format(R"([dataplane]
fwmark-mask = {:#x}
table-base = {}
rule-priority = {}
route-metric = {}
)",
                     keys.fwmark_mask, keys.table_base, keys.rule_priority, keys.route_metric);
}

}  // namespace

std::uint32_t Settings::cost_of(const Port& port) const {
  const auto found = costs.find(port.id);
  return found == costs.end() ? port.cost : found->second;
}

lab::Spec spec_for(topology::Topology network) {
  lab::Spec spec{std::move(network)};
  spec.mode = Settings{}.dataplane.mode;
  spec.timers.bfd_interval = std::max(spec.timers.bfd_interval, shortest_probe_interval);
  spec.timers.dead = 4 * spec.timers.hello;
  spec.timers.hold = 300ms;
  spec.classes = {{.name = "short", .dscp = hops_dscp, .prefer = "hops"}};
  for (lab::Router& router : spec.routers) router.starts = false;
  return spec;
}

lab::Path config_file(const lab::Spec& spec, RouterIndex router) {
  return router_folder(spec, router) / "bywayd.toml";
}

lab::Path pin_folder(const lab::Spec& spec, RouterIndex router) {
  return lab::bpffs_folder(spec.name) / router_folder(spec, router).filename();
}

void write_config(const lab::Spec& spec, RouterIndex router, const Settings& settings) {
  lab::Spec changed = spec;
  changed.mode = settings.dataplane.mode;
  for (const auto& [id, cost] : settings.costs) {
    changed.add_keys({spec.port(id)}, fmt::format("cost = {}", cost));
  }
  // First, so that the other class's number changes too.
  if (!settings.passing_class_prefers.empty()) {
    changed.classes.insert(changed.classes.begin(),
                           {"passing", passing_dscp, settings.passing_class_prefers});
  }
  suite_of(changed, router)->configure();

  std::string text = lab::read_file(config_file(spec, router));
  substitute(text, "[dataplane]\n", dataplane_keys(settings.dataplane));
  substitute(text, "[repair]\n", "[repair]\ndamping = \"2s\"\norder-step = \"100ms\"\n");
  if (settings.has_second_id) {
    const RouterId id = lab::router_id(router);
    substitute(text, to_string(id), to_string(RouterId{raw(id) + second_id_offset}));
  }
  lab::write_file(config_file(spec, router), text);
}

}  // namespace byway::chaos
