// Asks the programs for their decisions on live packets, on behalf of `byway trace`.
#pragma once

#include "bpf/trace_maps.h"
#include "control/dataplane/adjacency_maps.h"

namespace byway::dataplane {

struct TracedMarks {
  bool repaired = false;
  rib::Mark repair = rib::Mark::none;
  std::optional<rib::SteeringMark> steering;
  std::optional<Address> tunnel_end;  // where it crosses routers without byway
};

struct TracedPacket {
  Time at;
  const char* hook = "";
  IfIndex port_in{};  // none for the host's own
  Address source;
  Address destination;
  std::uint8_t protocol = 0;
  std::optional<std::uint16_t> source_port;
  std::optional<std::uint16_t> destination_port;
  std::uint32_t length = 0;
  std::uint8_t dscp = 0;
  rib::ClassId class_id{};
  std::string_view action;  // "sent", "linux" or "dropped"
  std::string_view reason;  // as in the counters
  IfIndex port_out{};
  std::optional<Address> via;
  TracedMarks marks_in;
  TracedMarks marks_out;
};

class Tracer {
 public:
  // A trace that is not read for so long ends, in the kernel.
  static constexpr Duration lease = 2s;
  static constexpr unsigned highest_rate = 1000;

  struct Filter {
    Prefix destination;
    std::optional<std::uint8_t> dscp;
    unsigned per_second = 1;
  };
  // Since the last reading.
  struct Reading {
    std::uint32_t id = 0;
    bool is_new = false;  // the trace had ended, or there was none
    std::uint64_t left_out = 0;
    std::vector<TracedPacket> packets;
  };

  Tracer(Program& program, const AdjacencyMaps& adjacencies);

  // Renews a trace, or starts one. Throws if others take all the room.
  Reading read(Time now, std::uint32_t id, const Filter& filter);
  void end(Time now, std::uint32_t id);

 private:
  struct Slot {
    std::uint32_t id = 0;
    Time until;
    std::uint64_t left_out = 0;
    std::vector<TracedPacket> packets;
  };

  void open();
  std::size_t start(Time now, const Filter& filter);
  void take(const bpf::trace_record& record);
  void find_way(const bpf::trace_record& record, TracedPacket& packet) const;
  [[nodiscard]] TracedMarks marks_of(bpf::traced_marks marks, Family family) const;

  Program& program_;
  const AdjacencyMaps& adjacencies_;
  SharedArray<bpf::trace> traces_;
  std::unique_ptr<ring_buffer, void (*)(ring_buffer*)> ring_;
  std::array<Slot, bpf::MAX_TRACES> slots_;
};

}  // namespace byway::dataplane
