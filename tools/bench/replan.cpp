#include "tools/bench/replan.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <iostream>
#include <numeric>

#include "control/net/random.h"
#include "tools/bench/report.h"
#include "tools/bench/staged_area.h"
#include "tools/lab/wait.h"

namespace byway::bench {
namespace {

constexpr unsigned usual_routers = 500;
constexpr double replan_limit_ms = 50;

struct ReplanOptions {
  std::vector<std::string> shapes;
  std::optional<unsigned> routers;
  unsigned trials = 7;
};

// A core of a tenth of the routers, on a ring with chords to near ones. Each other router hangs on
// the two nearest of them. Costs and delays follow the distance. We are a core router.
AreaShape isp_shape(unsigned routers) {
  Random random{routers};
  const unsigned core = std::max(routers / 10, 5U);
  std::vector<std::complex<double>> places(routers);  // in kilometres
  for (auto& place : places)
    place = {random.between(0, 3000) - 1500.0, random.between(0, 2000) - 1000.0};
  std::sort(places.begin(), places.begin() + core, [](auto a, auto b) { return arg(a) < arg(b); });
  AreaShape shape{routers};
  const auto join = [&](unsigned a, unsigned b) {
    const auto span = static_cast<int>(abs(places[a] - places[b]));
    const std::uint64_t gigabits = a < core ? 100 << random.between(0, 2) : 10;
    shape.links.push_back({a, b, static_cast<std::uint16_t>(1 + span / 10), 100us + 5us * span,
                           Bandwidth{gigabits * 1'000'000'000}});
  };
  for (unsigned node = 0; node < routers; ++node) {
    std::vector<unsigned> near(core);
    std::iota(near.begin(), near.end(), 0);
    std::erase_if(near, [&](unsigned other) {
      return other == node || (node < core && other == (node + 1) % core);
    });
    std::partial_sort(near.begin(), near.begin() + 2, near.end(), [&](unsigned a, unsigned b) {
      return norm(places[a] - places[node]) < norm(places[b] - places[node]);
    });
    join(node, near[0]);
    join(node, node < core ? (node + 1) % core : near[1]);
  }
  return shape;
}

// A torus of equal links, with many equal paths.
AreaShape grid_shape(unsigned routers) {
  const auto width = static_cast<unsigned>(std::sqrt(routers));
  AreaShape shape{routers};
  for (unsigned node = 0; node < routers; ++node) {
    for (const unsigned step : {1U, width}) shape.links.push_back({node, (node + step) % routers});
  }
  return shape;
}

AreaShape fabric_shape(unsigned routers, bool at_spine) {
  constexpr unsigned spines = 4;
  AreaShape shape{routers, at_spine ? 0 : spines};
  for (unsigned leaf = spines; leaf < routers; ++leaf) {
    for (unsigned spine = 0; spine < spines; ++spine) shape.links.push_back({leaf, spine});
  }
  return shape;
}

AreaShape shape_called(const std::string& name, unsigned routers) {
  if (name == "isp") return isp_shape(routers);
  return name == "grid" ? grid_shape(routers) : fabric_shape(routers, name == "spine");
}

// Another router's link, whose ends keep two more, so that every next hop still has a repair.
std::size_t pick_link(const AreaShape& shape, Random& random) {
  std::vector<unsigned> degrees(shape.routers);
  for (const AreaLink& link : shape.links) {
    for (const unsigned end : {link.a, link.b}) ++degrees[end];
  }
  std::vector<std::size_t> fit;
  for (std::size_t id = 0; id < shape.links.size(); ++id) {
    const auto can_lose = [&](unsigned end) { return end != shape.self && degrees[end] > 2; };
    if (can_lose(shape.links[id].a) && can_lose(shape.links[id].b)) fit.push_back(id);
  }
  return fit.at(random.next() % std::max<std::size_t>(fit.size(), 1));
}

void measure_replan(const std::string& name, unsigned routers, bool dual, unsigned trials,
                    std::vector<Row>& rows) {
  StagedArea area{shape_called(name, routers),
                  dual ? std::vector{Family::ipv4, Family::ipv6} : std::vector{Family::ipv4}};
  constexpr std::array events{"link-down", "link-up", "delay"};
  std::array<std::vector<double>, events.size()> samples;
  Random random{1};
  for (unsigned trial = 0; trial < trials; ++trial) {
    const std::size_t id = pick_link(area.shape(), random);
    std::array<AreaLink, events.size()> states;
    states.fill(area.shape().links[id]);
    states.front().up = false;
    states.back().delay += 5ms;
    for (std::size_t event = 0; event < events.size(); ++event) {
      samples[event].push_back(in_ms(area.change(id, states[event])));
    }
  }
  const auto work = [&](const char* what) {
    return fmt::format("{}/{}/{}/{}", what, name, routers, dual ? "both" : "ipv4");
  };
  for (std::size_t event = 0; event < events.size(); ++event) {
    Row row{.work = work(events[event]), .unit = "ms"};
    if (routers == usual_routers) row.limit = replan_limit_ms;
    rows.push_back(with_samples(row, samples[event], {}));
  }
  rows.push_back({.work = work("heap"),
                  .byway = static_cast<double>(area.release()) / 1e6,
                  .unit = "MB",
                  .note = fmt::format("{} links", area.shape().links.size())});
}

std::vector<Row> run_replan(const ReplanOptions& options) {
  std::vector<Row> rows;
  const std::vector<std::string> usual_shapes{"isp", "grid", "leaf"};
  for (const std::string& name : options.shapes.empty() ? usual_shapes : options.shapes) {
    std::vector sizes{options.routers.value_or(usual_routers)};
    if (!options.routers && name == "isp") sizes = {50, usual_routers};
    for (const unsigned routers : sizes) {
      for (const bool dual : {false, true})
        measure_replan(name, routers, dual, options.trials, rows);
    }
  }
  return rows;
}

}  // namespace

void add_replan_command(cli::Command bench) {
  cli::Command replan =
      bench.subcommand("replan", "Processor time from a change in the area to the new repairs");
  auto& options = replan.state<ReplanOptions>();
  replan
      .option("--shape", options.shapes, "Only this one; may be repeated. By default all but spine")
      .one_of({"isp", "grid", "leaf", "spine"});
  replan.option("--routers", options.routers, "By default 500, and for isp also 50")
      .between(20, 5000);
  replan.option("--trials", options.trials, "For each median").between(1, 99);
  const bool& json = replan.json_flag();
  replan.action([&] { std::cout << report(run_replan(options), json); });
}

}  // namespace byway::bench
