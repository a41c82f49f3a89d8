#include "control/dataplane/tracer.h"

#include <arpa/inet.h>
#include <bpf/libbpf.h>
#include <fmt/core.h>

#include <algorithm>
#include <system_error>

#include "control/dataplane/class_maps.h"
#include "control/net/entropy.h"
#include "netlink/connection.h"

namespace byway::dataplane {
namespace {

Address leading_address(Family family, ByteView bytes) {
  return Address::from_bytes(family, bytes.first(address_bits(family) / 8));
}

}  // namespace

Tracer::Tracer(Program& program, const AdjacencyMaps& adjacencies)
    : program_{program}, adjacencies_{adjacencies}, ring_{nullptr, ring_buffer__free} {}

void Tracer::open() {
  traces_ = {program_.map_fd("traces"), bpf::MAX_TRACES};
  const auto on_record = [](void* self, void* record, std::size_t) {
    static_cast<Tracer*>(self)->take(*static_cast<const bpf::trace_record*>(record));
    return 0;
  };
  ring_.reset(ring_buffer__new(program_.map_fd("trace_ring"), on_record, this, nullptr));
  if (!ring_) throw std::system_error{errno, std::generic_category(), "cannot read trace_ring"};
}

Tracer::Reading Tracer::read(Time now, std::uint32_t id, const Filter& filter) {
  if (!ring_) open();
  ring_buffer__consume(ring_.get());
  std::size_t index = std::ranges::find(slots_, id, &Slot::id) - slots_.begin();
  const bool is_new = index == slots_.size() || slots_[index].until <= now;
  if (is_new) index = start(now, filter);
  Slot& slot = slots_[index];
  slot.until = now + lease;
  publish(traces_[index].until_ns, slot.until.time_since_epoch() / 1ns);
  publish(program_.settings().traces, 1);
  const std::uint64_t left_out = observe(traces_[index].left_out);
  return {slot.id, is_new, left_out - std::exchange(slot.left_out, left_out),
          std::exchange(slot.packets, {})};
}

std::size_t Tracer::start(Time now, const Filter& filter) {
  const auto has_ended = [&](const Slot& slot) { return slot.until <= now; };
  const std::size_t index = std::ranges::find_if(slots_, has_ended) - slots_.begin();
  if (index == slots_.size()) {
    throw std::runtime_error{fmt::format("{} traces are running, which is the most", index)};
  }
  // An id of an earlier run must not name another's trace.
  slots_[index] = {.id = static_cast<std::uint32_t>(unpredictable_number()) | 1};
  traces_[index] = {.dscps = filter.dscp ? std::uint64_t{1} << *filter.dscp : UINT64_MAX,
                    .destination = masked(filter.destination),
                    .id = slots_[index].id,
                    .is_ipv6 = filter.destination.family() == Family::ipv6,
                    .interval_ns = static_cast<std::uint64_t>(1s / 1ns) / filter.per_second};
  return index;
}

void Tracer::end(Time now, std::uint32_t id) {
  bool any_runs = false;
  for (std::size_t index = 0; ring_ && index < slots_.size(); ++index) {
    if (slots_[index].id == id) {
      publish(traces_[index].until_ns, 0);
      slots_[index] = {};
    }
    any_runs = any_runs || slots_[index].until > now;
  }
  publish(program_.settings().traces, any_runs);
}

void Tracer::take(const bpf::trace_record& record) {
  auto* const slot = std::ranges::find(slots_, record.id, &Slot::id);
  if (slot == slots_.end()) return;
  constexpr std::array actions{"sent", "linux", "dropped"};
  const Family family = record.is_ipv6 != 0 ? Family::ipv6 : Family::ipv4;
  TracedPacket packet{
      .at = Time{std::chrono::floor<Duration>(std::chrono::nanoseconds{record.time_ns})},
      .hook = hook_name(record.hook),
      .port_in = IfIndex{record.port_in},
      .source = leading_address(family, netlink::bytes_of(record.source)),
      .destination = leading_address(family, netlink::bytes_of(record.destination)),
      .protocol = record.protocol,
      .length = record.length,
      .dscp = record.dscp,
      .class_id = rib::ClassId{record.class_id},
      .action = actions.at(record.action),
      .reason = reason_name(record.reason),
      .marks_in = marks_of(record.marks_in, family)};
  if (record.ports != 0) {
    packet.source_port = static_cast<std::uint16_t>(ntohl(record.ports) >> 16);
    packet.destination_port = static_cast<std::uint16_t>(ntohl(record.ports));
  }
  if (record.action != bpf::TRACE_DROPPED) find_way(record, packet);
  slot->packets.push_back(packet);
}

void Tracer::find_way(const bpf::trace_record& record, TracedPacket& packet) const {
  const Family family = packet.destination.family();
  packet.port_out = IfIndex{record.port_out};
  if (record.adjacency != 0) packet.marks_out = marks_of(record.marks_out, family);
  Mac next_mac;
  std::ranges::copy(record.next_mac, next_mac.bytes.begin());
  for (const auto& [key, held] : adjacencies_.held()) {
    const bool is_linuxs_choice = record.hook == bpf::HOOK_TC_EGRESS &&
                                  key.port == packet.port_out && key.gateway.family() == family &&
                                  held.placed.neighbor_mac == next_mac;
    if (held.slot != record.adjacency && !is_linuxs_choice) continue;
    packet.port_out = key.port;
    packet.via = key.gateway;
    return;
  }
}

TracedMarks Tracer::marks_of(bpf::traced_marks marks, Family family) const {
  TracedMarks found{.repaired = marks.repaired != 0, .repair = rib::Mark{marks.repair}};
  if ((marks.repair & bpf::MARK_IS_TUNNEL) != 0) {
    const bpf::tunnel& tunnel = program_.tunnels[marks.repair % bpf::MAX_TUNNELS];
    found.repair = static_cast<rib::Mark>(tunnel.repair_mark);
    found.tunnel_end = leading_address(family, tunnel.destination);
  }
  if (marks.steering != 0) {
    found.steering = {static_cast<rib::RouterNumber>(marks.steering / bpf::STEERING_INDEXES),
                      static_cast<std::uint8_t>(marks.steering % bpf::STEERING_INDEXES)};
  }
  return found;
}

}  // namespace byway::dataplane
