// A testbed with one route in each family, and ways to send it frames.
//
//   port 0 --> [us] --> port 1    the primary next hop
//                  \--> port 2    its repair, with mark 77
#pragma once

#include <gtest/gtest.h>
#include <linux/bpf.h>
#include <linux/pkt_cls.h>
#include <unistd.h>

#include <algorithm>

#include "control/dataplane/testbed.h"
#include "control/dataplane/udp_frame.h"
#include "control/net/checksum.h"

namespace byway::dataplane {

class WithTestbed : public testing::Test {
 protected:
  void SetUp() override {
    if (geteuid() != 0) GTEST_SKIP() << "loading BPF programs needs root";
    bed.emplace();
  }

  // Like "tc_ingress_too_big".
  std::uint64_t count(const std::string& name) { return bed->program.counters().at(name); }

  std::optional<Testbed> bed;
};

class WithRoute : public WithTestbed {
 protected:
  static constexpr rib::DestinationId destination{1};
  static constexpr rib::Mark mark{77};

  void add_route(Family chosen) {
    family = chosen;
    next_hops() = {{{neighbor(1), rib::Exit{neighbor(2), mark}}}};
    bed->forwarding.routes = std::make_shared<std::vector<rib::Route>>(
        1, rib::Route{*Prefix::parse(pick("198.51.100.0/24", "2001:db8:7::/48")), destination});
    bed->write();
  }

  [[nodiscard]] const char* pick(const char* ipv4, const char* ipv6) const {
    return family == Family::ipv4 ? ipv4 : ipv6;
  }
  rib::AdjacencyKey neighbor(std::size_t port) { return bed->neighbor(port, family); }
  std::vector<std::vector<rib::NextHop>>& next_hops() {
    return bed->forwarding.destinations[destination].next_hops;
  }
  bpf::alive& alive(std::size_t port) {
    return bed->program.alive[bed->adjacencies.slot_of(neighbor(port))];
  }

  // From the neighbour on port 0, to an address of the route.
  UdpFrame arriving() {
    return {.to_mac = *bed->port(0).mac,
            .from_mac = Testbed::neighbor_mac(0),
            .from = *Address::parse(pick("203.0.113.9", "2001:db8:1::9")),
            .to = *Address::parse(pick("198.51.100.7", "2001:db8:7::7")),
            .from_port = 4000,
            .to_port = 5000,
            .size = 100};
  }

  // The source address with which `sender` says that a packet is repaired.
  static Mac marked(const Mac& sender, rib::Mark with) {
    return {{0xb6, bpf::sender_tag_of(sender.bytes.data()), 0, 0,
             static_cast<std::uint8_t>(raw(with) >> 8), static_cast<std::uint8_t>(raw(with))}};
  }

  // The frame as it is addressed when it leaves by a port.
  UdpFrame by_port(UdpFrame frame, std::size_t port, std::optional<rib::Mark> with = {}) {
    frame.to_mac = Testbed::neighbor_mac(port);
    frame.from_mac = with ? marked(*bed->port(port).mac, *with) : *bed->port(port).mac;
    return frame;
  }

  // Makes an IPv4 header's checksum right again.
  static Bytes resealed(Bytes frame) {
    if (frame[14] >> 4 != 4) return frame;
    frame[24] = frame[25] = 0;
    const std::uint16_t sum =
        internet_checksum(ByteView{frame}.subspan(14, 4UL * (frame[14] & 15)));
    frame[24] = static_cast<std::uint8_t>(sum >> 8);
    frame[25] = static_cast<std::uint8_t>(sum);
    return frame;
  }
  // As the encapsulation has it.
  Bytes without_udp_checksum(Bytes frame) const {
    frame[payload_offset(family) - 2] = frame[payload_offset(family) - 1] = 0;
    return frame;
  }
  Bytes with_protocol(Bytes frame, std::uint8_t protocol) const {
    frame[family == Family::ipv4 ? 23 : 20] = protocol;
    return resealed(frame);
  }

  Family family = Family::ipv4;
};

}  // namespace byway::dataplane
