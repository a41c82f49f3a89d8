// The real BPF object: a frame goes in; the verdict, the bytes and the counter are checked.
#include "control/dataplane/inspect.h"
#include "control/dataplane/test_fixture.h"

namespace byway::dataplane {
namespace {

TEST_F(WithTestbed, EveryProgramPassesTheVerifier) {
  std::set<std::string> names;
  for (std::uint8_t entry = 0; entry < entry_count; ++entry) {
    names.insert(program_name(bed->program.id(Entry{entry})));
  }
  EXPECT_EQ(names.size(), entry_count);
  EXPECT_FALSE(names.contains(""));
}

class Forwarding : public WithRoute, public testing::WithParamInterface<std::tuple<Entry, Family>> {
 protected:
  void SetUp() override {
    WithRoute::SetUp();
    if (bed) add_route(std::get<Family>(GetParam()));
  }

  static bool is_xdp() { return std::get<Entry>(GetParam()) == Entry::xdp; }

  Testbed::Outcome run(const Bytes& frame) {
    return is_xdp() ? bed->run_xdp(bed->program.fd(Entry::xdp), frame, 0)
                    : bed->run_tc(Entry::ingress, frame, 0);
  }

  void expect(const Bytes& sent, int xdp_verdict, int tc_verdict, const Bytes& wanted,
              const std::string& reason) {
    const std::string counter = (is_xdp() ? "xdp_" : "tc_ingress_") + reason;
    const std::uint64_t before = count(counter);
    const Testbed::Outcome got = run(sent);
    EXPECT_EQ(static_cast<int>(got.verdict), is_xdp() ? xdp_verdict : tc_verdict) << reason;
    EXPECT_EQ(got.frame, wanted) << reason;
    EXPECT_EQ(count(counter), before + 1) << reason;
  }

  void expect_sent(const UdpFrame& sent, std::size_t port, std::optional<rib::Mark> with,
                   const std::string& reason) {
    UdpFrame wanted = by_port(sent, port, with);
    --wanted.ttl;
    expect(encode(sent), XDP_REDIRECT, TC_ACT_REDIRECT, encode(wanted), reason);
  }
  void expect_left_to_linux(const Bytes& sent, const std::string& reason) {
    expect(sent, XDP_PASS, TC_ACT_UNSPEC, sent, reason);
  }

  UdpFrame arriving_marked(rib::Mark with) {
    UdpFrame frame = arriving();
    frame.from_mac = marked(frame.from_mac, with);
    return frame;
  }
};

INSTANTIATE_TEST_SUITE_P(, Forwarding,
                         testing::Combine(testing::Values(Entry::xdp, Entry::ingress),
                                          testing::ValuesIn(families)),
                         [](const auto& test) {
                           return (std::get<Entry>(test.param) == Entry::xdp ? "xdp_" : "tc_") +
                                  to_string(std::get<Family>(test.param));
                         });

TEST_P(Forwarding, SendsByThePrimaryWithEveryTtl) {
  for (unsigned ttl = 2; ttl <= 255; ++ttl) {
    UdpFrame frame = arriving();
    frame.ttl = static_cast<std::uint8_t>(ttl);
    expect_sent(frame, 1, {}, "forwarded");
  }
}

TEST_P(Forwarding, RepairsWhicheverDetectorSpeaks) {
  for (const auto detector : {&bpf::alive::carrier, &bpf::alive::echo, &bpf::alive::bfd}) {
    alive(1).*detector = 0;
    expect_sent(arriving(), 2, mark, "repaired");
    alive(1).*detector = 1;
    expect_sent(arriving(), 1, {}, "forwarded");
  }
}

using Xdp = WithRoute;

TEST_F(Xdp, SeesALostCarrierBeforeAnyEventEvenInAFlood) {
  add_route(Family::ipv4);
  const Bytes sent = encode(arriving());
  const auto run = [&] { return bed->run_xdp(bed->program.fd(Entry::xdp), sent, 0); };
  for (int packet = 0; packet < 2000; ++packet) ASSERT_EQ(run().verdict, XDP_REDIRECT);

  const netlink::Links links = netlink::dump_links(bed->kernel);
  netlink::disable_link(bed->kernel, find_link(links, "peer1")->index);
  for (long lost = 0; run().verdict != XDP_PASS; ++lost) {
    ASSERT_LT(lost, 255 * sysconf(_SC_NPROCESSORS_ONLN));
  }
  EXPECT_EQ(alive(1).carrier, 0);
  UdpFrame repaired = by_port(arriving(), 2, mark);
  --repaired.ttl;
  EXPECT_EQ(run().frame, encode(repaired));
}

TEST_P(Forwarding, RewritingAnAdjacencyDoesNotReviveIt) {
  alive(1).carrier = 0;
  bed->placed[neighbor(1)].mtu = 1400;
  bed->write();
  expect_sent(arriving(), 2, mark, "repaired");
}

TEST_P(Forwarding, NeverRepairsAPacketTwice) {
  expect_sent(arriving_marked(rib::Mark::none), 1, rib::Mark::none, "forwarded");
  alive(1).echo = 0;
  expect_sent(arriving_marked(rib::Mark::none), 1, rib::Mark::none, "dead_next_hop");
  next_hops()[0].push_back({neighbor(3)});
  bed->write();
  for (std::uint16_t flow = 0; flow < 16; ++flow) {
    UdpFrame frame = arriving_marked(rib::Mark::none);
    frame.from_port = flow;
    EXPECT_EQ(run(encode(frame)).frame[5], Testbed::neighbor_mac(3).bytes[5]);
  }
}

TEST_P(Forwarding, FollowsAMarkAgainstTheAddress) {
  bed->forwarding.marks[rib::Mark{300}] = {neighbor(3), rib::Mark{rib::max_mark}};
  bed->write();
  expect_sent(arriving_marked(rib::Mark{300}), 3, rib::Mark{rib::max_mark}, "followed_mark");
  expect_sent(arriving_marked(rib::Mark{301}), 1, rib::Mark::none, "unknown_mark");
  alive(3).echo = 0;
  expect_sent(arriving_marked(rib::Mark{300}), 1, rib::Mark::none, "forwarded");
}

TEST_P(Forwarding, BelievesMarksOnlyFromABywayNeighbourAndShowsThemToNoOther) {
  bed->forwarding.marks[mark] = {neighbor(3)};
  for (const Family each : families)
    bed->placed[bed->neighbor(0, each)].carriage = bpf::MARKS_NOT_READ;
  bed->placed[neighbor(2)].carriage = bpf::MARKS_NOT_READ;
  bed->write();
  expect_sent(arriving_marked(mark), 1, {}, "forwarded");
  alive(1).echo = 0;
  expect_sent(arriving(), 2, {}, "repaired");
}

TEST_P(Forwarding, ANeighboursRealAddressIsNoMark) {
  const Mac lookalike{{0xb6, 9, 0, 0, 0, 0xb6}};
  for (const Family each : families) bed->placed[bed->neighbor(0, each)].neighbor_mac = lookalike;
  bed->forwarding.marks[rib::Mark{0xb6}] = {neighbor(3)};
  bed->write();
  UdpFrame frame = arriving();
  frame.from_mac = lookalike;
  ASSERT_EQ(marked(lookalike, rib::Mark{0xb6}), lookalike);
  expect_sent(frame, 1, {}, "forwarded");
}

// Field report 21.
TEST_P(Forwarding, TheClassDependsOnSixBitsAndEcnIsKept) {
  next_hops().push_back({{neighbor(3)}});
  next_hops().push_back({{neighbor(4)}});
  next_hops().emplace_back();  // a class with no path takes the default one
  const std::array<std::size_t, 4> port_of_class{1, 3, 4, 1};
  for (std::uint8_t dscp = 0; dscp < 64; ++dscp) {
    bed->forwarding.class_of_dscp[dscp] = rib::ClassId{static_cast<std::uint8_t>(dscp % 7 % 4)};
  }
  bed->write();
  for (unsigned byte = 0; byte < 256; ++byte) {
    UdpFrame frame = arriving();
    frame.traffic_class = static_cast<std::uint8_t>(byte);
    expect_sent(frame, port_of_class[(byte >> 2) % 7 % 4], {}, "forwarded");
  }
}

TEST_P(Forwarding, SharesFlowsEvenlyAndKeepsEachOnOnePath) {
  next_hops()[0] = {{neighbor(1)}, {neighbor(2)}, {neighbor(3)}};
  bed->write();
  std::map<int, int> flows;
  for (std::uint16_t flow = 0; flow < 900; ++flow) {
    UdpFrame frame = arriving();
    frame.from_port = flow;
    const int neighbor_byte = run(encode(frame)).frame[5];
    frame.size += 100;
    frame.ttl = 9;
    EXPECT_EQ(run(encode(frame)).frame[5], neighbor_byte);
    ++flows[neighbor_byte];
  }
  ASSERT_EQ(flows.size(), 3U);
  for (const auto& [neighbor_byte, share] : flows) EXPECT_NEAR(share, 300, 50);
}

TEST_P(Forwarding, LeavesHardCasesToLinux) {
  const auto changed = [&](const std::function<void(UdpFrame&)>& change) {
    UdpFrame frame = arriving();
    change(frame);
    return encode(frame);
  };
  const auto address = [&](const char* ipv4, const char* ipv6) {
    return *Address::parse(pick(ipv4, ipv6));
  };
  expect_left_to_linux(changed([](auto& frame) { frame.ttl = 1; }), "ttl_expired");
  expect_left_to_linux(changed([](auto& frame) { frame.size = 1515; }), "too_big");
  expect_left_to_linux(changed([](auto& frame) { frame.to_mac.bytes[5] ^= 1; }), "not_our_mac");
  expect_left_to_linux(changed([&](auto& frame) { frame.to = address("8.8.8.8", "2600::"); }),
                       "no_route");
  expect_left_to_linux(changed([&](auto& frame) { frame.to = address("224.0.0.5", "fe80::1"); }),
                       "linux_route");
  expect_left_to_linux(changed([&](auto& frame) { frame.from = address("127.0.0.1", "fe80::1"); }),
                       "odd_source");

  Bytes options = encode(arriving());
  family == Family::ipv4 ? options[14] = 0x46 : options[14 + 6] = 0;
  expect_left_to_linux(options, "ip_options");
  Bytes tagged = encode(arriving());
  tagged.insert(tagged.begin() + 12, {0x81, 0, 0, 5});
  expect_left_to_linux(tagged, "not_ip");

  UdpFrame full_size = arriving();
  full_size.size = 1514;
  expect_sent(full_size, 1, {}, "forwarded");
  bed->placed[neighbor(1)].neighbor_mac.reset();
  bed->write();
  expect_left_to_linux(encode(arriving()), "unresolved");
}

TEST_P(Forwarding, CountsAndDropsMalformedPackets) {
  std::vector<Bytes> frames(2, encode(arriving()));
  frames[0][14] ^= 0x10;  // the version
  frames[1].resize(90);
  if (family == Family::ipv4)
    frames.emplace_back(encode(arriving()))[14 + 10] ^= 1;  // the checksum
  for (const Bytes& frame : frames) expect(frame, XDP_DROP, TC_ACT_SHOT, frame, "malformed");
}

TEST_P(Forwarding, YieldsToTheOperatorsMoreSpecificRoute) {
  bed->foreign.insert({.key = {Prefix::host(arriving().to), netlink::main_table, 1024}});
  bed->write();
  expect_left_to_linux(encode(arriving()), "linux_route");
}

TEST_P(Forwarding, ALinksOwnSubnetIsLinuxsUntilTheLinkDies) {
  bed->forwarding.destinations[destination].on_link = true;
  bed->write();
  expect_left_to_linux(encode(arriving()), "linux_route");
  alive(1).echo = 0;
  expect_sent(arriving(), 2, mark, "repaired");
}

TEST_P(Forwarding, KernelModeOnlyNamesTheAdjacencyWhereLinuxWouldChooseAnother) {
  bed->program.settings().linux_forwards = 1;
  expect_left_to_linux(encode(arriving()), "kernel_mode");
  EXPECT_EQ(run(encode(arriving())).fwmark, 0U);
  alive(1).echo = 0;
  expect(encode(arriving()), XDP_PASS, TC_ACT_OK, encode(arriving()),
         is_xdp() ? "kernel_mode" : "repaired");
  EXPECT_EQ(run(encode(arriving())).fwmark,
            is_xdp() ? 0U : std::uint32_t{bed->adjacencies.slot_of(neighbor(2))} << 24);
}

class Unwrapping : public Forwarding {};

INSTANTIATE_TEST_SUITE_P(, Unwrapping,
                         testing::Combine(testing::Values(Entry::ingress),
                                          testing::ValuesIn(families)),
                         [](const auto& test) { return to_string(std::get<Family>(test.param)); });

TEST_P(Unwrapping, OpensOnlyWhatBearsOurKey) {
  bed->forwarding.tunnel_key = rib::TunnelKey{0x0a0b0c0d};
  bed->forwarding.marks[rib::Mark{0x0102}] = {neighbor(3), mark};
  bed->write();
  const Bytes inner = encode(arriving());
  Bytes payload{0, 0, 0x01, 0x02, 0x0a, 0x0b, 0x0c ^ 2, 0x0d ^ 1};
  payload.insert(payload.end(), inner.begin() + 14, inner.end());
  UdpFrame outer = arriving();
  outer.to = *Address::parse(pick("192.0.2.100", "fe80::100"));
  outer.to_port = bpf::TUNNEL_PORT;
  outer.payload = payload;

  UdpFrame wanted = by_port(arriving(), 3, mark);
  --wanted.ttl;
  const Bytes wrapped = without_udp_checksum(encode(outer));
  expect(wrapped, XDP_PASS, TC_ACT_REDIRECT, encode(wanted), "followed_mark");
  expect_left_to_linux(encode(outer), pick("no_route", "linux_route"));
  payload[7] ^= 2;
  expect_left_to_linux(without_udp_checksum(encode(outer)), pick("no_route", "linux_route"));
}

TEST_P(Unwrapping, StopsItWhereItWouldEnterButNotOtherTrafficToItsPort) {
  bed->policies[bed->port(0).index].edge = true;
  bed->write();
  const Bytes inner = encode(arriving());
  Bytes payload(sizeof(bpf::tunnel_header));
  payload.insert(payload.end(), inner.begin() + 14, inner.end());
  UdpFrame outer = arriving();
  outer.to_port = bpf::TUNNEL_PORT;
  outer.payload = payload;
  const Bytes wrapped = without_udp_checksum(encode(outer));
  expect(wrapped, XDP_PASS, TC_ACT_SHOT, wrapped, "forged");

  // From the host itself, from a port without programs, and in transit from a router.
  const Bytes leaving = without_udp_checksum(encode(by_port(outer, 1)));
  for (const IfIndex from : {IfIndex{}, IfIndex{999}, bed->port(2).index}) {
    EXPECT_EQ(static_cast<int>(bed->run_tc(Entry::egress, leaving, 1, {.came_from = from}).verdict),
              from == bed->port(2).index ? TC_ACT_UNSPEC : TC_ACT_SHOT);
  }
  EXPECT_EQ(run(encode(outer)).verdict, TC_ACT_REDIRECT);
  payload[sizeof(bpf::tunnel_header)] = 0x80;
  EXPECT_EQ(run(without_udp_checksum(encode(outer))).verdict, TC_ACT_REDIRECT);
}

class Egress : public WithRoute, public testing::WithParamInterface<Family> {
 protected:
  void SetUp() override {
    WithRoute::SetUp();
    if (bed) add_route(GetParam());
  }

  // Linux sends the frame by one port; it should leave by another, or the same.
  void expect_moved(const UdpFrame& frame, std::size_t from, std::size_t to,
                    std::optional<rib::Mark> with = {}) {
    const Testbed::Outcome got = bed->run_tc(Entry::egress, encode(by_port(frame, from)), from);
    EXPECT_EQ(static_cast<int>(got.verdict), from == to ? TC_ACT_UNSPEC : TC_ACT_REDIRECT);
    EXPECT_EQ(got.frame, encode(by_port(frame, to, with)));
  }
};

INSTANTIATE_TEST_SUITE_P(, Egress, testing::ValuesIn(families),
                         [](const auto& test) { return to_string(test.param); });

TEST_P(Egress, GivesTheHostsOwnTrafficItsClassAndItsRepair) {
  next_hops().push_back({{neighbor(3)}});
  bed->forwarding.class_of_dscp[46] = rib::ClassId{1};
  bed->write();
  UdpFrame voice = arriving();
  voice.traffic_class = 46 << 2;
  expect_moved(arriving(), 1, 1);
  expect_moved(voice, 1, 3);
  expect_moved(voice, 4, 4);  // a policy rule or a bound socket chose this port
  alive(1).echo = 0;
  expect_moved(arriving(), 1, 2, mark);
}

TEST_P(Egress, SeesALostCarrierBeforeAnyEvent) {
  const netlink::Links links = netlink::dump_links(bed->kernel);
  netlink::disable_link(bed->kernel, find_link(links, "peer1")->index);
  expect_moved(arriving(), 1, 2, mark);
  EXPECT_EQ(alive(1).carrier, 0);
}

TEST_P(Egress, LeavesSingleHopProtocolsOnTheirDeadLink) {
  bed->forwarding.destinations[destination].on_link = true;
  bed->write();
  alive(1).echo = 0;
  expect_moved(arriving(), 1, 2, mark);
  for (const std::uint8_t ttl : {std::uint8_t{1}, std::uint8_t{255}}) {
    UdpFrame frame = arriving();
    frame.ttl = ttl;
    expect_moved(frame, 1, 1);
  }
}

TEST_P(Egress, LeavesAnEchosAnswerOnItsLinkThoughItsAddressHasARepair) {
  alive(1).echo = 0;
  UdpFrame answer = arriving();
  answer.ttl = 255;
  answer.from_port = bpf::ECHO_PORT;
  answer.to_port = bpf::ECHO_ANSWER_PORT;
  expect_moved(answer, 1, 1);
}

TEST_P(Egress, RescuesWhatALaggingMainTableSendsToAWithdrawnNeighbour) {
  next_hops()[0] = {{neighbor(3)}};
  bed->placed.erase(neighbor(1));
  bed->write();
  bed->program.settings().mirror_lags = 1;
  expect_moved(arriving(), 1, 3);
}

// Field report 1.
TEST_P(Egress, ARepairIsArmedOnlyWhileTheMapsHoldIt) {
  const Inspector maps{bed->program, bed->routes, bed->adjacencies};
  const auto armed = [&] {
    return maps.holds_repair(destination, {}, neighbor(1), {neighbor(2), mark});
  };
  EXPECT_TRUE(armed());
  const auto group =
      bed->program.destinations[bed->routes.destination_slot(destination)].group_of_class[0];
  bed->program.next_hops[group].hops[0].repair_mark = 0;
  EXPECT_FALSE(armed());
}

}  // namespace
}  // namespace byway::dataplane
