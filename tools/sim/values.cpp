#include "tools/sim/values.h"

#include <fmt/core.h>

#include <algorithm>

#include "control/config/sections.h"
#include "tools/topology/encoding.h"

namespace byway::scenario {

std::vector<Value> entries_of(const Value& table, std::string_view key, std::size_t most) {
  const auto value = table.find(key);
  std::vector<Value> entries = value ? value->tables() : std::vector<Value>{};
  if (entries.size() > most) entries[most].fail(fmt::format("there may be at most {}", most));
  return entries;
}

// Many formats number their routers.
RouterIndex read_router(const Value& name, const Scenario& scenario) {
  const std::string text = name.is_integer()
                               ? std::to_string(name.integer<std::int64_t>(0, INT64_MAX))
                               : name.text("a router's name");
  try {
    return scenario.spec.router(topology::composed(text));
  } catch (const InputError&) {
    name.fail("no single router is called " + config::in_quotes(text));
  }
}

std::vector<RouterIndex> read_routers(const Value& names, const Scenario& scenario) {
  if (!names.is_list()) return {read_router(names, scenario)};
  std::vector<RouterIndex> routers;
  for (const Value& name : names.list("a list of routers")) {
    const RouterIndex router = read_router(name, scenario);
    if (std::ranges::count(routers, router) > 0) {
      name.fail(config::in_quotes(scenario.names[router]) + " is listed twice");
    }
    routers.push_back(router);
  }
  if (routers.empty()) names.fail("the list is empty");
  return routers;
}

std::vector<lab::Port> read_ports(const Value& table, std::string_view key,
                                  const Scenario& scenario) {
  const Value link = table.require(key);
  const std::vector<Value> ends = link.list("two routers, such as [\"a\", \"b\"]");
  if (ends.size() != 2) link.fail("give two routers, such as [\"a\", \"b\"]");
  const RouterIndex from = read_router(ends[0], scenario);
  const RouterIndex to = read_router(ends[1], scenario);
  std::vector<lab::Port> ports =
      blaming(link, [&] { return scenario.spec.ports_between(from, to); });
  const auto number = table.find("number");
  if (number) return {ports[number->integer<std::size_t>(1, ports.size()) - 1]};
  return ports;
}

ShapeChange read_shape(const Value& table) {
  ShapeChange change;
  if (const auto value = table.find("delay")) change.delay = value->duration(0s, 10s);
  if (const auto value = table.find("jitter")) change.jitter = value->duration(0s, 10s);
  if (const auto value = table.find("rate")) change.rate = read_rate(*value);
  if (const auto value = table.find("loss")) {
    const std::string what = "a share from 0 to 1, or from \"0%\" to \"100%\"";
    change.loss =
        value->is_text() ? value->parsed(config::parse_percentage, what) : value->number(0, 1);
  }
  return change;
}

Bandwidth read_rate(const Value& value) {
  const Bandwidth rate = value.parsed(parse_bandwidth, "a rate such as \"100Mbit\"");
  if (raw(rate) == 0) value.expected("a rate above zero");
  return rate;
}

Duration read_moment(const Value& value, const Scenario& scenario) {
  const Duration moment = value.duration(0s, longest_run);
  if (scenario.duration && moment > *scenario.duration) {
    value.fail("it is after the scenario's end, at " + byway::to_string(*scenario.duration));
  }
  return moment;
}

}  // namespace byway::scenario
