// A neighbour's malformed packets are counted and dropped, and harm nothing.
#include <netinet/in.h>

#include "control/bfd/engine.h"
#include "control/router/router.h"
#include "netns-tests/network_scenario.h"

namespace byway::lab {
namespace {

struct Garbage {
  std::uint16_t udp_port = 0;  // 0: OSPF
  std::string counter;
  Bytes payload;
};

Bytes padded(Bytes start, std::size_t size) {
  start.resize(size);
  return start;
}

std::vector<Garbage> garbage(Family family) {
  const std::uint8_t ospf_version = family == Family::ipv4 ? 2 : 3;
  return {{0, "ospf_bad_length", {ospf_version, 1, 0}},
          {0, "ospf_bad_version", padded({9, 1, 0, 44}, 44)},
          {0, "ospf_bad_length", padded({ospf_version, 1, 255, 255}, 44)},
          {bfd::udp_port, "bfd_bad_length", {0x20, 0x40, 3}},
          {bfd::udp_port, "bfd_bad_version", padded({0xe0, 0x40, 3, 24}, 24)},
          {bfd::udp_port, "bfd_bad_field", padded({0x20, 0x40, 0, 24}, 24)},
          {router::marks_udp_port, "marks_bad_magic", padded({}, 16)},
          {router::marks_udp_port, "marks_truncated", padded({'B', 'Y', 'W', 'M', 1}, 18)}};
}

class Malformed : public NetworkScenario {
 protected:
  void send_from_r2(Family family, const Garbage& packet) {
    constexpr int ospf_protocol = 89;
    const bool ipv4 = family == Family::ipv4;
    const std::string netns = router_netns(spec(), r2);
    const Descriptor socket = packet.udp_port != 0 ? open_socket(netns, family, SOCK_DGRAM)
                                                   : open_socket(netns, ipv4 ? AF_INET : AF_INET6,
                                                                 SOCK_RAW, ospf_protocol);
    checked(setsockopt(socket.get(), SOL_SOCKET, SO_BINDTODEVICE, "to1", 3), "bind to a port");
    ipv4 ? set_option(socket, IPPROTO_IP, IP_TTL, 255)
         : set_option(socket, IPPROTO_IPV6, IPV6_UNICAST_HOPS, 255);
    const std::string neighbor =
        rows(r2, "neighbors", {{"family", to_string(family)}}).at(0).at("address");
    const Endpoint to{Address::parse(neighbor).value(), packet.udp_port};
    checked(
        sendto(socket.get(), packet.payload.data(), packet.payload.size(), 0, to.get(), to.size()),
        "send a packet");
  }
};

TEST_F(Malformed, PacketsAreCountedAndTheAdjacencyStays) {
  raise(network("r1 r2 1"));
  const Json failures = bfd_failures(r1, 2);
  const std::uint64_t restarts = counter(r1, "ospf_exchange_restarted");
  for (const Family family : families) {
    for (const Garbage& packet : garbage(family)) {
      const std::uint64_t before = counter(r1, packet.counter);
      send_from_r2(family, packet);
      ASSERT_TRUE(eventually([&] { return counter(r1, packet.counter) == before + 1; }))
          << to_string(family) << ' ' << packet.counter << '\n'
          << lab().ask(r1, {"show", "counters"}).out;
    }
  }
  EXPECT_EQ(bfd_failures(r1, 2), failures);
  EXPECT_EQ(counter(r1, "ospf_exchange_restarted"), restarts);
  EXPECT_TRUE(comes_to_go(r1, r2, "r1 > r2"));
}

}  // namespace
}  // namespace byway::lab
