// `byway lab flow`
#include <fmt/core.h>

#include <iostream>
#include <nlohmann/json.hpp>

#include "control/net/result.h"
#include "control/net/text.h"
#include "tools/lab/command.h"
#include "tools/lab/flow.h"
#include "tools/lab/lab.h"
#include "tools/lab/wait.h"

namespace byway::lab {
namespace {

constexpr unsigned max_rate = 100'000;
constexpr Duration max_duration = 1h;

struct FlowOptions {
  std::string from, to;
  bool from_router = false;
  bool to_router = false;
  std::string family = to_string(Family::ipv4);
  std::optional<std::string> address;
  FlowSpec flow;
  Duration duration = 2s;
  std::optional<std::string> fault;
  Words where;
  std::optional<Duration> after;
};

struct Outcome {
  FlowReport report;
  Trail before;
  Trail after;
  std::string fault;
};

Ends ends_of(const Spec& spec, const FlowOptions& options) {
  const Family family = options.family == to_string(Family::ipv4) ? Family::ipv4 : Family::ipv6;
  Ends ends = between_hosts(spec, spec.router(options.from), spec.router(options.to), family);
  ends.from.on_router = options.from_router;
  ends.to.on_router = options.to_router;
  if (options.to_router) ends.destination.reset();
  if (options.address) {
    ends.destination = Address::parse(*options.address);
    if (!ends.destination)
      throw InputError{"--address: not an address: " + printable(*options.address)};
    ends.family = ends.destination->family();
  }
  return ends;
}

// The ports that the fault hits. A dead router is the one that they lead to.
std::vector<Port> place_of_fault(const Spec& spec, const FlowOptions& options, const Trail& trail) {
  if (options.where.empty()) {
    if (trail.empty()) throw std::runtime_error{"the flow crosses no link: name one with --at"};
    return {trail.front()};
  }
  const std::vector<RouterIndex> routers = spec.routers_called(options.where);
  if (options.fault == "kill") {
    if (routers.size() != 1) throw InputError{"--fault kill takes one --at"};
    return {Port{.to = routers[0]}};
  }
  if (routers.size() != 2) throw InputError{"a link takes --at twice, once for each router"};
  return spec.ports_between(routers[0], routers[1]);
}

std::string strike(Lab& lab, const std::string& fault, const std::vector<Port>& ports) {
  const std::string far_end = lab.spec().name_of(ports.front().to);
  if (const auto how = parse_cut(fault)) {
    lab.cut(ports, *how);
    return fmt::format("{} cut from {} to {}", fault, lab.spec().name_of(ports.front().from),
                       far_end);
  }
  lab.kill(ports.front().to);
  return "killed " + far_end;
}

Outcome run_flow(Lab& lab, const FlowOptions& options) {
  Flow flow{lab.spec(), options.flow};
  Outcome outcome;
  // A path that does not work is a result too: everything is lost.
  std::ignore = flow.warm_up(1s);
  outcome.before = flow.trace();
  std::vector<Port> target;
  if (options.fault) target = place_of_fault(lab.spec(), options, outcome.before);

  const Time end = now() + options.duration;
  flow.start();
  if (options.fault) {
    wait_for(options.after.value_or(options.duration / 4));
    outcome.fault = strike(lab, *options.fault, target);
  }
  wait_for(end - now());
  outcome.report = flow.stop();
  outcome.after = flow.trace();
  return outcome;
}

std::string as_json(const Spec& spec, RouterIndex from, const Outcome& outcome) {
  const FlowReport& report = outcome.report;
  nlohmann::ordered_json whole{{"sent", report.sent},
                               {"received", report.sent - report.lost},
                               {"lost", report.lost},
                               {"lost_ms", in_ms(report.lost_time)},
                               {"longest_gap_ms", in_ms(report.longest_gap)},
                               {"duplicates", report.duplicates},
                               {"reordered", report.reordered},
                               {"stalled_ms", in_ms(report.stalled)},
                               {"path_before", names_on(spec, from, outcome.before)},
                               {"path_after", names_on(spec, from, outcome.after)}};
  if (!outcome.fault.empty()) whole["fault"] = outcome.fault;
  return whole.dump(2) + '\n';
}

std::string as_text(const Spec& spec, RouterIndex from, const Outcome& outcome) {
  const FlowReport& report = outcome.report;
  std::string text = "Path:   " + describe(spec, from, outcome.before) + '\n';
  if (!outcome.fault.empty()) text += "Fault:  " + outcome.fault + '\n';
  if (outcome.after != outcome.before) {
    text += "Then:   " + describe(spec, from, outcome.after) + '\n';
  }
  text += fmt::format(
      "Sent:   {}\nLost:   {} ({:.1f} ms of traffic; longest gap {:.1f} ms)\n"
      "Other:  {} duplicated, {} out of order\n",
      report.sent, report.lost, in_ms(report.lost_time), in_ms(report.longest_gap),
      report.duplicates, report.reordered);
  if (report.stalled == 0s) return text;
  return text + fmt::format("A busy machine kept the sender from sending for {:.1f} ms.\n",
                            in_ms(report.stalled));
}

void check(const FlowOptions& options) {
  if (options.duration <= 0s || options.duration > max_duration) {
    throw InputError{"--duration must be above zero and at most 1h"};
  }
  if (!options.fault && (options.after || !options.where.empty())) {
    throw InputError{"--at and --after need --fault"};
  }
  if (options.after >= options.duration) throw InputError{"--after must be less than --duration"};
}

}  // namespace

void add_flow_command(cli::Command lab, const std::string& name) {
  cli::Command flow = lab.subcommand("flow", "Send numbered UDP packets, and count the lost");
  auto& options = flow.state<FlowOptions>();
  Words faults = cut_names();
  faults.emplace_back("kill");
  flow.option("FROM", options.from, "The router whose host sends").required();
  flow.option("TO", options.to, "The router whose host receives").required();
  flow.flag("--from-router", options.from_router, "Send from the router itself");
  flow.flag("--to-router", options.to_router, "Send to the router itself");
  flow.option("--family", options.family, "Of the packets").one_of({"ipv4", "ipv6"});
  flow.option("--address", options.address, "Another address at which the receiver answers");
  flow.option("--rate", options.flow.rate, "Packets a second").between(1, max_rate);
  flow.option("--dscp", options.flow.dscp, "Of the packets").between(0, 63);
  flow.option("--size", options.flow.size, "Of each IP packet, in bytes")
      .between(min_packet_size, max_packet_size);
  flow.option("--duration", options.duration, "How long to send");
  flow.option("--fault", options.fault, "Strike in mid-flow; it stays until restored")
      .one_of(faults);
  flow.option("--at", options.where,
              "The router to kill, or given twice, the link to cut. By default the first hop");
  flow.option("--after", options.after, "When to strike; by default after a quarter");
  const bool& json = flow.json_flag();
  flow.action([&] {
    check(options);
    Lab found{name};
    options.flow.ends = ends_of(found.spec(), options);
    const Outcome outcome = run_flow(found, options);
    std::cout << (json ? as_json : as_text)(found.spec(), options.flow.ends.from.router, outcome);
  });
}

}  // namespace byway::lab
