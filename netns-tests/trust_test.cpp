// Limits and their alarms, who may use the control socket, and what output may hold.
#include <fmt/core.h>
#include <netinet/udp.h>
#include <sys/syscall.h>
#include <sys/un.h>

#include "control/dataplane/gates.h"
#include "control/net/result.h"
#include "netns-tests/watching_scenario.h"
#include "tools/control/client.h"

namespace byway::lab {
namespace {

class Trust : public Watching {
 protected:
  void raise_with(Spec plan, const Words& flags) {
    raise(std::move(plan));
    restart_with(flags);
    ASSERT_TRUE(comes_to_hold("other.log", "adopted"));
    wait_converged(lab(), patience);
  }

  // From r1's host to r1. Port 0 is OSPF.
  void flood(std::uint16_t udp_port) {
    constexpr int ospf_protocol = 89;
    const std::string netns = host_netns(spec(), r1);
    const Descriptor sender = udp_port != 0 ? open_socket(netns, Family::ipv4, SOCK_DGRAM)
                                            : open_socket(netns, AF_INET, SOCK_RAW, ospf_protocol);
    set_option(sender, IPPROTO_IP, IP_TTL, udp_port != 0 ? 255 : 1);
    if (udp_port != 0) set_option(sender, SOL_UDP, UDP_SEGMENT, 1);
    const Endpoint to{gateway_address(r1, Family::ipv4).address, udp_port};
    const Bytes datagrams(60);
    for (int i = 0; i < (udp_port != 0 ? 200 : 12'000); ++i) {
      sendto(sender.get(), datagrams.data(), datagrams.size(), 0, to.get(), to.size());
    }
  }

  // The error, or nothing. Linux keeps these ids for each thread.
  std::string ask_as(uid_t user, gid_t group, std::vector<gid_t> others) {
    std::string error;
    std::jthread{[&] {
      syscall(SYS_setgroups, others.size(), others.data());
      syscall(SYS_setresgid, group, group, group);
      syscall(SYS_setresuid, user, user, user);
      try {
        control::ask(socket_path(), {{"command", "show routes"}});
      } catch (const std::runtime_error& failure) {
        error = failure.what();
      }
    }}.join();
    return error;
  }

  Descriptor idle_client() {
    Descriptor link{socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0)};
    sockaddr_un address{.sun_family = AF_UNIX};
    socket_path().native().copy(address.sun_path, sizeof address.sun_path - 1);
    checked(connect(link.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address),
            "connect");
    return link;
  }

  std::string all_output() {
    std::string printed = scrape();
    const auto add = [&](Words words) {
      for (int form = 0; form < 2; ++form, words.emplace_back("--json")) {
        const Output output = ask(words);
        printed += output.out + output.err;
      }
    };
    for (const char* report :
         {"neighbors", "routes", "repairs", "interfaces", "handover", "classes", "links", "queues",
          "uplinks", "anycast", "bgp", "counters"}) {
      add({"show", report});
    }
    add({"route", "get", "198.18.0.1", "--dscp", "46"});
    add({"reload", "--dry-run"});
    add({"drain", "no\x1b[2J\nsuch"});
    printed += run({{spec().programs / "byway", "doctor", "--config", config_file(r1)},
                    router_netns(spec(), r1)})
                   .out;
    return printed + read_file(file("other.log")) + read_file(file("events"));
  }
};

TEST_F(Trust, WhatAGateCountsAsDroppedIsNotQueued) {
  raise(network("r1 r2 1"));
  constexpr std::uint16_t port = 7000;
  dataplane::Gates gates;
  gates.set_rate(port, 1);
  const Descriptor own = open_socket(host_netns(spec(), r1), Family::ipv4, SOCK_DGRAM);
  const Endpoint itself{Address::ipv4(INADDR_LOOPBACK), port};
  checked(bind(own.get(), itself.get(), itself.size()), "bind");
  set_option(own, SOL_SOCKET, SO_ATTACH_BPF, gates.udp_filter());

  constexpr unsigned sent = 2 * dataplane::Gates::burst;
  unsigned queued = 0;
  const auto drain = [&] {
    while (recv(own.get(), nullptr, 0, MSG_DONTWAIT) == 0) ++queued;
  };
  for (unsigned i = 0; i < sent; ++i) {
    sendto(own.get(), nullptr, 0, 0, itself.get(), itself.size());
    drain();
  }
  EXPECT_TRUE(eventually([&] {
    drain();
    return queued + gates.dropped(port) >= sent;
  }));
  EXPECT_EQ(queued + gates.dropped(port), sent);
  EXPECT_GE(queued, dataplane::Gates::burst);
  EXPECT_LT(queued, sent);
}

TEST_F(Trust, AFloodOfAnyProtocolRaisesAnAlarmAndFellsNoNeighbour) {
  Spec plan = network("r1 r2 1");
  plan.routers[r1].extra = "[dv]\n";
  raise_with(plan, {"--metrics", "9567"});
  EXPECT_TRUE(comes_to_export(R"(byway_over_limit_total{limit="ospf_rate_limited"} 0)"));
  const Json failures = bfd_failures(r1, 2);
  for (const auto& flooded : std::map<std::uint16_t, std::string>{{0, "ospf"},
                                                                  {862, "stamp"},
                                                                  {3784, "bfd"},
                                                                  {28473, "marks"},
                                                                  {28476, "anycast_join"},
                                                                  {28477, "anycast_tree"},
                                                                  {55151, "dv"}}) {
    EXPECT_TRUE(eventually([&] {
      flood(flooded.first);
      return counter(r1, flooded.second + "_rate_limited") > 0;
    })) << flooded.second;
  }
  std::vector<Descriptor> idlers(70);
  for (Descriptor& idler : idlers) idler = idle_client();
  EXPECT_GE(counter(r1, "control_clients_evicted"), 6U);
  EXPECT_TRUE(is_readable(idlers.front(), 0));
  EXPECT_FALSE(is_readable(idlers.back(), 0));

  EXPECT_TRUE(
      comes_to_hold("other.log", R"(warning: over a limit \(ospf_rate_limited\): [0-9]+ d)"));
  EXPECT_THAT(scrape(), ContainsRegex("over_limit_total.limit=\"bfd_rate_limited\". [1-9]"));
  EXPECT_EQ(bfd_failures(r1, 2), failures);
}

TEST_F(Trust, RoutesBeyondTheLastAdjacencyAreLinuxsAndRaiseAnAlarm) {
  raise_with(network("r1 r2 1"), {"--metrics", "9567"});
  const auto route = [](const std::string& prefix, const std::string& via) {
    return fmt::format("[[static]]\nprefix = \"{}\"\nvia = \"{}\"\n", prefix, via);
  };
  const std::string roomy = read_file(config_file(r1)) + route("198.18.0.0/16", "10.0.1.2");
  const std::string last = route("198.18.0.0/24", "10.100.1.2");
  std::string crowd;
  for (int i = 0; i < 260; ++i) {
    crowd += route(fmt::format("2001:db8:f:{}::/64", i), fmt::format("fe80::f:{}%host", i));
  }
  const std::string crowded = roomy + crowd;
  for (const std::string& text : {crowded, crowded + last}) {
    write_file(config_file(r1), text);
    reload(r1);
    EXPECT_TRUE(comes_to_export(R"(byway_map_full{map="adjacencies"} 1)"));
  }
  EXPECT_TRUE(comes_to_hold("other.log", "warning: no room in the map of adjacencies"));
  at({r1}, "ip address add 198.18.0.1/32 dev lo");
  const Ends ends{{r2}, {r1}, Family::ipv4, Address::parse("198.18.0.1")};
  EXPECT_TRUE(comes_to_go(ends, "r2 > r1"));
  EXPECT_EQ(route_get(r1, *ends.destination).at("action"), "linux");

  write_file(config_file(r1), roomy + last);
  reload(r1);
  EXPECT_TRUE(comes_to_export(R"(byway_map_full{map="adjacencies"} 0)"));
  EXPECT_EQ(route_get(r1, *ends.destination).at("action"), "forward");
}

TEST_F(Trust, TheControlSocketIsForRootAndOneGroup) {
  raise(network("r1 r2 1"));
  constexpr uid_t user = 54321;
  constexpr gid_t operators = 54322;
  for (const Path& folder : {lab_folder(spec().name), router_folder(spec(), r1)}) {
    permissions(folder, std::filesystem::perms{0711});
  }
  EXPECT_THAT(ask_as(user, operators, {}), HasSubstr("Permission denied"));
  restart_with({"--socket-group", "no-such-group"});
  EXPECT_TRUE(comes_to_hold("other.log", "--socket-group: there is no group no-such-group"));
  restart_with({"--socket-group", std::to_string(operators)});
  EXPECT_TRUE(eventually([&] { return ask_as(user, user, {operators}).empty(); }));
  EXPECT_THAT(ask_as(user, user, {}), HasSubstr("Permission denied"));
  EXPECT_THAT(ask_as(user, 0, {}), HasSubstr("Permission denied"));
}

TEST_F(Trust, ARequestsNumberThatNoIntegerHoldsIsRefused) {
  raise(network("r1 r2 1"));
  const auto route_with = [&](double dscp) {
    return control::ask(socket_path(),
                        {{"command", "route get"}, {"address", "10.100.2.2"}, {"dscp", dscp}});
  };
  EXPECT_THAT(route_with(46.0).dump(), HasSubstr(R"("dscp":46)"));
  for (const double dscp : {1e99, -1.0, 0.5}) {
    EXPECT_THAT([&] { route_with(dscp); },
                testing::ThrowsMessage<InputError>(HasSubstr("is not a whole number")));
  }
}

TEST_F(Trust, NoOutputHoldsAKeyOrAControlCharacter) {
  Spec plan = network("r1 r2 1");
  plan.routers[r1].link_keys = plan.routers[r2].link_keys =
      R"(keys = [{ id = 1, secret = "hush1" }])";
  plan.groups = {{group_address(0, Family::ipv4), R"(key = ["hush2", "hush3"])"}};
  raise_with(plan, {"--metrics", "9567"});
  const Process watcher = watch("events", {});
  const std::string name = "e\x1b[2J\xc2\x9b\"\x07";
  run_at({r1, true}, {"ip", "link", "add", name, "up", "type", "veth", "peer", "name", "other"});
  run_at({r1, true}, {"ip", "address", "add", "192.0.2.1/24", "dev", name});
  on(r1, "ip link set other up");
  append(R"(
[dv]
key = "hush4"
[bgp]
as = 1
neighbor = [{ address = "10.0.1.2", as = 2, secret = "hush5" }]
[[interface]]
name = "e*"
queues = true
bandwidth = "10Mbit"
[[static]]
prefix = "198.18.0.0/24"
via = "192.0.2.2"
[[class]]
name = 'v"} 1 $(x)'
dscp = [46]
)");
  const Output verdict = ask({"reload", "--confirm", "60s"});
  ASSERT_EQ(verdict.status, 0) << verdict.err;
  ASSERT_TRUE(comes_to_hold("events", "198.18.0.0/24"));
  edit_config(r1, "hush", "hushed");
  const std::string printed = all_output();
  EXPECT_THAT(printed, Not(HasSubstr("hush")));
  EXPECT_EQ(printed.find_first_of("\x1b\x9b\x07"), std::string::npos) << printed;
  EXPECT_THAT(printed, HasSubstr(R"(on e\x1b[2J\xc2\x9b"\x07 (adjacency)"));
  EXPECT_THAT(printed, HasSubstr(R"-({class="v\"} 1 $(x)"} 0)-"));

  using std::filesystem::perms;
  EXPECT_EQ(status(file("state")).permissions(), perms::owner_all);
  EXPECT_EQ(status(file("state") / "unconfirmed.json").permissions(), perms{0600});
}

}  // namespace
}  // namespace byway::lab
