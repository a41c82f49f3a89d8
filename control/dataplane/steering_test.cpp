// Steering marks, and the ways by which a packet to a group leaves, in the real BPF object.
#include <gmock/gmock.h>

#include "control/dataplane/anycast_fixture.h"
#include "control/dataplane/inspect.h"

namespace byway::dataplane {
namespace {

class Steering : public WithGroup {
 protected:
  UdpFrame bearing(rib::SteeringMark by, std::optional<rib::Mark> repair = {}) {
    UdpFrame frame = datagram(++flows_);
    frame.from_mac = steered(frame.from_mac, by, repair);
    return frame;
  }

  // At both hooks.
  void expect_sent(const UdpFrame& frame, std::size_t port, std::optional<rib::SteeringMark> by,
                   std::optional<rib::Mark> repair = {}) {
    UdpFrame wanted = by_port(frame, port, repair);
    if (by) wanted.from_mac = steered(*bed->port(port).mac, *by, repair);
    --wanted.ttl;
    for (const Entry entry : {Entry::xdp, Entry::ingress}) {
      hook = entry;
      const Testbed::Outcome got = arrive(encode(frame));
      EXPECT_EQ(got.verdict, TC_ACT_REDIRECT);
      EXPECT_EQ(got.frame, encode(wanted));
    }
  }

  std::uint32_t fwmark_of(std::size_t port) {
    return std::uint32_t{bed->adjacencies.slot_of(neighbor(port))} << 24;
  }

  static constexpr rib::SteeringMark far{them, 127};
  static constexpr rib::Mark repaired = rib::Mark::none;

 private:
  int flows_ = 0;
};

INSTANTIATE_TEST_SUITE_P(, Steering, testing::ValuesIn(families),
                         [](const auto& test) { return to_string(test.param); });

TEST_P(Steering, ATransitRouterForwardsAndRepairsItAsTrafficToTheTarget) {
  constexpr rib::SteeringMark highest{rib::RouterNumber{rib::max_router_number}, 127};
  steering().targets[highest.router] = {destination};
  next_hops().push_back({{neighbor(2)}});
  bed->forwarding.class_of_dscp[46] = rib::ClassId{1};
  bed->forwarding.class_of_dscp[10] = rib::ClassId{2};
  bed->forwarding.strict.set(2);
  bed->forwarding.marks[rib::Mark{rib::max_mark}] = {neighbor(2), rib::Mark{8}};
  bed->write();
  expect_sent(bearing(far), 1, far);
  expect_sent(bearing(far, repaired), 1, far, repaired);
  expect_sent(bearing(highest, rib::Mark{rib::max_mark}), 2, highest, rib::Mark{8});
  expect_sent(bearing(far, rib::Mark{99}), 1, far, repaired);
  UdpFrame classed = bearing(far);
  classed.traffic_class = 46 << 2;
  expect_sent(classed, 2, far);
  classed.traffic_class = 10 << 2;
  EXPECT_EQ(member_of(classed), dropped);
  alive(1).echo = 0;
  expect_sent(bearing(far), 2, far, mark);
  expect_sent(bearing(far, repaired), 1, far, repaired);
}

TEST_P(Steering, OtherMarksLeaveItToTheAddress) {
  bed->write();
  for (const rib::RouterNumber router : {rib::RouterNumber{6}, us}) {
    UdpFrame frame = bearing({router, 1});
    frame.to = arriving().to;
    expect_sent(frame, 1, std::nullopt, repaired);
  }
  set_members({remote(1, 1), ours(3, 0)});
  expect_sent(bearing({rib::RouterNumber{6}, 1}), 1, remote(1, 1).mark, repaired);
  UdpFrame forged = datagram(500);
  forged.from_mac = steered(Mac{{2, 0, 0, 0, 0, 99}}, {us, 3});
  expect_sent(forged, 1, remote(1, 1).mark);
}

TEST_P(Steering, TheTargetDeliversToTheNamedMemberOrChoosesOnceMore) {
  set_members({remote(1, 1), ours(3, 0), ours(4, 0)});
  expect_sent(bearing({us, 3}), 3, std::nullopt);
  expect_sent(bearing({us, 4}), 4, std::nullopt);
  EXPECT_EQ(count("xdp_to_member"), 2U);
  expect_sent(bearing({us, 9}), 1, remote(1, 1).mark, repaired);
  EXPECT_EQ(member_of(bearing({us, 9}, repaired)), dropped);
  alive(3).bfd = 0;
  const UdpFrame moved = bearing({us, 3});
  expect_sent(moved, 1, remote(1, 1).mark, repaired);
  EXPECT_EQ(member_of(with_protocol(encode(moved), IPPROTO_TCP)), at_port_3) << "amid a connection";
  set_members({remote(1, 0.9), ours(3, 0), ours(4, 0.1)});
  for (int i = 0; i < 10; ++i) EXPECT_EQ(member_of(bearing({us, 3}, repaired)), at_port_4);
}

TEST_P(Steering, TheFirstRouterRepairsAndKeepsToStrictClasses) {
  bed->forwarding.class_of_dscp[10] = rib::ClassId{1};
  bed->forwarding.strict.set(1);
  set_members({remote(1, 1)});
  UdpFrame strict = datagram(1);
  strict.traffic_class = 10 << 2;
  EXPECT_EQ(member_of(strict), dropped);
  EXPECT_EQ(count("xdp_no_strict_path"), 1U);
  const Inspector maps{bed->program, bed->routes, bed->adjacencies};
  EXPECT_STREQ(verdict_of(maps.route(group(), 10)).action, "drop");
  set_members({remote(1, 0.999), ours(3, 0.001)});
  EXPECT_EQ(member_of(strict), at_port_3);
  expect_sent(datagram(2), 1, remote(1, 1).mark);
  alive(1).echo = 0;
  expect_sent(datagram(2), 2, remote(1, 1).mark, mark);

  bed->foreign.insert({.key = {Prefix::host(group()), netlink::main_table, 1024}});
  bed->write();
  EXPECT_EQ(member_of(datagram(2)), to_linux) << "the operator's route wins";
}

TEST_P(Steering, RidesInTheEncapsulationAndKeepsRoomForIt) {
  bed->forwarding.tunnel_key = rib::TunnelKey{0x0a0b0c0d};
  set_members({ours(3, 1), ours(4, 0)});
  const Bytes inner = encode(datagram(1));
  Writer payload;
  payload.u32((raw(us) << 7 | 4) << 14);
  payload.u32(0x0a0b0c0d ^ 2 << 8);
  payload.append(ByteView{inner}.subspan(14));
  UdpFrame outer = arriving();
  outer.to = *Address::parse(pick("192.0.2.100", "fe80::100"));
  outer.to_port = bpf::TUNNEL_PORT;
  outer.payload = payload.view();
  EXPECT_EQ(member_of(without_udp_checksum(encode(outer))), at_port_4);

  // The repair now leads to a router without byway.
  next_hops() = {{{neighbor(1), rib::Exit{neighbor(3)}}}};
  steering().targets[them].tunnel = {outer.from, arriving().to, rib::TunnelKey{7}};
  PlacedAdjacencies placed = bed->placed;
  keep_room(placed, bed->forwarding);
  const std::uint32_t inside = family == Family::ipv4 ? 1464 : 1444;
  EXPECT_EQ(placed.at(neighbor(1)).mtu, inside);
  EXPECT_EQ(placed.at(neighbor(3)).mtu, inside);
  EXPECT_EQ(placed.at(neighbor(4)).mtu, 1500U);
  bed->write();
  alive(1).echo = 0;
  EXPECT_EQ(arrive(encode(bearing(far))).fwmark, fwmark_of(3));
  EXPECT_EQ(count("xdp_needs_tunnel"), 1U);
}

TEST_P(Steering, KernelModeNamesTheAdjacencyUnlessLinuxHasTheAddress) {
  bed->program.settings().linux_forwards = 1;
  set_members({remote(1, 1)});
  const Testbed::Outcome got = arrive(encode(datagram(1)));
  EXPECT_EQ(got.verdict, TC_ACT_OK);
  EXPECT_EQ(got.fwmark, fwmark_of(1));

  bed->foreign.insert({.key = {Prefix::host(group()), netlink::local_table}});
  bed->write();
  expect_sent(datagram(1), 1, remote(1, 1).mark);
  expect_sent(bearing(far), 1, far);
  UdpFrame expiring = datagram(1);
  expiring.ttl = 1;
  EXPECT_EQ(member_of(expiring), dropped);

  UdpFrame big = bearing(far);
  big.size = 1600;
  const Bytes answer = arrive(encode(big)).frame;
  const ByteView icmp = ByteView{answer}.subspan(payload_offset(family) - 8);
  const bool ipv4 = family == Family::ipv4;
  EXPECT_THAT(icmp.first(2), testing::ElementsAre(ipv4 ? 3 : 2, ipv4 ? 4 : 0));
  EXPECT_EQ(icmp[6] << 8 | icmp[7], 1500);
  EXPECT_EQ(
      ipv4 ? internet_checksum(icmp) : transport_checksum(group(), big.from, IPPROTO_ICMPV6, icmp),
      0);
  EXPECT_TRUE(std::ranges::equal(ByteView{answer}.first(6), Testbed::neighbor_mac(0).bytes));

  rib::GroupMember on_router = remote(9, 1);
  on_router.is_ours = true;
  set_members({remote(1, 0), on_router});
  EXPECT_EQ(member_of(datagram(900)), to_linux);
  EXPECT_EQ(member_of(datagram(1)), 1);
}

TEST_P(Steering, EgressDecidesForTheHostAndStopsRedirects) {
  set_members({remote(1, 1), ours(3, 0)});
  const auto leave = [&](const Bytes& frame) { return bed->run_tc(Entry::egress, frame, 3); };
  UdpFrame wanted = by_port(datagram(1), 1);
  wanted.from_mac = steered(wanted.from_mac, remote(1, 1).mark);
  EXPECT_EQ(leave(encode(by_port(datagram(1), 3))).frame, encode(wanted));
  set_members({remote(1, 0), ours(3, 1)});
  EXPECT_EQ(member_in(leave(encode(by_port(datagram(1), 3)))), 1);
  EXPECT_EQ(member_in(leave(encode(by_port(datagram(2), 3)))), at_port_3);

  const bool ipv4 = family == Family::ipv4;
  for (const Address& about : {group(), arriving().to}) {
    Writer body;
    body.zeros(16);
    body.address(about);
    UdpFrame redirect = by_port(arriving(), 3);
    redirect.to = redirect.from;
    redirect.from_port = ipv4 ? 5 << 8 : 137 << 8;
    redirect.payload = body.view();
    const Bytes frame = with_protocol(
        encode(redirect), ipv4 ? std::uint8_t{IPPROTO_ICMP} : std::uint8_t{IPPROTO_ICMPV6});
    EXPECT_EQ(member_in(leave(frame)), about == group() ? dropped : to_linux);
  }
}

}  // namespace
}  // namespace byway::dataplane
