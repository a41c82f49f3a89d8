// Reads a scenario, or a bare topology. Everything here throws InputError, "FILE:LINE: cause".
#pragma once

#include "tools/sim/values.h"

namespace byway::scenario {

inline constexpr double highest_load = anycast::points_of(anycast::greatest_load);

// How to read the topology. What is given overrides the scenario's keys.
struct Overrides {
  std::optional<std::string> cost;  // names a topology::CostModel
  topology::ReadOptions reading;
};

Scenario load(const std::string& path, const Overrides& overrides = {});

// The readers of the sections.

// The daemon's sections, [[router]] and [[link]].
void read_configuration(const Value& root, Scenario& scenario);
// Lays the table's sections over those routers' entries in `configs`.
void configure(const Value& table, const std::vector<RouterIndex>& routers,
               const Scenario& scenario, std::vector<config::Config>& configs);
// Likewise the keys of an interface, over one end of a link.
void configure_port(const Value& keys, const lab::Port& port, const Scenario& scenario,
                    std::vector<config::Config>& configs);
// [[server]], [[flow]] and [[load]].
void read_traffic(const Value& root, Scenario& scenario);
void read_events(const Value& root, Scenario& scenario);

}  // namespace byway::scenario
