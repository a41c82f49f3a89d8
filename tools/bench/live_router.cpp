#include "tools/bench/live_router.h"

#include <fmt/core.h>
#include <linux/if_link.h>
#include <linux/if_packet.h>

#include <future>
#include <numeric>

#include "control/dataplane/hooks.h"
#include "control/dataplane/udp_frame.h"
#include "control/net/processors.h"
#include "tools/lab/netns.h"
#include "tools/lab/wait.h"

namespace byway::bench {
namespace {

void generate(const Descriptor& socket, std::span<const LiveFrame> frames, int processor) {
  keep_to({processor});
  constexpr std::size_t batch = 256;
  std::array<iovec, batch> pieces{};
  std::array<mmsghdr, batch> messages{};
  while (!frames.empty()) {
    const auto count = static_cast<unsigned>(std::min(batch, frames.size()));
    for (unsigned i = 0; i < count; ++i) {
      pieces[i] = {const_cast<std::uint8_t*>(frames[i].data()), live_frame_bytes};
      messages[i].msg_hdr = {.msg_iov = &pieces[i], .msg_iovlen = 1};
    }
    const int sent = sendmmsg(socket.get(), messages.data(), count, 0);
    if (sent < 0 && errno == ENOBUFS) continue;  // the ring in front of an XDP program is full
    frames = frames.subspan(lab::checked(sent, "send frames"));
  }
}

IfIndex peer_of(const netlink::Links& links, std::size_t port) {
  return find_link(links, fmt::format("peer{}", port))->index;
}

}  // namespace

LiveRouter::LiveRouter(config::Mode mode) {
  if (mode == config::Mode::tc || mode == config::Mode::xdp) attach(mode);
  const sockaddr_ll place{.sll_family = AF_PACKET,
                          .sll_ifindex = static_cast<int>(peer_of(dump_links(bed.kernel), 0))};
  for (Descriptor& own : sockets_) {
    own = Descriptor{
        lab::checked(socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0), "open a packet socket")};
    lab::set_option(own, SOL_PACKET, PACKET_QDISC_BYPASS, 1);
    lab::checked(bind(own.get(), reinterpret_cast<const sockaddr*>(&place), sizeof place),
                 "bind a packet socket");
  }
}

void LiveRouter::attach(config::Mode mode) {
  using dataplane::Entry;
  using dataplane::Side;
  const auto require = [](const dataplane::Refusal& refusal) {
    if (refusal) throw std::runtime_error{*refusal};
  };
  // With no folder, nothing is stored: the qdiscs go with the namespace.
  dataplane::Journal journal{{}, dataplane::Log{[](const Notice&) {}}};
  const netlink::Links links = dump_links(bed.kernel);
  if (mode == config::Mode::xdp) sinks_.emplace();
  for (std::size_t index = 0; index < RoutedBed::port_count; ++index) {
    const netlink::Link& port = bed.port(index);
    require(attach_tc(bed.program, Entry::ingress, port.index, Side::ingress, bed.kernel, journal));
    require(attach_tc(bed.program, Entry::egress, port.index, Side::egress, bed.kernel, journal));
    if (!sinks_) continue;
    require(attach_xdp(bed.program, port));
    if (bpf_xdp_attach(static_cast<int>(peer_of(links, index)),
                       bpf_program__fd((*sinks_)->progs.sink), XDP_FLAGS_DRV_MODE, nullptr) != 0) {
      throw std::runtime_error{"a veth refused XDP"};
    }
  }
}

LiveFrame LiveRouter::frame(const Address& from, std::uint16_t from_port, const Address& to) const {
  const Bytes bytes = dataplane::encode({.to_mac = bed.port(0).mac.value(),
                                         .from_mac = RoutedBed::neighbor_mac(0),
                                         .from = from,
                                         .to = to,
                                         .from_port = from_port,
                                         .to_port = 53,
                                         .size = live_frame_bytes});
  LiveFrame whole{};
  std::ranges::copy(bytes, whole.begin());
  return whole;
}

double LiveRouter::send(std::span<const LiveFrame> frames, unsigned generators) const {
  const std::vector<int> processors = own_processors();
  const std::size_t part = frames.size() / generators;
  std::vector<std::future<void>> running;
  const Time start = lab::now();
  for (unsigned i = 0; i < generators; ++i) {
    running.push_back(std::async(std::launch::async, generate, std::cref(sockets_.at(i)),
                                 frames.subspan(i * part, part), processors.at(i)));
  }
  for (std::future<void>& generator : running) generator.get();
  return 1e6 * in_ms(lab::now() - start) / static_cast<double>(part * generators);
}

PortCounts LiveRouter::take_counts(std::uint64_t expected) {
  const PortCounts before = counted_;
  PortCounts fresh{};
  const auto have_all_left = [&] {
    const auto bytes = netlink::dump_sent_bytes(bed.kernel);
    for (std::size_t index = 0; index < fresh.size(); ++index) {
      counted_[index] = bytes.at(bed.port(index).index) / live_frame_bytes;
      fresh[index] = counted_[index] - before[index];
    }
    return std::accumulate(fresh.begin(), fresh.end(), 0UL) >= expected;
  };
  lab::wait_until(have_all_left, 1s);
  return fresh;
}

}  // namespace byway::bench
