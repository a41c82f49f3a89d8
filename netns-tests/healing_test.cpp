// Whatever of ours is deleted from the kernel comes back, and nothing of anyone else's is touched.
#include <fmt/core.h>

#include <algorithm>

#include "netns-tests/network_scenario.h"

namespace byway::lab {
namespace {

class Healing : public NetworkScenario {
 protected:
  void raise_triangle(Duration hold = 100s) {
    Spec three = network(triangle);
    three.timers.hold = hold;
    raise(three);
  }

  void batch(RouterIndex router, const std::string& lines) {
    must_run(
        {.words = {"ip", "-batch", "-"}, .netns = router_netns(spec(), router), .input = lines});
  }

  // All that byway installs on r1, and the operator's routes too.
  std::string installed() {
    std::string text = on(
        r1,
        "ip -4 route show table all\nip -6 route show proto 177 table all\nip -4 rule\nip -6 rule");
    for (const char* port : {"to2", "to3"}) {
      text += on(r1, fmt::format("ip -4 neighbor show dev {0} nud permanent\nip -6 neighbor show "
                                 "dev {0} nud permanent\n"
                                 "tc filter show dev {0} ingress\ntc filter show dev {0} egress",
                                 port));
    }
    std::istringstream input{text};
    std::multiset<std::string> lines;
    for (std::string line; std::getline(input, line);) lines.insert(line);
    return testing::PrintToString(std::vector<std::string>{lines.begin(), lines.end()});
  }

  bool has_helper_device() {
    return on(r1, "ip link show up").find("byway0@") != std::string::npos &&
           testing::Value(on(r1, "tc qdisc show"),
                          testing::ContainsRegex("tbf [0-9a-f]+: dev byway1"));
  }

  bool logs(const std::string& text) {
    return eventually([&] { return lab().log(r1, 200).find(text) != std::string::npos; });
  }

  void expect_delivery_and_repair() {
    wait_converged(lab(), patience);
    ASSERT_TRUE(comes_to_go(r1, r2, "r1 > r2"));
    cut(r1, r2, Cut::silent);
    EXPECT_TRUE(comes_to_go(r1, r2, "r1 > r3 > r2"));
  }
};

// Field report 6.
TEST_F(Healing, AnOverrunOfTheKernelsEventsIsCountedAndMadeGood) {
  raise_triangle();
  std::string lines;
  for (unsigned i = 0; i < 50'000; ++i)
    lines += fmt::format("route add blackhole 172.16.{}.{}/32\n", i / 256, i % 256);
  const Address far = address_of(spec(), {r2}, Family::ipv4);
  // These two come last, so their events are among the lost.
  lines +=
      fmt::format("route add blackhole {}/32\nroute del 10.255.0.3/32 proto 177\n", to_string(far));
  lab().pause(r1);
  batch(r1, lines);
  lab().resume(r1);
  EXPECT_TRUE(eventually([&] { return route_get(r1, far).at("action") == "linux"; }));
  EXPECT_TRUE(eventually([&] { return !on(r1, "ip route show 10.255.0.3/32").empty(); }));
  EXPECT_GT(counter(r1, "netlink_overruns"), 0U);
}

// Field report 7. A link that is deleted and made again is among the tests of ports.
TEST_F(Healing, AHundredQuickFlapsAndTheLossOfTheLastAddressLeaveAllAsItWas) {
  raise_triangle(1s);
  on(r1, "sysctl -qw net.ipv6.conf.to2.keep_addr_on_down=1");
  const std::string before = installed();
  std::string flaps;
  for (int i = 0; i < 100; ++i) flaps += "link set to2 down\nlink set to2 up\n";
  const std::string address =
      to_string(port_address(spec().ports_between(r1, r2).front(), Family::ipv4));
  for (const std::string& lines :
       {flaps, fmt::format("address del {0} dev to2\naddress add {0} dev to2\n", address)}) {
    batch(r1, lines);
    EXPECT_TRUE(eventually([&] { return installed() == before; })) << installed() << "\nwas\n"
                                                                   << before;
  }
  expect_delivery_and_repair();
}

// Field report 8.
TEST_F(Healing, WhatAnotherProgramDeletesComesBack) {
  raise_triangle();
  on(r1,
     "ip route add 172.16.0.0/16 via 10.100.1.2 metric 24\nip route add blackhole 172.17.0.0/16 "
     "table 177001");
  const std::string before = installed();
  for (const char* lines :
       {"ip -4 route flush proto 177 table all\nip -6 route flush proto 177 table all",
        "ip -4 rule del priority 32765\nip -6 rule del priority 33000",
        "ip neighbor flush dev to2 nud permanent", "tc filter del dev to2 ingress",
        "tc qdisc del dev to3 clsact", "ip link set byway0 down", "ip link del byway1"}) {
    on_paused(r1, lines);
    EXPECT_TRUE(eventually([&] { return has_helper_device() && installed() == before; }))
        << lines << '\n'
        << installed();
  }
  EXPECT_TRUE(logs("ManageForeignRoutes=no"));
  EXPECT_TRUE(logs("removed byway's filter"));

  const std::uint64_t restarts = counter(r1, "echo_clock_restarts");
  on(r1, "tc qdisc del dev byway1 root");
  EXPECT_TRUE(eventually([&] { return counter(r1, "echo_clock_restarts") > restarts; }));
  std::filesystem::remove(pin_folder(r1) / "alive");
  EXPECT_TRUE(eventually([&] { return std::filesystem::exists(pin_folder(r1) / "alive"); }));
  expect_delivery_and_repair();
}

TEST_F(Healing, AnOperatorsRouteWithOurOwnMetricIsLeftAlone) {
  raise_triangle();
  const Address far = loopback_address(r2, Family::ipv4);
  const std::string shown = "ip route show " + to_string(far);
  on(r1, fmt::format("ip route replace blackhole {} metric 24", to_string(far)));
  ASSERT_TRUE(eventually([&] { return route_get(r1, far).at("action") == "linux"; }));
  on(r1, "ip route del 10.255.0.3/32");  // makes byway read every route back
  ASSERT_TRUE(eventually([&] { return !on(r1, "ip route show 10.255.0.3/32").empty(); }));
  EXPECT_THAT(on(r1, shown), testing::StartsWith("blackhole"));
  on(r1, fmt::format("ip route del blackhole {} metric 24", to_string(far)));
  EXPECT_TRUE(eventually([&] { return on(r1, shown).find("proto 177") != std::string::npos; }));
}

// Field report 13. What an idle hour does to a backup is that Linux forgets its neighbour entry.
TEST_F(Healing, ANeighboursNewMacIsFollowedAndAnIdleBackupNeedsNoArp) {
  raise_triangle();
  on(r2, "ip link set to1 address 02:00:00:00:99:01");
  on(r3, "ip link set to1 address 02:00:00:00:99:02");
  EXPECT_TRUE(eventually([&] {
    const std::string entries = on(r1, "ip neighbor show nud permanent");
    return std::ranges::count(entries, '\n') == 4 &&
           entries.find("99:01") != entries.rfind("99:01") &&
           entries.find("99:02") != entries.rfind("99:02");
  }));
  wait_converged(lab(), patience);
  EXPECT_TRUE(comes_to_go(r1, r2, "r1 > r2"));

  pause_all();
  on(r1, "ip neighbor flush all");
  on(r3, "sysctl -qw net.ipv4.conf.to1.arp_ignore=8");
  cut(r1, r2, Cut::carrier);
  EXPECT_TRUE(comes_to_go(r1, r2, "r1 > r3 > r2"));
}

TEST_F(Healing, ADeletedNamespaceGoesThoughItsClockWasRunning) {
  raise(network("r1 r2 1"));
  const Json pinned = Json::parse(
      must_run({{"bpftool", "-j", "map", "show", "pinned", pin_folder(r1) / "echo_clock"}}));
  lab().stop(r1, SIGKILL);
  take_down(spec().name);
  EXPECT_TRUE(eventually([&] {
    return run({{"bpftool", "map", "show", "id", pinned.at("id").dump()}}).status != 0;
  }));
}

class Neighbourly : public NetworkScenario {
 protected:
  void expect_tcp_to_survive_a_repair() {
    transfer(spec(), hosts(r1, r2, Family::ipv4), 8 << 20, patience,
             [&] { cut(r1, r2, Cut::silent); });
  }
  bool warns(RouterIndex router, const std::string& fix) {
    return eventually([&] { return lab().log(router, 200).find(fix) != std::string::npos; });
  }
};

TEST_F(Neighbourly, DockerStyleRulesGetAWarningWhoseFixWorks) {
  raise(network(triangle));
  on(r3,
     "iptables -N DOCKER-USER\niptables -A FORWARD -j DOCKER-USER\niptables -P FORWARD DROP\n"
     "iptables -A FORWARD -o docker0 -m conntrack --ctstate RELATED,ESTABLISHED -j ACCEPT\n"
     "iptables -t nat -A POSTROUTING -s 172.17.0.0/16 ! -o docker0 -j MASQUERADE");
  EXPECT_TRUE(warns(r3, "DOCKER-USER"));
  on(r3, "iptables -A DOCKER-USER -i to+ -o to+ -j ACCEPT");
  expect_tcp_to_survive_a_repair();
}

TEST_F(Neighbourly, DroppingInvalidStateGetsAWarningWhoseFixWorks) {
  raise(network(triangle));
  for (const RouterIndex router : {r1, r2, r3}) {
    on(router,
       "nft add table inet f\nnft add chain inet f c { type filter hook forward priority 0 ; }\n"
       "nft add rule inet f c ct state invalid drop");
    EXPECT_TRUE(warns(router, "nf_conntrack_tcp_be_liberal=1"));
    on(router,
       "nft insert rule inet f c iifname \"to*\" oifname \"to*\" accept\n"
       "sysctl -qw net.netfilter.nf_conntrack_tcp_be_liberal=1");
  }
  expect_tcp_to_survive_a_repair();
}

TEST_F(Neighbourly, TheRoutersOwnTcpLearnsOfANarrowerRepairLink) {
  raise(network(triangle));
  on(r1, "ip link set to3 mtu 1400");
  on(r3, "ip link set to1 mtu 1400");
  ASSERT_TRUE(comes_to_show(r1, "neighbors", {{"mtu", 1400}, {"state", "full"}}, 2));
  wait_converged(lab(), patience);
  cut(r1, r2, Cut::silent);
  for (const Family family : families) {
    transfer(spec(), {.from = {r1, true}, .to = {r2}, .family = family}, 1 << 20, patience);
  }
}

TEST_F(Neighbourly, TurningForwardingOnAndOffKeepsTheHostsOtherSettings) {
  raise(network("r1 r2 1"));
  lab().stop(r1);
  on(r1,
     "sysctl -qw net.ipv4.ip_forward=0 net.ipv6.conf.all.forwarding=0 "
     "net.ipv4.conf.host.forwarding=1 "
     "net.ipv4.conf.all.accept_redirects=0");
  const std::string settings =
      "sysctl -a -r conf.(all|host|to2|renamed).(forwarding|accept_|send_red) -n";
  const std::string before = on(r1, settings);
  lab().start(r1);
  wait_converged(lab(), patience);
  EXPECT_EQ(on(r1, "sysctl -n net.ipv6.conf.all.forwarding net.ipv6.conf.host.accept_ra"),
            "1\n2\n");
  on(r1, "ip link set to2 down\nip link set to2 name renamed");
  ASSERT_TRUE(warns(r1, "renamed/accept_local from 1 to 0"));
  lab().stop(r1, SIGKILL);
  run_at({r1, true}, {spec().programs / "byway", "cleanup"});
  EXPECT_EQ(on(r1, settings), before);
  EXPECT_FALSE(std::filesystem::exists(pin_folder(r1)));
}

TEST_F(Neighbourly, StrictRpFilterIsLoosenedAndAVirtualMacIsRepairedToo) {
  raise(network(triangle, config::Mode::kernel));
  // As keepalived does it: the host's gateway address lives on a macvlan.
  on(r1,
     "ip link add vrrp link host address 00:00:5e:00:01:01 type macvlan mode private\n"
     "sysctl -qw net.ipv4.conf.all.arp_ignore=1\n"
     "ip address add 10.100.1.254/32 dev vrrp\nip link set vrrp up");
  at({r1}, "ip route replace default via 10.100.1.254");
  for (const RouterIndex router : {r1, r2, r3}) {
    on(router, "sysctl -qw net.ipv4.conf.all.rp_filter=1");
    EXPECT_TRUE(warns(router, "rp_filter from 0 to 2"));
  }
  on(r1, "sysctl -qw net.ipv4.conf.vrrp.rp_filter=2");
  expect_tcp_to_survive_a_repair();
  EXPECT_THAT(at({r1}, "ip neighbor show 10.100.1.254"), testing::HasSubstr("00:00:5e:00:01:01"));
}

}  // namespace
}  // namespace byway::lab
