#include "control/sim/testing.h"

namespace byway::sim {
namespace {

using Kind = config::Detection::Kind;

Layout triangle(config::Detection detection, bool echo = true) {
  Layout layout = parse_layout("a-b b-c c-a");
  for (Layout::Router& router : layout.routers) {
    for (config::Interface& entry : router.config.interfaces) entry.detection = detection;
  }
  return with_foreign(layout, echo ? "" : "bc");
}

router::NeighborReport first_neighbor(const Sim& net) {
  return net.router("a").neighbors(net.now()).at(0);
}

TEST(Detection, RunsEchoAloneByDefault) {
  Sim net{"a-b", Seed{1}};
  ASSERT_TRUE(settle(net));
  EXPECT_EQ(first_neighbor(net).echo, (rib::EchoTimers{50ms, 3}));
  EXPECT_THAT(net.router("a").bfd_sessions(), testing::IsEmpty());
}

TEST(Detection, LeavesItToTheDeadTimerWhenTurnedOff) {
  Sim net{triangle({Kind::none}), Seed{2}};
  ASSERT_TRUE(settle(net));
  net.cut("a", "b", Cut::silent);
  EXPECT_FALSE(net.run_until(goes(net, "a c b"), 8s));
  EXPECT_TRUE(net.run_until(goes(net, "a c b"), 3s));
}

TEST(Detection, SlowsBfdBesideEchoAndIgnoresItsTimeout) {
  Layout layout = triangle({Kind::echo_and_bfd, 10ms});
  entry_of(router_of(layout, "a").config, "to-b").dead = 40s;
  entry_of(router_of(layout, "b").config, "to-a").dead = 40s;
  Sim net{layout, Seed{3}};
  ASSERT_TRUE(settle(net));
  EXPECT_EQ(net.daemon("a").bfd().sessions().at(0).tx_interval, 1s);
  net.daemon("b").set_paused(true);
  EXPECT_TRUE(net.stays(goes(net, "a b"), 10s));
  EXPECT_EQ(net.daemon("a").bfd().sessions().at(0).state, bfd::State::up);
  EXPECT_TRUE(net.stays(goes(net, "a b"), 5s));
  EXPECT_EQ(net.daemon("a").bfd().sessions().at(0).state, bfd::State::down);
  EXPECT_EQ(net.router("a").counters()["adjacency_failures"], 0U);
}

TEST(Detection, LetsBfdDecideWithoutEcho) {
  for (const Cut cut : {Cut::silent, Cut::one_way}) {
    Sim net{triangle({Kind::echo_and_bfd, 10ms}, false), Seed{4}};
    ASSERT_TRUE(settle(net));
    EXPECT_FALSE(first_neighbor(net).echo);
    net.cut("a", "b", cut);
    EXPECT_TRUE(net.run_until(goes(net, "a c b"), 35ms));
    EXPECT_TRUE(net.stays(goes(net, "a c b"), 15s));
  }
}

// Field report 5.
TEST(Detection, SettlesAtASlowPeersRate) {
  for (const bool echo : {false, true}) {
    Layout layout = triangle({Kind::echo_and_bfd, 10ms}, echo);
    entry_of(router_of(layout, "b").config, "to-a").detection.interval = 2s;
    Sim net{layout, Seed{5}};
    ASSERT_TRUE(settle(net));
    EXPECT_TRUE(net.stays(goes(net, "a b"), 30s));
    const bfd::SessionReport session = net.daemon("a").bfd().sessions().at(0);
    EXPECT_EQ(session.state, bfd::State::up);
    EXPECT_EQ(session.tx_interval, 2s);
    EXPECT_EQ(session.detection_time, 6s);
    EXPECT_EQ(session.failures, 0U);
    EXPECT_EQ(first_neighbor(net).echo.value_or(rib::EchoTimers{}).interval, echo ? 2s : 0s);
  }
}

TEST(Detection, TakesAPeersRemovalOfBfdForNoFailure) {
  Sim net{triangle({Kind::echo_and_bfd, 10ms}, false), Seed{6}};
  ASSERT_TRUE(settle(net));
  net.reload("b",
             [](config::Config& config) { entry_of(config, "to-a").detection = {Kind::none}; });
  EXPECT_TRUE(net.stays(goes(net, "a b"), 10s));
  EXPECT_EQ(total(net, "adjacency_failures"), 0U);
}

}  // namespace
}  // namespace byway::sim
