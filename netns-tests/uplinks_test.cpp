// Which uplink a flow takes, and that it keeps it.
#include <list>

#include "netlink/rules.h"
#include "netns-tests/tun_link.h"
#include "netns-tests/uplink_scenario.h"

namespace byway::lab {
namespace {

using testing::HasSubstr;

class Uplinks : public UplinkScenario {
 protected:
  // A class that takes b while the default class takes a.
  std::string voice_on_b(const std::string& more = "") {
    return uplink(a) + uplink(b, "security = { integrity = 1 }") +
           "[[class]]\nname = \"voice\"\ndscp = [46]\nmin-security = { integrity = 1 }\n" + more;
  }

  // UDP and TCP in both families, all under way.
  std::list<Conversation> flows_on(const std::string& name, unsigned dscp = 0,
                                   Place from = inside) {
    std::list<Conversation> flows;
    for (const Family family : families) {
      for (const int type : {SOCK_DGRAM, SOCK_STREAM}) {
        flows.emplace_back(outward(family, type, dscp, from));
      }
    }
    expect_on(name, flows);
    return flows;
  }

  void expect_on(const std::string& name, std::list<Conversation>& flows) {
    for (Conversation& flow : flows) ASSERT_EQ(way_of(flow), name);
  }

  // Makes b the default class's.
  void prefer_b() {
    edit_config(r1, "cost = 10", "cost = 30");
    reload(r1);
  }
};

TEST_F(Uplinks, VoiceLeavesTheOneThatDegradesAndADownloadOnTheOtherIsUndisturbed) {
  raise_site();
  lab().shape(link(a), {.delay = 20ms});
  start_site(uplink(a) + uplink(b) + R"(
[[class]]
name = "voice"
dscp = [46]
prefer = "delay"
max-delay = "60ms"
[[class]]
name = "video"
dscp = [34]
prefer = "delay"
max-loss = 0.001
move-udp = true
)");
  constexpr unsigned video = 34;
  ASSERT_TRUE(new_flows_take(b, voice));
  ASSERT_TRUE(new_flows_take(b, video));
  std::list<Conversation> calls = flows_on(b, voice);
  Conversation picture{outward(Family::ipv4, SOCK_DGRAM, video)};
  Conversation film{outward(Family::ipv4, SOCK_STREAM, video)};
  ASSERT_EQ(way_of(picture), b);
  ASSERT_EQ(way_of(film), b);
  Conversation download{outward(Family::ipv4, SOCK_STREAM)};
  ASSERT_EQ(way_of(download), a);

  lab().shape(link(b), {.delay = 150ms});
  ASSERT_TRUE(eventually([&] {
    EXPECT_TRUE(download.download(200'000, patience));
    return choice("voice").at("uplink") == a;
  }));
  EXPECT_THAT(choice("voice").at("last_change").at("reason"),
              HasSubstr("to2-2 misses the limit on delay"));
  EXPECT_TRUE(new_flows_take(a, voice));
  EXPECT_TRUE(new_flows_take(a, video));
  EXPECT_EQ(way_of(picture), a) << "its class asks for that";
  EXPECT_EQ(way_of(film), b);
  expect_on(b, calls);
  EXPECT_TRUE(download.download(2'000'000, patience));
  EXPECT_THAT(lab().ask(r1, {"show", "uplinks"}).out,
              testing::ContainsRegex("voice +ipv4 +to2 .* ago: to2-2 misses"));
}

TEST_F(Uplinks, LossMovesVoiceButADeadTargetDoesNot) {
  raise_site();
  start_site(uplink(a) + uplink(b) + "[[class]]\nname = \"voice\"\ndscp = [46]\nmax-loss = 0.001");
  nft({r2, true}, R"(add rule inet provider in iifname "to1" ip daddr 10.255.0.2 drop)");
  ASSERT_TRUE(eventually([&] {
    const Json target = show(r1, "uplinks").at("uplinks").at(0).at("targets").at(0);
    return target.at("sent").get<int>() > target.at("answered").get<int>() + 50;
  }));
  EXPECT_EQ(rows(r1, "uplinks", {{"state", "up"}, {"loss", 0}}).size(), 4U);
  EXPECT_TRUE(new_flows_take(a, voice));

  lab().shape(link(a), {.loss = 0.1});
  EXPECT_TRUE(new_flows_take(b, voice));
  EXPECT_THAT(choice("voice").at("last_change").at("reason"), HasSubstr("limit on loss"));
  EXPECT_EQ(choice("default").at("uplink"), a);
}

TEST_F(Uplinks, PingsLeaveByTheirOwnWhateverTheRoutesSay) {
  raise_site();
  on(r1, "sysctl net.ipv4.conf.all.rp_filter=0");
  // With no route, a bound socket would ask for the target itself by ARP.
  on(r2, "sysctl net.ipv4.conf.all.arp_ignore=1");
  for (const Family family : families) {
    on(r1, "ip route add blackhole " + to_string(loopback_address(r2, family)));
    on(r1, "ip route add " + to_string(address_of(spec(), server, family)) + " via " +
               to_string(gateway_on(a, family)));
  }
  start_site(uplink(a) + uplink(b));
  EXPECT_TRUE(
      comes_to_show(r1, "uplinks", {{"targets/0/answers", true}, {"targets/1/answers", true}}, 4));
  lab().cut(link(b), Cut::one_way);
  EXPECT_TRUE(comes_to_show(r1, "uplinks", {{"interface", b}, {"state", "silent"}}, 2));
}

struct Death {
  const char* name;
  Cut how;
  const char* nat;
};

void PrintTo(const Death& death, std::ostream* out) { *out << death.name; }

class DeadUplink : public Uplinks, public testing::WithParamInterface<Death> {};

TEST_P(DeadUplink, IsLeftAndItsFlowsTakeTheOthersAddress) {
  raise_site(GetParam().nat);
  start_site(voice_on_b());
  std::list<Conversation> moved = flows_on(a);
  std::list<Conversation> bystanders = flows_on(b, voice);

  lab().cut(link(a), GetParam().how);
  for (auto flow = moved.begin(); flow != moved.end(); flow = moved.erase(flow)) {
    EXPECT_EQ(way_of(*flow++), b);
    EXPECT_TRUE(flow->is_reset(patience));
  }
  EXPECT_TRUE(new_flows_take(b, 0, router));
  std::list<Conversation> own = flows_on(b, 0, router);

  lab().restore(link(a));
  EXPECT_TRUE(new_flows_take(a));
  EXPECT_TRUE(new_flows_take(a, 0, router));
  for (std::list<Conversation>* flows : {&moved, &bystanders, &own}) expect_on(b, *flows);
}

INSTANTIATE_TEST_SUITE_P(Ways, DeadUplink,
                         testing::Values(Death{"masquerade", Cut::carrier,
                                               R"(oifname "to2*" masquerade)"},
                                         Death{"snat", Cut::silent, R"(
                      oifname "to2" snat ip to 10.0.1.1; oifname "to2" snat ip6 to 2001:db8:0:1::1
                      oifname "to2-2" snat ip to 10.0.2.1
                      oifname "to2-2" snat ip6 to 2001:db8:0:2::1)"}),
                         testing::PrintToStringParamName());

TEST_F(Uplinks, TheHostsOwnConnectionsTakeTheirClassesAndItsAddress) {
  raise_site("");
  start_site(voice_on_b());
  ASSERT_TRUE(new_flows_take(a, 0, router));
  for (const Family family : families) {
    for (const int type : {SOCK_DGRAM, SOCK_STREAM}) {
      Conversation call{outward(family, type, voice, router)};
      EXPECT_EQ(way_of(call), netlink::rules_match_dscp(family) ? b : a);
    }
  }
  std::list<Conversation> older = flows_on(a, 0, router);
  prefer_b();
  EXPECT_TRUE(new_flows_take(b, 0, router));
  expect_on(a, older);
  EXPECT_EQ(counter(r1, "tc_egress_to_own_uplink"), 0U) << "they were routed rightly";
}

TEST_F(Uplinks, FragmentsAndIcmpErrorsFollowTheirFlow) {
  raise_site();
  start_site(uplink(a) + uplink(b));
  for (const Family family : families) {
    Conversation flow{outward(family, SOCK_DGRAM)};
    ASSERT_EQ(way_of(flow), a);
    prefer_b();
    EXPECT_EQ(way_of(flow, patience, 4000), a);
    EXPECT_TRUE(flow.is_refused(patience));
    edit_config(r1, "cost = 30", "cost = 10");
    reload(r1);
  }
  EXPECT_EQ(counter(r1, "tc_egress_to_own_uplink"), 0U) << "they were routed rightly";
}

// Nothing reassembles here, and no address tells the uplinks apart: the providers translate.
TEST_F(Uplinks, WorkWithoutNetfilterAndKeepAProvidersPrefixToIt) {
  raise_site();
  on(r1, "nft flush ruleset\nsysctl net.ipv4.conf.host.rp_filter=2");
  on(r2,
     "ip route add 10.100.1.0/24 via 10.0.1.1\n"
     "ip route add 2001:db8:100:1::/64 via 2001:db8:0:2::1");
  nft({r2, true}, R"(add chain inet provider early { type filter hook prerouting priority -450; }
    add rule inet provider early iifname "to1-2" ip saddr 10.100.1.2 counter name forged drop
    add rule inet provider early iifname "to1" ip6 saddr 2001:db8:100:1::2 counter name forged drop)");
  start_site(uplink(a) + uplink(b, R"(sources = ["2001:db8:100:1::/64"])"));
  ASSERT_TRUE(comes_to_show(r1, "interfaces", {{"name", "host"}, {"mode", "tc"}}, 1));
  Conversation delegated{outward(Family::ipv6, SOCK_STREAM)};
  EXPECT_EQ(way_of(delegated), "2001:db8:100:1::2");
  Conversation flow{outward(Family::ipv4, SOCK_DGRAM)};
  ASSERT_EQ(way_of(flow), "10.100.1.2");
  prefer_b();
  EXPECT_EQ(way_of(flow, patience, 4000), "10.100.1.2");
}

TEST_F(Uplinks, RepliesLeaveByTheOneThatTheirConnectionCameBy) {
  raise_site();
  start_site(uplink(a) + uplink(b));
  on(r1,
     "ip route add 10.100.3.0/24 via 10.0.3.2\n"
     "ip route add 2001:db8:100:3::/64 via 2001:db8:0:3::2");
  on(r3, "ip route add default via 10.0.3.1\nip route add default via 2001:db8:0:3::1");
  const auto expect_served = [&](const std::optional<Place>& behind) {
    for (const Family family : families) {
      for (const int type : {SOCK_DGRAM, SOCK_STREAM}) {
        const Address outside = address_on(b, family);
        Conversation visit{{.client = netns_of(spec(), server),
                            .server = netns_of(spec(), behind.value_or(router)),
                            .listens_on = behind ? address_of(spec(), *behind, family) : outside,
                            .dials = outside,
                            .type = type}};
        EXPECT_EQ(visit.exchange(patience, type == SOCK_STREAM ? 200'000 : 32),
                  address_of(spec(), server, family));
      }
    }
  };
  const auto forward_to = [&](const Place& place) {
    const std::string start = "\niifname \"to2-2\" meta l4proto { tcp, udp } dnat ";
    nft(router,
        "table inet ports\ndelete table inet ports\ntable inet ports { chain in { "
        "type nat hook prerouting priority -100" +
            start + "ip to " + to_string(address_of(spec(), place, Family::ipv4)) + start +
            "ip6 to " + to_string(address_of(spec(), place, Family::ipv6)) + "\n}\n}");
  };
  expect_served({});
  forward_to(inside);
  expect_served(inside);
  EXPECT_EQ(counter(r1, "tc_egress_to_own_uplink"), 0U) << "they were routed rightly";
  // Behind a port that byway was not told of, as a container is.
  forward_to({r3, false});
  expect_served(Place{r3, false});
  EXPECT_GT(counter(r1, "tc_egress_to_own_uplink"), 0U);
}

TEST_F(Uplinks, FollowOtherProgramsDefaultRoutesAndYieldToMoreSpecificOnes) {
  raise_site(R"(oifname { "to2", "ppp0" } masquerade)");
  std::optional<TunLink> ppp;
  const auto dial = [&](const std::string& address) {
    ppp.reset();
    ppp.emplace(TunLink::End{netns_of(spec(), router), "ppp0"},
                TunLink::End{router_netns(spec(), r2), "ppp0"});
    on(r2, "ip link set ppp0 up\nip address add 10.64.0.1 peer " + address + " dev ppp0");
    on(r1, "ip link set ppp0 up\nip address add " + address +
               " peer 10.64.0.1 dev ppp0\nip route add default dev ppp0 metric 5");
  };
  const auto new_flow_takes = [&](const std::string& way, unsigned dscp = 0) {
    return eventually([&] {
      Conversation fresh{outward(Family::ipv4, SOCK_DGRAM, dscp)};
      return way_of(fresh, 100ms) == way;
    });
  };
  on(r1, "ip route add default via 10.0.1.2 proto dhcp");
  start_site(uplink_without_gateway(a) + uplink_without_gateway("ppp0"), 1);
  EXPECT_EQ(rows(r1, "uplinks", {{"interface", a}, {"state", "no gateway"}}).size(), 1U);
  EXPECT_EQ(rows(r1, "uplinks", {{"state", "absent"}}).size(), 2U);

  prefer_b();
  for (const std::string address : {"10.64.0.7", "10.64.0.8"}) {
    dial(address);
    ASSERT_TRUE(new_flow_takes(address)) << "though the other's route has the lower metric";
    Conversation download{outward(Family::ipv4, SOCK_STREAM)};
    EXPECT_TRUE(download.download(200'000, patience));
  }
  on(r1, "ip route add 10.100.2.0/24 via 10.0.1.2");
  EXPECT_TRUE(new_flow_takes(a));
  // Even so, a reply does not leave with the other's address, whichever has a link header.
  const auto is_served_at = [&](const std::string& address) {
    const std::uint64_t before = counter(r1, "tc_egress_to_own_uplink");
    Conversation visit{{.client = netns_of(spec(), server),
                        .server = netns_of(spec(), router),
                        .listens_on = Address::parse(address).value(),
                        .type = SOCK_STREAM}};
    return visit.download(20'000, patience) && counter(r1, "tc_egress_to_own_uplink") > before;
  };
  EXPECT_TRUE(is_served_at("10.64.0.8"));
  on(r1, "ip route replace 10.100.2.0/24 dev ppp0");
  EXPECT_TRUE(is_served_at("10.0.1.1"));
  on(r1, "ip route del 10.100.2.0/24");

  on(r2, "ip address add 10.0.1.3/24 dev to1");
  on(r1, "ip route replace default via 10.0.1.3 proto dhcp\nip route del default dev ppp0");
  EXPECT_TRUE(comes_to_show(r1, "uplinks", {{"via", "10.0.1.3"}, {"state", "up"}}, 1));
  EXPECT_TRUE(new_flow_takes(a));
  EXPECT_EQ(on(r1, "ip route show default"), "default via 10.0.1.3 dev to2 proto dhcp \n");
}

TEST_F(Uplinks, KeepTheirFlowsThroughAStartAPauseACrashAndAnUpgrade) {
  raise_site();
  on(r1, "ip route add default via 10.0.2.2\nip route add default via 2001:db8:0:2::2");
  const auto snapshot = [&] {
    return on(r1,
              "ip -4 rule\nip -6 rule\nip -4 route show table all\ntc qdisc\n"
              "sysctl --all --pattern rp_filter");
  };
  const std::string untouched = snapshot();
  std::list<Conversation> older = flows_on(b);
  start_site(uplink(a) + uplink(b));
  std::list<Conversation> newer = flows_on(a);
  const auto expect_unmoved = [&] {
    expect_on(b, older);
    expect_on(a, newer);
  };
  expect_unmoved();
  lab().pause(r1);
  expect_unmoved();
  lab().resume(r1);
  for (const bool keeps_maps : {true, false}) {
    lab().stop(r1, SIGKILL);
    expect_unmoved();
    EXPECT_TRUE(new_flows_take(a));
    if (!keeps_maps) std::filesystem::remove(pin_folder(r1) / "settings");
    lab().start(r1);
    ASSERT_TRUE(comes_to_show(r1, "uplinks", {{"state", "up"}}, 4));
    ASSERT_TRUE(
        comes_to_show(r1, "interfaces", {{"reason", "the namespace has nftables rules"}}, 1));
    expect_unmoved();
  }
  EXPECT_EQ(counter(r1, "uplink_bindings_released"), 0U);

  const auto installed = [&] {
    return on(r1, "ip route show table all proto 177") + std::to_string(on(r1, "ip rule").size()) +
           std::to_string(on(r1, "tc filter show dev to2 egress").find("byway_up_out") !=
                          std::string::npos);
  };
  const std::string whole = installed();
  on_paused(r1,
            "ip rule del priority 32761\nip rule del priority 32764\nip route flush table 177254\n"
            "tc filter del dev to2 egress priority 176");
  EXPECT_TRUE(eventually([&] { return installed() == whole; }));
  lab().stop(r1);
  EXPECT_EQ(snapshot(), untouched);
}

TEST_F(Uplinks, AStrictClassIsDroppedRatherThanSentByOneThatIsUnfit) {
  raise_site();
  start_site(voice_on_b("strict = true"));
  std::list<Conversation> calls = flows_on(b, voice);
  nft({r2, true}, R"(add rule inet provider in iifname "to1" ip dscp 46 counter name forged
                     add rule inet provider in iifname "to1" ip6 dscp 46 counter name forged)");
  Conversation::Setup bound = outward(Family::ipv4, SOCK_DGRAM, voice, router);
  bound.from = address_on(a, Family::ipv4);
  Conversation own{bound};
  EXPECT_EQ(way_of(own, 0s), "nothing");

  lab().cut(link(b), Cut::carrier);
  ASSERT_TRUE(comes_to_show(r1, "uplinks", {{"state", "no carrier"}}, 2));
  EXPECT_EQ(way_of(calls.front(), 0s), "nothing");
  EXPECT_GT(counter(r1, "tc_ingress_no_fit_uplink"), 0U);
  EXPECT_TRUE(choice("voice").at("uplink").is_null());
  const Address outside = address_of(spec(), server, Family::ipv4);
  EXPECT_EQ(route_get(r1, outside, voice).at("action"), "drop");
  EXPECT_EQ(route_get(r1, outside).at("uplink"), a);
  lab().restore(link(b));
  EXPECT_EQ(way_of(calls.front()), b);
}

TEST_F(Uplinks, OspfOffersADefaultRouteWhileOneLivesAndItsRoutesStillWin) {
  raise_site();
  on(r1, "ip route add default via 10.0.1.2");
  lab().start(r3);
  start_site(uplink(a) + uplink(b) + R"(
[ospf]
default-route = "if-present"
[[interface]]
name = "to3"
network = "point-to-point"
hello = "1s"
dead = "120s"
)");
  ASSERT_TRUE(new_flows_take(a, 0, {r3, false}));
  EXPECT_TRUE(comes_to_go(r1, r3, "r1 > r3"));
  lab().cut(link(a), Cut::silent);
  EXPECT_TRUE(new_flows_take(b, 0, {r3, false}));
  lab().cut(link(b), Cut::silent);
  for (const char* everything : {"0.0.0.0/0", "::/0"}) {
    EXPECT_TRUE(comes_to_show(r3, "routes", {{"prefix", everything}}, 0));
  }
}

TEST_F(Uplinks, AnotherDefaultRouteOfOursIsTheLastResort) {
  raise_site();
  on(r3, "ip route add 10.100.1.0/24 via 10.0.3.1");
  start_site(uplink(a) + "[[static]]\nprefix = \"0.0.0.0/0\"\nvia = \"10.0.3.2\"", 2);
  Conversation::Setup elsewhere = outward(Family::ipv4, SOCK_DGRAM);
  elsewhere.server = netns_of(spec(), {r3, false});
  elsewhere.listens_on = address_of(spec(), {r3, false}, Family::ipv4);
  Conversation flow{elsewhere};
  ASSERT_TRUE(new_flows_take(a));
  EXPECT_EQ(way_of(flow, 0s), "nothing");
  lab().cut(link(a), Cut::silent);
  EXPECT_EQ(way_of(flow), "10.100.1.2");
  lab().restore(link(a));
  EXPECT_TRUE(new_flows_take(a));
}

TEST_F(Uplinks, ComeAndGoByReload) {
  raise_site();
  start_site("", 0);
  const std::string bare = read_file(config_file(r1));
  const std::string rules = on(r1, "ip rule");
  const auto use = [&](const std::string& sections) {
    write_file(config_file(r1), bare + sections);
    reload(r1);
  };
  use(uplink(b));
  ASSERT_TRUE(new_flows_take(b));
  std::list<Conversation> flows = flows_on(b);
  use(uplink(a) + uplink(b));
  EXPECT_TRUE(new_flows_take(a));
  expect_on(b, flows);
  // Once b is no uplink, Linux resets what still comes to its address, by the only default route.
  nft({r2, true}, "insert rule inet provider in tcp flags & rst == rst accept");
  use(uplink(a));
  EXPECT_EQ(way_of(flows.front()), a);
  use("");
  EXPECT_EQ(on(r1, "ip rule"), rules);
  EXPECT_EQ(on(r1, "tc filter show dev to2 egress"), "");
}

}  // namespace
}  // namespace byway::lab
