// A link that is lossy, slow or full is not taken for a cut one, and a cut is still found.
#include <deque>

#include "netns-tests/network_scenario.h"

namespace byway::lab {
namespace {

class BadLink : public NetworkScenario {
 protected:
  // The triangle, with fast echo and the usual hold.
  static Spec three_routers() {
    Spec three = network(triangle);
    three.timers.hold = 1s;
    three.timers.dead = 10s;
    return three;
  }

  void shape(const Shape& both_ways) {
    lab().shape(spec().ports_between(r1, r2), both_ways);
    lab().shape(spec().ports_between(r2, r1), both_ways);
  }

  // Lets the link suffer for about this many ticks of the echo.
  void suffer(std::uint64_t ticks) {
    const auto laps = [&] {
      const Words dump{"bpftool", "-j", "map", "dump", "pinned", pin_folder(r1) / "echo_clock"};
      return Json::parse(must_run({dump}))
          .at(0)
          .at("formatted")
          .at("value")
          .at("laps")
          .get<std::uint64_t>();
    };
    const std::uint64_t end = laps() + ticks;
    ASSERT_TRUE(eventually([&] { return laps() >= end; }));
  }

  void expect_no_news_for_ospf() {
    for (const RouterIndex router : {r1, r2}) {
      for (const char* told : {"holds_expired", "holds_skipped", "holds_ended_early"}) {
        EXPECT_EQ(counter(router, told), 0U) << told;
      }
      for (const Json& neighbor : rows(router, "neighbors", Json::object())) {
        EXPECT_EQ(neighbor.at("state"), "full");
        EXPECT_EQ(neighbor.at("marks"), "mac");
      }
    }
  }

  void expect_a_cut_to_be_found() {
    const std::uint64_t failures = counter(r1, "adjacency_failures");
    cut(r1, r2, Cut::silent);
    EXPECT_TRUE(eventually([&] { return counter(r1, "adjacency_failures") > failures; }));
    EXPECT_TRUE(comes_to_go(r1, r2, "r1 > r3 > r2"));
  }

  Json bfd_failures_at_both_ends() {
    return Json::array({bfd_failures(r1, 4), bfd_failures(r2, 4)});
  }

  // Field report 4.
  void expect_to_bear_a_flood() {
    const Json before = bfd_failures_at_both_ends();
    std::deque<Flow> flood;
    for (const unsigned size : {1400U, 200U}) {
      flood.emplace_back(spec(),
                         FlowSpec{.ends = hosts(r1, r2, Family::ipv4), .rate = 2000, .size = size});
      ASSERT_TRUE(flood.back().warm_up(patience));
    }
    for (Flow& flow : flood) flow.start();
    suffer(400);
    expect_no_news_for_ospf();
    EXPECT_EQ(bfd_failures_at_both_ends(), before);
    expect_a_cut_to_be_found();
    const FlowReport report = flood.front().stop();
    EXPECT_GT(report.lost, report.sent / 10);
  }
};

TEST_F(BadLink, LossLengthensDetectionWithNoDaemonAtWork) {
  raise(three_routers());
  pause_all();
  shape({.loss = 0.05});
  suffer(300);
  for (const RouterIndex router : {r1, r2, r3}) lab().resume(router);
  for (const Json& neighbor : rows(r1, "neighbors", {{"interface", "to2"}})) {
    EXPECT_EQ(neighbor.at("echo").at("multiplier"), 3);
    EXPECT_GT(neighbor.at("echo").at("multiplier_in_effect"), 5);
  }
  suffer(100);
  expect_no_news_for_ospf();
  expect_a_cut_to_be_found();
  lab().restore(spec().ports_between(r1, r2));
  EXPECT_TRUE(comes_to_go(r1, r2, "r1 > r2"));
}

TEST_F(BadLink, AStepInDelayAndJitterDoNotReachOspf) {
  raise(three_routers());
  shape({.delay = 100ms});
  suffer(150);
  shape({.delay = 100ms, .jitter = 30ms, .loss = 0.05});
  suffer(200);
  expect_no_news_for_ospf();
  expect_a_cut_to_be_found();
}

// What a full queue does now and then.
TEST_F(BadLink, BfdOutlivesARunOfLossesWhileEchoesReturn) {
  raise(three_routers());
  const Json before = bfd_failures_at_both_ends();
  on(r2,
     "nft add table inet t ; add chain inet t c { type filter hook input priority 0 ; } ; "
     "add rule inet t c iifname to1 udp dport 3784 drop");
  suffer(400);
  EXPECT_EQ(bfd_failures_at_both_ends(), before);
}

TEST_F(BadLink, SaturationOfOurQueuesFellsNothing) {
  Spec three = three_routers();
  three.add_keys(three.ports_between(r1, r2), "bandwidth = \"4Mbit\"\nqueues = true");
  raise(three);
  expect_to_bear_a_flood();
  EXPECT_EQ(rows(r1, "queues", {{"class", "(routing)"}, {"dropped_packets", 0}}).size(), 1U);
}

TEST_F(BadLink, SaturationOfAPlainTbfFellsNothing) {
  raise(three_routers());
  on(r1, "tc qdisc add dev to2 root tbf rate 4mbit burst 10kb latency 50ms");
  expect_to_bear_a_flood();
}

}  // namespace
}  // namespace byway::lab
