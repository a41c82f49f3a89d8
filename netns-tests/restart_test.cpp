// Restarts under traffic. Flows cross r2 in both directions and families, and start at its host.
//
//   host - r1 --- r2 --- r3 - host
//           \            /
//           r6 -- r5 -- r4
#include <deque>
#include <iostream>

#include "netns-tests/network_scenario.h"

namespace byway::lab {
namespace {

class Restart : public NetworkScenario {
 protected:
  static constexpr unsigned voice = 46;
  static constexpr const char* detour = "r1 > r6 > r5 > r4 > r3";

  static Spec six_routers(config::Mode mode) {
    Spec six{ring(6)};
    six.mode = mode;
    six.classes = {{"voice", voice, "hops"}};
    return six;
  }

  // Runs `event` under 5,000 packets a second in each family.
  std::vector<FlowReport> under_traffic(const std::function<void()>& event) {
    std::deque<Flow> flows;
    for (const Family family : families) {
      flows.emplace_back(spec(), FlowSpec{.ends = hosts(r1, r3, family), .rate = 2500});
      flows.emplace_back(spec(),
                         FlowSpec{.ends = hosts(r2, r1, family), .rate = 2500, .dscp = voice});
    }
    for (Flow& flow : flows) {
      EXPECT_TRUE(flow.warm_up(patience));
      flow.start();
    }
    event();
    std::vector<FlowReport> reports;
    reports.reserve(flows.size());
    for (const Flow& flow : flows) EXPECT_TRUE(flow.wait_delivering(50ms, patience));
    for (Flow& flow : flows) reports.push_back(flow.stop());
    return reports;
  }

  void expect_no_loss(const std::string& name, const std::function<void()>& event) {
    SCOPED_TRACE(name);
    for (const FlowReport& report : under_traffic(event)) {
      EXPECT_EQ(report.lost, 0U) << "of " << report.sent;
    }
  }

  std::size_t count_in_log(RouterIndex router, const std::string& text) {
    const std::string log = lab().log(router, 100'000);
    std::size_t count = 0;
    for (auto at = log.find(text); at != std::string::npos; at = log.find(text, at + 1)) ++count;
    return count;
  }

  void start_and_take_over(RouterIndex router) {
    const std::string line = "the routes are complete: taking over";
    const std::size_t before = count_in_log(router, line);
    lab().start(router);
    ASSERT_TRUE(wait_until([&] { return count_in_log(router, line) > before; }, patience));
    wait_converged(lab(), patience);
  }

  // The absence is many times BFD's detection time.
  void restart(RouterIndex router, int signal, Duration absence = 200ms) {
    lab().stop(router, signal);
    wait_for(absence);
    start_and_take_over(router);
  }

  Path restart_file(RouterIndex router) {
    return router_folder(spec(), router) / "state" / "restart.bin";
  }

  Json pinned(const std::string& verb, RouterIndex router, const std::string& map) {
    return Json::parse(
        must_run({{"bpftool", "-j", "map", verb, "pinned", pin_folder(router) / map}}));
  }

  // The version is the first field.
  void change_pinned_layout_version(RouterIndex router) {
    Words words{"bpftool", "map", "update", "pinned", pin_folder(router) / "settings"};
    words.insert(words.end(), {"key", "0", "0", "0", "0", "value"});
    const std::size_t first = words.size();
    const Json entries = pinned("dump", router, "settings");
    for (const Json& byte : entries.at(0).at("value")) words.push_back(byte);
    words[first] = "0xee";
    must_run({words});
  }

  // The repair of r1-r2 is signalled through r6. No daemon may come to its aid.
  void expect_signalled_repair() {
    pause_all();
    cut(r1, r2, Cut::silent);
    EXPECT_TRUE(comes_to_go(r1, r3, detour));
  }
};

class RestartInMode : public Restart, public testing::WithParamInterface<config::Mode> {};

TEST_P(RestartInMode, LosesNothingAndKeepsMapsAndRepairs) {
  raise(six_routers(GetParam()));
  const Json map_id = pinned("show", r2, "adjacencies").at("id");
  expect_no_loss("crash", [&] { restart(r2, SIGKILL, 1s); });
  expect_no_loss("planned", [&] { restart(r2, SIGUSR1); });
  EXPECT_EQ(pinned("show", r2, "adjacencies").at("id"), map_id);
  EXPECT_EQ(count_in_log(r2, "abandoned"), 0U);

  restart(r6, SIGKILL, 0s);
  restart(r1, SIGUSR1, 0s);
  expect_signalled_repair();
}

TEST_P(RestartInMode, LosesNothingWithoutMapsToAdopt) {
  raise(six_routers(GetParam()));
  expect_no_loss("another layout", [&] {
    const Json map_id = pinned("show", r2, "adjacencies").at("id");
    lab().stop(r2, SIGUSR1);
    change_pinned_layout_version(r2);
    start_and_take_over(r2);
    EXPECT_NE(pinned("show", r2, "adjacencies").at("id"), map_id);
  });
  expect_no_loss("lost pins", [&] {
    lab().stop(r2, SIGKILL);
    std::filesystem::remove_all(pin_folder(r2));
    start_and_take_over(r2);
  });
}

INSTANTIATE_TEST_SUITE_P(Modes, RestartInMode, every_mode, mode_label);

TEST_F(Restart, LosesNothingWithTenThousandPrefixes) {
  Spec six = six_routers(config::Mode::tc);
  six.prefixes = {.count = 10'000, .router = r3};
  raise(six);
  expect_no_loss("in transit", [&] { restart(r2, SIGKILL); });
  expect_no_loss("their owner", [&] { restart(r3, SIGKILL); });
}

TEST_F(Restart, RepairsACutWhileItIsDown) {
  raise(six_routers(config::Mode::tc));
  lab().stop(r1, SIGKILL);
  cut(r1, r2, Cut::silent);
  EXPECT_TRUE(comes_to_go(r1, r3, detour));
  start_and_take_over(r1);
  EXPECT_TRUE(comes_to_go(r1, r3, detour));
}

TEST_F(Restart, SetsADamagedFileAsideRefusesALaterOneAndRemovesItsOwn) {
  raise(Spec{ring(3)});
  expect_no_loss("damaged", [&] {
    lab().stop(r2, SIGKILL);
    write_file(restart_file(r2), "bywr");
    start_and_take_over(r2);
  });
  EXPECT_EQ(count_in_log(r2, "restart.bin is damaged"), 1U);

  lab().stop(r2);
  EXPECT_FALSE(std::filesystem::exists(restart_file(r2)));

  write_file(restart_file(r2), {"bywr\0\3\x26\x11", 8});
  lab().start(r2);
  EXPECT_TRUE(wait_until([&] { return lab().state_of(r2) == RouterState::crashed; }, patience));
  EXPECT_EQ(count_in_log(r2, "only a later byway can read"), 1U);
}

// A line, so that a neighbour that gives up on r2 has no other way.
class RestartBeside : public Restart, public testing::WithParamInterface<Software> {
 protected:
  void raise_line() {
    Spec line{ring(3)};
    line.topology.links.pop_back();
    line.timers.bfd_interval = 50ms;
    for (const RouterIndex place : {r1, r3}) {
      line.routers[place].software = GetParam();
      if (GetParam() != Software::frr) continue;
      line.routers[place].extra =
          "router ospf\n capability opaque\n graceful-restart helper enable\n"
          "router ospf6\n graceful-restart helper enable\n";
    }
    raise(line);
  }
};

TEST_P(RestartBeside, APlannedRestartLosesNothing) {
  raise_line();
  expect_no_loss("planned", [&] { restart(r2, SIGUSR1, 1s); });
  EXPECT_EQ(count_in_log(r2, "abandoned"), 0U);
}

// Prints the figures of docs/restart.md.
TEST_P(RestartBeside, TrafficReturnsAfterACrash) {
  raise_line();
  wait_for(6s);  // within MinLSInterval of its last LSA, BIRD would not report the crash at all
  for (const FlowReport& report : under_traffic([&] { restart(r2, SIGKILL, 1s); })) {
    std::cout << "lost " << in_ms(report.lost_time) << " ms\n";
  }
}

INSTANTIATE_TEST_SUITE_P(Peers, RestartBeside, testing::Values(Software::frr, Software::bird),
                         [](const auto& test) { return to_string(test.param); });

}  // namespace
}  // namespace byway::lab
