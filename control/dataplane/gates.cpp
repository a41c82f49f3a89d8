#include "control/dataplane/gates.h"

#include <bpf/libbpf.h>

#include <gate.skel.h>

#include "bpf/gate_maps.h"
#include "control/dataplane/libbpf_warnings.h"
#include "control/dataplane/maps.h"
#include "control/net/units.h"

namespace byway::dataplane {

Gates::Gates() : object_{nullptr, gate_bpf__destroy} {
  const LibbpfWarnings warnings;
  object_.reset(gate_bpf__open_and_load());
  if (object_) return;
  throw std::runtime_error{"the kernel refused byway's socket filters: " + warnings.explain(errno)};
}

int Gates::ospf_filter() const { return bpf_program__fd(object_->progs.byway_ospf_gate); }

int Gates::udp_filter() const { return bpf_program__fd(object_->progs.byway_udp_gate); }

void Gates::set_rate(std::uint32_t udp_port, unsigned per_second) {
  const std::uint64_t interval = 1s / 1ns / per_second;
  const bpf::gate gate{.interval_ns = interval, .burst_ns = burst * interval};
  write_entry(bpf_map__fd(object_->maps.gates), &udp_port, &gate);
}

std::uint64_t Gates::dropped(std::uint32_t udp_port) const {
  bpf::gate gate{};
  find_entry(bpf_map__fd(object_->maps.gates), &udp_port, &gate);
  return gate.dropped;
}

}  // namespace byway::dataplane
