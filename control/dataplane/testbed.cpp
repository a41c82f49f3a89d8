#include "control/dataplane/testbed.h"

#include <bpf/bpf.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <bit>
#include <system_error>

#include "control/dataplane/requirements.h"

namespace byway::dataplane {
namespace {

constexpr std::uint32_t route_metric = 24;

template <typename Context>
Testbed::Outcome run(int program_fd, const Bytes& frame, Context& context, int repeat) {
  Testbed::Outcome outcome{.frame = Bytes(frame.size())};
  bpf_test_run_opts options;
  std::memset(&options, 0, sizeof options);  // libbpf insists on zeros, even in the padding
  options.sz = sizeof options;
  options.data_in = frame.data();
  options.data_out = outcome.frame.data();
  options.data_size_in = options.data_size_out = static_cast<std::uint32_t>(frame.size());
  options.ctx_in = options.ctx_out = &context;
  options.ctx_size_in = options.ctx_size_out = sizeof context;
  options.repeat = repeat;
  if (bpf_prog_test_run_opts(program_fd, &options) != 0) {
    throw std::system_error{errno, std::generic_category(), "the kernel refused a test run"};
  }
  outcome.frame.resize(options.data_size_out);
  outcome.verdict = options.retval;
  outcome.nanoseconds = options.duration;
  return outcome;
}

}  // namespace

ScratchNamespace::ScratchNamespace() {
  require_bpf();
  home_ = open("/proc/thread-self/ns/net", O_RDONLY | O_CLOEXEC);
  if (unshare(CLONE_NEWNET) == 0) return;
  const int error = errno;
  close(home_);
  throw std::system_error{error, std::generic_category(),
                          "cannot make a network namespace, which needs CAP_SYS_ADMIN"};
}

ScratchNamespace::~ScratchNamespace() {
  setns(home_, CLONE_NEWNET);
  close(home_);
}

Testbed::Testbed() {
  netlink::enable_silent_link(kernel, IfIndex{1});  // Linux checks gateways against lo's table
  for (std::size_t index = 0; index < port_count; ++index) {
    const std::string name = fmt::format("port{}", index);
    netlink::add_veth_pair(kernel, name, fmt::format("peer{}", index));
    const netlink::Links links = netlink::dump_links(kernel);
    const netlink::Link& link = ports_.emplace_back(*find_link(links, name));
    netlink::enable_silent_link(kernel, link.index);
    netlink::enable_silent_link(kernel, find_link(links, fmt::format("peer{}", index))->index);

    policies[link.index] = {};
    bpf::xdp_port& entry = program.xdp_ports[raw(link.index)];
    entry.ifindex = raw(link.index);
    std::ranges::copy(link.mac->bytes, entry.mac);
    for (const Family family : families) {
      const Address local = *Address::parse(family == Family::ipv4 ? "192.0.2.100" : "fe80::100");
      placed[neighbor(index, family)] = {.wanted = {.local = local, .is_byway = true},
                                         .neighbor_mac = neighbor_mac(index),
                                         .own_mac = link.mac,
                                         .carriage = bpf::MARKS_IN_MAC,
                                         .mtu = link.mtu,
                                         .carrier = true,
                                         .takes_xdp = true};
    }
  }
  program.settings().fwmark_mask = fwmark_mask;
  program.settings().fwmark_shift = std::countr_zero(fwmark_mask);
  write();
}

rib::AdjacencyKey Testbed::neighbor(std::size_t port_index, Family family) const {
  const char* network = family == Family::ipv4 ? "192.0.2." : "fe80::";
  return {port(port_index).index, *Address::parse(network + std::to_string(port_index + 1))};
}

Mac Testbed::neighbor_mac(std::size_t port_index) {
  return {{2, 0, 0, 0, 0, static_cast<std::uint8_t>(port_index + 1)}};
}

void Testbed::write() {
  adjacencies.write(placed);
  exits.write(forwarding, adjacencies);
  AdjacencySlots slots;
  for (const auto& [key, adjacency] : placed) slots[key] = adjacencies.slot_of(key);
  anycast.set_adjacencies(std::move(slots));
  anycast.set_local_addresses(foreign);
  if (!groups.by_address.empty()) anycast.prepare(anycast_flows);
  anycast.write(groups);
  routes.set_anycast_leaves(anycast.leaves());
  routes.invalidate_prefixes();
  routes.write(
      forwarding, [this](const rib::AdjacencyKey& key) { return adjacencies.slot_of(key); },
      foreign, route_metric);
  class_maps.write(policies, forwarding, classes);
  if (const auto full = routes.full_maps(); !full.empty()) {
    throw std::runtime_error{"no room in the map of " + *full.begin()};
  }
}

Testbed::Outcome Testbed::run_xdp(int program_fd, const Bytes& frame, std::size_t port_index,
                                  int repeat) const {
  xdp_md context{.data_end = static_cast<std::uint32_t>(frame.size()),
                 .ingress_ifindex = raw(port(port_index).index)};
  return run(program_fd, frame, context, repeat);
}

Testbed::Outcome Testbed::run_tc(Entry entry, const Bytes& frame, std::size_t port_index,
                                 const Metadata& metadata) const {
  __sk_buff context;
  std::memset(&context, 0, sizeof context);
  context.ifindex = raw(port(port_index).index);
  context.mark = metadata.fwmark;
  context.priority = metadata.priority;
  context.ingress_ifindex = raw(metadata.came_from);
  context.wire_len = metadata.wire_bytes;
  Outcome outcome = run(program.fd(entry), frame, context, 1);
  outcome.fwmark = context.mark;
  outcome.priority = context.priority;
  return outcome;
}

}  // namespace byway::dataplane
