#include "control/ospf/body.h"
#include "control/ospf/test_network.h"

namespace byway::ospf {
namespace {

using testing::IsEmpty;
using testing::SizeIs;

//  1 --- 2 --- 3
class OspfFlooding : public TestNetwork {
 protected:
  void SetUp() override {
    join(1, {1, 2});
    join(2, {2, 3});
    start_all();
    ASSERT_TRUE(converge(2, 1s));
  }

  static Lsa foreign_external(std::uint16_t age) {
    const External external = some_externals(1)[0];
    const LsaKey key =
        make_key(GetParam(), Kind::external, RouterId{77}, external.prefix.address().to_u32());
    return make_lsa({key, age}, encode(external));
  }

  // Fills `sent` with the headers of the LSAs that a router sends from now on.
  void record_updates_of(unsigned n) {
    tap = [this, n](unsigned from, const Datagram& datagram) {
      const auto packet = decode(datagram);
      if (const auto* update = std::get_if<Update>(&packet->message); update && from == n) {
        for (const Lsa& lsa : update->lsas) sent.push_back(lsa.header);
      }
      return true;
    };
  }

  std::vector<LsaHeader> sent;
};
INSTANTIATE_TEST_SUITE_P(, OspfFlooding, both_families(), family_name);

TEST_P(OspfFlooding, PacesATableAndLetsTheTopologyOvertakeIt) {
  tap = [](unsigned, const Datagram& datagram) {
    EXPECT_LE(datagram.payload.size(), v2() ? 1480U : 1460U);
    return true;
  };
  engine(1).set_externals(now, some_externals(10'000), effects(1));
  EXPECT_LE(effects(1).datagrams.size(), 32U);
  port(1, 1).cost = 5;
  configure(1);
  ASSERT_TRUE(run_until([&] { return engine(3).graph().links[0].cost == 5; }, 100ms));
  EXPECT_LT(externals_at(3), 5000U);
  ASSERT_TRUE(converge(2, 1s));
  EXPECT_EQ(externals_at(3), 10'000U);

  start(3);
  ASSERT_TRUE(converge(2, 2s));
  EXPECT_EQ(externals_at(3), 10'000U);

  record_updates_of(1);
  engine(1).set_externals(now, some_externals(9'999), effects(1));
  ASSERT_TRUE(converge(2, 1s));
  EXPECT_THAT(sent, SizeIs(1));
  EXPECT_EQ(externals_at(3), 9'999U);
}

TEST_P(OspfFlooding, BacksOffFromAFlapAndEndsOnTheLastValue) {
  record_updates_of(1);
  for (std::uint16_t cost = 1; cost <= 1000; ++cost) {
    port(1, 1).cost = cost;
    configure(1);
    run_for(5ms);
  }
  ASSERT_TRUE(converge(2, 6s));
  EXPECT_EQ(engine(3).graph().links[0].cost, 1000U);
  EXPECT_LT(sent.size(), 30U);
}

TEST_P(OspfFlooding, RetransmitsJustAfterMinLsArrival) {
  loss_percent = 100;
  engine(1).set_externals(now, some_externals(1), effects(1));
  run_for(1s);
  loss_percent = 0;
  EXPECT_EQ(externals_at(3), 0U);
  run_for(200ms);
  EXPECT_EQ(externals_at(3), 1U);
}

TEST_P(OspfFlooding, RefreshesItsOwnLsasAndAgesOutOthers) {
  for (const unsigned n : {1, 2, 3}) {
    for (InterfaceSettings& interface : routers[n].settings.interfaces) {
      interface.hello = 100s;
      interface.dead = 400s;
    }
    configure(n);
  }
  inject(1, 1, 2, Update{{foreign_external(0)}});
  run_for(1s);
  effects(3) = {};
  run_for(3590s);
  EXPECT_FALSE(effects(3).graph_changed || effects(3).prefixes_changed);
  EXPECT_EQ(externals_at(3), 1U);
  run_for(1000s);
  EXPECT_EQ(externals_at(3), 0U);
  EXPECT_FALSE(effects(3).graph_changed);
}

TEST_P(OspfFlooding, WrapsItsSequenceNumber) {
  const LsaKey key = make_key(GetParam(), Kind::router, RouterId{1}, v2() ? 1 : 0);
  record_updates_of(1);
  inject(1, 2, 1, Update{{make_lsa({key, 0, 0, max_sequence}, encode(GetParam(), RouterBody{}))}});
  run_for(4s);
  ASSERT_FALSE(sent.empty());
  EXPECT_EQ(sent.front().age, max_age);
  EXPECT_EQ(sent.back().sequence, initial_sequence);
  EXPECT_TRUE(converge(2, 100ms));
}

TEST_P(OspfFlooding, OutnumbersAFlushedCopyHoweverLongItBacksOff) {
  std::vector<External> externals = some_externals(1);
  record_updates_of(1);
  for (int change = 0; change < 1100; ++change) {
    ++externals[0].metric;
    engine(1).set_externals(now, externals, effects(1));
    run_for(5ms);
  }
  LsaHeader flushed = sent.back();
  ASSERT_EQ(flushed.key.kind, Kind::external);
  flushed.age = max_age;
  flushed.sequence += 10;
  inject(1, 2, 1, Update{{make_lsa(flushed, encode(externals[0]))}});
  run_for(6s);
  EXPECT_EQ(sent.back().sequence, flushed.sequence + 1);
}

// OSPFv2 only: the limit is the same, and filling it takes time.
class OspfFloodingV2 : public OspfFlooding {};
INSTANTIATE_TEST_SUITE_P(, OspfFloodingV2, testing::Values(Family::ipv4), family_name);

TEST_P(OspfFloodingV2, LimitsTheBytesOfItsDatabase) {
  const auto offer = [&](std::uint32_t id, std::size_t size, std::int32_t sequence) {
    const LsaKey key{.type = 9, .router = RouterId{2}, .id = id};
    inject(1, 2, 1, Update{{make_lsa({key, 0, 0, sequence}, Bytes(size - lsa_header_size))}});
    return counter(1, "ospf_lsa_database_full");
  };
  constexpr std::size_t size = 32 << 10;
  for (std::uint32_t id = 1; id < 4096; ++id) ASSERT_EQ(offer(id, size, 1), 0U);
  EXPECT_EQ(offer(4096, size, 1), 1U);
  EXPECT_EQ(offer(1, size, 2), 1U) << "a new instance takes the old one's room";
  EXPECT_EQ(offer(2, 1024, 2), 1U);
  EXPECT_EQ(offer(4096, size, 1), 1U);
}

TEST_P(OspfFloodingV2, LimitsTheNumberOfItsLsas) {
  constexpr std::uint32_t most = 1'000'000;
  Update update;
  for (std::uint32_t id = 1; id <= most; ++id) {
    update.lsas.push_back(make_lsa({{.type = 9, .router = RouterId{2}, .id = id}}, {}));
    if (id % 2000 == 0) inject(1, 2, 1, std::exchange(update, {}));
  }
  EXPECT_THAT(counter(1, "ospf_lsa_database_full"),
              testing::AllOf(testing::Gt(0U), testing::Lt(20U)))
      << "as many as the routers' own";
}

TEST_P(OspfFloodingV2, LimitsTheNeighborsOfAnInterface) {
  const Hello hello{.options = e_bit, .hello = 1s, .dead = 4s};
  for (unsigned id = 100; id < 400; ++id) inject(1, id, 1, hello, Address::ipv4(0x0b000000 + id));
  EXPECT_EQ(engine(1).neighbors().size(), 256U);
  EXPECT_EQ(counter(1, "ospf_too_many_neighbors"), 45U);
}

TEST_P(OspfFlooding, FlushesWhatAnEarlierLifeLeft) {
  engine(1).set_externals(now, some_externals(5), effects(1));
  ASSERT_TRUE(converge(2, 1s));
  port(1, 1).cost = 3;
  start(1);
  engine(1).set_externals(now, some_externals(2), effects(1));
  ASSERT_TRUE(converge(2, 1s));
  EXPECT_EQ(externals_at(3), 2U);
  EXPECT_EQ(engine(3).graph().links[0].cost, 3U);
}

TEST_P(OspfFlooding, FloodsUnknownTypesWithinTheirScope) {
  const std::array<std::uint16_t, 4> types =
      v2() ? std::array<std::uint16_t, 4>{9, 10, 11, 6}
           : std::array<std::uint16_t, 4>{0x2055, 0xa055, 0xc055, 0xe055};
  Update update;
  for (const std::uint16_t type : types) {
    update.lsas.push_back(make_lsa({{.type = type, .router = RouterId{1}, .id = 5}}, Bytes(4)));
  }
  record_updates_of(2);
  inject(1, 1, 2, update);
  run_for(100ms);
  ASSERT_THAT(sent, SizeIs(2));
  EXPECT_EQ(sent[0].key.type, types[1]);
  EXPECT_EQ(sent[1].key.type, types[2]);
  EXPECT_EQ(counter(2, "ospf_lsa_bad_type"), 1U);
}

TEST_P(OspfFlooding, CountsAndDropsBadLsas) {
  Lsa damaged = foreign_external(0);
  damaged.body[2] ^= 1;
  inject(1, 1, 2, Update{{damaged, make_lsa(damaged.header, Bytes(4))}});
  EXPECT_EQ(counter(2, "ospf_lsa_bad_checksum"), 1U);
  EXPECT_EQ(counter(2, "ospf_lsa_malformed"), 1U);
  EXPECT_EQ(externals_at(2), 0U);
}

TEST_P(OspfFlooding, AStubAreaHoldsNoExternals) {
  for (const unsigned n : {1, 2, 3}) routers[n].settings.stub_area = true;
  start_all();
  engine(1).set_externals(now, some_externals(1), effects(1));
  ASSERT_TRUE(converge(2, 1s));
  inject(1, 1, 2, Update{{foreign_external(0)}});
  EXPECT_EQ(externals_at(1) + externals_at(2), 0U);
}

TEST_P(OspfFlooding, AnExtensionChangesAllAtOnce) {
  const Bytes before(5001, 1);
  const Bytes after(70'003, 2);
  engine(1).set_extension(now, before, effects(1));
  ASSERT_TRUE(converge(2, 1s));
  engine(1).set_extension(now, after, effects(1));
  EXPECT_TRUE(run_until([&] { return engine(3).extensions()[RouterId{1}] != before; }, 1s));
  EXPECT_EQ(engine(3).extensions(), (Extensions{{RouterId{1}, after}}));
  engine(1).set_extension(now, {}, effects(1));
  ASSERT_TRUE(converge(2, 1s));
  EXPECT_THAT(engine(3).extensions(), IsEmpty());
}

TEST_P(OspfFlooding, ShutdownLeavesNothingBehind) {
  engine(1).set_externals(now, some_externals(100), effects(1));
  engine(1).shut_down(now, effects(1));
  ASSERT_TRUE(run_until([&] { return engine(1).stopped(); }, 100ms));
  run_for(100ms);
  EXPECT_EQ(engine(1).next_deadline(), std::nullopt);
  EXPECT_EQ(engine(2).neighbors()[0].state, NeighborState::init);
  EXPECT_THAT(engine(3).graph().nodes, SizeIs(2));
  EXPECT_EQ(externals_at(3), 0U);
}

TEST_P(OspfFlooding, ShutdownDoesNotWaitForTheDead) {
  crash(2);
  engine(1).shut_down(now, effects(1));
  EXPECT_TRUE(run_until([&] { return engine(1).stopped(); }, 2s));
}

// A ring of five, three of which also share a LAN.
class OspfHardship : public TestNetwork {
 protected:
  void start_ring(std::uint64_t seed) {
    routers.clear();
    random.seed(seed);
    for (unsigned n = 1; n <= 5; ++n) join(n, {n, n % 5 + 1});
    join(9, {1, 3, 4}, NetworkType::broadcast);
    start_all();
  }

  void change_something() {
    const unsigned n = 1 + static_cast<unsigned>(random() % 5);
    if (random() % 4 == 0) start(n);
    engine(n).set_externals(now, some_externals(static_cast<unsigned>(random() % 100)), effects(n));
    engine(n).set_extension(now, Bytes(random() % 3000, 7), effects(n));
    run_for(std::chrono::milliseconds{random() % 2000});
  }
};
INSTANTIATE_TEST_SUITE_P(, OspfHardship, both_families(), family_name);

TEST_P(OspfHardship, DatabasesAgreeAfterLossAndRestarts) {
  for (std::uint64_t seed = 0; seed < 10; ++seed) {
    SCOPED_TRACE(seed);
    start_ring(seed);
    loss_percent = 25;
    for (int i = 0; i < 15; ++i) change_something();
    loss_percent = 0;
    run_for(20s);
    ASSERT_TRUE(converge(8, 100ms));
    for (unsigned n = 2; n <= 5; ++n) {
      EXPECT_EQ(engine(n).prefixes(), engine(1).prefixes());
      EXPECT_EQ(engine(n).extensions(), engine(1).extensions());
    }
  }
}

// Checksums are made right again, so that the damage reaches the protocol.
TEST_P(OspfHardship, SurvivesMutatedPackets) {
  start_ring(1);
  tap = [&](unsigned, Datagram& datagram) {
    if (random() % 4 != 0) return true;
    Bytes& bytes = datagram.payload;
    bytes[random() % bytes.size()] ^= static_cast<std::uint8_t>(1 << random() % 8);
    if (random() % 8 == 0) bytes.resize(random() % bytes.size());
    auto packet = decode(datagram);
    if (!packet) return true;
    if (auto* update = std::get_if<Update>(&packet->message)) {
      for (Lsa& lsa : update->lsas) lsa = make_lsa(lsa.header, lsa.body);
    }
    bytes = encode(GetParam(), *packet);
    seal(datagram, {}, 0);
    return true;
  };
  for (int i = 0; i < 60; ++i) {
    change_something();
    const Graph graph = engine(1).graph();
    for (const Link& link : graph.links) ASSERT_EQ(graph.links.at(link.reverse).to, link.from);
  }
  tap = {};
  run_for(60s);
  for (const NeighborReport& row : engine(1).neighbors()) EXPECT_EQ(row.state, NeighborState::full);
}

}  // namespace
}  // namespace byway::ospf
