#include "tools/sim/command.h"

#include <fmt/core.h>
#include <unistd.h>

#include <iostream>

#include "control/net/text.h"
#include "tools/cli/output_file.h"
#include "tools/sim/improvise.h"
#include "tools/sim/reader.h"
#include "tools/sim/report.h"

namespace byway::scenario {
namespace {

// Tables grow with the square of the routers.
constexpr std::size_t most_routers_with_tables = 100;

struct Arguments {
  std::string file;
  std::optional<unsigned> seed;
  std::optional<std::string> pcap;
  Overrides overrides;
  std::vector<std::string> tables_of;
  bool all_tables = false;
};

std::vector<RouterIndex> routers_with_tables(const Arguments& arguments, const Scenario& scenario) {
  const bool is_small = scenario.names.size() <= most_routers_with_tables;
  if (!arguments.all_tables && (!arguments.tables_of.empty() || !is_small)) {
    return scenario.spec.routers_called(arguments.tables_of);
  }
  return scenario.all_routers();
}

void check_is_no_input(const std::string& path, const Scenario& scenario) {
  for (const std::string& input : scenario.files) {
    if (!cli::is_same_file(path, input)) continue;
    throw InputError{printable(path) + ": the capture would overwrite this input"};
  }
}

void show_progress(bool is_warming_up, Duration moment) {
  std::cerr << fmt::format("\r{}: {} s\x1b[K", is_warming_up ? "Warming up" : "Running",
                           moment / 1s);
}

void simulate(const Arguments& arguments, bool json) {
  if (!json && (arguments.all_tables || !arguments.tables_of.empty())) {
    throw InputError{"--tables and --tables-of need --json"};
  }
  Scenario scenario = load(arguments.file, arguments.overrides);
  scenario.seed = arguments.seed.value_or(scenario.seed);
  const std::vector<RouterIndex> with_tables = routers_with_tables(arguments, scenario);
  std::optional<Pcap> pcap;
  if (arguments.pcap) {
    check_is_no_input(*arguments.pcap, scenario);
    pcap.emplace(scenario, *arguments.pcap);
  }

  const bool is_watched = isatty(STDERR_FILENO) != 0;
  Run run{scenario, pcap ? &*pcap : nullptr, is_watched ? show_progress : Run::Progress{}};
  if (scenario.is_bare) improvise(scenario, run.net());
  run.play();
  if (is_watched) std::cerr << "\r\x1b[K";
  if (pcap) pcap->close();
  json ? write_json(run, with_tables, std::cout) : write_text(run, std::cout);
}

}  // namespace

void add_commands(cli::Command root) {
  cli::Command sim =
      root.subcommand("sim", "Run a scenario on the real engines and a virtual clock");
  auto& arguments = sim.state<Arguments>();
  sim.option("FILE", arguments.file, "A scenario (.toml), or only a topology").required();
  sim.option("--seed", arguments.seed, "Replaces the scenario's seed");
  sim.option("--pcap", arguments.pcap, "Write every packet to this file");
  sim.option("--format", arguments.overrides.reading.format, "The topology's, if it is not evident")
      .one_of(topology::format_names());
  sim.flag("--one-way", arguments.overrides.reading.one_way,
           "Each line of the topology is one direction of a link");
  sim.option("--cost", arguments.overrides.cost, "Where link costs come from")
      .one_of({"file", "hops", "capacity", "distance"});
  sim.flag("--tables", arguments.all_tables,
           "Give the final routes and repairs in JSON, even above 100 routers");
  sim.option("--tables-of", arguments.tables_of, "Give only this router's; may be repeated");
  const bool& json = sim.json_flag();
  sim.action([&arguments, &json] { simulate(arguments, json); });
}

}  // namespace byway::scenario
