#include "control/daemon/ping_socket.h"

#include <linux/net_tstamp.h>
#include <netinet/icmp6.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include <system_error>

#include "control/daemon/socket_message.h"
#include "control/uplink/wire.h"
#include "netlink/connection.h"

namespace byway::daemon {
namespace {

constexpr int icmp_filter = 1;  // linux/icmp.h, which clashes with the C library's headers
constexpr int answers_per_turn = 256;

Duration ping_clock() { return std::chrono::duration_cast<Duration>(since_1970()); }

Duration time_of(const Arrival& arrival) {
  return arrival.at != 0ns ? std::chrono::duration_cast<Duration>(arrival.at) : ping_clock();
}

}  // namespace

PingSocket::PingSocket(Loop& loop, IfIndex port, Family family, std::uint32_t fwmark,
                       const Loop::Task& on_readable)
    : port_{port},
      family_{family},
      socket_{socket(netlink::address_family(family), SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC,
                     family == Family::ipv4 ? int{IPPROTO_ICMP} : int{IPPROTO_ICMPV6})} {
  const auto set = [&](int level, int option, const auto& value) {
    if (!socket_ || setsockopt(socket_.get(), level, option, &value, sizeof value) != 0) {
      throw std::system_error{errno, std::generic_category(), "cannot open a socket for pings"};
    }
  };
  set(SOL_SOCKET, SO_BINDTOIFINDEX, raw(port));
  set(SOL_SOCKET, SO_MARK, fwmark);
  // Before the port's queue, whose delay is the uplink's.
  set(SOL_SOCKET, SO_TIMESTAMPING,
      int{SOF_TIMESTAMPING_TX_SCHED | SOF_TIMESTAMPING_RX_SOFTWARE | SOF_TIMESTAMPING_SOFTWARE});
  if (family == Family::ipv4) {
    set(SOL_RAW, icmp_filter, ~1U);  // blocks all but type 0
  } else {
    icmp6_filter filter{};
    ICMP6_FILTER_SETBLOCKALL(&filter);
    ICMP6_FILTER_SETPASS(ICMP6_ECHO_REPLY, &filter);
    set(IPPROTO_ICMPV6, ICMP6_FILTER, filter);
  }
  watch_ = loop.watch(socket_.get(), on_readable);
}

bool PingSocket::send(Datagram ping) {
  ping.port = port_;
  // Until the kernel's stamp replaces it.
  if (const auto echo = uplink::decode_request(family_, ping.payload)) {
    departure(echo->sequence) = ping_clock();
  }
  return send_message(socket_.get(), ping, 0);
}

void PingSocket::receive(const Receiver& receiver) {
  std::array<std::uint8_t, 256> buffer{};
  // A stamp comes with its ping, behind whatever headers the port has put on.
  while (const auto sent = receive_message(socket_.get(), buffer, MSG_ERRQUEUE)) {
    const ByteView bytes = sent->datagram.payload;
    const ByteView tail = bytes.last(std::min(bytes.size(), uplink::echo_bytes));
    if (const auto echo = uplink::decode_request(family_, tail))
      departure(echo->sequence) = time_of(*sent);
  }
  for (int count = 0; count < answers_per_turn; ++count) {
    auto got = receive_message(socket_.get(), buffer);
    if (!got) return;
    Datagram& answer = got->datagram;
    answer.port = port_;
    if (family_ == Family::ipv4) strip_ipv4_header(answer.payload);
    const auto echo = uplink::decode_reply(family_, answer.payload);
    if (!echo) continue;
    // If the wall clock was set meanwhile, the gauge takes the sample for an accident.
    receiver(answer, std::clamp<Duration>(time_of(*got) - departure(echo->sequence), 0s, 1min));
  }
}

}  // namespace byway::daemon
