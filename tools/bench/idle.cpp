#include "tools/bench/idle.h"

#include <bpf/bpf.h>
#include <fmt/core.h>
#include <unistd.h>

#include <iostream>

#include "tools/bench/failover_ring.h"
#include "tools/bench/report.h"
#include "tools/bench/usage.h"
#include "tools/lab/converge.h"
#include "tools/lab/machine.h"
#include "tools/lab/wait.h"

namespace byway::bench {
namespace {

constexpr unsigned usual_neighbors = 10;
constexpr double lab_router_megabytes = 20;

struct IdleOptions {
  std::optional<unsigned> neighbors;
  std::optional<std::string> peer;
};

// Samples, a second apart.
struct Rest {
  std::vector<double> megabytes, maps;
  std::vector<double> percent, programs_percent;  // of a core, for 10 neighbours
};

// The first router's links go to at most ten others in turn. More would fill the machine.
lab::Spec hub_with(unsigned neighbors) {
  const unsigned others = std::min(neighbors, usual_neighbors);
  topology::Topology network = lab::ring(others + 1);
  network.links.clear();
  for (unsigned link = 0; link < neighbors; ++link) network.links.push_back({0, 1 + link % others});
  lab::Spec spec{network};
  for (lab::Router& router : spec.routers) router.has_host = false;
  spec.name = "idle-" + std::to_string(getpid());
  spec.timers = {.bfd_interval = probe_interval, .bfd_multiplier = 3};
  return spec;
}

Rest measure_rest(const lab::Spec& spec, const lab::Words& daemons, unsigned neighbors) {
  std::cerr << fmt::format("{} with {} neighbours\n", to_string(spec.routers[0].software),
                           neighbors);
  const lab::Lab lab{spec};
  lab::wait_converged(lab, lab::convergence_timeout, lab::Scrutiny::all_but_routes);
  std::vector<lab::Process> processes;
  for (const std::string& name : daemons) {
    processes.push_back(lab::Process::recorded_in(lab::process_file(spec, 0, name)).value());
  }
  // The kernel times programs only while this is open.
  const Descriptor timing{
      lab::checked(bpf_enable_stats(BPF_STATS_RUN_TIME), "have BPF programs timed")};
  lab::wait_for(10s);
  Rest rest;
  for (int sample = 0; sample < 5; ++sample) {
    const Usage before = usage_of(processes);
    const Time began = lab::now();
    lab::wait_for(1s);
    const Usage after = usage_of(processes);
    const double seconds = in_seconds(lab::now() - began);
    const double scale = 100.0 * usual_neighbors / neighbors / seconds;
    const double programs = scale * (after.program_seconds - before.program_seconds);
    rest.programs_percent.push_back(programs);
    rest.percent.push_back(programs + scale * (after.cpu_seconds - before.cpu_seconds));
    rest.megabytes.push_back(after.megabytes + after.map_megabytes);
    rest.maps.push_back(after.map_megabytes);
  }
  return rest;
}

Rest measure_frr(unsigned neighbors, const IdleOptions& options) {
  if (options.peer == "none") return {};
  try {
    lab::Spec spec = hub_with(neighbors);
    use_peer(spec, "frr");
    return measure_rest(spec, {"zebra", "ospfd", "bfdd"}, neighbors);
  } catch (const lab::Interrupted&) {
    throw;
  } catch (const std::runtime_error& failure) {
    if (options.peer) throw;
    std::cerr << "byway: leaving frr out: " << failure.what() << '\n';
    return {};
  }
}

std::vector<Row> run_idle(const IdleOptions& options) {
  lab::require_privileges();
  lab::catch_interrupts();
  std::vector<Row> rows;
  for (const unsigned neighbors : options.neighbors
                                      ? std::vector{*options.neighbors}
                                      : std::vector{usual_neighbors, 10 * usual_neighbors}) {
    const Rest ours = measure_rest(hub_with(neighbors), {"bywayd"}, neighbors);
    const Rest theirs = measure_frr(neighbors, options);
    Row memory{.work = fmt::format("memory/{}", neighbors),
               .unit = "MB",
               .peer_name = "frr",
               .note = fmt::format("{:.1f} MB of it in maps", median(ours.maps))};
    if (neighbors <= usual_neighbors) memory.limit = lab_router_megabytes;
    rows.push_back(with_samples(memory, ours.megabytes, theirs.megabytes));
    const Row processor{.work = fmt::format("cpu/{}", neighbors),
                        .unit = "%",
                        .peer_name = "frr",
                        .note = fmt::format("of a core for 10 neighbours; {:.2f} of it in programs",
                                            median(ours.programs_percent)),
                        .limit = 1};
    rows.push_back(with_samples(processor, ours.percent, theirs.percent));
  }
  return rows;
}

}  // namespace

void add_idle_command(cli::Command bench) {
  cli::Command idle = bench.subcommand("idle", "Memory and processor time at rest, beside FRR");
  auto& options = idle.state<IdleOptions>();
  idle.option("--neighbors", options.neighbors, "By default 10, then 100").between(2, 100);
  idle.option("--peer", options.peer, "Only this peer").one_of({"frr", "none"});
  const bool& json = idle.json_flag();
  idle.action([&] { std::cout << report(run_idle(options), json); });
}

}  // namespace byway::bench
