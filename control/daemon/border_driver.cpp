#include "control/daemon/border_driver.h"

#include <linux/pkt_sched.h>
#include <netinet/in.h>
#include <netinet/ip.h>

#include <system_error>

#include "control/daemon/log.h"
#include "control/net/checksum.h"
#include "netlink/connection.h"

namespace byway::daemon {
namespace {

constexpr std::size_t udp_header_size = 8;

// Linux fills in an IPv4 header's length, identification and checksum.
Bytes whole_packet(const stamp::Packet& packet, std::uint8_t traffic_class) {
  const Datagram& datagram = packet.datagram;
  const auto length = static_cast<std::uint16_t>(udp_header_size + datagram.payload.size());
  Writer udp;
  udp.u16(packet.role == stamp::Role::sender ? router::border_sender_port : stamp::reflector_port);
  udp.u16(packet.peer_port);
  udp.u16(length);
  udp.u16(0);
  udp.append(datagram.payload);
  const auto sum =
      transport_checksum(datagram.source, datagram.destination, IPPROTO_UDP, udp.view());
  udp.patch_u16(6, sum == 0 ? UINT16_MAX : sum);

  Writer out;
  if (datagram.source.family() == Family::ipv4) {
    out.u8(0x45);
    out.u8(traffic_class);
    out.zeros(6);
    out.u8(datagram.ttl);
    out.u8(IPPROTO_UDP);
    out.zeros(2);
  } else {
    out.u32(6U << 28 | std::uint32_t{traffic_class} << 20);
    out.u16(length);
    out.u8(IPPROTO_UDP);
    out.u8(datagram.ttl);
  }
  out.address(datagram.source);
  out.address(datagram.destination);
  out.append(udp.view());
  return out.finish();
}

}  // namespace

BorderDriver::BorderDriver(Loop& loop, TcpSockets::Handle handle)
    : loop_{loop}, handle_{std::move(handle)}, deadline_{loop, [this] {
                                                           handle_([this] { on_deadline(); });
                                                         }} {}

void BorderDriver::configure(const config::Config& config, const std::vector<router::Port>& ports) {
  borders_.configure(config, ports);
  has_news_ = true;
  if (reflections_ || !config.bgp || !config.bgp->uses_qos()) return;
  try {
    open(config.dataplane.fwmark_mask);
  } catch (const std::system_error& error) {
    log_warning(std::string{error.what()} + "; no path out of the domain is measured");
  }
}

void BorderDriver::open(std::uint32_t fwmark) {
  for (const Family family : families) {
    Descriptor& opened = raw_[index_of(family)] = Descriptor{socket(
        netlink::address_family(family), SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_RAW)};
    const int priority = TC_PRIO_CONTROL;
    setsockopt(opened.get(), SOL_SOCKET, SO_MARK, &fwmark, sizeof fwmark);
    setsockopt(opened.get(), SOL_SOCKET, SO_PRIORITY, &priority, sizeof priority);
  }
  reflections_.emplace(loop_,
                       LinkSocket::Protocol{.name = "STAMP between domains",
                                            .udp_port = router::border_sender_port,
                                            .timestamps_arrivals = true},
                       fwmark, [this] { handle_([this] { on_reflections(); }); });
}

void BorderDriver::set_paths(std::vector<router::BorderNeighbor> neighbors,
                             std::set<router::BorderPath> wanted) {
  borders_.set_neighbors(std::move(neighbors));
  borders_.set_wanted(now(), std::move(wanted));
  deadline_.set(borders_.next_deadline());
}

void BorderDriver::on_packet(const stamp::Packet& packet) {
  std::vector<router::Borders::Letter> letters;
  has_news_ = borders_.on_packet(now(), packet, letters) || has_news_;
  send(letters);
}

void BorderDriver::on_sent_bytes(const std::map<IfIndex, rib::SentBytes>& sent) {
  has_news_ = borders_.on_sent_bytes(now(), sent) || has_news_;
}

void BorderDriver::on_reflections() {
  if (!reflections_) return;
  reflections_->receive_all([&](Arrival arrival) {
    on_packet({stamp::Role::sender, arrival.peer_port, std::move(arrival.datagram),
               stamp::timestamp_of(arrival.at != 0ns ? arrival.at : since_1970())});
  });
}

void BorderDriver::on_deadline() {
  std::vector<router::Borders::Letter> letters;
  has_news_ = borders_.on_deadline(now(), letters) || has_news_;
  send(letters);
}

// A raw socket takes the address that it is given as the next hop.
void BorderDriver::send(std::span<router::Borders::Letter> letters) {
  for (auto& [packet, gateway] : letters) {
    Datagram& datagram = packet.datagram;
    // A foreign domain is to treat a probe as it does any traffic.
    const std::uint8_t traffic_class = datagram.destination == gateway ? IPTOS_CLASS_CS6 : 0;
    stamp::set_timestamp(datagram.payload, stamp::timestamp_of(since_1970()));
    const Datagram outer{datagram.port, datagram.source, gateway, datagram.ttl,
                         whole_packet(packet, traffic_class)};
    if (!send_message(raw_[index_of(gateway.family())].get(), outer, 0, 0)) ++send_errors_;
  }
  deadline_.set(borders_.next_deadline());
}

Counters BorderDriver::counters() const {
  Counters all = borders_.counters();
  if (send_errors_ > 0) all["border_send_errors"] = send_errors_;
  return all;
}

}  // namespace byway::daemon
