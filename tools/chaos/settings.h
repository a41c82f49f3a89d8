// What a run of chaos changes in the routers' files.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "tools/lab/lab.h"

namespace byway::chaos {

using lab::Port;
using lab::RouterIndex;

// Every router has a class that prefers fewest hops, so that its paths can be worked out. Another
// class comes and goes on single routers.
inline constexpr unsigned hops_dscp = 46;
inline constexpr unsigned passing_dscp = 10;

struct Settings {
  std::map<std::size_t, std::uint32_t> costs;  // by Port::id, where not the topology's
  config::Dataplane dataplane{.mode = config::Mode::xdp};
  std::string passing_class_prefers;  // empty: the router lacks that class
  bool has_second_id = false;

  [[nodiscard]] std::uint32_t cost_of(const Port& port) const;
  friend bool operator==(const Settings&, const Settings&) = default;
};

// A lab in which any router can take any mode, with timers that a busy machine can hold.
lab::Spec spec_for(topology::Topology network);

lab::Path config_file(const lab::Spec& spec, RouterIndex router);
lab::Path pin_folder(const lab::Spec& spec, RouterIndex router);
void write_config(const lab::Spec& spec, RouterIndex router, const Settings& settings);

}  // namespace byway::chaos
