// Maps that are filled to their real sizes.
#include "control/dataplane/test_fixture.h"

namespace byway::dataplane {
namespace {

class FullMaps : public WithRoute {
 protected:
  // A /24 and a destination of its own for each, and around them all a route by port 4.
  void add_destinations(std::uint32_t total,
                        const std::function<rib::Exit(std::uint32_t)>& repair) {
    auto routes = std::make_shared<std::vector<rib::Route>>();
    bed->forwarding.destinations = {{destination, {.next_hops = {{{neighbor(4)}}}}}};
    routes->push_back({Prefix{address(0), 8}, destination});
    for (std::uint32_t i = 0; i < total; ++i) {
      const rib::DestinationId id{i + 2};
      bed->forwarding.destinations[id].next_hops = {{{neighbor(1), repair(i)}}};
      routes->push_back({Prefix{address(i), 24}, id});
    }
    bed->forwarding.routes = routes;
  }

  static Address address(std::uint32_t index) { return Address::ipv4(0x0b000001 + (index << 8)); }

  // The port by which XDP sends it, or nothing if it is left to Linux as it came.
  std::optional<std::size_t> port_for(std::uint32_t index) {
    UdpFrame frame = arriving();
    frame.to = address(index);
    const Testbed::Outcome got = bed->run_xdp(bed->program.fd(Entry::xdp), encode(frame), 0);
    if (got.verdict == XDP_REDIRECT) return got.frame[5] - 1;
    EXPECT_EQ(got.verdict, XDP_PASS);
    EXPECT_EQ(got.frame, encode(frame));
    return std::nullopt;
  }

  void expect_full(const char* map) {
    EXPECT_THROW(bed->write(), std::runtime_error);
    EXPECT_EQ(bed->routes.full_maps(), std::set<std::string>{map});
  }

  // Once others have gone, the last is in the maps too.
  void expect_recovery(std::uint32_t last) {
    auto& all = *bed->forwarding.routes;
    bed->forwarding.routes = std::make_shared<std::vector<rib::Route>>(1, all.back());
    std::erase_if(bed->forwarding.destinations,
                  [&](const auto& entry) { return raw(entry.first) != last + 2; });
    try {
      bed->write();
    } catch (const std::runtime_error&) {
      bed->write();  // the first only frees the entries
    }
    EXPECT_EQ(port_for(last), 1U);
  }
};

TEST_F(FullMaps, DestinationsBeyondTheLastAreLinuxsAndNotTheShorterPrefixs) {
  constexpr std::uint32_t room = std::uint32_t{bpf::MAX_DESTINATIONS} - bpf::DESTINATION_FIRST - 1;
  add_destinations(room + 1, [&](std::uint32_t) { return rib::Exit{neighbor(2)}; });
  expect_full("destinations");
  EXPECT_EQ(port_for(room - 1), 1U);
  EXPECT_EQ(port_for(room), std::nullopt);
  EXPECT_EQ(port_for(room + 1), 4U);
  expect_recovery(room);
}

TEST_F(FullMaps, SoAreNextHops) {
  constexpr std::uint32_t room = bpf::MAX_GROUPS - 2;
  add_destinations(room + 1, [&](std::uint32_t i) {
    return rib::Exit{neighbor(2), static_cast<rib::Mark>(i + 1)};
  });
  expect_full("next_hops");
  EXPECT_EQ(port_for(room - 1), 1U);
  EXPECT_EQ(port_for(room), std::nullopt);
  expect_recovery(room);
}

TEST_F(FullMaps, ARepairWithoutRoomForItsTunnelIsNotTakenBare) {
  constexpr std::uint32_t room = bpf::MAX_TUNNELS - bpf::MAX_ADJACENCIES;
  add_destinations(room + 1, [&](std::uint32_t i) {
    return rib::Exit{neighbor(2), {}, rib::Tunnel{address(0), address(i), rib::TunnelKey{7}}};
  });
  expect_full("tunnels");
  alive(1).echo = 0;
  EXPECT_EQ(port_for(room - 1), std::nullopt) << "tc encapsulates it";
  EXPECT_EQ(port_for(room), 1U);
}

}  // namespace
}  // namespace byway::dataplane
