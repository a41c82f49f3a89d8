// The choice of a member, and the memory of it, in the real BPF object.
#include <gmock/gmock.h>

#include "control/dataplane/anycast_fixture.h"
#include "control/dataplane/inspect.h"

namespace byway::dataplane {
namespace {

using testing::AnyOf;
using testing::Each;
using testing::ElementsAre;
using testing::IsEmpty;

class Anycast : public WithGroup {
 protected:
  static double share(const std::vector<int>& members, int member) {
    return static_cast<double>(std::ranges::count(members, member)) /
           static_cast<double>(members.size());
  }
  RouteView view() {
    return Inspector{bed->program, bed->routes, bed->adjacencies}.route(group(), 0);
  }

  // From a router on the way, about the member's reply.
  Bytes too_big(int flow) {
    UdpFrame reply = datagram(flow);
    std::swap(reply.from, reply.to);
    std::swap(reply.from_port, reply.to_port);
    const Bytes quoted = with_protocol(encode(reply), IPPROTO_TCP);
    const bool ipv4 = family == Family::ipv4;
    UdpFrame error = datagram(ipv4 ? 0x0303 : 0x01ff);  // the source port is its type and code
    error.from = *Address::parse(pick("198.18.0.1", "2001:db8:9::1"));
    error.payload = ByteView{quoted}.subspan(14);
    return with_protocol(encode(error),
                         ipv4 ? std::uint8_t{IPPROTO_ICMP} : std::uint8_t{IPPROTO_ICMPV6});
  }

  Bytes fragment(int flow, bool is_first) {
    UdpFrame whole = datagram(is_first ? flow : 999);
    const auto id = static_cast<std::uint8_t>(flow);
    Bytes frame = encode(whole);
    if (family == Family::ipv4) {
      std::ranges::copy(Bytes{0, id, static_cast<std::uint8_t>(is_first ? 0x20 : 0),
                              static_cast<std::uint8_t>(is_first ? 0 : 16)},
                        frame.begin() + 18);
      return resealed(frame);
    }
    const Bytes header{IPPROTO_UDP, 0, 0, static_cast<std::uint8_t>(is_first ? 1 : 128),
                       0,           0, 0, id};
    frame.insert(frame.begin() + 54, header.begin(), header.end());
    frame[19] += 8;
    return with_protocol(frame, IPPROTO_FRAGMENT);
  }

  std::uint64_t sent_by(std::size_t port) {
    return netlink::dump_sent_bytes(bed->kernel).at(bed->port(port).index);
  }
};

INSTANTIATE_TEST_SUITE_P(, Anycast, testing::ValuesIn(families),
                         [](const auto& test) { return to_string(test.param); });

TEST_P(Anycast, SharesNewFlowsByWeightAndCountsThem) {
  const std::vector weights{0.02, 0.08, 0.3, 0.6};
  set_members({remote(0, 0.02), remote(1, 0.08), remote(2, 0.3), remote(3, 0.6), remote(4, 0)});
  const std::vector<int> members = connect(0, 10'000);
  const auto tallies = bed->anycast.tallies(group());
  for (int member = 0; member < 4; ++member) {
    EXPECT_NEAR(share(members, member), weights[member], 0.015);
    const std::uint64_t flows = std::ranges::count(members, member);
    EXPECT_EQ(tallies.at(remote(member, 0).address), (Tally{flows, flows}));
    EXPECT_NEAR(view().members.value()[member].share, weights[member], 1e-6);
  }
  EXPECT_EQ(share(members, 4), 0);
  EXPECT_STREQ(verdict_of(view()).action, "anycast");

  std::vector<rib::GroupMember> full;
  full.reserve(64);
  for (int member = 0; member < 64; ++member) full.push_back(remote(member, 1.0 / 64));
  set_members(full);
  const std::vector<int> spread = send(10'000, 10'000);
  for (int member = 0; member < 64; ++member) EXPECT_NEAR(share(spread, member), 1.0 / 64, 0.005);
}

// Field report 16.
TEST_P(Anycast, RoutersWithEqualWeightsAgreeWhateverOrderTheyLearntIn) {
  set_members({remote(1, 0.2), remote(2, 0.3), remote(3, 0.5)});
  const std::vector<int> first = send(0, 500);
  bed.reset();
  SetUp();
  bed->program.settings().hash_seed = 12345;
  hook = Entry::ingress;
  set_members({remote(3, 0.5), remote(7, 0.5)});
  set_members({remote(2, 0.5), remote(3, 0.5)});
  set_members({remote(1, 0.2), remote(2, 0.3), remote(3, 0.5)});
  EXPECT_EQ(send(0, 500), first);
}

// Field report 15.
TEST_P(Anycast, AFlowKeepsItsMemberWhileThatIsOnTheRoster) {
  set_members({remote(1, 0.5), remote(2, 0.5)});
  const std::vector<int> connections = connect(0, 300);
  const std::vector<int> datagrams = send(0, 300);
  set_members({remote(0, 1), remote(1, 0), remote(2, 0)});
  EXPECT_EQ(send(0, 300, TH_ACK), connections);
  EXPECT_EQ(send(0, 300), datagrams);
  EXPECT_THAT(connect(300, 50), Each(0));

  set_members({remote(1, 1), remote(2, 0)});
  send(400, 1, TH_SYN);
  rib::GroupMember failed = remote(1, 0);
  failed.keeps = rib::GroupMember::Keeps::connections;
  set_members({remote(0, 1), failed, remote(2, 0)});
  EXPECT_THAT(send(400, 1, TH_SYN), Each(0)) << "an unanswered SYN is no connection";
  EXPECT_EQ(send(0, 300, TH_ACK), connections);
  std::vector<int> moved = datagrams;
  std::ranges::replace(moved, 1, 0);
  EXPECT_EQ(send(0, 300), moved);

  set_members({remote(0, 1), remote(1, 0)});
  set_members({remote(0, 1), remote(1, 0), remote(2, 0)});
  EXPECT_EQ(send(0, 300, TH_ACK), connections) << "a member that returns finds its flows";

  set_members({remote(0, 1), remote(1, 0)});
  set_members({remote(0, 1), remote(1, 0), remote(9, 0)});
  moved = connections;
  std::ranges::replace(moved, 2, 0);
  EXPECT_EQ(send(0, 300, TH_ACK), moved) << "but another in its position does not";
}

TEST_P(Anycast, FlowsEndByTheirKind) {
  hook = Entry::ingress;
  set_members({remote(1, 1), remote(2, 0)});
  connect(0, 5);
  send(5, 1, TH_SYN);
  send(0, 2);
  send(0, 2, TH_FIN | TH_ACK);
  set_members({remote(1, 0), remote(2, 1)});
  EXPECT_THAT(send(5, 1, TH_SYN), Each(1)) << "a SYN that is sent again";
  EXPECT_THAT(send(2, 1, TH_SYN), Each(1)) << "one that was delayed";
  EXPECT_THAT(send(0, 1, TH_SYN), Each(2)) << "one after the close";
  age(20);
  EXPECT_THAT(send(0, 1), Each(1));
  age(20);
  EXPECT_THAT(send(0, 2), ElementsAre(1, 2));
  EXPECT_THAT(send(2, 1, TH_SYN), Each(2)) << "one after a long silence";
  for (int round = 0; round < 100; ++round) {
    age(700);
    ASSERT_THAT(send(1, 1, TH_ACK), Each(1)) << "half closed";
    if (round == 20) {
      EXPECT_THAT(send(3, 1, TH_ACK), Each(1)) << "idle for four hours";
    }
    if (round == 21) {
      for (int sweep = 0; sweep < 128; ++sweep) bed->anycast.flows.sweep();
    }
    if (round == 93) {
      EXPECT_THAT(send(4, 1, TH_ACK), Each(2)) << "as its time wraps round";
    }
  }
}

TEST_P(Anycast, AFloodDisplacesNoConnectionAndLetsNewOnesIn) {
  bed->anycast_flows = 256;
  set_members({remote(1, 1), remote(2, 0)});
  connect(0, 100);
  send(0, 20, TH_FIN | TH_ACK);
  send(1000, 10'000, TH_SYN);
  send(11'000, 10'000, TH_ACK);
  for (int flow = 100; flow < 150; ++flow) connect(flow, 1);
  set_members({remote(1, 0), remote(2, 1)});
  send(21'000, 10'000);
  EXPECT_THAT(send(0, 150, TH_ACK), Each(1));

  // With no room left at all, the hash alone holds a flow.
  set_members({remote(1, 0.5), remote(2, 0.5)});
  for (int flow = 40'000; flow < 43'000; ++flow) connect(flow, 1);
  EXPECT_GT(count("xdp_unremembered"), 2000U);
  EXPECT_THAT(send(20, 130, TH_ACK), Each(1));

  // Those that have long been silent give way at last.
  age(bpf::CLOSING_FLOW_SECONDS + 1);
  const std::uint64_t unremembered = count("xdp_unremembered");
  for (int flow = 50'000; flow < 50'100; ++flow) connect(flow, 1);
  EXPECT_EQ(count("xdp_unremembered"), unremembered);
}

TEST_P(Anycast, NewFlowsAvoidWhatCannotBeReachedAndThenGoByRank) {
  rib::GroupMember second = remote(2, 0);
  rib::GroupMember third = ours(4, 0);
  second.rank = 1;
  third.rank = 2;
  set_members({remote(1, 0), second, ours(3, 1), third});
  EXPECT_THAT(connect(0, 20), Each(at_port_3));
  EXPECT_THAT(send(0, 20), Each(at_port_3));
  alive(3).bfd = 0;
  EXPECT_THAT(connect(20, 20), Each(2));
  EXPECT_EQ(view().members.value()[1].share, 1);
  EXPECT_THAT(send(0, 20), Each(2));
  EXPECT_THAT(send(0, 20, TH_ACK), Each(at_port_3)) << "the alarm may be false";
  steering().targets.clear();
  bed->write();
  EXPECT_THAT(connect(40, 20), Each(at_port_4));
  EXPECT_THAT(send(20, 20, TH_ACK), Each(dropped)) << "any other member would reset them";
  alive(4).bfd = 0;
  EXPECT_THAT(connect(60, 20), Each(at_port_3));

  set_members({ours(3, 0)});
  EXPECT_THAT(send(80, 1), Each(to_linux));
  EXPECT_EQ(count("tc_ingress_no_member"), 1U);
  EXPECT_STREQ(verdict_of(view()).action, "linux");
}

TEST_P(Anycast, ReportsDemandOnceEachTimeThatItIsAskedTo) {
  set_members({remote(1, 1)});
  send(0, 1);
  set_members({remote(1, 1)}, true);
  send(0, 1);
  EXPECT_FALSE(bed->program.silence_doorbell());
  EXPECT_THAT(bed->anycast.take_demand(), IsEmpty());
  send(1, 1);
  EXPECT_TRUE(bed->program.silence_doorbell());
  EXPECT_THAT(bed->anycast.take_demand(), ElementsAre(group()));
  set_members({remote(2, 1)}, true);
  send(2, 1);
  EXPECT_FALSE(bed->program.silence_doorbell());
  EXPECT_THAT(bed->anycast.take_demand(), IsEmpty());
}

TEST_P(Anycast, AnEarlierRunsGroupsStayUntilTheirFamilyIsSettled) {
  set_members({remote(2, 0.5), ours(3, 0.5)});
  const std::vector<int> connections = connect(0, 100);
  AnycastMaps next{bed->program};
  next.prepare(config::Dataplane{}.anycast_flows);
  next.adopt();
  const std::uint16_t slot = bed->adjacencies.slot_of(neighbor(3));
  next.set_adjacencies({{neighbor(3), slot}});
  rib::Groups groups{{{group(), std::make_shared<rib::Group>()}}};
  EXPECT_FALSE(next.write(groups));
  EXPECT_FALSE(next.write({}));
  EXPECT_EQ(next.leaves(), bed->anycast.leaves());
  EXPECT_THAT(next.adopted_adjacencies(), ElementsAre(slot));
  EXPECT_THAT(connect(100, 20), Each(AnyOf(2, at_port_3)));

  groups.by_address[group()] =
      std::make_shared<rib::Group>(rib::Group{{remote(1, 1), ours(3, 0), remote(2, 0)}});
  groups.settled[index_of(family)] = true;
  EXPECT_TRUE(next.write(groups));
  EXPECT_THAT(next.adopted_adjacencies(), IsEmpty());
  EXPECT_EQ(send(0, 100, TH_ACK), connections);
  EXPECT_THAT(connect(120, 20), Each(1));
}

// Field report 14.
TEST_P(Anycast, ErrorsAndFragmentsFollowTheirFlow) {
  set_members({remote(1, 0.3), remote(2, 0.3), ours(3, 0.4)});
  const std::vector<int> connections = connect(0, 50);
  const std::vector<int> datagrams = send(0, 50);
  set_members({remote(0, 1), remote(1, 0), remote(2, 0), ours(3, 0)});
  for (int flow = 0; flow < 50; ++flow) {
    EXPECT_EQ(member_of(too_big(flow)), connections[flow]);
    EXPECT_EQ(member_of(fragment(flow, true)), datagrams[flow]);
    EXPECT_EQ(member_of(fragment(flow, false)), datagrams[flow]);
  }
  EXPECT_EQ(bed->anycast.tallies(group()).at(remote(0, 0).address).total, 0U);
}

TEST_P(Anycast, WhatHasNoKnownFlowGoesToEveryMemberUpToALimit) {
  rib::GroupMember on_router = remote(9, 1);
  on_router.is_ours = true;
  set_members({remote(1, 0), on_router, ours(3, 0), ours(4, 0)});
  const Bytes error = too_big(1);
  const Bytes stray = fragment(1, false);
  EXPECT_EQ(member_of(error), to_linux);
  EXPECT_EQ(member_of(stray), to_linux);
  for (const std::size_t port : {1, 3, 4}) EXPECT_EQ(sent_by(port), error.size() + stray.size());

  for (int i = 0; i < 2000; ++i) member_of(error);
  EXPECT_EQ(sent_by(3) / error.size(), bpf::COPIES_PER_SECOND / 4 - 1);
  age(1);
  member_of(error);
  EXPECT_EQ(sent_by(3) / error.size(), bpf::COPIES_PER_SECOND / 4);
}

TEST(Tallies, ShowTheLastWindowThatHadFlows) {
  Tallies tallies;
  const auto reach = [&](std::uint32_t flows) { tallies.read({{flows}}); };
  reach(UINT32_MAX - 4);
  tallies.restart(0);
  reach(5);
  tallies.end_window();
  reach(8);
  EXPECT_EQ(tallies.at(0), (Tally{13, 13}));
  for (int window = 0; window < 3; ++window) tallies.end_window();
  EXPECT_EQ(tallies.at(0), (Tally{13, 3}));
  reach(9);
  EXPECT_EQ(tallies.at(0), (Tally{14, 1}));
}

}  // namespace
}  // namespace byway::dataplane
