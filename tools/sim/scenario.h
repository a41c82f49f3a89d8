// A scenario as a plain value, checked and in the order of time. docs/simulator.md has the format.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "control/sim/sim.h"
#include "tools/lab/spec.h"

namespace byway::scenario {

using lab::RouterIndex;

inline constexpr Duration longest_run = 1h;

// What it leaves out stays as it is.
struct ShapeChange {
  std::optional<Duration> delay;
  std::optional<Duration> jitter;
  std::optional<double> loss;
  std::optional<Bandwidth> rate;

  void apply_to(sim::Shape& shape) const;
};

// The words of a file are in this order. Only the undoing of an event is one of the last two.
enum class Action : std::uint8_t {
  cut,
  flap,
  shape,
  restore,
  kill,
  crash,
  restart,
  stop,
  start,
  pause,
  resume,
  drain,
  undrain,
  reload,
  fail,
  recover,
  load,
  mend,
  unshape,
};

// It acts on ports, on a router, or on a server. A reload has a router, whatever else it has.
struct Event {
  Duration at{};
  Action action = Action::cut;
  std::vector<lab::Port> ports;  // all from one router to one other
  std::optional<RouterIndex> router;
  std::optional<std::size_t> server;
  sim::Cut how = sim::Cut::carrier;
  bool one_way = false;  // of a shape
  ShapeChange shape;
  double load = 0;
  std::shared_ptr<const config::Config> config;
};

struct Flow {
  std::string name;
  RouterIndex from = 0;
  std::string to;  // a router's name, or the address
  Address address;
  bool is_anycast = false;
  std::uint8_t dscp = 0;
  std::uint32_t rate = 1000;      // packets a second
  std::uint32_t connections = 1;  // which take turns; 0: each packet opens a new one
  Duration start{};
  std::optional<Duration> stop;
};

struct Load {
  RouterIndex from = 0;
  RouterIndex to = 0;
  std::uint8_t dscp = 0;
  Bandwidth rate{};
  Duration start{};
  std::optional<Duration> stop;
};

struct Server {
  std::string name;
  RouterIndex router = 0;
  Address group;
  Address address;
  std::string key;
  double load = 0;
  bool starts = true;  // or else it waits for an event
};

struct Scenario {
  // Every router runs OSPF, and nothing happens.
  explicit Scenario(topology::Topology network);

  lab::Spec spec;  // for its topology, and the lab's names and addresses
  std::vector<std::string> names;
  std::vector<Family> families{Family::ipv4};
  std::vector<config::Config> configs;
  std::vector<bool> foreign;
  std::vector<sim::Shape> shapes;  // by lab::Port::id

  std::uint32_t seed = 1;
  std::optional<Duration> warm_up;   // nothing: as long as the routers need
  std::optional<Duration> duration;  // nothing: until the network is at rest after the last event
  std::vector<Event> events;
  std::vector<Flow> flows;
  std::vector<Load> loads;
  std::vector<Server> servers;
  bool is_bare = false;  // the file was only a topology
  std::vector<std::string> files;
  std::vector<std::string> notes;  // what was assumed

  [[nodiscard]] std::vector<RouterIndex> all_routers() const;
  // When the last event, flow or load begins or ends.
  [[nodiscard]] Duration last_moment() const;
  [[nodiscard]] sim::Layout layout() const;
  [[nodiscard]] sim::End end_of(const lab::Port& port) const { return ends_[port.id]; }
  // Nothing for a loopback or a port toward hosts.
  [[nodiscard]] std::optional<lab::Port> port_at(const sim::End& end) const;
  [[nodiscard]] static config::Interface usual_interface();

 private:
  std::vector<sim::End> ends_;
  std::vector<std::vector<lab::Port>> ports_;  // by router
};

// What the simulator calls a router: "r1" for the first. The file's names may be any text.
std::string sim_name(RouterIndex router);
std::string_view to_string(Action action);

}  // namespace byway::scenario
