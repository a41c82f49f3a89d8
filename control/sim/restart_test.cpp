#include "control/net/checksum.h"
#include "control/sim/testing.h"

namespace byway::sim {
namespace {

// In the ring, f reads the marks of a's repair of a-b, and has such repairs of its own.
class Restart : public testing::Test {
 protected:
  void raise(Layout layout = parse_layout(ring)) {
    net_.emplace(std::move(layout), Seed{3});
    ASSERT_TRUE(settle(net()));
  }

  Sim& net() { return net_.value(); }

  router::Memory leave(std::string_view name) {
    net().daemon(name).give([](router::Router& router, Time now, router::Effects& out) {
      router.prepare_restart(now, out);
    });
    EXPECT_TRUE(net().run_until([&] { return net().router(name).stopped(); }, 500ms));
    return net().crash(name);
  }

  bool syncs(std::string_view name, Duration limit) {
    return net().run_until([&] { return !net().daemon(name).is_taking_over(); }, limit);
  }

  // Every kernel's state, without the destinations' ids, which a new process chooses anew.
  auto tables() {
    using Routes = std::map<Prefix, rib::Destination>;
    std::vector<std::tuple<Routes, std::map<rib::Mark, rib::Exit>,
                           std::map<rib::AdjacencyKey, rib::Adjacency>, rib::TunnelKey>>
        all;
    for (const std::string& name : net().names()) {
      const rib::Forwarding& state = net().kernel(name).forwarding();
      Routes routes;
      for (const rib::Route& route : *state.routes) {
        routes[route.prefix] = state.destinations.at(route.destination);
      }
      all.emplace_back(routes, state.marks, state.adjacencies, state.tunnel_key);
    }
    return all;
  }

  void expect_unnoticed_return(std::string_view name, const router::Memory& memory,
                               Duration absence) {
    const auto before = tables();
    const std::vector<std::string> names = net().names();
    std::uint64_t compared = 0;
    const auto is_unchanged = [&] {
      std::uint64_t installs = 0;
      for (const std::string& each : names) installs += net().kernel(each).installs();
      return std::exchange(compared, installs) == installs || tables() == before;
    };
    ASSERT_TRUE(net().stays(is_unchanged, absence));
    net().take_over(name, {memory});
    EXPECT_TRUE(net().stays(is_unchanged, 1500ms));
    EXPECT_TRUE(net().router(name).synced());
    EXPECT_TRUE(net().stays(is_unchanged, 12s));  // past the time for which an unasked mark lingers
    EXPECT_EQ(total(net(), "adjacency_failures"), 0U);
    EXPECT_EQ(total(net(), "ospf_restart_abandoned"), 0U);
    EXPECT_EQ(total(net(), "marks_neighbor_restarts"), 0U);
  }

  static Layout ring_detecting_by(config::Detection::Kind kind) {
    Layout layout = parse_layout(ring);
    for (Layout::Router& router : layout.routers) {
      for (config::Interface& entry : router.config.interfaces) entry.detection = {kind, 100ms};
    }
    return layout;
  }

  // Without the extension there is no echo, as toward another vendor.
  static Layout ring_with_bfd_alone() {
    Layout layout = ring_detecting_by(config::Detection::Kind::echo_and_bfd);
    for (Layout::Router& router : layout.routers) router.config.ospf->extension = false;
    return layout;
  }

 private:
  std::optional<Sim> net_;
};

TEST_F(Restart, ACrashChangesNoTableAnywhere) {
  raise(ring_detecting_by(config::Detection::Kind::echo_and_bfd));
  ASSERT_FALSE(net().kernel("f").forwarding().marks.empty());
  expect_unnoticed_return("f", net().crash("f"), 2s);
  net().cut("a", "b");
  EXPECT_EQ(path(net(), "a", "b"), "a f e d c b");
}

TEST_F(Restart, APlannedOneOutlastsTheDeadIntervalAndBfd) {
  raise(ring_with_bfd_alone());
  expect_unnoticed_return("f", leave("f"), 15s);
  net().cut("e", "f", Cut::silent);
  EXPECT_TRUE(net().run_until([&] { return total(net(), "adjacency_failures") == 4; }, 310ms));
}

TEST_F(Restart, AnyRouterOfALanMayCrash) {
  raise(parse_layout("a-b-c-d d-e e-a"));
  for (const char* name : {"a", "b", "c", "d"})
    expect_unnoticed_return(name, net().crash(name), 1s);
}

TEST_F(Restart, MayBeInterruptedByAnother) {
  raise();
  for (const Duration life : {0ms, 2ms, 10ms, 30ms, 200ms}) {
    net().take_over("f", {net().crash("f")});
    net().run_for(life);
  }
  expect_unnoticed_return("f", net().crash("f"), 100ms);
}

TEST_F(Restart, OriginatesNoExternalAnew) {
  Layout layout = parse_layout(ring);
  for (const char* name : {"c", "f"}) {
    add_host_port(router_of(layout, name), name[0] == 'c' ? "10.9.1.1/24" : "10.9.2.1/24");
    router_of(layout, name).config.ospf->redistribute = {{config::Origin::static_route}};
  }
  router_of(layout, "c").config.statics = {{prefix("192.0.2.0/24"), ip("10.9.1.2")}};
  // The first loses to c's, but only once the database is there.
  router_of(layout, "f").config.statics = {
      {.prefix = prefix("192.0.2.0/24"), .via = ip("10.9.2.2"), .preference = 200},
      {prefix("198.51.100.0/24"), ip("10.9.2.2")}};
  raise(std::move(layout));
  expect_unnoticed_return("f", net().crash("f"), 1s);
  EXPECT_EQ(net().router("f").counters()["ospf_lsa_originated"], 4U) << "only the grace LSAs";
}

TEST_F(Restart, KeepsTheDrain) {
  raise();
  net().daemon("f").give([](router::Router& router, Time now, router::Effects& out) {
    router.set_drained(now, true, out);
  });
  net().run_for(5 * marks::linger);  // the old vectors go, hop by hop
  ASSERT_TRUE(settle(net()));
  expect_unnoticed_return("f", net().crash("f"), 1s);
  EXPECT_TRUE(net().router("f").drained());
}

TEST_F(Restart, DoesNotWaitForAFamilyThatHadNoNeighbors) {
  Layout layout = parse_layout("a-b");
  std::erase_if(port_of(router_of(layout, "b").ports, "to-a").addresses,
                [](const InterfaceAddress& own) { return own.address.family() == Family::ipv6; });
  raise(std::move(layout));
  expect_unnoticed_return("a", net().crash("a"), 1s);
}

TEST_F(Restart, TakesUpAChangedConfiguration) {
  raise();
  net().take_over("a", {net().crash("a")},
                  [](config::Config& config) { entry_of(config, "to-b").cost = 100; });
  const auto delivers = [&] { return path(net(), "a", "b").ends_with('b'); };
  EXPECT_TRUE(net().stays(delivers, 3s));
  EXPECT_EQ(path(net(), "a", "b"), "a f e d c b");
}

TEST_F(Restart, WithoutItsMemorySignalsAnew) {
  raise();
  net().crash("f");
  net().take_over("f", {});
  EXPECT_TRUE(net().stays(goes(net(), "a f e"), 3s));
  EXPECT_GT(total(net(), "marks_neighbor_restarts"), 0U);
  net().cut("a", "b");
  EXPECT_EQ(path(net(), "a", "b"), "a f e d c b");
}

TEST_F(Restart, AHelperStillDropsANeighborWhoseLinkFails) {
  raise();
  leave("b");
  net().cut("a", "b", Cut::silent);
  EXPECT_TRUE(net().run_until(goes(net(), "a f e d c b"), 200ms));
  EXPECT_TRUE(
      net().run_until([&] { return net().router("a").neighbors(net().now()).size() == 2; }, 2s));
}

TEST_F(Restart, AHelperBearsWithBfdThatEndsWithItsNeighborsOspf) {
  raise(ring_with_bfd_alone());
  net().conditions.drop = [](const std::string& sender, Protocol protocol, const Datagram&) {
    return sender == "b" && protocol == Protocol::bfd;
  };
  net().daemon("b").give([](router::Router& router, Time now, router::Effects& out) {
    router.prepare_restart(now, out);
  });
  net().run_for(20ms);
  net().crash("b");
  EXPECT_TRUE(
      net().stays([&] { return net().router("a").neighbors(net().now()).size() == 4; }, 5s));
}

TEST_F(Restart, DuringAHoldEndsWithTheFailureKnown) {
  for (const Cut how : {Cut::carrier, Cut::silent}) {
    raise();
    net().cut("a", "b", how);
    net().run_for(300ms);
    net().take_over("a", {net().crash("a")});
    ASSERT_TRUE(syncs("a", 4s));
    ASSERT_TRUE(settle(net()));
    EXPECT_EQ(path(net(), "a", "b"), "a f e d c b");
    EXPECT_FALSE(net().walk("a", {net().loopback("b")}).repaired);
  }
}

TEST_F(Restart, GivesUpOnANeighborThatDiedMeanwhile) {
  raise(parse_layout("a-b a-c"));
  const router::Memory memory = net().crash("a");
  net().kill("b");
  net().take_over("a", {memory});
  EXPECT_TRUE(syncs("a", net().router("a").config().find_interface("to-b")->dead + 3s));
  EXPECT_EQ(path(net(), "a", "b"), "a (no route)");
  EXPECT_EQ(path(net(), "a", "c"), "a c");
}

TEST_F(Restart, ItsRecordReadsBackAndNoDamagedOneDoes) {
  raise(ring_detecting_by(config::Detection::Kind::echo_and_bfd));
  const router::Record record{"host", net().crash("f")};
  ASSERT_FALSE(record.memory.bfd.empty() || record.memory.marks.held.empty());
  const Bytes bytes = encode(record);
  EXPECT_EQ(router::decode_record(bytes)->host, "host");
  EXPECT_TRUE(router::decode_record(bytes)->memory == record.memory);
  for (std::size_t at = 0; at < bytes.size(); ++at) {
    Bytes flipped = bytes;
    flipped[at] ^= 0x10;
    EXPECT_EQ(router::decode_record(flipped).error(), router::RecordError::damaged);
    EXPECT_FALSE(router::decode_record(ByteView{bytes}.first(at)));
  }
  constexpr std::size_t added_in_version_2 = 8;  // with no members
  Writer first;
  first.append(ByteView{bytes}.first(bytes.size() - added_in_version_2));
  first.patch_u16(4, 1);
  first.patch_u16(6, 0);
  first.patch_u16(6, internet_checksum(first.view()));
  EXPECT_TRUE(router::decode_record(first.view())->memory == record.memory);
  const Bytes later{'b', 'y', 'w', 'r', 0, 3, 0x26, 0x11};
  EXPECT_EQ(router::decode_record(later).error(), router::RecordError::later_version);

  router::Record from_afar = record;
  from_afar.memory.clock_offset = std::int64_t{1} << 56;  // too many microseconds for 64 bits
  EXPECT_FALSE(router::decode_record(encode(from_afar)));
}

}  // namespace
}  // namespace byway::sim
