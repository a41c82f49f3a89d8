#include "control/rib/plan.h"

#include <fmt/core.h>
#include <gtest/gtest.h>

namespace byway::rib {
namespace {

using ospf::PathType;

const Prefix wanted = *Prefix::parse("198.18.0.0/24");

// We are router 1. Our port toward router N is N, and its address there is 10.0.N.2.
//
//   2 --10-- 1 --20-- 3 --5-- 4      5
class Planning : public testing::Test {
 protected:
  Planning() {
    for (std::uint32_t id = 1; id <= 5; ++id) {
      inputs.graph.nodes.push_back({{RouterId{id}}, true, true, true});
    }
    config.interfaces = {{.name = "ospf"}};
    link(1, 2, 10);
    link(1, 3, 20);
    link(3, 4, 5);
  }

  void link(std::uint32_t a, std::uint32_t b, std::uint32_t cost) {
    std::vector<ospf::Link>& links = inputs.graph.links;
    const auto first = static_cast<std::uint32_t>(links.size());
    links.push_back({a - 1, b - 1, first + 1, cost, b});
    links.push_back({b - 1, a - 1, first, cost, a});
    if (a != 1) return;
    const Address local = Address::ipv4(0x0a000001 | b << 8);
    const AdjacencyKey key{IfIndex{b}, Address::ipv4(local.to_u32() + 1)};
    links[first].first_hop = {key.port, key.gateway};
    inputs.neighbors[key] = {.local = local, .router = RouterId{b}};
    inputs.connected.push_back({.port = key.port,
                                .interface = "ospf",
                                .address = {local, {local, 24}},
                                .cost = 1,
                                .point_to_point = true});
  }

  ospf::Advertisement& advertise(std::uint32_t owner, PathType type, std::uint32_t cost,
                                 const Prefix& prefix = wanted) {
    return inputs.prefixes.advertisements.emplace_back(
        ospf::Advertisement{prefix, {RouterId{owner}}, type, cost});
  }

  const Plan& replan() { return plan = make_plan(config, inputs, plan, last_id); }

  // "COST via GATEWAY..."
  std::string route(const Prefix& prefix = wanted) {
    for (const auto& [chosen, id] : replan().routes) {
      if (chosen.prefix != prefix) continue;
      if (!id) return "left to Linux";
      const PlannedDestination& destination = plan.destinations.at(*id);
      const PlannedRoute& way = destination.classes.front();
      std::string text =
          destination.on_link ? "on link" : fmt::format("{} via", way.cost + chosen.extra_cost);
      for (const PlannedHop& hop : way.next_hops) text += " " + to_string(hop.adjacency.gateway);
      return text;
    }
    return "none";
  }

  config::Config config{.router_id = RouterId{1}};
  Inputs inputs;
  Plan plan;
  DestinationId last_id{};
};

TEST_F(Planning, PrefersPathTypesInTheOrderOfTheRfc) {
  advertise(2, PathType::external2, 7);
  EXPECT_EQ(route(), "10 via 10.0.2.2");
  advertise(4, PathType::external2, 7);
  EXPECT_EQ(route(), "10 via 10.0.2.2") << "on equal metrics, the nearer owner";
  advertise(3, PathType::external2, 6);
  EXPECT_EQ(route(), "20 via 10.0.3.2");
  advertise(2, PathType::external1, 100);
  EXPECT_EQ(route(), "110 via 10.0.2.2");
  advertise(3, PathType::inter_area, 200);
  EXPECT_EQ(route(), "220 via 10.0.3.2");
  advertise(2, PathType::intra_area, 300);
  EXPECT_EQ(route(), "310 via 10.0.2.2");
  advertise(4, PathType::intra_area, 285);
  EXPECT_EQ(route(), "310 via 10.0.2.2 10.0.3.2");
}

TEST_F(Planning, KeepsNoRouteThatOtherSettingsWouldChange) {
  link(2, 4, 30);
  const auto repair = [&] {
    const DestinationId id = replan().destination_of(RouterId{4}).value();
    return plan.destinations.at(id).classes.front().next_hops.copy().at(0).repair.protects;
  };
  EXPECT_EQ(repair(), paths::Protection::node);
  config.repair.protect = config::Protect::link;
  EXPECT_EQ(repair(), paths::Protection::link);
  config.repair.enabled = false;
  EXPECT_EQ(repair(), paths::Protection::none);
}

TEST_F(Planning, IgnoresOwnersThatCannotServe) {
  advertise(5, PathType::intra_area, 1);
  advertise(1, PathType::external1, 1);
  advertise(2, PathType::inter_area, 1);
  advertise(2, PathType::external1, 1);
  inputs.graph.nodes[1] = {{RouterId{2}}};
  EXPECT_EQ(route(), "none");
  advertise(4, PathType::external2, 1);
  EXPECT_EQ(route(), "25 via 10.0.3.2");
}

TEST_F(Planning, ReachesABoundaryRouterInAnotherArea) {
  advertise(99, PathType::external1, 1);
  inputs.prefixes.boundaries = {{RouterId{99}, RouterId{2}, 50}, {RouterId{99}, RouterId{3}, 30}};
  EXPECT_EQ(route(), "51 via 10.0.3.2");
}

TEST_F(Planning, FollowsAForwardingAddress) {
  const Prefix lan = *Prefix::parse("192.0.2.0/24");
  advertise(2, PathType::external1, 100).forwarding_address = Address::parse("192.0.2.9");
  advertise(2, PathType::external1, 1, lan);
  EXPECT_EQ(route(), "none") << "an external route cannot lead to it";
  advertise(4, PathType::intra_area, 3, lan);
  EXPECT_EQ(route(), "128 via 10.0.3.2");
  inputs.prefixes.advertisements[0].forwarding_address = Address::parse("10.0.3.9");
  EXPECT_EQ(route(), "101 via 10.0.3.9");
  inputs.prefixes.advertisements[0].forwarding_address = Address::parse("10.0.3.1");
  EXPECT_EQ(route(), "none") << "it is our own";
}

TEST_F(Planning, MatchesAForwardingAddressOnlyWithTheLongestOspfRoute) {
  const auto docker = *InterfaceAddress::parse("172.17.0.1/24");
  inputs.connected.push_back({IfIndex{9}, "docker0", docker});
  advertise(2, PathType::external1, 100).forwarding_address = Address::parse("172.17.0.9");
  EXPECT_EQ(route(), "none");
  advertise(4, PathType::intra_area, 3, *Prefix::parse("172.17.0.0/16"));
  EXPECT_EQ(route(), "128 via 10.0.3.2");
  inputs.prefixes.advertisements[0].forwarding_address = Address::parse("10.0.2.9");
  advertise(4, PathType::intra_area, 5, *Prefix::parse("10.0.2.8/30"));
  EXPECT_EQ(route(), "130 via 10.0.3.2");
}

TEST_F(Planning, PrefersAnExitInsideAnAreaThatIsNotTheBackbone) {
  inputs.prefixes.boundaries = {{RouterId{99}, RouterId{2}, 1}};
  advertise(99, PathType::external2, 7);
  advertise(4, PathType::external2, 7);
  EXPECT_EQ(route(), "11 via 10.0.2.2");
  config.ospf = config::Ospf{.area = 1};
  std::vector<ospf::Advertisement>& ads = inputs.prefixes.advertisements;
  for (int order = 0; order < 2; ++order) {
    std::swap(ads[0], ads[1]);
    EXPECT_EQ(route(), "25 via 10.0.3.2");
    EXPECT_TRUE(plan.routes.back().route.has_fallback);
  }
  ads[1].forwarding_address = Address::parse("192.0.2.9");
  advertise(4, PathType::inter_area, 1, *Prefix::parse("192.0.2.0/24"));
  EXPECT_EQ(route(), "11 via 10.0.2.2") << "the forwarding address lies in another area";
  ads[1].forwarding_address.reset();
  ads[0].cost = 6;
  EXPECT_EQ(route(), "11 via 10.0.2.2") << "the metric counts first";
}

TEST_F(Planning, RoutesThroughARouterOnOurLanThatWeHaveNotHeard) {
  const AdjacencyKey key{IfIndex{6}, *Address::parse("10.0.6.2")};
  inputs.graph.nodes.push_back({{RouterId{6}, 1}});
  link(1, 6, 10);
  link(5, 6, 10);
  inputs.neighbors.erase(key);
  inputs.graph.links[6].first_hop = {key.port, Address::any(Family::ipv4)};
  inputs.graph.links[9].first_hop = {key.port, key.gateway};
  advertise(5, PathType::intra_area, 1);
  EXPECT_EQ(route(), "11 via 10.0.6.2");
  EXPECT_EQ(plan.peers.at(key).router, RouterId{5});
  EXPECT_EQ(plan.peers.at(key).local, Address::parse("10.0.6.1"));
}

TEST_F(Planning, SharesADestinationAndNeverReusesItsId) {
  advertise(4, PathType::intra_area, 3);
  advertise(4, PathType::external2, 9, Prefix{});
  EXPECT_EQ(replan().destinations.size(), 3U);
  const auto id = plan.destination_of(RouterId{4});
  EXPECT_EQ(replan().destination_of(RouterId{4}), id);
  inputs.graph.links.resize(4);
  EXPECT_FALSE(replan().destination_of(RouterId{4}));
  link(3, 4, 5);
  EXPECT_GT(replan().destination_of(RouterId{4}), id);
}

TEST_F(Planning, LeavesOurSubnetsToLinuxUnlessTheOtherEndSharesThem) {
  const Prefix subnet = *Prefix::parse("10.0.2.0/24");
  const Prefix own = *Prefix::parse("10.0.2.1/32");
  advertise(1, PathType::intra_area, 10, subnet);
  advertise(2, PathType::intra_area, 10, own);
  EXPECT_EQ(route(subnet), "left to Linux");
  EXPECT_EQ(route(own), "left to Linux");
  advertise(2, PathType::intra_area, 10, subnet);
  EXPECT_EQ(route(subnet), "on link 10.0.2.2");
}

TEST_F(Planning, UsesTheBestStaticRoutesWhoseGatewaysAreConnected) {
  const auto via = [](const char* text) { return *Address::parse(text); };
  config.statics = {{wanted, via("10.0.9.9")}, {wanted, via("10.0.2.1")}};
  EXPECT_EQ(route(), "none");
  config.statics.push_back({wanted, via("10.0.2.7"), "", 5});
  EXPECT_EQ(route(), "0 via 10.0.2.7");
  config.statics.push_back({wanted, via("10.0.3.8")});
  config.statics.push_back({wanted, via("10.0.2.8")});
  EXPECT_EQ(route(), "0 via 10.0.2.8 10.0.3.8");
}

TEST_F(Planning, SendsNoMarkThroughAForeignRouter) {
  link(4, 5, 50);
  link(5, 2, 5);
  const auto repair = [&] {
    const DestinationId id = replan().destination_of(RouterId{2}).value();
    return plan.destinations.at(id).classes.front().next_hops.copy().at(0).repair;
  };
  EXPECT_EQ(repair().obstacle, paths::Obstacle::foreign_router);
  inputs.extensions = {{RouterId{3}, {}}, {RouterId{4}, {}}};
  EXPECT_EQ(repair().level, paths::Level::sig);
}

}  // namespace
}  // namespace byway::rib
