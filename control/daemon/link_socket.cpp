#include "control/daemon/link_socket.h"

#include <fmt/core.h>
#include <linux/net_tstamp.h>
#include <linux/pkt_sched.h>
#include <netinet/in.h>
#include <netinet/ip.h>
#include <sys/socket.h>

#include <filesystem>
#include <system_error>

#include "netlink/connection.h"

namespace byway::daemon {
namespace {

constexpr int ospf_protocol = 89;
constexpr int queue_bytes = 8 << 20;  // a neighbour may flood its whole database at once
constexpr int datagrams_per_turn = 64;
constexpr std::uint16_t first_dynamic_port = 49152;  // RFC 5881, section 4

void set_option(const Descriptor& socket, int level, int option, int value) {
  setsockopt(socket.get(), level, option, &value, sizeof value);
}

LinkSocket::Filters& socket_filters() {
  static LinkSocket::Filters filters;
  return filters;
}

// Empty if the kernel lacks the family.
Descriptor open_socket(Family family, const LinkSocket::Protocol& protocol, std::uint32_t fwmark) {
  const bool udp = protocol.udp_port != 0;
  Descriptor opened{socket(netlink::address_family(family),
                           (udp ? SOCK_DGRAM : SOCK_RAW) | SOCK_NONBLOCK | SOCK_CLOEXEC,
                           udp ? 0 : ospf_protocol)};
  if (!opened && errno != EAFNOSUPPORT) {
    throw std::system_error{errno, std::generic_category(),
                            fmt::format("cannot open a socket for {}", protocol.name)};
  }
  const int ttl = udp ? 255 : 1;
  if (family == Family::ipv4) {
    for (const int option : {IP_PKTINFO, IP_RECVTTL}) set_option(opened, IPPROTO_IP, option, 1);
    for (const int option : {IP_TTL, IP_MULTICAST_TTL}) set_option(opened, IPPROTO_IP, option, ttl);
    set_option(opened, IPPROTO_IP, IP_MULTICAST_LOOP, 0);
    set_option(opened, IPPROTO_IP, IP_TOS, IPTOS_CLASS_CS6);
    set_option(opened, IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT);
  } else {
    for (const int option : {IPV6_RECVPKTINFO, IPV6_RECVHOPLIMIT, IPV6_V6ONLY}) {
      set_option(opened, IPPROTO_IPV6, option, 1);
    }
    set_option(opened, IPPROTO_IPV6, IPV6_UNICAST_HOPS, ttl);
    set_option(opened, IPPROTO_IPV6, IPV6_MULTICAST_HOPS, ttl);
    set_option(opened, IPPROTO_IPV6, IPV6_MULTICAST_LOOP, 0);
    set_option(opened, IPPROTO_IPV6, IPV6_TCLASS, IPTOS_CLASS_CS6);
  }
  if (protocol.timestamps_arrivals) {
    constexpr int departures = SOF_TIMESTAMPING_TX_SCHED | SOF_TIMESTAMPING_OPT_TSONLY;
    set_option(opened, SOL_SOCKET, SO_TIMESTAMPING,
               SOF_TIMESTAMPING_SOFTWARE | SOF_TIMESTAMPING_RX_SOFTWARE |
                   (protocol.timestamps_departures ? departures : 0));
  }
  if (const int filter = udp ? socket_filters().udp : socket_filters().ospf; filter >= 0) {
    set_option(opened, SOL_SOCKET, SO_ATTACH_BPF, filter);
  }
  set_option(opened, SOL_SOCKET, SO_PRIORITY, TC_PRIO_CONTROL);
  set_option(opened, SOL_SOCKET, SO_MARK, static_cast<int>(fwmark));
  set_option(opened, SOL_SOCKET, SO_RCVBUFFORCE, queue_bytes);
  set_option(opened, SOL_SOCKET, SO_SNDBUFFORCE, queue_bytes);
  return opened;
}

// To the first free port of the range.
void bind_to(const Descriptor& socket, Family family, unsigned first, unsigned last,
             const char* name) {
  for (unsigned udp_port = first; udp_port <= last; ++udp_port) {
    const SocketAddress any{Address::any(family), static_cast<std::uint16_t>(udp_port), {}};
    if (bind(socket.get(), any.get(), any.size) == 0) return;
  }
  throw std::system_error{errno, std::generic_category(),
                          fmt::format("cannot use UDP port {} for {}", first, name)};
}

// Empties the error queue, and gives its last timestamp. The kernel makes one as it sends, unless
// the packet has to wait for its neighbour's MAC address.
std::chrono::nanoseconds take_departures(const Descriptor& socket) {
  std::chrono::nanoseconds last{};
  while (const auto stamp = receive_message(socket.get(), {}, MSG_ERRQUEUE)) last = stamp->at;
  return last;
}

}  // namespace

void LinkSocket::filter_with(Filters filters) { socket_filters() = filters; }

LinkSocket::LinkSocket(Loop& loop, const Protocol& protocol, std::uint32_t fwmark,
                       const Loop::Task& on_readable)
    : protocol_{protocol}, buffer_(IP_MAXPACKET) {
  for (const Family family : families) {
    Ends& ends = ends_[index_of(family)];
    ends.in = open_socket(family, protocol, fwmark);
    if (!ends.in) continue;
    if (protocol.udp_port != 0) {
      const unsigned own = protocol.is_client ? 0 : protocol.udp_port;
      bind_to(ends.in, family, own, own, protocol.name);
    }
    if (protocol.sends_from_dynamic_port) {
      ends.out = open_socket(family, protocol, fwmark);
      set_option(ends.out, SOL_SOCKET, SO_RCVBUF, 0);  // nobody reads it
      bind_to(ends.out, family, first_dynamic_port, UINT16_MAX, protocol.name);
    }
    ends.watch = loop.watch(ends.in.get(), on_readable);
  }
}

void LinkSocket::send(const Datagram& datagram) { send_to(datagram, protocol_.udp_port); }

std::chrono::nanoseconds LinkSocket::send_to(const Datagram& datagram, std::uint16_t peer_port) {
  const Family family = datagram.destination.family();
  const Ends& ends = ends_[index_of(family)];
  // A neighbour's address may have a host route through a third router on the same port.
  const int flags = family == Family::ipv4 && datagram.port != IfIndex{} ? MSG_DONTROUTE : 0;
  if (!send_message((ends.out ? ends.out : ends.in).get(), datagram, peer_port, flags)) {
    ++send_errors_;
  }
  return protocol_.timestamps_departures ? take_departures(ends.in) : 0ns;
}

void LinkSocket::receive(const Receiver& receiver) {
  receive_all([&](const Arrival& arrival) { receiver(arrival.datagram); });
}

void LinkSocket::receive_all(const std::function<void(Arrival)>& receiver) {
  bool any = false;
  for (const Family family : families) {
    for (int count = 0; count < datagrams_per_turn; ++count) {
      auto arrival = receive_message(ends_[index_of(family)].in.get(), buffer_);
      if (!arrival) break;
      if (protocol_.udp_port == 0 && family == Family::ipv4) {
        strip_ipv4_header(arrival->datagram.payload);
      }
      receiver(std::move(*arrival));
      any = true;
    }
  }
  // A late timestamp would wake us for ever.
  if (any || !protocol_.timestamps_departures) return;
  for (const Ends& ends : ends_) take_departures(ends.in);
}

void replace_fwmark(std::uint32_t before, std::uint32_t after) {
  for (const auto& entry : std::filesystem::directory_iterator{"/proc/self/fd"}) {
    const int fd = std::stoi(entry.path().filename());
    std::uint32_t mark = 0;
    socklen_t size = sizeof mark;
    if (getsockopt(fd, SOL_SOCKET, SO_MARK, &mark, &size) == 0 && mark == before) {
      setsockopt(fd, SOL_SOCKET, SO_MARK, &after, sizeof after);
    }
  }
}

Descriptor join_ospf_groups(IfIndex port, Family family) {
  Descriptor holder{socket(netlink::address_family(family), SOCK_DGRAM | SOCK_CLOEXEC, 0)};
  const bool ipv4 = family == Family::ipv4;
  // AllSPFRouters and AllDRouters
  for (const char* group : {ipv4 ? "224.0.0.5" : "ff02::5", ipv4 ? "224.0.0.6" : "ff02::6"}) {
    const group_req request{raw(port), SocketAddress{*Address::parse(group), 0, port}.storage};
    if (setsockopt(holder.get(), ipv4 ? IPPROTO_IP : IPPROTO_IPV6, MCAST_JOIN_GROUP, &request,
                   sizeof request) != 0) {
      return Descriptor{};
    }
  }
  return holder;
}

}  // namespace byway::daemon
