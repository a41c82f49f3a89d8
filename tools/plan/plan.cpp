#include "tools/plan/plan.h"

#include <numeric>
#include <unordered_set>

#include "bpf/maps.h"
#include "control/marks/wire.h"

namespace byway::plan {
namespace {

// Vectors and sets of next hops are told apart by 64-bit digests, as there are millions.
using Digest = std::uint64_t;
using HeldMarks = std::vector<std::pair<paths::NodeId, Digest>>;

Digest digest(Digest so_far, const paths::Hop& hop) {
  const Digest mixed =
      (so_far + 1 + (Digest{index(hop.link)} << 32 | index(hop.router))) * 0x9e3779b97f4a7c15;
  return (mixed ^ mixed >> 29) * 0xbf58476d1ce4e5b9;
}

// Each router before the vector's end holds a mark for the rest of it.
void list_marks(const Model& model, const paths::Vector& vector, HeldMarks& found) {
  Digest rest = 0;
  for (std::size_t at = vector.size() - 1; at > 0; --at) {
    rest = digest(rest, vector[at]);
    const paths::NodeId holder = vector[at - 1].router;
    if (!model.is_foreign(index(holder))) found.emplace_back(holder, rest);
  }
}

void count_next_hop(const paths::Repair& repair, paths::Cost cost, Coverage& coverage) {
  ++coverage.next_hops;
  ++coverage.by_protection[static_cast<std::size_t>(repair.protects)];
  ++coverage.by_level[static_cast<std::size_t>(repair.level)];
  auto& lengths = coverage.by_vector_length;
  if (lengths.size() <= repair.vector.size()) lengths.resize(repair.vector.size() + 1);
  ++lengths[repair.vector.size()];
  if (repair.level == paths::Level::none) return;
  const double stretch = static_cast<double>(repair.cost) / static_cast<double>(cost);
  coverage.stretch_sum += stretch;
  coverage.worst_stretch = std::max(coverage.worst_stretch, stretch);
}

// Destinations whose next hops and repairs are equal share one entry in the kernel.
RouterSummary summarize(const Model& model, Routes routes, HeldMarks& found) {
  constexpr std::size_t repair_bytes =
      sizeof(bpf::next_hop::repair_adjacency) + sizeof(bpf::next_hop::repair_mark);
  RouterSummary summary;
  std::unordered_set<Digest> vectors;
  std::unordered_set<Digest> groups;
  for (std::size_t to = 0; to < routes.size(); ++to) {
    if (routes[to].cost == paths::unreachable && !model.is_lan(to)) ++summary.unreachable_pairs;
    Digest group = 0;
    std::size_t repairs = 0;
    for (const paths::NextHop& next : routes[to].next_hops) {
      count_next_hop(next.repair, routes[to].cost, summary);
      const paths::Vector& vector = next.repair.vector;
      const Digest whole = std::accumulate(vector.begin(), vector.end(), Digest{}, digest);
      if (vector.size() > 1 && vectors.insert(whole).second) list_marks(model, vector, found);
      group = digest(digest(group, next.hop) ^ whole, next.hop);
      if (!vector.empty()) ++repairs;
      if (vector.empty() && next.stand_in) ++summary.stand_ins;
    }
    if (groups.insert(group).second) summary.bytes += repairs * repair_bytes;
  }
  summary.sig_vectors = vectors.size();
  return summary;
}

void add_to(Coverage& total, const Coverage& part) {
  const auto add_each = [](auto& sums, const auto& terms) {
    for (std::size_t at = 0; at < terms.size(); ++at) sums[at] += terms[at];
  };
  total.unreachable_pairs += part.unreachable_pairs;
  total.next_hops += part.next_hops;
  add_each(total.by_protection, part.by_protection);
  add_each(total.by_level, part.by_level);
  total.stand_ins += part.stand_ins;
  total.sig_vectors += part.sig_vectors;
  total.by_vector_length.resize(std::max(total.longest_vector(), part.longest_vector()) + 1);
  add_each(total.by_vector_length, part.by_vector_length);
  total.stretch_sum += part.stretch_sum;
  total.worst_stretch = std::max(total.worst_stretch, part.worst_stretch);
}

// A Finder keeps some searches for each neighbour, which at a hub of a large network would take
// gigabytes. So destinations are taken in batches, by their first next hop.
std::vector<std::vector<std::size_t>> batches(const paths::Graph& graph, paths::NodeId router) {
  constexpr std::size_t nodes_kept = 1'000'000;
  const std::size_t size = graph.nodes().size();
  const std::size_t hops_in_batch = std::max<std::size_t>(nodes_kept / size, 1);
  const auto is_here = [router](const paths::Link& link) {
    return link.a == router || link.b == router;
  };
  std::vector<std::vector<std::size_t>> all(1);
  if (static_cast<std::size_t>(std::ranges::count_if(graph.links(), is_here)) <= hops_in_batch) {
    all[0].resize(size);
    std::iota(all[0].begin(), all[0].end(), 0);
    return all;
  }
  paths::Finder plain{graph, router, {.protect = paths::Protection::none}};
  std::map<paths::Hop, std::size_t> rank;
  for (std::size_t to = 0; to < size; ++to) {
    const auto hops = plain.route(node_at(to)).next_hops;
    const std::size_t batch =
        hops.empty() ? 0 : rank.emplace(hops[0].hop, rank.size()).first->second / hops_in_batch;
    all.resize(std::max(all.size(), batch + 1));
    all[batch].push_back(to);
  }
  return all;
}

std::vector<paths::Route> routes_of(const Model& model, std::size_t class_id, std::size_t router) {
  paths::Options options = model.options;
  if (model.is_foreign(router)) {
    options.protect = paths::Protection::none;
    class_id = 0;
  }
  const paths::Graph& graph = model.classes[class_id].graph;
  const bool falls_back = class_id != 0 && !model.classes[class_id].strict;
  std::vector<paths::Route> routes(model.size());
  std::optional<paths::Finder> by_default;
  for (const std::vector<std::size_t>& batch : batches(graph, node_at(router))) {
    paths::Finder finder{graph, node_at(router), options};
    for (const std::size_t to : batch) {
      if (model.is_lan(to)) continue;
      routes[to] = finder.route(node_at(to));
      if (routes[to].cost != paths::unreachable || !falls_back) continue;
      if (!by_default) by_default.emplace(model.graph(), node_at(router), options);
      routes[to] = by_default->route(node_at(to));
    }
  }
  return routes;
}

}  // namespace

std::vector<bool> parallel_links(const topology::Topology& topology) {
  std::map<std::pair<std::size_t, std::size_t>, std::size_t> count;
  for (const topology::Link& link : topology.links) ++count[std::minmax(link.a, link.b)];
  std::vector<bool> parallel;
  parallel.reserve(topology.links.size());
  for (const topology::Link& link : topology.links) {
    parallel.push_back(count[std::minmax(link.a, link.b)] > 1);
  }
  return parallel;
}

std::string_view reason(const Model& model, std::size_t router, const paths::Repair& repair) {
  if (model.is_foreign(router)) return "the router does not run byway";
  return repair.obstacle == paths::Obstacle::none ? "the vector is too long to signal"
                                                  : to_string(repair.obstacle);
}

double Coverage::mean_stretch() const {
  return repaired() == 0 ? 0 : stretch_sum / static_cast<double>(repaired());
}

std::size_t Coverage::too_long() const {
  const auto first = std::min<std::ptrdiff_t>(marks::max_steps + 2, std::ssize(by_vector_length));
  return std::reduce(by_vector_length.begin() + first, by_vector_length.end());
}

Summary compute(const Model& model, const RouteSink& sink) {
  Summary summary;
  summary.routers.resize(model.size());
  std::vector<std::unordered_set<Digest>> held(model.size());
  in_parallel("Planning", model.size(), [&](std::size_t router) -> Delivery {
    if (model.is_lan(router)) return [] {};
    const std::vector<paths::Route> routes = routes_of(model, model.planned, router);
    HeldMarks found;
    summary.routers[router] = summarize(model, routes, found);
    return [&, router, found = std::move(found), deliver = sink(router, routes)] {
      add_to(summary, summary.routers[router]);
      for (const auto& [holder, rest] : found) held[index(holder)].insert(rest);
      deliver();
    };
  });
  for (std::size_t router = 0; router < model.size(); ++router) {
    summary.routers[router].marks = held[router].size();
    summary.routers[router].bytes += held[router].size() * sizeof(bpf::mark);
  }
  return summary;
}

}  // namespace byway::plan
