// Classes that follow what real links do.
#include <deque>

#include "netns-tests/network_scenario.h"

namespace byway::lab {
namespace {

constexpr unsigned voice = 46;
constexpr unsigned bulk = 10;
constexpr unsigned terse = 8;

const TrafficClass calls{"voice", voice, "delay", "max-delay = \"100ms\"\nmax-loss = 0.001"};

class Classes : public NetworkScenario {
 protected:
  void shape(RouterIndex a, RouterIndex b, const Shape& how) {
    lab().shape({spec().ports_between(a, b).front(), spec().ports_between(b, a).front()}, how);
  }

  // A class's entry in `show classes`, for the path over IPv4.
  Json class_path(RouterIndex from, RouterIndex to, const std::string& name) {
    const Json paths = rows(from, "classes", {{"name", name}}).at(0).at("paths");
    for (const Json& path : paths) {
      if (path.at("destination") == to_string(router_id(to))) return path;
    }
    return {};
  }

  Json link(RouterIndex from, RouterIndex to) {
    return rows(from, "links", {{"router", to_string(router_id(to))}}).at(0);
  }

  // Until the router has sent so many more probes, which stands in for a length of time.
  void watch(RouterIndex router, std::uint64_t probes, const std::function<void()>& check) {
    const std::uint64_t last = counter(router, "stamp_probes") + probes;
    ASSERT_TRUE(eventually([&] {
      check();
      return HasFailure() || counter(router, "stamp_probes") >= last;
    }));
  }

  void wait_settled() {
    for (RouterIndex router = 0; router < spec().routers.size(); ++router) {
      if (spec().routers[router].software != Software::byway) continue;
      ASSERT_TRUE(eventually(
          [&] { return show(router, "handover").at("handover").at("updates").empty(); }));
    }
    wait_converged(lab(), patience);
  }
};

class ClassesInEveryMode : public Classes, public testing::WithParamInterface<config::Mode> {};

//  r1 ---------------- r2     60 ms, 10 Mbit
//   | \--- r3 --------/ |     no delay, 100 Mbit
//    \---- r4 -- r5 ---/      20 ms, 10 Gbit
TEST_P(ClassesInEveryMode, ThreeFlowsTakeThreePathsAndEachIsRepairedOntoItsOwnNextBest) {
  Spec spec = network(
      "r1 r2 1 bandwidth=10Mbit\nr1 r3 1 bandwidth=100Mbit\nr3 r2 1 bandwidth=100Mbit\n"
      "r1 r4 1 bandwidth=10Gbit\nr4 r5 1 bandwidth=10Gbit\nr5 r2 1 bandwidth=10Gbit",
      GetParam());
  spec.timers.bfd_interval = 100ms;
  spec.classes = {{"voice", voice, "delay"}, {"bulk", bulk, "bandwidth"}, {"terse", terse, "hops"}};
  raise(spec);
  shape(r1, r2, {.delay = 60ms});
  shape(r4, r5, {.delay = 20ms});
  ASSERT_TRUE(eventually([&] {
    return class_path(r1, r2, "terse").at("delay_ms") > 50 &&
           class_path(r1, r2, "bulk").at("delay_ms") > 15;
  }));
  ASSERT_TRUE(comes_to_go(r1, r2, "r1 > r3 > r2", voice));
  ASSERT_TRUE(comes_to_go(r1, r2, "r1 > r4 > r5 > r2", bulk));
  ASSERT_TRUE(comes_to_go(r1, r2, "r1 > r2", terse));

  for (const auto& [dscp, next, repaired] : {std::tuple{voice, r3, "r1 > r4 > r5 > r2"},
                                             {bulk, r4, "r1 > r3 > r2"},
                                             {terse, r2, "r1 > r3 > r2"}}) {
    wait_settled();
    pause_all();
    cut(r1, next, Cut::silent);
    EXPECT_TRUE(comes_to_go(r1, r2, repaired, dscp));
    lab().restore(this->spec().ports_between(r1, next));
    mend();
  }
}

TEST_P(ClassesInEveryMode, BulkLeavesALinkForTheLoadOfOthersButNotForItsOwn) {
  Spec spec = network("r1 r2 1 bandwidth=4Mbit\nr1 r3 5 bandwidth=3Mbit\nr3 r2 5 bandwidth=1Gbit",
                      GetParam());
  spec.classes = {{"bulk", bulk, "bandwidth"}};
  raise(spec);
  Flow own{this->spec(), {hosts(r1, r2, Family::ipv4), 300, bulk, 1400}};
  ASSERT_TRUE(own.warm_up(patience));
  own.start();
  ASSERT_TRUE(eventually([&] { return link(r1, r2).at("flooded").at("bandwidth_bps") < 2e6; }));
  EXPECT_EQ(link(r1, r2).at("flooded").at("available_bps").at("bulk"), 4e6);
  EXPECT_TRUE(comes_to_go(r1, r2, "r1 > r2", bulk));

  Flow others{this->spec(), {hosts(r1, r2, Family::ipv6), 300, 0, 1400}};
  others.start();
  EXPECT_TRUE(comes_to_go(r1, r2, "r1 > r3 > r2", bulk));
  EXPECT_THAT(
      class_path(r1, r2, "bulk").at("last_change").value("reason", ""),
      testing::StartsWith("the bandwidth from 10.255.0.1 to 10.255.0.2 went from 4Mbit to "));
}

TEST_P(ClassesInEveryMode, EncryptedTrafficIsDroppedRatherThanRepairedOverAClearLink) {
  Spec spec = network("r1 r2 1\nr1 r3 1\nr3 r2 1\nr1 r4 5\nr4 r2 5", GetParam());
  spec.classes = {{"secret", voice, "hops", "min-security = \"encrypted\"\nstrict = true"}};
  for (const auto& [from, to] : {std::pair{r1, r2}, {r1, r3}, {r1, r4}, {r4, r2}}) {
    spec.add_keys(spec.ports_between(from, to), "security = \"encrypted\"");
  }
  raise_without_waiting(spec);
  ASSERT_TRUE(comes_to_go(r1, r2, "r1 > r2", voice));
  ASSERT_TRUE(comes_to_show(
      r1, "repairs", {{"class", "secret"}, {"destination", "10.255.0.2"}, {"armed", true}}, 2));
  ASSERT_TRUE(comes_to_show(r1, "neighbors", {{"echo/state", "up"}}, 6));
  cut(r1, r2, Cut::silent);
  EXPECT_TRUE(comes_to_go(r1, r2, "r1 > r4 > r2", voice));
  EXPECT_TRUE(comes_to_go(r1, r2, "r1 > r3 > r2"));

  edit_config(r4, "\nsecurity = \"encrypted\"", "");
  edit_config(r1, "hold = \"100s\"", "hold = \"0s\"");
  for (const RouterIndex router : {r4, r1}) reload(router);
  const Address host = host_address(r2, Family::ipv4).address;
  ASSERT_TRUE(eventually([&] { return route_get(r1, host, voice).at("action") == "drop"; }));
  EXPECT_THAT(route_get(r1, host, voice).at("choice").value("reason", ""),
              testing::HasSubstr("security"));
  EXPECT_EQ(class_path(r1, r2, "secret").at("dropped"), true);
  for (const Ends& ends : {hosts(r1, r2, Family::ipv4), Ends{{r1, true}, {r2}, Family::ipv6}}) {
    EXPECT_THAT(Flow(this->spec(), {.ends = ends, .dscp = voice}).trace(), testing::IsEmpty());
  }
  EXPECT_GE(counter(r1, "tc_egress_no_strict_path"), 1U);
}

INSTANTIATE_TEST_SUITE_P(Modes, ClassesInEveryMode, every_mode, mode_label);

TEST_F(Classes, AStoppedDaemonDoesNotLookLikeASlowOrLossyLink) {
  Spec spec = network("r1 r2 1");
  spec.classes = {calls};
  raise(spec);
  lab().pause(r2);
  watch(r1, 50, [] {});
  const std::uint64_t answered = counter(r1, "stamp_answers");
  lab().resume(r2);
  ASSERT_TRUE(eventually([&] { return counter(r1, "stamp_answers") >= answered + 50; }));
  const Json measured = link(r1, r2);
  EXPECT_LT(measured.at("delay_ms"), 50) << "the answers waited a second on average";
  EXPECT_LT(measured.at("flooded").at("delay_ms"), 50);
  EXPECT_EQ(measured.at("loss_in"), 0);
  EXPECT_EQ(link(r2, r1).at("loss_in"), 0);
}

// A slower machine can only send less.
TEST_F(Classes, ProbesAndFloodingStayUnder50KilobitsASecond) {
  Spec spec = network("r1 r2 1");
  spec.classes = {calls};
  spec.timers.bfd_multiplier = 0;
  for (Router& router : spec.routers) router.link_keys = "bfd = false\nmarks = \"mac\"";
  raise(spec);
  const auto bits_sent = [&] {
    return 8 * Json::parse(on(r1, "ip -s -j link show to2"))
                   .at(0)
                   .at("stats64")
                   .at("tx")
                   .at("bytes")
                   .get<double>();
  };
  watch(r1, 50, [] {});
  const Time began = now();
  const double before = bits_sent();
  watch(r1, 100, [] {});
  const double sent = bits_sent() - before;
  EXPECT_GT(sent, 100 * 86 * 8);
  EXPECT_LT(sent / in_ms(now() - began), 50);
}

//  r1 --- r2 --- r3     r2 runs FRR. The default class passes it, and so would voice if it could.
//   \           /
//    r4 ----- r5
TEST_F(Classes, NoneLoopsBesideFrrWhileOneIsAddedRouterByRouter) {
  Spec spec = network(
      "r1 r2 1 delay=1ms\nr2 r3 1 delay=1ms\nr1 r4 1 delay=5ms\nr4 r5 9 delay=5ms\nr5 r3 1 "
      "delay=5ms");
  spec.routers[r2].software = Software::frr;
  spec.timers.bfd_interval = 300ms;
  raise(spec);
  std::deque<Flow> flows;
  for (const auto& [from, to] : {std::pair{r1, r3}, {r4, r3}, {r3, r4}, {r2, r5}, {r5, r1}}) {
    Flow& flow =
        flows.emplace_back(this->spec(), FlowSpec{hosts(from, to, families[from % 2]), 300, voice});
    ASSERT_TRUE(flow.warm_up(patience));
    flow.start();
  }
  for (const RouterIndex router : {r1, r5, r3, r4}) {
    write_file(config_file(router),
               read_file(config_file(router)) + "[[class]]\npreset = \"telephony\"\n");
    reload(router);
    ASSERT_TRUE(
        eventually([&] { return show(router, "handover").at("handover").at("settled") == true; }));
    wait_settled();
  }
  EXPECT_EQ(path_of(flows.front()), "r1 > r4 > r5 > r3");
  EXPECT_EQ(path_of(Flow{this->spec(), {hosts(r1, r3, Family::ipv4)}}), "r1 > r2 > r3");
  for (Flow& flow : flows) EXPECT_EQ(flow.stop().lost, 0U);
}

class Degraded : public Classes {
 protected:
  //  r1 --- r2 -x- r3
  //    \          /
  //     --- r4 ---      30 ms longer
  void raise_square() {
    Spec spec = network("r1 r2 1\nr2 r3 1\nr1 r4 5 delay=30ms\nr4 r3 5");
    spec.timers.hold = 1s;
    spec.classes = {calls};
    raise(spec);
    ASSERT_TRUE(comes_to_go(r1, r3, "r1 > r2 > r3", voice));
  }

  std::string voice_port() {
    return route_get(r1, host_address(r3, Family::ipv4).address, voice)
        .at("next_hops")
        .at(0)
        .at("interface");
  }
};

TEST_F(Degraded, VoiceLeavesALossyLinkAndReturnsWhileBestEffortStays) {
  raise_square();
  shape(r2, r3, {.loss = 0.05});
  ASSERT_TRUE(comes_to_go(r1, r3, "r1 > r4 > r3", voice));
  EXPECT_TRUE(comes_to_go(r1, r3, "r1 > r2 > r3"));
  EXPECT_THAT(lab().ask(r1, {"show", "classes"}).out,
              testing::AllOf(
                  testing::ContainsRegex(
                      "voice last changed its path to .* ago: the loss from .*, past the limit"),
                  testing::HasSubstr(
                      "voice: the link from 10.255.0.2 to 10.255.0.3 breaks the limit on loss")));
  EXPECT_THAT(lab().ask(r1, {"route", "get", "10.100.3.2", "--dscp", "46"}).out,
              testing::HasSubstr("why: this path is the best by delay within the limits; the "
                                 "default class's misses on loss"));
  EXPECT_THAT(lab().ask(r2, {"show", "links"}).out,
              testing::ContainsRegex("to3 +10.255.0.3 +40ms "));

  Flow call{spec(), {hosts(r1, r3, Family::ipv4), 500, voice}};
  call.start();
  shape(r2, r3, {});
  EXPECT_TRUE(wait_until([&] { return voice_port() == "to2"; }, 3 * patience, 100ms));
  EXPECT_TRUE(comes_to_go(r1, r3, "r1 > r2 > r3", voice));
  EXPECT_EQ(call.stop().lost, 0U);
  for (const RouterIndex router : {r2, r3}) {
    EXPECT_EQ(counter(router, "holds_expired") + counter(router, "holds_skipped"), 0U);
  }
}

TEST_F(Degraded, VoiceLeavesASlowLinkWithoutLoss) {
  raise_square();
  Flow call{spec(), {hosts(r1, r3, Family::ipv4), 1000, voice}};
  ASSERT_TRUE(call.warm_up(patience));
  call.start();
  shape(r2, r3, {.delay = 100ms});
  ASSERT_TRUE(eventually([&] { return voice_port() == "to4"; }));
  EXPECT_TRUE(comes_to_go(r1, r3, "r1 > r4 > r3", voice));
  wait_settled();
  EXPECT_EQ(call.stop().lost, 0U);
  EXPECT_EQ(path_of(Flow{spec(), {hosts(r1, r3, Family::ipv4)}}), "r1 > r2 > r3");
  EXPECT_GT(class_path(r1, r3, "default").at("delay_ms"), 90);
  EXPECT_EQ(counter(r2, "holds_expired") + counter(r2, "holds_skipped"), 0U);
}

// Field report 20.
TEST_F(Degraded, PathsOf20And21MillisecondsDoNotFlapAndAStepSwitchesOnce) {
  Spec spec = network("r1 r2 1\nr2 r3 1\nr1 r4 1\nr4 r3 1");
  spec.classes = {calls};
  raise(spec);
  shape(r1, r2, {20ms, 3ms});
  shape(r1, r4, {21ms, 3ms});
  watch(r1, 300, [] {});
  const std::string first = voice_port();
  watch(r1, 300, [&] { EXPECT_EQ(voice_port(), first); });

  shape(r1, first == "to2" ? r2 : r4, {120ms, 3ms});
  ASSERT_TRUE(eventually([&] { return voice_port() != first; }));
  watch(r1, 200, [&] { EXPECT_NE(voice_port(), first); });
}

}  // namespace
}  // namespace byway::lab
