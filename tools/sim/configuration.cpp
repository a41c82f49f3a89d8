// Reads how the routers and the links are set up.
#include <fmt/core.h>
#include <fnmatch.h>

#include "control/config/sections.h"
#include "tools/sim/reader.h"

namespace byway::scenario {
namespace {

constexpr std::size_t most_interface_entries = 256;
constexpr std::size_t most_statics = 1000;
constexpr std::size_t most_groups = 64;
constexpr std::size_t most_router_entries = 1000;
constexpr std::size_t most_link_entries = 5000;

// It has plain OSPF, and BFD if its interfaces ask for that.
void make_foreign(config::Config& config) {
  config.ospf->extension = false;
  config.repair = {.enabled = false, .hold = 0s, .order = false, .damping = 0s};
  config.classes.clear();
  config.groups.clear();
  for (config::Interface& entry : config.interfaces) entry.probing.enabled = false;
}

// As in the daemon, the first entry that matches counts.
void configure_interfaces(const Value& table, const std::vector<RouterIndex>& routers,
                          std::vector<config::Config>& configs) {
  std::set<const config::Interface*> taken;
  for (const Value& keys : entries_of(table, "interface", most_interface_entries)) {
    const std::string glob = config::read_interface(keys, Scenario::usual_interface()).name;
    const std::size_t before = taken.size();
    for (const RouterIndex router : routers) {
      for (config::Interface& entry : configs[router].interfaces) {
        if (fnmatch(glob.c_str(), entry.name.c_str(), 0) != 0 || !taken.insert(&entry).second) {
          continue;
        }
        const std::string name = entry.name;
        entry = config::read_interface(keys, entry);
        entry.name = name;
      }
    }
    if (taken.size() > before) continue;
    keys.require("name").fail(
        fmt::format("no interface is left that matches {}; a router has lo, host, and toN toward "
                    "the Nth router",
                    config::in_quotes(glob)));
  }
}

void read_router_entry(const Value& table, Scenario& scenario) {
  table.allow({"name", "foreign", "repair", "ospf", "dv", "interface", "static", "filter", "class",
               "anycast"});
  const std::vector<RouterIndex> routers = read_routers(table.require("name"), scenario);
  if (const auto value = table.find("foreign"); value && value->boolean()) {
    for (const RouterIndex router : routers) scenario.foreign[router] = true;
  }
  configure(table, routers, scenario, scenario.configs);
}

void read_link_entry(const Value& table, Scenario& scenario) {
  table.allow({"between", "number", "one-way", "delay", "jitter", "loss", "rate", "interface"});
  const ShapeChange change = read_shape(table);
  const auto one_way = table.find("one-way");
  std::vector<lab::Port> ports = read_ports(table, "between", scenario);
  if (!one_way || !one_way->boolean()) {
    for (const lab::Port& port : std::vector{ports}) {
      ports.push_back(scenario.spec.port(port.opposite()));
    }
  }
  for (const lab::Port& port : ports) {
    change.apply_to(scenario.shapes[port.id]);
    if (const auto keys = table.find("interface")) {
      configure_port(*keys, port, scenario, scenario.configs);
    }
  }
}

}  // namespace

void configure(const Value& table, const std::vector<RouterIndex>& routers,
               const Scenario& scenario, std::vector<config::Config>& configs) {
  entries_of(table, "static", most_statics);
  entries_of(table, "anycast", most_groups);
  configure_interfaces(table, routers, configs);
  for (const RouterIndex router : routers) {
    config::read_sections(table, configs[router]);
    if (!scenario.foreign[router]) continue;
    if (!configs[router].ospf) table.fail("a foreign router needs [ospf]");
    make_foreign(configs[router]);
  }
}

void configure_port(const Value& keys, const lab::Port& port, const Scenario& scenario,
                    std::vector<config::Config>& configs) {
  if (!keys.is_table()) keys.expected("keys of [[interface]], such as { cost = 5 }");
  if (const auto name = keys.find("name")) name->fail("the link names the interface");
  config::Interface& entry = configs[port.from].interfaces[raw(scenario.end_of(port).port) - 1];
  entry = config::read_interface(keys, entry);
}

void read_configuration(const Value& root, Scenario& scenario) {
  if (root.find("dv") && !root.find("ospf")) {
    for (config::Config& config : scenario.configs) config.ospf.reset();
  }
  configure(root, scenario.all_routers(), scenario, scenario.configs);
  for (const Value& table : entries_of(root, "router", most_router_entries)) {
    read_router_entry(table, scenario);
  }
  for (const Value& table : entries_of(root, "link", most_link_entries)) {
    read_link_entry(table, scenario);
  }
}

}  // namespace byway::scenario
