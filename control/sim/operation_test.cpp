#include "control/sim/testing.h"

namespace byway::sim {
namespace {

TEST(Operation, ReloadsTheSameFileWithoutATrace) {
  Sim net{ring, Seed{1}};
  ASSERT_TRUE(settle(net));
  router::Effects effects;
  net.daemon("a").give([&](router::Router& router, Time now, router::Effects&) {
    router.configure(now, router.config(), effects);
  });
  EXPECT_FALSE(effects.forwarding_changed);
  EXPECT_THAT(effects.ospf, testing::IsEmpty());
  EXPECT_THAT(effects.marks, testing::IsEmpty());
}

TEST(Operation, ReloadsACostAndKeepsItsNeighbors) {
  Sim net{"a-b b-c c-a", Seed{2}};
  ASSERT_TRUE(settle(net));
  const rib::Forwarding before = net.router("a").forwarding();
  net.reload("a", [](config::Config& config) { entry_of(config, "to-b").cost = 100; });
  EXPECT_TRUE(net.stays(
      [&] { return net.router("a").forwarding().adjacencies == before.adjacencies; }, 10s));
  EXPECT_EQ(path(net, "a", "b"), "a c b");
}

TEST(Operation, FollowsAddressesAsTheyComeAndGo) {
  Sim net{"a-b b-c", Seed{4}};
  ASSERT_TRUE(settle(net));
  const InterfaceAddress added = InterfaceAddress::parse("192.0.2.1/32").value();
  net.edit_ports("c", [&](auto& ports) { port_of(ports, "lo").addresses.push_back(added); });
  ASSERT_TRUE(settle(net));
  EXPECT_EQ(path(net, "a", {added.address}), "a b c");
  net.edit_ports("c", [](auto& ports) { port_of(ports, "lo").addresses.pop_back(); });
  ASSERT_TRUE(settle(net));
  EXPECT_EQ(path(net, "a", {added.address}), "a (no route)");
}

TEST(Operation, FollowsAPortThatVanishesAndReturns) {
  Sim net{"a-b b-c c-a", Seed{5}};
  ASSERT_TRUE(settle(net));
  const std::vector<router::Port> whole = net.kernel("a").ports();
  net.edit_ports("a", [](auto& ports) { ports.erase(ports.begin() + 1); });
  EXPECT_TRUE(net.stays(goes(net, "a c b"), 10s));
  EXPECT_EQ(net.router("a").memberships().size(), 2U);
  net.edit_ports("a", [&](auto& ports) { ports = whole; });
  EXPECT_TRUE(net.run_until(goes(net, "a b"), 15s));
  EXPECT_EQ(net.router("a").memberships().size(), 4U);
}

TEST(Operation, ComesToRestAfterRandomFlaps) {
  for (std::uint64_t seed = 0; seed < 10; ++seed) {
    Sim net{ring, Seed{seed}};
    Random random{seed};
    const std::vector<std::string> names = net.names();
    for (int flap = 0; flap < 40; ++flap) {
      const std::size_t link = random.between<std::size_t>(0, 5);
      net.cut(names[link], names[(link + 1) % 6], static_cast<Cut>(random.between(0, 2)));
      net.run_for(random.between(0, 1500) * 1ms);
      if (random.between(0, 3) > 0) net.restore(names[link], names[(link + 1) % 6]);
      net.run_for(random.between(0, 1500) * 1ms);
    }
    for (std::size_t link = 0; link < 6; ++link) net.restore(names[link], names[(link + 1) % 6]);
    ASSERT_TRUE(settle(net)) << seed;
    for (std::size_t link = 0; link < 6; ++link) {
      EXPECT_EQ(path(net, names[link], names[(link + 1) % 6]).size(), 3U) << seed;
      EXPECT_TRUE(repair_of(net, names[link], names[(link + 1) % 6]).exit) << seed;
    }
  }
}

TEST(Operation, DrainsAndUndrains) {
  Sim net{"a-b b-c c-a:50", Seed{6}};
  ASSERT_TRUE(settle(net));
  for (const bool drained : {true, false}) {
    net.set_drained("b", drained);
    ASSERT_TRUE(settle(net));
    EXPECT_EQ(path(net, "a", "c"), drained ? "a c" : "a b c");
    EXPECT_EQ(path(net, "a", "b"), "a b");
  }
}

TEST(Operation, ShutsDownWithoutLosingTransitTraffic) {
  Sim net{"a-b b-c c-a:50", Seed{7}};
  ASSERT_TRUE(settle(net));
  net.daemon("b").give([](auto& router, Time now, auto& out) { router.shut_down(now, out); });
  ASSERT_TRUE(net.run_until([&] { return net.router("b").stopped(); }, 5s));
  net.kill("b");
  EXPECT_TRUE(net.stays(goes(net, "a c"), 2s));
  EXPECT_EQ(path(net, "a", "b"), "a (no route)");
}

TEST(Operation, IsSyncedOnlyWithItsRoutes) {
  Sim net{"a-b b-c", Seed{8}};
  ASSERT_TRUE(settle(net));
  net.start("a");
  EXPECT_FALSE(net.router("a").synced());
  ASSERT_TRUE(net.run_until([&] { return net.router("a").synced(); }, 15s));
  net.run_for(net.conditions.longest_write);
  EXPECT_EQ(path(net, "a", "c"), "a b c");
}

TEST(Operation, RoutesStaticallyWithoutOspf) {
  Layout layout = parse_layout("a-b a-b");
  for (Layout::Router& router : layout.routers) router.config.ospf.reset();
  router_of(layout, "a").config.statics = {{prefix("fd00:ff::2/128"), ip("fe80::2"), "to-b"},
                                           {prefix("fd00:ff::2/128"), ip("fe80::2"), "to-b.2"}};
  Sim net{layout, Seed{9}};
  net.run_for(100ms);
  EXPECT_TRUE(net.router("a").synced());
  net.cut("a", "b");
  EXPECT_EQ(path(net, "a", {ip("fd00:ff::2")}), "a b");
  EXPECT_TRUE(net.walk("a", {ip("fd00:ff::2")}).repaired);
  net.run_for(2s);
  EXPECT_EQ(net.router("a").forwarding().adjacencies.size(), 1U);
}

TEST(Operation, NamesAMismatch) {
  Layout layout = parse_layout("a-b");
  entry_of(router_of(layout, "b").config, "to-a").hello = 2s;
  Sim net{layout, Seed{10}};
  net.run_for(5s);
  EXPECT_THAT(net.router("a").neighbors(net.now()).at(0).mismatch, testing::StartsWith("hello"));
}

}  // namespace
}  // namespace byway::sim
