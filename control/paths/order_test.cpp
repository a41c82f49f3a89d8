#include "control/paths/order.h"

#include <gtest/gtest.h>

#include <functional>
#include <random>

#include "control/paths/destination_order.h"
#include "control/paths/finder.h"
#include "control/paths/proof/random_network.h"

namespace byway::paths {
namespace {

// A copy in which `change` has edited each node and link.
Graph edited(const Graph& graph, const std::function<void(NodeId, Node&)>& change_node,
             const std::function<bool(LinkId, Link&)>& keep_link) {
  Graph copy;
  for (Node node : graph.nodes()) {
    change_node(node_at(copy.nodes().size()), node);
    node.is_lan ? copy.add_lan(node.key) : copy.add_router(node);
  }
  for (std::uint32_t number = 0; number < graph.links().size(); ++number) {
    Link link = graph[LinkId{number}];
    if (!keep_link(LinkId{number}, link)) continue;
    graph[link.b].is_lan ? copy.attach(link.a, link.b, link.cost)
                         : copy.connect(link.a, link.b, link.cost, link.cost_back);
  }
  return copy;
}

Graph with_links(const Graph& graph, const std::function<bool(LinkId, Link&)>& keep) {
  return edited(
      graph, [](NodeId, Node&) {}, keep);
}

Graph without(const Graph& graph, LinkId gone) {
  return with_links(graph, [gone](LinkId id, Link&) { return id != gone; });
}

// Each kind of event that makes the graph worse.
std::vector<Graph> setbacks(const Graph& graph, LinkId chosen) {
  const NodeId router = graph[chosen].a;
  const auto dearer = [&](LinkId id, Link& link) {
    if (id == chosen) link.cost += 5;
    return true;
  };
  const auto drained = [&](NodeId id, Node& node) { node.transit &= id != router; };
  return {
      without(graph, chosen), with_links(graph, dearer),
      with_links(graph, [&](LinkId, Link& link) { return link.a != router && link.b != router; }),
      edited(graph, drained, [](LinkId, Link&) { return true; })};
}

using Successors = std::vector<std::vector<NodeId>>;  // by router

// By destination.
std::vector<Successors> primaries(const Graph& graph) {
  const std::size_t size = graph.nodes().size();
  std::vector<Successors> all(size, Successors(size));
  for (std::uint32_t from = 0; from < size; ++from) {
    if (graph[NodeId{from}].is_lan) continue;
    Finder finder{graph, NodeId{from}, {.protect = Protection::none}};
    for (std::uint32_t to = 0; to < size; ++to) {
      if (graph[NodeId{to}].is_lan) continue;
      for (const NextHop& next : finder.route(NodeId{to}).next_hops) {
        all[to][from].push_back(next.hop.router);
      }
    }
  }
  return all;
}

// While rank `turn` updates, each of its routers may use either table.
bool can_loop(const Successors& old_table, const Successors& new_table,
              const std::vector<unsigned>& ranks, unsigned turn) {
  std::vector<bool> ends(ranks.size());  // every packet from here stops somewhere
  const auto all_end = [&](const std::vector<NodeId>& next) {
    return std::ranges::all_of(next, [&](NodeId router) { return ends[index(router)]; });
  };
  for (bool progress = true; std::exchange(progress, false);) {
    for (std::size_t router = 0; router < ranks.size(); ++router) {
      if (ends[router]) continue;
      ends[router] = (ranks[router] < turn || all_end(old_table[router])) &&
                     (ranks[router] > turn || all_end(new_table[router]));
      progress |= ends[router];
    }
  }
  return std::count(ends.begin(), ends.end(), false) > 0;
}

bool can_loop(const Graph& before, const Graph& after, const std::vector<unsigned>& ranks) {
  const std::vector<Successors> old_tables = primaries(before);
  const std::vector<Successors> new_tables = primaries(after);
  for (std::size_t to = 0; to < ranks.size(); ++to) {
    for (unsigned turn = 0; turn <= std::ranges::max(ranks); ++turn) {
      if (can_loop(old_tables[to], new_tables[to], ranks, turn)) return true;
    }
  }
  return false;
}

std::vector<unsigned> all_ranks(const Graph& before, const Graph& after) {
  std::vector<unsigned> ranks;
  for (std::uint32_t node = 0; node < after.nodes().size(); ++node) {
    ranks.push_back(update_rank(before, after, NodeId{node}).value().own);
  }
  return ranks;
}

// Link n joins routers n and n + 1. Router n has the key n + `turned`, around the ring.
Graph ring_of_six(std::uint32_t turned = 0) {
  Graph graph;
  for (std::uint32_t n = 0; n < 6; ++n) graph.add_router({.key = (n + turned) % 6});
  for (std::uint32_t n = 0; n < 6; ++n) graph.connect(NodeId{n}, NodeId{(n + 1) % 6}, 1, 1);
  return graph;
}

TEST(Order, TheEndsOfALinkLeaveItLastAndUseItFirst) {
  const Graph whole = ring_of_six();
  const Graph cut = without(whole, LinkId{0});
  EXPECT_EQ(all_ranks(whole, cut), (std::vector<unsigned>{2, 2, 1, 0, 0, 1}));
  EXPECT_EQ(all_ranks(cut, whole), (std::vector<unsigned>{0, 0, 1, 2, 2, 1}));
  EXPECT_EQ(update_rank(whole, cut, NodeId{2}), (Rank{.own = 1, .last = 2}));
  EXPECT_EQ(update_rank(whole, whole, NodeId{2}), Rank{});
}

TEST(Order, MatchesNodesByKey) {
  const Graph cut = without(ring_of_six(2), LinkId{4});
  EXPECT_EQ(all_ranks(ring_of_six(), cut), (std::vector<unsigned>{1, 0, 0, 1, 2, 2}));
}

TEST(Order, HasNoneForUnrelatedOrOpposedChanges) {
  const Graph whole = ring_of_six();
  const Graph cut = without(whole, LinkId{3});
  EXPECT_EQ(update_rank(whole, without(cut, LinkId{0}), NodeId{0}), std::nullopt);
  EXPECT_EQ(update_rank(cut, without(whole, LinkId{2}), NodeId{0}), std::nullopt);
}

TEST(Order, NoPacketCanLoopAtAnyInstant) {
  int loops_without_order = 0;
  for (std::uint32_t seed = 0; seed < 200; ++seed) {
    const Graph good = proof::random_network(seed).graph;
    if (good.links().empty()) continue;
    for (const Graph& bad : setbacks(good, link_at(seed % good.links().size()))) {
      ASSERT_FALSE(can_loop(good, bad, all_ranks(good, bad))) << "seed " << seed;
      ASSERT_FALSE(can_loop(bad, good, all_ranks(bad, good))) << "seed " << seed;
      loops_without_order += can_loop(good, bad, std::vector<unsigned>(good.nodes().size()));
    }
  }
  EXPECT_GT(loops_without_order, 100);
}

using OldLinks = DestinationOrder::OldLinks;

std::vector<unsigned> ranks_toward(const Graph& before, const Graph& after, Destination former,
                                   Destination owners, OldLinks old_links = OldLinks::work) {
  std::vector<unsigned> ranks;
  for (std::uint32_t node = 0; node < after.nodes().size(); ++node) {
    ranks.push_back(
        DestinationOrder{before, after, NodeId{node}, old_links}.rank(former, owners).own);
  }
  return ranks;
}

// As in a class, where a router that carries no transit has no paths.
Successors table_toward(const Graph& graph, Destination owners) {
  Successors table(graph.nodes().size());
  for (std::uint32_t from = 0; from < table.size(); ++from) {
    if (graph[NodeId{from}].is_lan || !graph[NodeId{from}].transit) continue;
    Finder finder{graph, NodeId{from}, {.protect = Protection::none}};
    for (const NextHop& next : finder.route(owners).next_hops)
      table[from].push_back(next.hop.router);
  }
  return table;
}

// Whether a router can be sent a packet before it has gained its path, or after it has lost it.
bool can_strand(const Successors& old_table, const Successors& new_table,
                const std::vector<unsigned>& ranks) {
  for (std::size_t from = 0; from < ranks.size(); ++from) {
    for (const NodeId next : old_table[from]) {
      const bool loses = new_table[index(next)].empty() && !old_table[index(next)].empty();
      if (loses && ranks[index(next)] <= ranks[from]) return true;
    }
    for (const NodeId next : new_table[from]) {
      const bool gains = old_table[index(next)].empty() && !new_table[index(next)].empty();
      if (gains && ranks[index(next)] >= ranks[from]) return true;
    }
  }
  return false;
}

Graph shaken(const Graph& graph, std::mt19937& random) {
  const bool transit_too = random() % 2 == 0;
  return edited(
      graph, [&](NodeId, Node& node) { node.transit ^= transit_too && random() % 6 == 0; },
      [&](LinkId, Link& link) {
        if (random() % 3 == 0) link.cost = 1 + random() % 20;
        if (random() % 3 == 0) link.cost_back = 1 + random() % 20;
        return random() % 30 != 0;
      });
}

TEST(OrderByDestination, NoChangeMakesAPacketLoopOrStrand) {
  int loops_without_order = 0;
  for (std::uint32_t seed = 0; seed < 300; ++seed) {
    auto [before, prefixes] = proof::random_network(seed);
    std::mt19937 random{seed};
    const Graph after = shaken(before, random);
    prefixes.push_back({Owner{NodeId{0}}});
    for (const std::vector<Owner>& former : prefixes) {
      std::vector<Owner> owners = former;
      owners.back().cost += random() % 4;
      const Successors old_table = table_toward(before, former);
      const Successors new_table = table_toward(after, owners);
      const auto ranks =
          ranks_toward(before, after, former, owners, static_cast<OldLinks>(seed % 2));
      ASSERT_FALSE(can_strand(old_table, new_table, ranks)) << "seed " << seed;
      for (unsigned turn = 0; turn <= std::ranges::max(ranks); ++turn) {
        ASSERT_FALSE(can_loop(old_table, new_table, ranks, turn)) << "seed " << seed;
      }
      loops_without_order += can_loop(old_table, new_table, std::vector<unsigned>(ranks.size()), 0);
    }
  }
  EXPECT_GT(loops_without_order, 100);
}

TEST(OrderByDestination, NobodyWaitsWhereNoLoopCouldForm) {
  // 0 moves from 3 to 1, and 1 from 3 to 2.
  const auto square = [](Cost into_three) {
    Graph graph;
    for (int n = 0; n < 4; ++n) graph.add_router();
    for (std::uint32_t n = 0; n < 3; ++n) graph.connect(NodeId{n}, NodeId{n + 1}, 2, 9);
    for (std::uint32_t n = 0; n < 2; ++n) graph.connect(NodeId{n}, NodeId{3}, into_three, 9);
    return graph;
  };
  const std::array three{Owner{NodeId{3}}};
  EXPECT_EQ(ranks_toward(square(1), square(20), three, three), (std::vector<unsigned>{0, 0, 0, 0}));
  EXPECT_EQ(ranks_toward(square(1), square(20), three, three, OldLinks::may_have_failed),
            (std::vector<unsigned>{1, 0, 0, 0}));
}

}  // namespace
}  // namespace byway::paths
