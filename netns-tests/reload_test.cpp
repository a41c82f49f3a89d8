// The keys that reach deepest, reloaded under traffic.
#include <fmt/core.h>

#include <list>

#include "netns-tests/network_scenario.h"

namespace byway::lab {
namespace {

using testing::HasSubstr;
using testing::Not;

class Reloading : public NetworkScenario {
 protected:
  // r1 and r3 also speak BGP.
  static Spec with_bgp(Spec spec) {
    const auto session = [](unsigned ours, const char* address, unsigned theirs) {
      return fmt::format("[bgp]\nas = {}\n[[bgp.neighbor]]\naddress = \"{}\"\nas = {}\n", ours,
                         address, theirs);
    };
    spec.timers.bfd_interval = 100ms;
    spec.routers[r1].extra += session(65001, "10.0.2.2", 65003);
    spec.routers[r3].extra += session(65003, "10.0.2.1", 65001);
    return spec;
  }

  bool is_bgp_up() { return lab().ask(r3, {"show", "bgp"}).out.find("established") != npos; }

  void add_keys(const std::string& lines) {
    edit_config(r1, "[dataplane]\n", "[dataplane]\n" + lines + '\n');
    reload(r1);
  }

  void start_flows(RouterIndex from, RouterIndex to) {
    for (const Family family : families) {
      Flow& flow = flows_.emplace_back(spec(), FlowSpec{hosts(from, to, family), 2000});
      ASSERT_TRUE(flow.warm_up(patience));
      flow.start();
    }
  }

  void expect_no_loss() {
    for (Flow& flow : flows_) {
      EXPECT_TRUE(flow.wait_delivering(100ms, patience));
      EXPECT_EQ(flow.stop().lost, 0U);
    }
    flows_.clear();
  }

  static constexpr auto npos = std::string::npos;

 private:
  std::list<Flow> flows_;
};

TEST_F(Reloading, TheKernelsNumbersChangeUnderARepair) {
  Spec three = with_bgp(network(triangle, config::Mode::kernel));
  three.groups = {{group_address(0, Family::ipv4)}};
  raise(three);
  ASSERT_TRUE(eventually([&] { return is_bgp_up(); }));
  const std::string connection = on(r3, "ss -Htn state established");
  cut(r1, r2, Cut::silent);
  ASSERT_TRUE(comes_to_go(r1, r2, "r1 > r3 > r2"));

  start_flows(r1, r2);
  for (const char* key :
       {"fwmark-mask = 0xff00", "table-base = 5000", "rule-priority = 100",
        "fallback-priority = 40000", "route-metric = 7", "anycast-flows = 1024"}) {
    add_keys(key);
  }
  expect_no_loss();

  EXPECT_THAT(on(r1, "ip rule"), AllOf(HasSubstr("100:\tfrom all fwmark 0x100/0xff00 lookup 5001"),
                                       HasSubstr("40000:"), Not(HasSubstr("0xff000000"))));
  EXPECT_THAT(on(r1, "ip route show proto 177"),
              AllOf(HasSubstr("metric 7"), Not(HasSubstr("metric 24"))));
  // The loser of a BGP connection collision lingers in the kernel, and is no longer the daemon's.
  EXPECT_THAT(on(r1, "ss -Hnetuw state all exclude time-wait"),
              AllOf(HasSubstr("fwmark:0xff00 "), Not(HasSubstr("0xff0000"))));
  const auto map = [&](const char* verb, const char* name) {
    return must_run({{"bpftool", "map", verb, "pinned", pin_folder(r1) / name}});
  };
  EXPECT_THAT(map("dump", "settings"), HasSubstr("\"fwmark_mask\": 65280,"));
  EXPECT_THAT(map("show", "anycast_flows"), HasSubstr("max_entries 512 "));
  EXPECT_THAT(on(r3, "ss -Htn state established"),
              HasSubstr(connection.substr(connection.find("10.0."))));
}

// The moment in which a packet could miss both tables is short, so they move many times.
TEST_F(Reloading, TheTablesMoveBackAndForthUnderARepair) {
  raise(with_bgp(network(triangle, config::Mode::kernel)));
  cut(r1, r2, Cut::silent);
  ASSERT_TRUE(comes_to_go(r1, r2, "r1 > r3 > r2"));

  start_flows(r1, r2);
  for (int round = 0; round < 30; ++round) {
    add_keys("table-base = 5000");
    edit_config(r1, "table-base = 5000\n", "");
    reload(r1);
  }
  expect_no_loss();
}

// With 4 bits, uplinks leave 6 numbers, and the neighbours have taken higher ones.
TEST_F(Reloading, TheFirstUplinkMovesAdjacenciesToLowerNumbers) {
  Spec three = network(triangle, config::Mode::kernel);
  three.timers.bfd_interval = 100ms;
  std::string gateways;
  for (unsigned i = 10; i < 16; ++i) {
    gateways +=
        fmt::format("[[static]]\nprefix = \"198.18.{0}.0/24\"\nvia = \"10.100.1.{0}\"\n", i);
  }
  three.routers[r1].extra = gateways;
  raise(three);
  const auto number = [&] {
    return route_get(r1, loopback_address(r2, Family::ipv4))["next_hops"][0]["adjacency"]
        .get<unsigned>();
  };
  start_flows(r1, r2);
  edit_config(r1, gateways, "");
  add_keys("fwmark-mask = 0xf");
  ASSERT_GT(number(), 6U);

  on(r1, "ip link add wan type veth peer name modem");
  edit_config(r1, "[ospf]", "[[uplink]]\ninterface = \"wan\"\ntargets = [\"192.0.2.1\"]\n[ospf]");
  reload(r1);
  wait_converged(lab(), patience);
  EXPECT_THAT(number(), testing::AllOf(testing::Ge(1U), testing::Le(6U)));
  expect_no_loss();
  cut(r1, r2, Cut::silent);
  EXPECT_TRUE(comes_to_go(r1, r2, "r1 > r3 > r2"));
}

TEST_F(Reloading, ANewRouterIdLosesNoTransitAndCanBeRolledBack) {
  raise(with_bgp(network(triangle)));
  const auto is_known_as = [&](const char* id) {
    return eventually([&] {
      return rows(r3, "neighbors", {{"router", id}, {"state", "full"}}).size() == 2 &&
             is_bgp_up() && lab().ask(r3, {"show", "bgp", "--json"}).out.find(id) != npos;
    });
  };
  start_flows(r3, r2);
  edit_config(r1, "10.255.0.1", "10.255.9.9");
  ASSERT_EQ(lab().ask(r1, {"reload", "--confirm", "1h"}).status, 0);
  ASSERT_TRUE(is_known_as("10.255.9.9"));
  wait_converged(lab(), patience);
  expect_no_loss();

  ASSERT_EQ(lab().ask(r1, {"drain"}).status, 0);
  ASSERT_EQ(lab().ask(r1, {"reload", "--confirm", "1s"}).status, 0);
  EXPECT_TRUE(is_known_as("10.255.0.1"));
  EXPECT_EQ(show(r1, "handover")["handover"]["drained"], true);
  EXPECT_TRUE(comes_to_go(r1, r2, "r1 > r2"));
}

TEST_F(Reloading, ADaemonThatIsKilledOnItsWayOutStartsUndrained) {
  raise(network("r1 r2 1"));
  lab().pause(r2);  // r1 waits for its acknowledgment
  lab().signal(r1, SIGTERM);
  ASSERT_TRUE(eventually([&] { return show(r1, "handover")["handover"]["drained"] == true; }));
  lab().stop(r1, SIGKILL);
  lab().start(r1);
  ASSERT_TRUE(eventually([&] { return lab().ask(r1, {"show", "handover"}).status == 0; }));
  EXPECT_EQ(show(r1, "handover")["handover"]["drained"], false);
}

}  // namespace
}  // namespace byway::lab
