#include "control/bgp/testing.h"

namespace byway::bgp {
namespace {

using Routing = Bench;

const Nlri target{net("198.18.0.0/24")};

Attributes inside(std::vector<Asn> path, std::uint32_t local_pref = 100) {
  Attributes attributes = via(std::move(path));
  attributes.local_pref = local_pref;
  return attributes;
}

Nlri numbered(unsigned number) { return {{Address::ipv4(0x64000000 + (number << 8)), 24}}; }

void offer_paths(Open& open) { open.receives_paths = open.sends_paths = {true, false}; }

TEST_F(Routing, TakesTheStepsOfTheDecisionInOrder) {
  start(neighbor(1, 65001) + neighbor(2, 65001) + neighbor(3, 7));
  const ConnectionId one = establish(1);
  const ConnectionId two = establish(2);
  Attributes worse = inside({7, 8}, 99);
  worse.origin = Origin::egp;
  worse.med = 1;
  distances[address_of(1)] = 5;
  announce(two, {target}, inside({7}));
  const auto offer = [&] {
    announce(one, {target}, worse);
    return winner(target.prefix);
  };
  EXPECT_EQ(offer(), "10.0.2.2: higher LOCAL_PREF");
  worse.local_pref = 100;
  EXPECT_EQ(offer(), "10.0.2.2: shorter AS path");
  worse.as_path = via({7}).as_path;
  EXPECT_EQ(offer(), "10.0.2.2: lower ORIGIN");
  worse.origin = Origin::igp;
  EXPECT_EQ(offer(), "10.0.2.2: lower MED");
  worse.as_path = via({8}).as_path;  // MEDs of different ASes do not compare
  EXPECT_EQ(offer(), "10.0.2.2: lower interior cost");
  distances[address_of(1)] = 0;
  engine().on_interior(now, true, out);
  EXPECT_EQ(offer(), "10.0.1.2: lower router id");
  worse.originator = open_of(2).id;
  worse.cluster_list = {RouterId{9}};
  EXPECT_EQ(offer(), "10.0.2.2: shorter cluster list");
  announce(establish(3), {target}, via({7}));
  EXPECT_EQ(offer(), "10.0.3.2: eBGP over iBGP");

  distances[address_of(3)].reset();
  engine().on_interior(now, true, out);
  settle();
  const Table& table = engine().table();
  const Choice& choice = table.choices()[kernel.at(target.prefix)];
  EXPECT_EQ(table.gateways()[choice.exits.at(0)].next_hop.address, address_of(2));
  EXPECT_EQ(table.gateways()[choice.backup].next_hop.address, address_of(1));
}

TEST_F(Routing, RewritesAndReflectsAsTheRfcsSay) {
  start(neighbor(1, 7) + neighbor(2, 8) + neighbor(3, 65001) + neighbor(4, 65001) +
        neighbor(6, 65001, "reflector-client = true\nnext-hop-self = true"));
  const auto [up, side, plain, other, client] =
      std::array{establish(1), establish(2), establish(3), establish(4), establish(6)};
  Attributes learnt = via({7});
  learnt.med = 5;
  announce(up, {target}, learnt);
  EXPECT_TRUE(ends[up].routes.empty());
  EXPECT_EQ(ends[side].routes.at(target), std::pair(via({65001, 7}), NextHop{address_of(2, 1)}));
  learnt.local_pref = 100;
  const auto& exits = engine().table().gateways().numbered()[index_of(Family::ipv4)];
  ASSERT_EQ(exits.size(), 1U);
  set_exit_name(learnt, {config.router_id, exits.begin()->first});
  EXPECT_EQ(ends[plain].routes.at(target), std::pair(learnt, NextHop{address_of(1)}));
  EXPECT_EQ(ends[client].routes.at(target).second.address, address_of(6, 1));

  learnt.communities = {Community::no_export};
  announce(up, {target}, learnt);
  EXPECT_TRUE(ends[side].routes.empty() && !ends[plain].routes.empty());
  for (const Attributes& bad : {via({7, 65001}), via({9})}) {
    announce(up, {target}, via({7}));
    announce(up, {target}, bad);
    EXPECT_EQ(winner(target.prefix), "none");
  }

  announce(plain, {target}, inside({9}));
  EXPECT_TRUE(ends[other].routes.empty());
  const auto [reflected, next_hop] = ends[client].routes.at(target);
  EXPECT_EQ(reflected.originator, open_of(3).id);
  EXPECT_EQ(reflected.cluster_list, std::vector{config.router_id});
  EXPECT_EQ(next_hop.address, address_of(3));
  announce(client, {numbered(1)}, reflected);
  EXPECT_EQ(winner(numbered(1).prefix), "none");
  announce(client, {numbered(1)}, inside({9}));
  EXPECT_EQ(ends[other].routes.size(), 1U);
}

TEST_F(Routing, FiltersMatchAndChangeRoutesAndActAgainOnAReload) {
  const auto with = [](const std::string& rules) {
    return neighbor(1, 7, "import = \"f\"") + "[[filter]]\nname = \"f\"\nrules = [" + rules + "]";
  };
  start(with(""));
  Attributes attributes = via({7, 8, 64600});
  attributes.communities = {Community{7 << 16 | 1}, Community{8 << 16 | 1}};
  attributes.large_communities = {{7, 1, 2}};
  announce(establish(1), {target}, attributes);
  for (const auto& [condition, passes] :
       std::vector<std::pair<std::string, bool>>{{"as-path = '7 *'", true},
                                                 {"as-path = '7'", false},
                                                 {"as-path = '* 8 *'", true},
                                                 {"as-path = '? ?'", false},
                                                 {"as-path = '* 64512-65534'", true},
                                                 {"as-path = ''", false},
                                                 {"community = '7:*'", true},
                                                 {"community = '7:2'", false},
                                                 {"community = '7:1:2'", true},
                                                 {"le = 23", false},
                                                 {"ge = 24", true}}) {
    configure(with("{ permit = 'any', " + condition + " }"));
    EXPECT_EQ(kernel.contains(target.prefix), passes) << condition;
  }
  configure(
      with("{ permit = '198.18.0.0/15', le = 24, local-pref = 9, prepend = 1, "
           "remove-communities = ['7:*', '7:*:*'], add-communities = ['no-export', '1:2:3'] }"));
  Attributes changed = inside({7, 7, 8, 64600}, 9);
  changed.communities = {Community{8 << 16 | 1}, Community::no_export};
  changed.large_communities = {{1, 2, 3}};
  EXPECT_EQ(route(target.prefix).paths.at(0).attributes, changed);
}

TEST_F(Routing, ASlowNeighbourCostsNoMemoryAndGetsPackedUpdates) {
  start(neighbor(1, 7) + neighbor(2, 8));
  const ConnectionId feeder = establish(1);
  const ConnectionId slow = establish(2);
  engine().on_blocked(now, slow, true, out);
  std::vector<Nlri> routes;
  for (unsigned round = 0; round < 10; ++round) {
    withdraw(feeder, std::exchange(routes, {}));
    for (unsigned i = 0; i < 2000; ++i) routes.push_back(numbered(round * 2000 + i));
    announce(feeder, routes, via({7, round + 100}));
  }
  EXPECT_EQ(engine().table().nodes().end(), 2001U);
  EXPECT_EQ(engine().table().attributes().size(), 1U);
  const std::size_t before = ends[slow].updates;
  engine().on_blocked(now, slow, false, out);
  settle();
  EXPECT_EQ(ends[slow].routes.size(), 2000U);
  EXPECT_EQ(ends[slow].updates - before, 2U);
}

TEST_F(Routing, AFloodOfRouteRefreshesCostsOnePassAtATime) {
  start(neighbor(1, 7) + neighbor(2, 8));
  std::vector<Nlri> routes(10'000);
  for (unsigned i = 0; i < routes.size(); ++i) routes[i] = numbered(i);
  announce(establish(1), routes, via({7}));
  const ConnectionId asker = establish(2);
  const auto ask = [&] {
    engine().on_bytes(now, asker, frame(MessageType::route_refresh, hex("0001 00 01")), out);
    return engine().neighbors(now).at(1).waiting;
  };
  EXPECT_EQ(ask(), 0U) << "reading a request visits no prefix";
  engine().work(now, out);
  const std::size_t left = ask();
  ASSERT_GT(left, 0U);
  engine().work(now, out);
  EXPECT_LT(ask(), left) << "the pass goes on";

  // What was sent before the last request is sent after it too.
  out = {};
  ends[asker].routes.clear();
  settle();
  EXPECT_EQ(ends[asker].routes.size(), routes.size());
}

TEST_F(Routing, ANeighbourGetsOnlySoManyNextHops) {
  start(neighbor(1, 7) + neighbor(2, 8));
  const ConnectionId id = establish(1);
  const auto offer = [&](unsigned route, unsigned next_hop) {
    Writer bytes;
    pack_announcements(bytes, {}, via({7}), {Address::ipv4(0x0b000000 + next_hop)},
                       std::array{numbered(route)});
    send(id, bytes.view());
    return kernel.contains(numbered(route).prefix);
  };
  constexpr unsigned most = Gateways::most_per_source;
  for (unsigned i = 0; i < most; ++i) ASSERT_TRUE(offer(i, i));
  EXPECT_TRUE(offer(most, 1));
  EXPECT_FALSE(offer(0, most)) << "it replaces the route, so the old one cannot stay";
  EXPECT_EQ(engine().counters().at("bgp_routes_ignored"), 1U);
  announce(establish(2), {target}, via({8}));
  EXPECT_TRUE(kernel.contains(target.prefix));
  engine().forget_unused_choices();
  EXPECT_TRUE(offer(0, most));
}

TEST_F(Routing, TakesOnlySoManyPathsToOnePrefixFromOneNeighbour) {
  start(neighbor(1, 65002, "add-path = \"both\""));
  std::vector<Nlri> routes;
  for (std::uint32_t id = 1; id <= most_paths_per_source + 3; ++id)
    routes.push_back({target.prefix, id});
  announce(establish(1, offer_paths), routes, via({65002}));
  EXPECT_EQ(engine().counters().at("bgp_paths_over_limit"), 3U);
}

TEST_F(Routing, AnInternalNeighbourThatIsBoundToALinkMayNameNextHopsBeyondIt) {
  start("[[bgp.neighbor]]\naddress = '10.0.1.2%eth1'\nas = 65001\nfamilies = ['ipv4', 'ipv6']");
  ports[0].name = "eth1";
  engine().set_ports(now, ports, out);
  const ConnectionId id = establish(1, [](Open& open) { open.carries = {true, true}; });
  const auto link_of = [&](const std::string& prefix, const std::string& next_hop) {
    Writer bytes;
    pack_announcements(bytes, {}, inside({7}), {ip(next_hop)}, std::array{Nlri{net(prefix)}});
    send(id, bytes.view());
    const Table& table = engine().table();
    return table.gateways()[table.choices()[kernel.at(net(prefix))].exits.at(0)].port;
  };
  EXPECT_EQ(link_of("198.18.0.0/24", "10.255.0.9"), IfIndex{});
  EXPECT_EQ(link_of("2001:db8::/32", "fe80::2"), IfIndex{1});
}

TEST_F(Routing, ShunsAPathWhoseSenderIsAboutToLeaveUnlessTheFilterRemovesTheTag) {
  const auto with = [](const std::string& changes) {
    return neighbor(1, 7, "import = 'f'") + neighbor(2, 8) +
           "[[filter]]\nname = 'f'\nrules = [{ permit = 'any', local-pref = 200" + changes + "}]";
  };
  start(with(""));
  Attributes leaving = via({7});
  leaving.communities = {Community{0xffff0000}};
  announce(establish(1), {target}, leaving);
  announce(establish(2), {target}, via({8, 9}));
  EXPECT_EQ(winner(target.prefix), "10.0.2.2: higher LOCAL_PREF");
  configure(with(", remove-communities = ['graceful-shutdown']"));
  EXPECT_EQ(winner(target.prefix), "10.0.1.2: higher LOCAL_PREF");
}

TEST_F(Routing, ADrainMovesTrafficInBothDirectionsAndWithdrawsNothing) {
  start(neighbor(1, 7) + neighbor(2, 8) + neighbor(3, 65001));
  ports[0].name = "eth1";
  engine().set_ports(now, ports, out);
  const std::array ids{establish(1), establish(2), establish(3)};
  const Nlri own = numbered(1);
  engine().set_own_routes({{own.prefix, {}}});
  announce(ids[0], {target}, via({7}));
  announce(ids[1], {target}, via({8, 9}));
  const auto heard = [&](std::size_t who, const Nlri& nlri) {
    return ends[ids[who]].routes.at(nlri).first;
  };

  engine().on_blocked(now, ids[0], true, out);
  engine().set_drain({.interfaces = {"eth1"}});
  settle();
  EXPECT_EQ(winner(target.prefix), "10.0.2.2: higher LOCAL_PREF");
  EXPECT_TRUE(engine().is_handing_over(now + 1h)) << "the neighbour has not read of it";
  engine().on_blocked(now, ids[0], false, out);
  settle();
  EXPECT_TRUE(engine().is_handing_over(now));
  EXPECT_FALSE(engine().is_handing_over(now + 500ms));
  EXPECT_TRUE(heard(0, own).has(Community::graceful_shutdown));
  EXPECT_FALSE(heard(1, own).has(Community::graceful_shutdown));
  EXPECT_EQ(heard(2, own).local_pref, 100U);

  engine().set_drain({.whole_router = true});
  settle();
  EXPECT_TRUE(heard(1, own).has(Community::graceful_shutdown));
  EXPECT_EQ(heard(2, own).local_pref, 0U);
  EXPECT_EQ(heard(2, target).local_pref, 0U);
  EXPECT_TRUE(kernel.contains(target.prefix));

  engine().set_drain({});
  settle();
  EXPECT_EQ(heard(1, target), via({65001, 7}));
  EXPECT_EQ(heard(2, target).local_pref, 100U);
}

TEST_F(Routing, RedistributesEachSourceThroughItsOwnFilter) {
  rib::Plan plan;
  plan.connected = {{.address = {ip("10.1.0.1"), net("10.1.0.0/24")}},
                    {.address = {ip("127.0.0.1"), net("127.0.0.0/8")}}};
  plan.routes = {{{net("10.1.0.1/32"), rib::Source::connected}},
                 {{net("10.2.0.0/24"), rib::Source::static_route}},
                 {{net("10.3.0.0/24"), rib::Source::ospf}},
                 {{net("10.4.0.0/24"), rib::Source::dv}}};
  const rib::Plan empty;
  const Roas roas{{{net("10.5.0.0/24"), 24, 65001}, {net("10.6.0.0/24"), 24, 7}}};
  const auto routes_of = [&](const std::string& entry) {
    start("redistribute = [" + entry +
          "]\nrpki = [{ address = '192.0.2.1' }]\n[[filter]]\nname = 'f'\n"
          "rules = [{ deny = 'any', rpki = 'invalid' }, { permit = 'any', med = 5 }]");
    return Interior{{&plan, &empty}, &ports}.own_routes(
        config, {}, {net("10.5.0.0/24"), net("10.6.0.0/24")}, {65001, {&roas}});
  };
  for (const auto& [source, prefix] : {std::pair{"'connected'", "10.1.0.0/24"},
                                       {"'static'", "10.2.0.0/24"},
                                       {"'ospf'", "10.3.0.0/24"},
                                       {"'dv'", "10.4.0.0/24"}}) {
    EXPECT_EQ(routes_of(source), (OwnRoutes{{net(prefix), {.origin = Origin::incomplete}}}));
  }
  EXPECT_EQ(routes_of("{ source = 'kernel', filter = 'f' }"),
            (OwnRoutes{{net("10.5.0.0/24"), {.origin = Origin::incomplete, .med = 5}}}));
}

TEST_F(Routing, WithdrawsARouteThatNoLongerFitsAMessage) {
  start(neighbor(1, 7) + neighbor(2, 8));
  const ConnectionId feeder = establish(1);
  const ConnectionId listener = establish(2);
  Attributes huge = via({7});
  announce(feeder, {target}, huge);
  huge.opaque = {{240, Bytes(4028)}};
  announce(feeder, {target}, huge);
  EXPECT_EQ(route(target.prefix).paths.at(0).attributes, huge);
  EXPECT_TRUE(ends[listener].routes.empty());
}

TEST_F(Routing, TheBackupStandsInBeforeTheSweepHasReachedAnyPrefix) {
  start(neighbor(1, 7) + neighbor(2, 8));
  const ConnectionId best = establish(1);
  announce(best, {target}, via({7}));
  announce(establish(2), {target}, via({8, 9}));
  const rib::Plan plan;
  const auto destination = [&] {
    rib::Forwarding forwarding;
    add_exits(engine().table(), {{&plan, &plan}, &ports}, forwarding);
    return forwarding.destinations.at(destination_of(kernel.at(target.prefix)));
  };
  const rib::AdjacencyKey second{IfIndex{2}, address_of(2)};
  EXPECT_EQ(destination().next_hops.at(0),
            (std::vector<rib::NextHop>{{{IfIndex{1}, address_of(1)}}}));
  EXPECT_EQ(destination().alternatives.at(0).backup, (std::vector<rib::NextHop>{{second}}));
  engine().on_closed(now, best, "reset", out);
  EXPECT_EQ(destination().next_hops.at(0), (std::vector<rib::NextHop>{{second}}));
}

// Neighbours 1 to 3 announce, withdraw and fail at random. 4 gets the best paths and 6 gets all,
// and both stall now and then.
TEST_F(Routing, NeighboursAndKernelAgreeWithAModelAfterRandomChurn) {
  const std::string paths = "add-path = \"both\"";
  start(neighbor(1, 1, paths) + neighbor(2, 2, paths) + neighbor(3, 3, paths) + neighbor(4, 4) +
        neighbor(6, 6, paths));
  std::array feeders{establish(1, offer_paths), establish(2, offer_paths),
                     establish(3, offer_paths)};
  const std::array listeners{establish(4), establish(6, offer_paths)};
  std::map<std::tuple<Prefix, unsigned, unsigned>, unsigned> lengths;  // by neighbour and path id
  Random random{11};
  for (int step = 1; step <= 3000; ++step) {
    const unsigned who = random.between(0U, 2U);
    const Nlri nlri{numbered(random.between(0U, 15U)).prefix, random.between(1U, 2U)};
    const unsigned dice = random.between(0U, 99U);
    if (dice < 50) {
      const unsigned length = lengths[{nlri.prefix, who, nlri.path_id}] = random.between(1U, 4U);
      announce(feeders[who], {nlri}, via(std::vector<Asn>(length, who + 1)));
    } else if (dice < 92) {
      lengths.erase({nlri.prefix, who, nlri.path_id});
      withdraw(feeders[who], {nlri});
    } else if (dice < 95) {
      std::erase_if(lengths, [&](const auto& entry) { return std::get<1>(entry.first) == who; });
      engine().on_closed(now, feeders[who], "reset", out);
      feeders[who] = establish(who + 1, offer_paths);
    } else {
      engine().on_blocked(now, listeners[dice % 2], true, out);
    }
    if (step % 50 != 0) continue;
    for (const ConnectionId id : listeners) engine().on_blocked(now, id, false, out);
    settle();
    std::array<std::multiset<std::pair<Prefix, unsigned>>, 2> due;
    for (const auto& [key, length] : lengths) due[1].emplace(std::get<0>(key), length + 1);
    for (const auto& each : due[1]) {
      if (due[0].empty() || due[0].rbegin()->first != each.first) due[0].insert(each);
    }
    for (std::size_t i = 0; i < 2; ++i) {
      std::multiset<std::pair<Prefix, unsigned>> got;
      for (const auto& [each, path] : ends[listeners[i]].routes) {
        got.emplace(each.prefix, path.first.as_path.length());
      }
      ASSERT_TRUE(got == due[i]) << "listener " << i << " at step " << step;
    }
    ASSERT_EQ(kernel.size(), due[0].size());
    ASSERT_EQ(engine().table().nodes().size(), due[0].size());
  }
  configure("");
  engine().forget_unused_choices();
  EXPECT_EQ(engine().table().nodes().size() + engine().table().attributes().size() +
                engine().table().choices().all().size(),
            0U);
}

}  // namespace
}  // namespace byway::bgp
