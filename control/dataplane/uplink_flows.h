// The table in which the programs remember each flow's uplink. It is large, so it exists only
// while there are uplinks.
#pragma once

#include "bpf/uplink_maps.h"
#include "control/dataplane/descriptor.h"
#include "control/dataplane/program.h"
#include "netlink/conntrack.h"

namespace byway::dataplane {

class UplinkFlows {
 public:
  // Adopts an earlier run's table.
  explicit UplinkFlows(const Program& program);

  // Makes the table if there is none. The programs get it by publish().
  void prepare();
  [[nodiscard]] bool is_published() const { return published_; }
  void publish();
  void remove();

  // For a connection that is older than the table.
  void add(const netlink::Tuple& from_inside, std::uint8_t slot, bool came_in,
           std::chrono::seconds lifetime);
  // Deletes some of the expired flows, or they would push idle connections out of the table.
  void sweep();
  // As of the last whole sweep.
  [[nodiscard]] std::uint32_t count(std::uint8_t slot, Family family) const {
    return counts_.at(slot)[index_of(family)];
  }

  // Or nearly: the kernel keeps some entries aside for each processor.
  [[nodiscard]] bool is_full() const;

 private:
  using Counts = std::array<std::array<std::uint32_t, families.size()>, bpf::MAX_UPLINKS>;

  const Program& program_;
  Descriptor table_;
  bool published_ = false;
  std::optional<std::uint32_t> cursor_;
  Counts counts_{};
  Counts counting_{};
};

}  // namespace byway::dataplane
