// Reads the values that several sections of a scenario have. All throw InputError.
#pragma once

#include "control/config/document.h"
#include "tools/sim/scenario.h"

namespace byway::scenario {

using config::Value;

// What the reading of one value throws gets that value's place.
template <typename Read>
auto blaming(const Value& value, const Read& read) {
  try {
    return read();
  } catch (const InputError& error) {
    value.fail(error.what());
  }
}

// Those of `[[KEY]]`, which may be absent.
std::vector<Value> entries_of(const Value& table, std::string_view key, std::size_t most);
RouterIndex read_router(const Value& name, const Scenario& scenario);
// One name, or a list.
std::vector<RouterIndex> read_routers(const Value& names, const Scenario& scenario);
// By the table's `key` and `number`.
std::vector<lab::Port> read_ports(const Value& table, std::string_view key,
                                  const Scenario& scenario);
ShapeChange read_shape(const Value& table);
Bandwidth read_rate(const Value& value);
// Within the scenario's duration.
Duration read_moment(const Value& value, const Scenario& scenario);

}  // namespace byway::scenario
