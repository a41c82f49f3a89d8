#include "control/dataplane/uplink_flows.h"

#include <arpa/inet.h>
#include <bpf/bpf.h>

#include <ctime>
#include <system_error>

namespace byway::dataplane {
namespace {

constexpr std::uint32_t only_table = 0;
constexpr std::uint32_t flows_per_sweep = 2048;

std::uint32_t monotonic_seconds() {
  timespec time{};
  clock_gettime(CLOCK_MONOTONIC_COARSE, &time);
  return static_cast<std::uint32_t>(time.tv_sec);
}

bool has_ports(std::uint8_t protocol) {
  return protocol == IPPROTO_TCP || protocol == IPPROTO_UDP || protocol == IPPROTO_SCTP ||
         protocol == IPPROTO_ICMP || protocol == IPPROTO_ICMPV6;
}

}  // namespace

UplinkFlows::UplinkFlows(const Program& program) : program_{program} {
  std::uint32_t id = 0;
  if (!find_entry(program_.map_fd("flows_holder"), &only_table, &id)) return;
  Descriptor held{bpf_map_get_fd_by_id(id)};
  bpf_map_info info{};
  std::uint32_t size = sizeof info;
  // At first it holds the model.
  published_ = held && bpf_obj_get_info_by_fd(held.get(), &info, &size) == 0 &&
               info.max_entries == bpf::MAX_UPLINK_FLOWS;
  if (published_) table_ = std::move(held);
}

void UplinkFlows::prepare() {
  if (table_) return;
  table_ = Descriptor{program_.create_like("flow_model", "uplink_flows", bpf::MAX_UPLINK_FLOWS)};
  if (!table_) {
    throw std::system_error{errno, std::generic_category(), "cannot make the uplinks' flow table"};
  }
}

void UplinkFlows::publish() {
  const int fd = table_.get();
  write_entry(program_.map_fd("flows_holder"), &only_table, &fd);
  published_ = true;
}

void UplinkFlows::remove() {
  if (!std::exchange(published_, false)) return;
  erase_entry(program_.map_fd("flows_holder"), &only_table);
  table_ = Descriptor{};
  cursor_.reset();
  counts_ = counting_ = {};
}

void UplinkFlows::add(const netlink::Tuple& from_inside, std::uint8_t slot, bool came_in,
                      std::chrono::seconds lifetime) {
  bpf::uplink_flow key{.protocol = from_inside.protocol,
                       .is_ipv6 = from_inside.source.family() == Family::ipv6};
  std::memcpy(key.inside, from_inside.source.bytes().data(), from_inside.source.bytes().size());
  std::memcpy(key.outside, from_inside.destination.bytes().data(),
              from_inside.destination.bytes().size());
  if (has_ports(key.protocol)) {
    key.inside_port = htons(from_inside.source_port);
    key.outside_port = htons(from_inside.destination_port);
  }
  const auto expires = static_cast<std::uint32_t>(monotonic_seconds() + lifetime.count() + 1);
  const bpf::flow_state state{.expires = expires, .uplink = slot, .came_in = came_in};
  write_entry(table_.get(), &key, &state);
}

bool UplinkFlows::is_full() const {
  std::uint32_t flows = 0;
  for (const auto& of_uplink : counts_) flows += of_uplink[0] + of_uplink[1];
  return flows > bpf::MAX_UPLINK_FLOWS / 10 * 9;
}

void UplinkFlows::sweep() {
  if (!published_) return;
  std::vector<bpf::uplink_flow> keys(flows_per_sweep);
  std::vector<bpf::flow_state> states(flows_per_sweep);
  std::uint32_t found = flows_per_sweep;
  std::uint32_t next = 0;
  const int error = -bpf_map_lookup_batch(table_.get(), cursor_ ? &*cursor_ : nullptr, &next,
                                          keys.data(), states.data(), &found, nullptr);
  if (error != 0 && error != ENOENT) found = 0;
  const std::uint32_t now = monotonic_seconds();
  for (std::uint32_t i = 0; i < found; ++i) {
    if (states[i].expires <= now) {
      erase_entry(table_.get(), &keys[i]);
    } else if (keys[i].is_fragments == 0 && states[i].uplink < bpf::MAX_UPLINKS) {
      ++counting_[states[i].uplink][keys[i].is_ipv6 != 0 ? 1 : 0];
    }
  }
  cursor_ = next;
  if (error == 0) return;
  cursor_.reset();
  counts_ = std::exchange(counting_, {});
}

}  // namespace byway::dataplane
