// The distance-vector protocol as a route source, with the kernels' tables checked after each
// event.
#include <fmt/core.h>

#include "control/dv/engine.h"
#include "control/net/result.h"
#include "control/sim/testing.h"

namespace byway::sim {
namespace {

//  1       4
//    >- 3 <  > 6      The paper's fish-asymmetric.
//  2       5
constexpr std::string_view fish = "1-3 2-3 3-4:10/5 3-5 4-6 5-6:5/10";

Layout with_dv(std::string_view text, Duration hold = 0s) {
  Layout layout = parse_layout(text);
  for (Layout::Router& router : layout.routers) {
    router.config.ospf.reset();
    router.config.dv = config::Dv{.update_period = 1s};
    router.config.repair.hold = hold;
  }
  return layout;
}

// The worst that may befall any router's packet for this one.
Walk::Fate worst_toward(const Sim& net, std::string_view to) {
  Walk::Fate worst = Walk::Fate::delivered;
  for (const std::string& from : net.names()) {
    for (const Family family : families) {
      worst = std::max(worst, net.worst_fate(from, {net.loopback(to, family)}));
    }
  }
  return worst;
}

auto never_loops(const Sim& net, std::string_view to) {
  return [&net, to, checked = std::uint64_t{0}]() mutable {
    std::uint64_t changes = 0;
    for (const std::string& name : net.names()) changes += net.kernel(name).changes();
    return std::exchange(checked, changes) == changes ||
           worst_toward(net, to) != Walk::Fate::looped;
  };
}

auto all_reach(const Sim& net, std::string_view to) {
  return [&net, to] { return worst_toward(net, to) == Walk::Fate::delivered; };
}

std::string source_of(const Sim& net, std::string_view from, const Prefix& prefix) {
  for (const router::RouteReport& route : net.router(from).routes()) {
    if (route.prefix == prefix) return route.source;
  }
  return "none";
}

TEST(DvSim, CuttingOffTheFishsHeadMakesNoLoopAndEndsInNoRoute) {
  for (unsigned seed = 0; seed < 6; ++seed) {
    SCOPED_TRACE(seed);
    Sim net{with_dv(fish, seed < 4 ? 0s : 1s), Seed{seed}};
    net.run_for(1500ms);
    ASSERT_EQ(path(net, "1", "6"), "1 3 5 6");
    ASSERT_EQ(path(net, "6", "1"), "6 4 3 1");

    net.conditions = {.longest_delay = 20ms, .loss_percent = seed % 3 * 10};
    const Cut how = seed % 2 == 0 ? Cut::silent : Cut::carrier;
    net.cut("5", "6", how);
    ASSERT_TRUE(net.stays(never_loops(net, "6"), seed * 7ms));
    net.cut("4", "6", how);
    ASSERT_TRUE(net.stays(never_loops(net, "6"), 6s));
    for (const std::string from : {"1", "2", "3", "4", "5"}) {
      EXPECT_EQ(path(net, from, "6"), from + " (no route)");
    }
  }
}

// Split horizon cannot stop a loop of three or more, and these have many.
TEST(DvSim, NoOrderOfCutsAndLossesMakesALoop) {
  const std::vector<std::string> wires{"ab", "bc", "ca", "cd", "db", "de", "ea", "az", "dz"};
  for (unsigned seed = 0; seed < 4; ++seed) {
    SCOPED_TRACE(seed);
    Random random{seed};
    std::string text;
    for (const std::string& wire : wires) {
      text +=
          fmt::format("{}-{}:{}/{} ", wire[0], wire[1], random.between(1, 9), random.between(1, 9));
    }
    Sim net{with_dv(text), Seed{seed}};
    net.run_for(500ms);
    net.conditions = {.longest_delay = 30ms, .loss_percent = 15};
    for (int step = 0; step < 6; ++step) {
      const std::string& wire = wires[step < 4 ? random.between(0, 6) : step + 3];
      net.cut(wire.substr(0, 1), wire.substr(1));
      ASSERT_TRUE(net.stays(never_loops(net, "z"), 150ms));
      if (step < 3) net.restore(wire.substr(0, 1), wire.substr(1));
    }
    net.conditions.loss_percent = 0;
    ASSERT_TRUE(net.stays(never_loops(net, "z"), 2s));
    EXPECT_EQ(path(net, "b", "z"), "b (no route)");
  }
}

TEST(DvSim, ARepairCarriesTrafficUntilItsNeighborBecomesFeasible) {
  Sim net{with_dv("a-b b-c c-a", 1s), Seed{1}};
  net.run_for(1500ms);
  EXPECT_EQ(repair_of(net, "a", "b").level, "lfa");
  net.cut("a", "b");
  EXPECT_TRUE(net.stays(goes(net, "a c b"), 6s));
  EXPECT_FALSE(net.walk("a", {net.loopback("b")}).repaired);
  EXPECT_GT(total(net, "dv_seqno_requests_met"), 0U);
  net.restore("a", "b");
  EXPECT_TRUE(net.run_until(goes(net, "a b"), 2s));
}

TEST(DvSim, TwoRepairsDoNotKeepADeadRouterAlive) {
  Layout layout = with_dv("a-b a-d b-d", 200ms);
  for (Layout::Router& router : layout.routers) router.config.dv->update_period = 10s;
  Sim net{std::move(layout), Seed{1}};
  net.run_for(12s);
  ASSERT_EQ(path(net, "a", "d"), "a d");
  net.kill("d");
  EXPECT_TRUE(net.run_until([&] { return path(net, "a", "d") == "a (no route)"; }, 2s));
}

TEST(DvSim, HellosAloneKeepNoTableAlive) {
  Layout layout = with_dv("a-b");
  for (Layout::Router& router : layout.routers) {
    for (config::Interface& entry : router.config.interfaces) {
      entry.detection.kind = config::Detection::Kind::none;
    }
  }
  Sim net{std::move(layout), Seed{1}};
  ASSERT_TRUE(net.run_until(all_reach(net, "b"), 3s));
  net.cut("a", "b", Cut::one_way);
  EXPECT_TRUE(net.run_until([&] { return path(net, "a", "b") == "a (no route)"; }, 10s));
}

TEST(DvSim, NeitherARestartNorADrainLosesAPacket) {
  Sim net{with_dv("a-b b-c a-d:20 d-c:20"), Seed{2}};
  net.run_for(1500ms);
  net.daemon("b").give(&router::Router::prepare_restart);
  net.run_for(10ms);
  const router::Memory memory = net.crash("b");
  ASSERT_TRUE(net.stays(goes(net, "a b c"), 6s));
  net.take_over("b", {memory});
  ASSERT_TRUE(net.stays(goes(net, "a b c"), 4s));
  ASSERT_TRUE(net.router("b").synced());

  net.set_drained("b", true);
  EXPECT_TRUE(net.stays(all_reach(net, "c"), 1s));
  EXPECT_EQ(path(net, "a", "c"), "a d c");
  net.set_drained("b", false);
  ASSERT_TRUE(net.run_until(goes(net, "a b c"), 1s));
  net.daemon("b").give(&router::Router::shut_down);
  ASSERT_TRUE(net.run_until([&] { return net.router("b").stopped(); }, 5s));
  EXPECT_EQ(path(net, "a", "c"), "a d c");
}

TEST(DvSim, BelievesAnotherImplementationOnlyIfItIsNamed) {
  Layout layout = with_dv("a-b");
  Layout::Router& b = router_of(layout, "b");
  add_host_port(b, "192.0.2.1/24");
  b.config.interfaces.push_back({.name = "host"});
  b.config.dv->neighbors = {ip("192.0.2.2")};
  Sim net{layout, Seed{5}};
  net.run_for(500ms);
  for (const int host : {2, 3}) {
    const std::string text =
        fmt::format(R"({{"type":"update","source":"192.0.2.{0}","destination":"192.0.2.1",)"
                    R"("distances":{{"198.18.0.{0}":1}}}})",
                    host);
    net.daemon("b").receive(Protocol::dv, {b.ports.back().index,
                                           ip(fmt::format("192.0.2.{}", host)),
                                           ip("192.0.2.1"),
                                           64,
                                           {text.begin(), text.end()}});
  }
  net.run_for(500ms);
  EXPECT_EQ(net.walk("a", {ip("198.18.0.2")}).host, ip("192.0.2.2"));
  EXPECT_EQ(path(net, "a", {ip("198.18.0.3")}), "a (no route)");
  net.run_for(3400ms);
  EXPECT_EQ(source_of(net, "a", prefix("198.18.0.2/32")), "dv");
  net.run_for(200ms);
  EXPECT_EQ(source_of(net, "a", prefix("198.18.0.2/32")), "none");
}

TEST(DvSim, OnlyRoutersWithTheSameKeyAreNeighbors) {
  Layout layout = with_dv("a-b b-c");
  for (auto& router : layout.routers) router.config.dv->key = router.name == "c" ? "other" : "ours";
  Sim net{layout, Seed{3}};
  net.run_for(1500ms);
  EXPECT_EQ(path(net, "a", "b"), "a b");
  EXPECT_EQ(path(net, "a", "c"), "a (no route)");
  EXPECT_GT(total(net, "dv_bad_key"), 0U);
  net.reload("c", [](config::Config& config) { config.dv->key = "ours"; });
  EXPECT_TRUE(net.run_until(goes(net, "a b c"), 500ms));
}

TEST(DvSim, RanksBelowOspfAndCarriesALargeTableInParts) {
  Layout layout = with_dv("a-b");
  for (Layout::Router& router : layout.routers) router.config.ospf = config::Ospf{};
  Layout::Router& b = router_of(layout, "b");
  add_host_port(b, "192.0.2.1/24");
  b.config.dv->redistribute = {{config::Origin::static_route}};
  for (unsigned i = 0; i < 200; ++i) {
    b.config.statics.push_back({prefix(fmt::format("198.18.{}.0/24", i)), ip("192.0.2.2")});
  }
  Sim net{layout, Seed{4}};
  net.conditions.drop = [](const std::string&, Protocol protocol, const Datagram& datagram) {
    return protocol == Protocol::dv && datagram.payload.size() > 1232;
  };
  const auto learned = [&] {
    return std::ranges::count(net.router("a").routes(), "dv", &router::RouteReport::source);
  };
  const Prefix loopback = Prefix::host(net.loopback("b"));
  net.run_for(8s);
  EXPECT_EQ(source_of(net, "a", loopback), "ospf");
  EXPECT_EQ(learned(), 200);

  net.reload("b", [](config::Config& config) { config.statics.resize(70); });
  net.run_for(200ms);
  EXPECT_EQ(learned(), 70);
  net.reload("a", [](config::Config& config) { config.dv->preference = 100; });
  EXPECT_EQ(source_of(net, "a", loopback), "dv");
  net.reload("b", [](config::Config& config) { config.dv.reset(); });
  net.run_for(200ms);
  EXPECT_EQ(learned(), 0);
}

TEST(DvConfig, NamesTheLineOfAMistake) {
  const std::string head = "router-id = \"10.0.0.1\"\n[dv]\n";
  EXPECT_EQ(config::parse(head, "f").dv, config::Dv{});
  for (const char* line : {"key = 7", "update-period = \"1ms\"", "neighbors = [\"fe80::1\"]",
                           "redistribute = [{ source = \"static\", type = 1 }]", "hello = 1"}) {
    EXPECT_THAT([&] { config::parse(head + line, "f"); },
                testing::ThrowsMessage<InputError>(testing::StartsWith("f:3: ")));
  }
}

TEST(DvLimits, HoldForNeighboursAndDestinations) {
  const Address us = Address::ipv4(0x0a000001);
  const Time now{1h};
  dv::Effects out;
  dv::Engine engine{{RouterId{1}}, {}};
  engine.configure(now, {.segments = {{IfIndex{1}, {us, 1}, {Prefix{us, 16}}}}}, out);
  const auto hear = [&](std::uint32_t router, std::vector<dv::Entry> entries) {
    static std::uint64_t serial = 0;
    const Address from = Address::ipv4(0x0a000000 + router);
    const dv::Extension extension{
        dv::Extension::Kind::additions, {RouterId{router}}, ++serial, 1min};
    engine.on_datagram(
        now,
        {IfIndex{1}, from, us, 255, encode(dv::Update{from, us, std::move(entries), extension})},
        out);
  };
  for (std::uint32_t router = 2; router < 2 + 1025; ++router) hear(router, {});
  EXPECT_EQ(engine.counters().at("dv_too_many_neighbors"), 1U);
  for (std::uint32_t block = 0; block <= 65536 / 512; ++block) {
    std::vector<dv::Entry> entries;
    for (std::uint32_t i = 0; i < 512; ++i) {
      entries.push_back(
          {Prefix::host(Address::ipv4(0x0b000000 + block * 512 + i)), 1, dv::Path{{RouterId{2}}}});
    }
    hear(2, std::move(entries));
  }
  EXPECT_EQ(engine.counters().at("dv_table_full"), 1U);
}

}  // namespace
}  // namespace byway::sim
