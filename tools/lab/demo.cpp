// `byway lab demo`: classes on different paths, an anycast server that dies, a cut link with
// repair and without, and voice leaving a link that loses packets.
#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <iostream>
#include <memory>

#include "control/net/text.h"
#include "tools/cli/table.h"
#include "tools/lab/command.h"
#include "tools/lab/converge.h"
#include "tools/lab/demo_anycast.h"
#include "tools/lab/flow.h"
#include "tools/lab/machine.h"
#include "tools/lab/routes.h"
#include "tools/lab/wait.h"

namespace byway::lab {
namespace {

constexpr unsigned voice_dscp = 46;
constexpr unsigned bulk_dscp = 8;
constexpr std::size_t most_tries = 32;
constexpr std::array shown_cuts{Cut::carrier, Cut::silent};

struct Pair {
  RouterIndex from = 0;
  RouterIndex to = 0;
};

// Voice traffic between two hosts, and the link to cut under it.
struct Scene {
  Pair pair;
  Port port;
};

void say(const std::string& text) { std::cout << text << std::endl; }

std::unique_ptr<Flow> open_flow(const Spec& spec, Pair pair, unsigned dscp) {
  auto flow = std::make_unique<Flow>(
      spec, FlowSpec{.ends = between_hosts(spec, pair.from, pair.to, Family::ipv4), .dscp = dscp});
  if (flow->warm_up(10s)) return flow;
  throw std::runtime_error{
      fmt::format("nothing gets from {} to {}", spec.name_of(pair.from), spec.name_of(pair.to))};
}

Duration delay_of(const Spec& spec, const Port& port) {
  return spec.topology.links[port.link()].delay.value_or(0s);
}

// Pairs whose quickest path is not one of the fewest hops, the most time saved first.
std::vector<Pair> promising_pairs(const Spec& spec) {
  // A hop outweighs any path's delay, which then only breaks ties.
  constexpr std::uint32_t hop = 1U << 31;
  std::vector<Port> by_delay = spec.ports();
  std::vector<Port> by_hops = by_delay;
  for (Port& port : by_delay) {
    port.cost = static_cast<std::uint32_t>(std::min<Duration>(delay_of(spec, port), 1s).count());
    by_hops[port.id].cost = hop + port.cost;
  }
  std::multimap<std::uint64_t, Pair, std::greater<>> by_saving;
  for (RouterIndex from = 0; from < spec.routers.size(); ++from) {
    const auto quickest = distances(spec, by_delay, from);
    const auto shortest = distances(spec, by_hops, from);
    for (RouterIndex to = from + 1; to < spec.routers.size(); ++to) {
      if (shortest[to] % hop <= quickest[to]) continue;
      by_saving.emplace(shortest[to] % hop - quickest[to], Pair{from, to});
    }
  }
  std::vector<Pair> pairs;
  for (const auto& entry : by_saving) {
    if (pairs.size() < most_tries) pairs.push_back(entry.second);
  }
  return pairs;
}

Words path_row(const Spec& spec, const std::string& name, Pair pair, const Trail& trail) {
  Duration delay{};
  for (const Port& port : trail) delay += delay_of(spec, port);
  return {name, std::to_string(trail.size()), fmt::format("{:.1f} ms", in_ms(delay)),
          describe(spec, pair.from, trail)};
}

std::optional<Pair> show_classes(const Spec& spec) {
  for (const Pair pair : promising_pairs(spec)) {
    const Trail voice = open_flow(spec, pair, voice_dscp)->trace();
    const Trail bulk = open_flow(spec, pair, bulk_dscp)->trace();
    if (voice.size() == bulk.size()) continue;
    cli::Table table{{"CLASS", "HOPS", "DELAY ON THE MAP", "PATH, AS SEEN ON THE WIRES"}};
    table.add(path_row(spec, "voice (least delay)", pair, voice));
    table.add(path_row(spec, "bulk (fewest hops)", pair, bulk));
    say("Two classes between the same two hosts:\n\n" + table.text());
    return pair;
  }
  say("No two routers were found whose quickest path has more hops than their shortest, so there\n"
      "are no classes to tell apart. That takes links with delays, and a choice of paths.\n");
  return std::nullopt;
}

bool is_redundant(const Spec& spec, const Port& port) {
  std::vector<Port> others = spec.ports();
  std::erase_if(others, [&port](const Port& each) { return each.link() == port.link(); });
  return distances(spec, others, port.from)[port.to] != unreachable;
}

std::optional<Scene> choose_scene(const Spec& spec, std::optional<Pair> preferred) {
  std::vector<Pair> pairs;
  if (preferred) pairs.push_back(*preferred);
  for (const Port& port : spec.ports()) {
    if (is_redundant(spec, port)) pairs.push_back({port.from, port.to});
  }
  for (const Pair pair : pairs) {
    Trail trail = open_flow(spec, pair, voice_dscp)->trace();
    std::erase_if(trail, [&spec](const Port& port) { return !is_redundant(spec, port); });
    if (!trail.empty()) return Scene{pair, trail[trail.size() / 2]};
  }
  return std::nullopt;
}

// Where paths tie, the UDP ports decide, and each new flow has others.
std::unique_ptr<Flow> flow_across(const Spec& spec, const Scene& scene) {
  for (std::size_t tries = 0; tries < most_tries; ++tries) {
    auto flow = open_flow(spec, scene.pair, voice_dscp);
    const Trail trail = flow->trace();
    if (std::find(trail.begin(), trail.end(), scene.port) != trail.end()) return flow;
  }
  throw std::runtime_error{"no flow crosses the link that was to be cut"};
}

// Counts until the routers have converged, so that a repair's handover to OSPF is counted too.
std::string loss_at_cut(Lab& lab, const Scene& scene, Cut how) {
  lab.restore({scene.port});
  wait_converged(lab);
  const auto flow = flow_across(lab.spec(), scene);
  const auto expect_delivery = [&flow] {
    if (!flow->wait_delivering(200ms, 30s)) throw std::runtime_error{"the flow does not arrive"};
  };
  flow->start();
  expect_delivery();
  lab.cut({scene.port}, how);
  // Looking for convergence takes processor time, which the routers need first.
  expect_delivery();
  wait_converged(lab);
  expect_delivery();
  const FlowReport report = flow->stop();
  return fmt::format("{} ({:.1f} ms)", report.lost, in_ms(report.lost_time));
}

Words losses(Lab& lab, const Scene& scene) {
  Words row{lab.spec().repair ? "with repair" : "without repair"};
  for (const Cut how : shown_cuts) row.push_back(loss_at_cut(lab, scene, how));
  return row;
}

// Between the link's own ends, where the class that counts hops is sure to take it.
void show_degradation(Lab& lab, const Port& port) {
  const Spec& spec = lab.spec();
  lab.restore({port});
  wait_converged(lab);
  const Pair pair{port.from, port.to};
  const auto voice = open_flow(spec, pair, voice_dscp);
  const auto bulk = open_flow(spec, pair, bulk_dscp);
  const auto whole_trail = [&](const Flow& flow) {
    Trail trail;
    const auto arrives = [&] {
      return !(trail = flow.trace()).empty() && trail.back().to == pair.to;
    };
    if (!wait_until(arrives, 10s)) throw std::runtime_error{"the flow does not arrive"};
    return trail;
  };
  say(fmt::format("The link from {} to {} starts to lose 5% of its packets.",
                  spec.name_of(pair.from), spec.name_of(pair.to)));
  const Trail before = whole_trail(*voice);
  const Time began = now();
  lab.shape({port, spec.port(port.opposite())}, {.loss = 0.05});
  if (!wait_until([&] { return whole_trail(*voice).front() != port; }, 30s)) {
    throw std::runtime_error{"voice stays on the link"};
  }
  say(fmt::format("Voice, which allows 0.1%, has left it after {:.1f} s:\n",
                  in_seconds(now() - began)));
  cli::Table table{{"CLASS", "HOPS", "DELAY ON THE MAP", "PATH, AS SEEN ON THE WIRES"}};
  table.add(path_row(spec, "voice, before", pair, before));
  table.add(path_row(spec, "voice, now", pair, whole_trail(*voice)));
  table.add(path_row(spec, "bulk, now", pair, whole_trail(*bulk)));
  say(table.text());
}

void run_demo(const std::string& file) {
  Spec spec{topology::load(file)};
  spec.name = fmt::format("demo-{}", getpid());
  spec.classes = {{"voice", voice_dscp, "delay", "max-loss = 0.001"}, {"bulk", bulk_dscp, "hops"}};
  spec.groups = {demo_group()};
  check(spec);
  require_privileges();
  warn_of_small_neighbor_tables(spec);
  catch_interrupts();
  say(fmt::format("Raising {}: {} routers and {} links, probed every {}.\n",
                  printable(Path{file}.filename().string()), spec.routers.size(),
                  spec.topology.links.size(), to_string(spec.timers.bfd_interval)));
  std::optional<Lab> lab{spec};
  wait_converged(*lab);

  const std::optional<Scene> scene = choose_scene(spec, show_classes(spec));
  show_server_death(spec);
  if (!scene) return say("No link has a way around it, so there is nothing to repair.");
  say(fmt::format("Cutting the link from {} to {} under {} voice packets a second from {} to {}.",
                  spec.name_of(scene->port.from), spec.name_of(scene->port.to), FlowSpec{}.rate,
                  spec.name_of(scene->pair.from), spec.name_of(scene->pair.to)));
  cli::Table table{{"PACKETS LOST", "CARRIER LOST", "SILENT CUT"}};
  table.add(losses(*lab, *scene));

  say("Once more without repair: the same lab and probes, but OSPF alone reroutes.\n");
  spec.repair = false;
  lab.emplace(spec);
  table.add(losses(*lab, *scene));
  say(table.text());
  say(fmt::format("A silent cut takes up to {} probes to notice, with repair or without.\n",
                  spec.timers.bfd_multiplier));
  show_degradation(*lab, scene->port);
}

}  // namespace

void add_demo_command(cli::Command lab) {
  cli::Command demo =
      lab.subcommand("demo", "Show classes, anycast and repair in a lab of its own");
  auto& file = demo.state<std::string>();
  demo.option("FILE", file, "A topology: .txt or GraphML").required();
  demo.action([&file] { run_demo(file); });
}

}  // namespace byway::lab
