#include "tools/bench/classes.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <iostream>
#include <nlohmann/json.hpp>

#include "tools/bench/report.h"
#include "tools/lab/converge.h"
#include "tools/lab/flow.h"
#include "tools/lab/layout.h"
#include "tools/lab/machine.h"
#include "tools/lab/wait.h"

namespace byway::bench {
namespace {

constexpr unsigned voice_dscp = 46;
constexpr Duration longest_departure = 20s;

struct Degradation {
  std::string name;
  lab::Shape shape;
  bool both_ways = true;
};

//  r1 --- r2 -x- r3
//    \          /
//     --- r4 ---      10 ms longer
lab::Spec voice_square() {
  lab::Spec spec{topology::parse("r1 r2 1\nr2 r3 1\nr1 r4 5 delay=10ms\nr4 r3 5", "square.txt")};
  spec.name = fmt::format("classes-{}", getpid());
  spec.timers.bfd_multiplier = 0;
  spec.classes = {{"voice", voice_dscp, "delay", "max-delay = \"100ms\"\nmax-loss = 0.001"}};
  return spec;
}

nlohmann::json ask_first_router(const lab::Lab& square, const lab::Words& command) {
  return nlohmann::json::parse(square.ask(0, command).out);
}

// By the maps, since a packet may take a repair while a new delay looks like silence.
bool voice_has_left(const lab::Lab& square) {
  const std::string host = to_string(lab::host_address(2, Family::ipv4).address);
  return ask_first_router(square,
                          {"route", "get", host, "--dscp", std::to_string(voice_dscp), "--json"})
             .at("next_hops")
             .at(0)
             .at("interface") == "to4";
}

struct Departure {
  Duration time{};
  std::uint64_t lost = 0;
};

Departure time_departure(const Degradation& fault) {
  lab::Lab square{voice_square()};
  const lab::Spec& spec = square.spec();
  lab::wait_converged(square);
  lab::wait_for(3s);  // a link that has been measured for a while, in a calm network
  lab::Flow flow{spec, {lab::between_hosts(spec, 0, 2, Family::ipv4), 500, voice_dscp}};
  if (!flow.warm_up(10s) || voice_has_left(square)) {
    throw std::runtime_error{"voice does not take the quicker path"};
  }
  std::vector<lab::Port> ports = spec.ports_between(1, 2);
  if (fault.both_ways) ports.push_back(spec.port(ports.front().opposite()));
  flow.start();
  const Time began = lab::now();
  square.shape(ports, fault.shape);
  lab::wait_until([&] { return voice_has_left(square); }, longest_departure, 20ms);
  const Duration time = lab::now() - began;
  lab::wait_for(1s);
  return {time, flow.stop().lost};
}

Row departure_row(const Degradation& fault, unsigned trials) {
  std::vector<double> times;
  std::uint64_t lost = 0;
  for (unsigned trial = 1; trial <= trials; ++trial) {
    const Departure departure = time_departure(fault);
    times.push_back(in_ms(departure.time));
    lost += departure.lost;
    std::cerr << fmt::format("{} {}: {:.0f} ms\n", fault.name, trial, times.back());
  }
  std::ranges::sort(times);
  Row row{.work = fault.name,
          .byway = times[(times.size() * 19 + 19) / 20 - 1],
          .unit = "ms",
          .note = fmt::format("median {:.0f} ms, longest {:.0f} ms", median(times), times.back()),
          .limit = 3000};
  if (fault.shape.loss == 0) row.note += fmt::format(", {} packets lost", lost);
  return row;
}

Row overhead_row() {
  lab::Spec spec = voice_square();
  for (lab::Router& router : spec.routers) router.link_keys = "bfd = false\nmarks = \"mac\"";
  const lab::Lab square{spec};
  lab::wait_converged(square);
  const auto bits_sent = [&] {
    const lab::Output link =
        lab::run({{"ip", "-s", "-j", "link", "show", "to2"}, lab::router_netns(spec, 0)});
    return 8 *
           nlohmann::json::parse(link.out).at(0).at("stats64").at("tx").at("bytes").get<double>();
  };
  const Time began = lab::now();
  const double before = bits_sent();
  lab::wait_for(10s);
  return {.work = "overhead",
          .byway = (bits_sent() - before) / in_ms(lab::now() - began),
          .unit = "kbit/s",
          .note = "STAMP and OSPF, in one direction",
          .limit = 50};
}

std::vector<Row> run_classes(unsigned trials) {
  lab::require_privileges();
  lab::catch_interrupts();
  std::vector<Row> rows;
  for (const Degradation& fault : {Degradation{"loss", {.loss = 0.05}},
                                   {"loss-one-way", {.loss = 0.05}, false},
                                   {"delay", {.delay = 100ms}}}) {
    rows.push_back(departure_row(fault, trials));
  }
  rows.push_back(overhead_row());
  return rows;
}

}  // namespace

void add_classes_command(cli::Command bench) {
  cli::Command classes =
      bench.subcommand("classes", "How soon voice leaves a degraded link, in 19 of 20 trials");
  auto& trials = classes.state<unsigned>();
  trials = 20;
  classes.option("--trials", trials, "For each fault").between(1, 999);
  const bool& json = classes.json_flag();
  classes.action([&] { std::cout << report(run_classes(trials), json); });
}

}  // namespace byway::bench
