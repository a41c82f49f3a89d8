// The real programs and maps in a network namespace of their own, attached to nothing. Tests and
// benchmarks hand them frames through the kernel's test run.
#pragma once

#include "control/dataplane/adjacency_maps.h"
#include "control/dataplane/anycast_maps.h"
#include "control/dataplane/class_maps.h"
#include "control/dataplane/exit_maps.h"
#include "control/dataplane/route_maps.h"

namespace byway::dataplane {

// Moves this thread to a new network namespace, and back when it goes.
class ScratchNamespace {
 public:
  ScratchNamespace();
  ScratchNamespace(const ScratchNamespace&) = delete;
  ScratchNamespace& operator=(const ScratchNamespace&) = delete;
  ~ScratchNamespace();

 private:
  int home_;
};

class Testbed {
 public:
  static constexpr std::size_t port_count = 5;
  static constexpr std::uint32_t fwmark_mask = 0xff000000;

  struct Outcome {
    std::uint32_t verdict = 0;
    Bytes frame;
    std::uint32_t fwmark = 0;  // after a tc program
    std::uint32_t priority = 0;
    double nanoseconds = 0;  // of one run
  };

  // What a socket buffer knows beside its bytes.
  struct Metadata {
    std::uint32_t fwmark;
    std::uint32_t priority;
    IfIndex came_from;  // none for the host's own
    std::uint32_t wire_bytes;
  };

  // Each port has one byway neighbour, with an adjacency in each family.
  Testbed();

  [[nodiscard]] const netlink::Link& port(std::size_t index) const { return ports_.at(index); }
  [[nodiscard]] rib::AdjacencyKey neighbor(std::size_t port_index, Family family) const;
  static Mac neighbor_mac(std::size_t port_index);

  // Writes the values below to the maps.
  void write();

  // As if the frame arrived on, or left by, a port.
  [[nodiscard]] Outcome run_xdp(int program_fd, const Bytes& frame, std::size_t port_index,
                                int repeat = 1) const;
  [[nodiscard]] Outcome run_tc(Entry entry, const Bytes& frame, std::size_t port_index,
                               const Metadata& metadata = {}) const;

 private:
  ScratchNamespace namespace_;  // first, so that all below is made inside it
  std::vector<netlink::Link> ports_;

 public:
  netlink::Connection kernel;
  Program program;
  AdjacencyMaps adjacencies{program, 254};
  ExitMaps exits{program};
  RouteMaps routes{program};
  ClassMaps class_maps{program};
  AnycastMaps anycast{program};
  PlacedAdjacencies placed;
  PortPolicies policies;
  std::vector<config::Class> classes;
  std::uint32_t anycast_flows = config::Dataplane{}.anycast_flows;
  rib::Forwarding forwarding;
  rib::Groups groups;
  std::set<netlink::ForeignRoute> foreign;
};

}  // namespace byway::dataplane
