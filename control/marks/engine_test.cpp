#include "control/marks/engine.h"

#include <gtest/gtest.h>

namespace byway::marks {
namespace {

using rib::Mark;

const rib::AdjacencyKey upstream{IfIndex{1}, Address::ipv4(1)};
const rib::AdjacencyKey other_upstream{IfIndex{2}, Address::ipv4(2)};
const rib::AdjacencyKey downstream{IfIndex{3}, Address::ipv4(3)};
const Step to_downstream{3, RouterId{3}};
const Vector beyond{{9, RouterId{9}}};
const Vector two_hops{to_downstream, beyond.front()};

// A transit router, whose neighbours the test plays.
class Marks : public testing::Test {
 protected:
  Marks() { engine.configure(now, neighbors, {}, out); }

  void hear(const rib::AdjacencyKey& from, std::vector<Entry> entries, Life life = {}) {
    out = {};
    for (const Bytes& payload : encode({life, std::move(entries)})) {
      engine.on_datagram(now, {from.port, from.gateway, {}, 255, payload}, out);
    }
  }
  void wait(Duration span) {
    out = {};
    const Time end = now + span;
    while (engine.next_deadline().value_or(Time::max()) <= end) {
      now = *engine.next_deadline();
      engine.on_deadline(now, out);
    }
    now = end;
  }
  [[nodiscard]] std::vector<Entry> sent(const rib::AdjacencyKey& to) const {
    std::vector<Entry> entries;
    for (const Datagram& datagram : out.datagrams) {
      if (datagram.port != to.port) continue;
      std::ranges::copy(decode(datagram.payload)->entries, std::back_inserter(entries));
    }
    return entries;
  }
  Mark complete() {
    hear(upstream, {{Verb::request, Mark::none, two_hops}});
    hear(downstream, {{Verb::grant, Mark{5}, beyond}});
    return sent(upstream).at(0).mark;
  }

  Neighbors neighbors{{upstream, {{}, {1, RouterId{1}}, true}},
                      {other_upstream, {{}, {2, RouterId{2}}, true}},
                      {downstream, {{}, to_downstream, true}}};
  Engine engine{Random{1}};
  Time now{1h};
  Effects out;
};

TEST(MarksWire, HasAFixedLayoutAndRefusesDamage) {
  const Message message{
      Life{7}, {{Verb::grant, Mark{0x102}, {{3, RouterId{4}}}}}, rib::TunnelKey{9}};
  const Bytes bytes{'B', 'Y', 'W', 'M', 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 7,
                    0,   0,   0,   9,   2, 1, 1, 2, 0, 0, 0, 3, 0, 0, 0, 4};
  EXPECT_EQ(encode(message), std::vector<Bytes>{bytes});
  EXPECT_EQ(decode(bytes)->entries, message.entries);
  const auto damaged = [&](std::size_t at, std::uint8_t value) {
    Bytes bad = bytes;
    bad[at] = value;
    return decode(bad);
  };
  EXPECT_EQ(damaged(0, 0).error(), WireError::bad_magic);
  EXPECT_EQ(damaged(4, 2).error(), WireError::bad_version);
  EXPECT_EQ(damaged(21, 2).error(), WireError::truncated);
  EXPECT_EQ(damaged(21, 0).error(), WireError::bad_entry);
  EXPECT_EQ(damaged(22, 0x40).error(), WireError::bad_entry);
  EXPECT_TRUE(damaged(20, 99)->entries.empty()) << "an unknown verb is skipped";
}

TEST_F(Marks, AnswersOnlyWhenTheWayBeyondIsInPlace) {
  hear(upstream, {{Verb::request, Mark::none, two_hops}});
  EXPECT_TRUE(sent(upstream).empty());
  EXPECT_EQ(sent(downstream), (std::vector<Entry>{{Verb::request, Mark::none, beyond}}));
  wait(150ms);
  EXPECT_EQ(sent(downstream).size(), 3U) << "after 20, 60 and 140 ms";
  hear(downstream, {{Verb::grant, Mark{5}, beyond}});
  EXPECT_EQ(engine.table().at(sent(upstream).at(0).mark), (rib::Exit{downstream, Mark{5}}));
}

TEST_F(Marks, GrantsNoMoreThanThereAre) {
  Grants grants{Mark{9}};
  const auto ask = [&](std::uint32_t link) {
    return grants.on_request(now, upstream, {Verb::request, Mark::none, {{link, RouterId{9}}}});
  };
  for (std::uint32_t link = 1; link <= rib::max_mark; ++link) ASSERT_TRUE(ask(link));
  EXPECT_FALSE(ask(rib::max_mark + 1));
  EXPECT_TRUE(ask(1));
}

TEST_F(Marks, SendsTheLastHopUnmarked) {
  hear(upstream, {{Verb::request, Mark::none, {to_downstream}}});
  EXPECT_EQ(engine.table().at(sent(upstream).at(0).mark), rib::Exit{downstream});
  EXPECT_TRUE(sent(downstream).empty());
}

TEST_F(Marks, SharesAMarkAndLetsItLinger) {
  const Mark mark = complete();
  hear(other_upstream, {{Verb::request, Mark::none, two_hops}});
  EXPECT_EQ(sent(other_upstream).at(0).mark, mark);
  hear(upstream, {{Verb::release, mark, two_hops}});
  wait(2 * linger);
  hear(other_upstream, {{Verb::release, mark, two_hops}});
  wait(linger - 1ms);
  EXPECT_TRUE(engine.table().contains(mark));
  wait(1ms);
  EXPECT_TRUE(engine.table().empty());
  EXPECT_EQ(sent(downstream).at(0).verb, Verb::release);
}

// It never lost sight of us, and our greeting does not reach it.
TEST_F(Marks, KeepsTheMarkOfADroppedAskerUntilItsRefresh) {
  const Mark mark = complete();
  Neighbors fewer = neighbors;
  fewer.erase(upstream);
  engine.configure(now, fewer, {}, out);
  engine.configure(now, neighbors, {}, out);
  wait(refresh_interval + 1s);
  EXPECT_TRUE(engine.table().contains(mark));
  hear(upstream, {{Verb::request, mark, two_hops}});
  EXPECT_EQ(sent(upstream), (std::vector<Entry>{{Verb::grant, mark, two_hops}}));
}

TEST_F(Marks, WithdrawsUntilTheAskerHasLetGo) {
  const Mark mark = complete();
  hear(downstream, {{Verb::withdraw, Mark{5}, beyond}});
  EXPECT_TRUE(engine.table().empty());
  EXPECT_EQ(sent(upstream), (std::vector<Entry>{{Verb::withdraw, mark, two_hops}}));
  wait(20ms);
  EXPECT_EQ(sent(upstream).size(), 1U);
  hear(upstream, {{Verb::request, Mark::none, two_hops}});
  wait(10s);
  EXPECT_TRUE(sent(upstream).empty());
}

TEST_F(Marks, WithdrawsWhenTheNextRouterRestarts) {
  complete();
  hear(downstream, {}, Life{2});
  EXPECT_EQ(sent(upstream).at(0).verb, Verb::withdraw);
  EXPECT_EQ(sent(downstream).at(0), (Entry{Verb::request, Mark::none, beyond}));
}

TEST_F(Marks, WithdrawsWhenTheNextRouterIsGone) {
  complete();
  neighbors.erase(downstream);
  out = {};
  engine.configure(now, neighbors, {}, out);
  EXPECT_EQ(sent(upstream).at(0).verb, Verb::withdraw);
}

TEST_F(Marks, OutlastsSilentNeighborsForALease) {
  complete();
  wait(lease - 1s);
  EXPECT_EQ(engine.table().size(), 1U);
  wait(linger + 2s);
  EXPECT_TRUE(engine.table().empty());
  EXPECT_FALSE(engine.next_deadline());
}

TEST_F(Marks, CountsAndDropsStrangers) {
  const std::vector<Entry> request{{Verb::request, Mark::none, {to_downstream}}};
  hear({IfIndex{9}, upstream.gateway}, request);
  engine.on_datagram(now, {upstream.port, upstream.gateway, {}, 64, encode({{}, request})[0]}, out);
  EXPECT_TRUE(engine.table().empty());
  EXPECT_EQ(engine.counters().at("marks_no_neighbor"), 1U);
  EXPECT_EQ(engine.counters().at("marks_bad_ttl"), 1U);
}

TEST_F(Marks, AsksATunnelsEndAndTrustsItByOurKey) {
  const rib::Tunnel tunnel{Address::ipv4(7), Address::ipv4(8), rib::TunnelKey{80}};
  const rib::AdjacencyKey end{routed, tunnel.destination};
  const Step to_end{by_tunnel, RouterId{8}};
  neighbors[downstream].reads_marks = false;
  neighbors[end] = {tunnel.source, to_end, true, tunnel.key, rib::TunnelKey{70}};
  engine.configure(now, neighbors, {}, out);
  hear(upstream, {{Verb::request, Mark::none, {to_downstream, to_end, beyond.front()}}});
  EXPECT_EQ(sent(end), (std::vector<Entry>{{Verb::request, Mark::none, beyond}}));

  const auto grant = [&](rib::TunnelKey key) {
    const Bytes payload = encode({{}, {{Verb::grant, Mark{5}, beyond}}, key}).at(0);
    engine.on_datagram(now, {downstream.port, end.gateway, {}, 253, payload}, out);
  };
  grant(tunnel.key);
  grant(rib::TunnelKey::none);
  EXPECT_TRUE(engine.table().empty());
  EXPECT_EQ(engine.counters().at("marks_bad_key"), 1U);
  grant(rib::TunnelKey{70});
  EXPECT_EQ(engine.table().at(sent(upstream).at(0).mark), (rib::Exit{downstream, Mark{5}, tunnel}));

  neighbors[end].key = rib::TunnelKey{81};
  engine.configure(now, neighbors, {}, out);
  EXPECT_TRUE(engine.table().empty()) << "a new key means that it has restarted";
}

TEST(Grants, RunsOutOfMarksAndReusesNoneInQuarantine) {
  Grants grants{Mark{100}};
  Time now{1h};
  const auto ask = [&](std::uint32_t link) {
    return grants.on_request(now, upstream, {Verb::request, Mark::none, {{link}}});
  };
  for (std::uint32_t link = 1; link <= rib::max_mark; ++link) ASSERT_TRUE(ask(link));
  EXPECT_FALSE(ask(0));
  grants.forget(now, upstream);
  grants.expire(now += linger);
  EXPECT_FALSE(ask(0));
  grants.expire(now += quarantine);
  EXPECT_TRUE(ask(0));
}

}  // namespace
}  // namespace byway::marks
