#include "tools/bench/table.h"

#include <fmt/core.h>

#include <iostream>
#include <random>

#include "control/dataplane/exterior_routes.h"
#include "tools/bench/prefix_sets.h"
#include "tools/bench/report.h"
#include "tools/bench/routed_bed.h"
#include "tools/bench/usage.h"
#include "tools/lab/wait.h"

namespace byway::bench {
namespace {

constexpr std::size_t changed_prefixes = 100'000;

struct TableOptions {
  std::optional<std::string> mrt;
  unsigned prefixes = 1'000'000;
  unsigned trials = 3;
};

// The table in a random order, and then changes to it that leave it as it was.
struct TableWork {
  explicit TableWork(const std::vector<Prefix>& table) : load{RoutedBed::routes_to(table)} {
    std::mt19937 random{1};
    std::ranges::shuffle(load, random);
    std::vector<rib::Route> chosen;
    std::ranges::sample(load, std::back_inserter(chosen), changed_prefixes, random);
    for (const rib::Route& route : chosen) {
      const std::size_t other_port = RoutedBed::port_of(route.prefix) % RoutedBed::exit_count + 1;
      updates.push_back(random() % 2 == 0 ? rib::Route{route.prefix}
                                          : RoutedBed::route_by(other_port, route.prefix));
    }
    std::ranges::shuffle(chosen, random);
    updates.insert(updates.end(), chosen.begin(), chosen.end());
  }

  std::vector<rib::Route> load;
  std::vector<rib::Route> updates;
};

struct TableSamples {
  template <typename Change>
  void take(const TableWork& work, const Change& change) {
    const Time start = lab::now();
    change(work.load);
    const Time loaded = lab::now();
    change(work.updates);
    load_ms.push_back(in_ms(loaded - start));
    update_us.push_back(1000 * in_ms(lab::now() - loaded) /
                        static_cast<double>(work.updates.size()));
  }

  std::vector<double> load_ms;
  std::vector<double> update_us;
  double megabytes = 0;
};

// By the way that the daemon has for BGP's routes. Updates come one at a time.
void try_maps(const std::vector<Prefix>& table, const TableWork& work, TableSamples& samples) {
  RoutedBed bed;
  const netlink::Monitor monitor{bed.kernel};
  dataplane::ExteriorRoutes routes{bed.kernel, monitor, bed.routes, 24};
  routes.start();
  samples.take(work, [&](const std::vector<rib::Route>& changes) {
    if (&changes == &work.load) return routes.change(changes, true);
    for (const rib::Route& change : changes) routes.change({&change, 1}, true);
  });
  samples.megabytes = own_map_megabytes();
  for (const Address& address : spread_over(table, 10'000)) {
    const Prefix& prefix = *longest_match(table, address);
    const rib::Route right = RoutedBed::route_by(RoutedBed::port_of(prefix), prefix);
    if (bed.routes.prefixes().find(address).destination !=
        bed.routes.destination_slot(right.destination)) {
      throw std::runtime_error{"the maps have a wrong route to " + to_string(address)};
    }
  }
}

void try_linux(const TableWork& work, TableSamples& samples) {
  RoutedBed bed;
  samples.take(work, [&](const std::vector<rib::Route>& changes) { bed.change_linux(changes); });
  const std::string statistics = lab::read_file("/proc/thread-self/net/fib_triestat");
  samples.megabytes = figure_after(statistics, "Total size:") * 1024 / 1e6;
}

void compare_tables(const std::vector<Prefix>& table, const std::string& origin, unsigned trials,
                    std::vector<Row>& rows) {
  const TableWork work{table};
  TableSamples ours;
  TableSamples theirs;
  for (unsigned trial = 0; trial < trials; ++trial) {
    try_maps(table, work, ours);
    try_linux(work, theirs);
  }
  const std::string size = std::to_string(table.size());
  rows.push_back(with_samples(
      {.work = "load-" + size, .unit = "ms", .goal = 5, .peer_name = "netlink", .note = origin},
      ours.load_ms, theirs.load_ms));
  rows.push_back(
      with_samples({.work = "update-" + size, .unit = "us", .peer_name = "netlink", .limit = 5},
                   ours.update_us, theirs.update_us));
  rows.push_back({.work = "memory-" + size,
                  .byway = ours.megabytes,
                  .peer = theirs.megabytes,
                  .unit = "MB",
                  .goal = 0,
                  .peer_name = "Linux's table",
                  .note = "all of the maps",
                  .limit = 128});
}

}  // namespace

void add_table_command(cli::Command bench) {
  cli::Command command = bench.subcommand(
      "table", "Time the loading of the prefix table beside Linux's, and weigh it");
  auto& options = command.state<TableOptions>();
  command.option("--mrt", options.mrt, "Recorded BGP updates, whose prefixes make the table");
  command.option("--prefixes", options.prefixes, "In the larger table; the other has a tenth")
      .between(10, 10'000'000);
  command.option("--trials", options.trials, "For each table").between(1, 100);
  const bool& json = command.json_flag();
  command.action([&] {
    const Ipv4Table full{options.mrt, options.prefixes};
    std::vector<Row> rows;
    compare_tables(resized(full.prefixes, options.prefixes / 10), full.origin, options.trials,
                   rows);
    compare_tables(full.prefixes, full.origin, options.trials, rows);
    std::cout << report(rows, json);
  });
}

}  // namespace byway::bench
