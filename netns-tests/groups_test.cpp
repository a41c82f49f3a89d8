// How routers choose among the members of an anycast group, and what a connection survives.
#include <fmt/core.h>
#include <netinet/in.h>

#include <iostream>

#include "control/net/bytes.h"
#include "netns-tests/anycast_scenario.h"
#include "tools/lab/netns.h"

namespace byway::lab {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Pair;

// The first host of each LAN serves, and the second is a client.
Place client_at(RouterIndex router) { return {router, false, 1}; }

std::string root_at(RouterIndex router) {
  return fmt::format("root = \"{}\"\n", to_string(router_id(router)));
}

class Groups : public AnycastFamilyScenario {
 protected:
  // With heartbeats that a busy machine does not miss, as every flow is counted.
  static Spec calm_network(std::string_view links, const std::string& keys) {
    Spec spec = anycast_network(links, keys);
    spec.timers.bfd_interval = 100ms;
    spec.timers.bfd_multiplier = 5;
    for (Router& router : spec.routers) router.more_hosts = 1;
    return spec;
  }

  const Server& serve_with_load(const Place& place, const std::string& name, double load = 0) {
    const Server& server = add_server(place, name, group());
    server.set_load(load);
    server.start_service();
    server.start_agent({"--load", "file:" + server.load_file().string()});
    return server;
  }

  Json group_at(RouterIndex router) {
    return rows(router, "anycast", {{"address", to_string(group())}}).at(0);
  }

  // In the order of the members' addresses.
  std::vector<double> figures_at(RouterIndex router, const char* key) {
    std::vector<double> figures;
    const Json found = group_at(router);
    for (const Json& member : found.at("members")) figures.push_back(member.at(key));
    return figures;
  }

  testing::AssertionResult comes_to_weigh(RouterIndex router, const std::vector<double>& weights) {
    const auto is_so = testing::Matches(testing::Pointwise(DoubleNear(1e-4), weights));
    if (eventually([&] { return is_so(figures_at(router, "weight")); })) {
      return testing::AssertionSuccess();
    }
    return testing::AssertionFailure() << group_at(router).dump(1);
  }

  void set_r(const std::string& from, const std::string& to) {
    for (RouterIndex router = 0; router < spec().routers.size(); ++router) {
      edit_config(router, "\nr = " + from, "\nr = " + to);
      reload(router);
    }
  }

  static auto is_split(double first, std::size_t flows) {
    const auto near = [flows](double share) {
      const auto all = static_cast<double>(flows);
      return testing::ResultOf(
          [all](std::size_t count) { return static_cast<double>(count) / all; },
          DoubleNear(share, 0.03));
    };
    return ElementsAre(Pair("S1", near(first)), Pair("S2", near(1 - first)));
  }

  // Lone SYNs, each from another port, whose checksums no server accepts.
  void flood_with_syns(const Place& from, unsigned count) {
    in_namespace(netns_of(spec(), from), [&] {
      const int domain = GetParam() == Family::ipv4 ? AF_INET : AF_INET6;
      const Descriptor raw_socket{checked(socket(domain, SOCK_RAW, IPPROTO_TCP), "open a socket")};
      const Endpoint server{group(), 0};
      for (unsigned sent = 0; sent < count; ++sent) {
        constexpr std::uint16_t bare_syn = 0x5002;
        Writer header;
        header.u32(sent + (1U << 16));  // both ports
        header.zeros(8);
        header.u16(bare_syn);
        header.zeros(6);
        sendto(raw_socket.get(), header.view().data(), header.size(), 0, server.get(),
               server.size());
      }
    });
  }
};

//  S1 - r1 --- r2 --- r3 (root)
//              |
//              S2
TEST_P(Groups, TheWeightedPapersExampleHolds) {
  raise(calm_network("r1 r2 1\nr2 r3 1", "mode = \"weighted\"\nr = 1\n" + root_at(r3)));
  const Server& first = serve({r1}, "S1", group());
  serve({r2}, "S2", group());
  constexpr std::size_t flows = 10'000;
  ASSERT_TRUE(comes_to_weigh(r1, {1, 0}));
  EXPECT_THAT(sample({client_at(r1), group()}, 1000), ElementsAre(Pair("S1", 1000)));
  for (const auto& [router, share] : {std::pair{r2, 1.0 / 3}, std::pair{r3, 2.0 / 5}}) {
    ASSERT_TRUE(comes_to_weigh(router, {share, 1 - share}));
    const Shares shares = sample({client_at(router), group()}, flows);
    EXPECT_THAT(shares, is_split(share, flows));
    EXPECT_THAT(figures_at(router, "flows"), ElementsAre(shares.at("S1"), shares.at("S2")));
    EXPECT_THAT(figures_at(router, "share").at(0), DoubleNear(share, 0.03));
  }
  EXPECT_THAT(figures_at(r3, "metric"), ElementsAre(3, 2));

  const Path picture = first.file("svg");
  const Output shown = lab().ask(r3, {"show", "anycast", to_string(group()), "--draw", picture});
  EXPECT_THAT(shown.out, HasSubstr("      " + to_string(router_id(r2)) + "\n        member " +
                                   to_string(first.address())));
  EXPECT_THAT(read_file(picture), testing::AllOf(HasSubstr("<svg"), HasSubstr("weight 40%")));
  EXPECT_EQ(lab().ask(r3, {"show", "anycast", "--draw", first.file("txt")}).status, 2);
  EXPECT_EQ(lab().ask(r3, {"show", "anycast", "192.0.2.99"}).status, 1);

  set_r("1", "0");
  ASSERT_TRUE(comes_to_weigh(r3, {0.5, 0.5}));
  EXPECT_THAT(sample({client_at(r3), group()}, flows), is_split(0.5, flows));
  set_r("0", "1000");
  ASSERT_TRUE(comes_to_weigh(r3, {0, 1}));
  EXPECT_THAT(sample({client_at(r3), group()}, 1000), ElementsAre(Pair("S2", 1000)));
}

//  r1 --- r2 --- r3 --- r4 --- r5 (root)      The client is at r1.
//         |      |      |
//         SA1    SA2    SA3
TEST_P(Groups, TheTapPapersStoryPlaysOut) {
  raise(calm_network("r1 r2 1\nr2 r3 1\nr3 r4 1\nr4 r5 1", root_at(r5)));
  const Server& second = serve_with_load({r3}, "SA2");
  serve_with_load({r4}, "SA3");
  const Calling client{{r1}, group()};
  ASSERT_TRUE(comes_to_weigh(r1, {1, 0}));
  EXPECT_EQ(group_at(r1).at("weights_from"), "shared tree");
  EXPECT_THAT(sample(client, 1), ElementsAre(Pair("SA2", 1))) << "the very first packet";
  EXPECT_TRUE(eventually([&] { return group_at(r1).at("weights_from") == "client tree"; }));
  const Json client_router = Json::array({to_string(router_id(r1))});
  EXPECT_TRUE(
      eventually([&] { return group_at(r5).at("shared_tree").at("pruned") == client_router; }));

  const Server& first = serve({r2}, "SA1", group());
  EXPECT_TRUE(comes_to_answer(client, {"SA1"}));
  first.signal_agent(SIGTERM);
  EXPECT_TRUE(comes_to_answer(client, {"SA2"}));
  second.set_load(50);
  EXPECT_TRUE(comes_to_answer(client, {"SA3"}));
}

// Each member's load is its share of the last round's flows, which makes the less loaded one the
// loaded one of the next round.
TEST_P(Groups, EqualMembersDoNotTakeTurns) {
  raise(calm_network("r1 r2 1\nr1 r3 1", ""));
  const std::array members{&serve_with_load({r2}, "S1"), &serve_with_load({r3}, "S2", 100)};
  const Calling client{{r1}, group()};
  ASSERT_TRUE(comes_to_weigh(r1, {1, 0}));
  constexpr std::size_t flows = 400;
  unsigned even_rounds = 0;
  for (unsigned round = 0; round < 60 && even_rounds < 15; ++round) {
    Shares shares = sample(client, flows);
    std::vector<double> loads;
    for (const Server* member : members) {
      loads.push_back(100.0 * static_cast<double>(shares[member->name()]) / flows);
      member->set_load(loads.back());
    }
    even_rounds = std::ranges::max(loads) < 75 ? even_rounds + 1 : 0;
    ASSERT_TRUE(eventually([&] { return figures_at(r1, "load") == loads; }));
  }
  EXPECT_EQ(even_rounds, 15U);
}

//  r1 --- r2 --- r3      The client is at r1. Field report 15.
//   \            |
//    r5 -------- r4 (root)
TEST_P(Groups, AThousandConnectionsSurviveAllButTheirOwnServersDeath) {
  Spec network = calm_network("r1 r2 1\nr2 r3 1\nr3 r4 1\nr4 r5 1\nr5 r1 1",
                              "mode = \"weighted\"\nr = 1\n" + root_at(r4));
  network.timers.hold = 500ms;
  raise(std::move(network));
  const Server& first = serve({r2}, "S1", group());
  const Server& second = serve({r3}, "S2", group());
  const Calling client{{r1}, group(), Transport::tcp};
  ASSERT_TRUE(comes_to_weigh(r1, {2.0 / 5, 3.0 / 5}));
  Callers callers{spec(), client, 1000};
  const std::vector<std::string> answers = callers.ask(patience);
  ASSERT_THAT(shares_of(answers), ElementsAre(testing::Key("S1"), testing::Key("S2")));
  // They talk all the while, so that no moment of a change goes untried.
  const auto survive = [&](const char* event, const std::function<bool()>& is_over) {
    std::vector<std::string> last;
    EXPECT_TRUE(eventually([&] {
      const bool was_over = is_over();
      last = callers.ask(patience);
      return was_over || last != answers;
    })) << event;
    EXPECT_TRUE(last == answers) << event << ": " << to_string(shares_of(last));
  };
  const auto weighs = [&](std::size_t member, double weight) {
    return [=, this] {
      const std::vector<double> weights = figures_at(r1, "weight");
      return member < weights.size() && std::abs(weights[member] - weight) < 1e-4;
    };
  };

  set_r("1", "1000");
  survive("a weight change", weighs(0, 0));
  serve({r5}, "S3", group());
  survive("a join", weighs(2, 1));
  first.signal_agent(SIGTERM);
  survive("a drain", [&] { return group_at(r1).at("members").at(0).at("state") == "draining"; });
  for (const RouterIndex router : {r1, r2}) {
    lab().stop(router, SIGKILL);
    survive("a crash", [] { return true; });
    lab().start(router);
    survive("a restart",
            [&] { return lab().log(router, 1000).find("taking over") != std::string::npos; });
  }
  wait_converged(lab(), patience);
  cut(r1, r2, Cut::silent);
  survive("a link failure", [&] { return figures_at(r1, "hops").at(0) == 5; });
  lab().restore(spec().ports_between(r1, r2));
  survive("the link's return", [&] { return figures_at(r1, "hops").at(0) == 2; });
  wait_converged(lab(), patience);
  lab().kill(r4);
  survive("the root's death", [&] { return group_at(r1).at("elected"); });

  second.signal_agent(SIGKILL);
  second.kill_service();
  std::vector<std::string> spared = answers;
  std::ranges::replace(spared, std::string{"S2"}, broken);
  EXPECT_TRUE(callers.ask(patience) == spared);
  EXPECT_TRUE(first.agent_runs()) << "its connections are still open";
}

TEST_P(Groups, ConnectionsKeepTheirMemberThroughASynFlood) {
  Spec network = calm_network("r1 r2 1\nr2 r3 1", "");
  raise(std::move(network));
  edit_config(r1, "[dataplane]\n", "[dataplane]\nanycast-flows = 1024\n");
  reload(r1);

  const Server& near = serve_with_load({r2}, "near");
  serve_with_load({r3}, "far");
  const Calling client{{r1}, group(), Transport::tcp};
  ASSERT_TRUE(comes_to_weigh(r1, {1, 0}));
  Callers callers{spec(), client, 200};
  ASSERT_THAT(shares_of(callers.ask(patience)), ElementsAre(Pair("near", 200)));
  near.set_load(100);
  ASSERT_TRUE(comes_to_weigh(r1, {0, 1}));

  flood_with_syns(client_at(r1), 50'000);
  EXPECT_GT(figures_at(r1, "flows").at(1), 20 * 1024);
  EXPECT_THAT(shares_of(callers.ask(patience)), ElementsAre(Pair("near", 200)));
  EXPECT_THAT(sample(client, 200), ElementsAre(Pair("far", 200)));
}

//  client - r1 --- r3 (root) --- r4      r2 is on the client's LAN too.
//        \- r2 ---/ |            |
//                   S1           S2
TEST_P(Groups, AChangeOfFirstRouterResetsOnlyWhatOtherWeightsMove) {
  Spec network = calm_network("r1 r2 5\nr1 r3 1\nr2 r3 1\nr3 r4 1",
                              "mode = \"weighted\"\nr = 1\n" + root_at(r3));
  network.routers[r2].extra = "\n[[interface]]\nname = \"lan\"\npassive = true\n";
  raise(std::move(network));
  // Field report 16: r1 learns of S2 first, and r2 of both at once.
  serve({r4}, "S2", group());
  ASSERT_TRUE(comes_to_weigh(r1, {1}));
  serve({r3}, "S1", group());
  lab().stop(r2);
  lab().start(r2);
  wait_converged(lab(), patience);
  attach_to_lan(spec(), r2, r1);

  constexpr std::size_t connections = 1000;
  const auto enter_by = [&](const InterfaceAddress& gateway) {
    at({r1}, "ip route replace default via " + to_string(gateway.address));
  };
  const auto resets = [&](const char* situation, const std::function<void()>& change) {
    enter_by(gateway_address(r1, GetParam()));
    Callers callers{spec(), {{r1}, group(), Transport::tcp}, connections};
    EXPECT_THAT(shares_of(callers.ask(patience)),
                ElementsAre(testing::Key("S1"), testing::Key("S2")));
    change();
    enter_by(second_gateway_address(r1, GetParam()));
    Shares shares = shares_of(callers.ask(patience));
    EXPECT_EQ(shares[no_answer], 0U);
    std::cout << situation << ": " << shares[broken] << " of " << connections << " reset\n";
    return static_cast<double>(shares[broken]) / connections;
  };
  for (const RouterIndex router : {r1, r2}) ASSERT_TRUE(comes_to_weigh(router, {2.0 / 3, 1.0 / 3}));
  EXPECT_EQ(resets("equal weights", [] {}), 0);
  EXPECT_THAT(resets("2/3 and 1/3, then a half each",
                     [&] {
                       set_r("1", "0");
                       EXPECT_TRUE(comes_to_weigh(r2, {0.5, 0.5}));
                     }),
              DoubleNear(1.0 / 6, 0.06));
  EXPECT_EQ(resets("all to another member",
                   [&] {
                     serve({r2}, "S0", group());
                     EXPECT_TRUE(comes_to_weigh(r2, {1, 0, 0}));
                   }),
            1);
}

INSTANTIATE_TEST_SUITE_P(Families, Groups, both_families, family_label);

class ForeignClients : public AnycastScenario {};

//  r1 (FRR) --- r2 --- r3 --- r4 (BIRD)
TEST_F(ForeignClients, ReachSomeLiveMember) {
  Spec network = anycast_network("r1 r2 1\nr2 r3 1\nr3 r4 1");
  network.timers.bfd_multiplier = 0;
  network.routers[r1].software = Software::frr;
  network.routers[r4].software = Software::bird;
  raise(std::move(network));
  for (const Family family : families) {
    const Address group = group_address(0, family);
    const Server& leaving = serve({r2}, "S1", group);
    serve({r3}, "S2", group);
    EXPECT_TRUE(comes_to_answer({{r1}, group, Transport::tcp}, {"S1"}));
    EXPECT_TRUE(comes_to_answer({{r4}, group, Transport::tcp}, {"S2"}));
    leaving.signal_agent(SIGKILL);
    EXPECT_TRUE(comes_to_answer({{r1}, group, Transport::tcp}, {"S2"}));
  }
}

}  // namespace
}  // namespace byway::lab
