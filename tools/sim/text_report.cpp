#include <fmt/core.h>

#include "control/net/text.h"
#include "tools/cli/table.h"
#include "tools/sim/report.h"

namespace byway::scenario {
namespace {

std::string ms_text(Duration span) { return fmt::format("{:.1f} ms", in_ms(span)); }

std::string timeline_table(const Run& run) {
  const Scenario& scenario = run.scenario();
  cli::Table table{{"SECONDS", "KIND", "WHO", "WHAT"}};
  for (const Entry& entry : run.timeline().entries()) {
    std::string who;
    if (entry.router) who = scenario.names[*entry.router];
    if (entry.flow) who = scenario.flows[*entry.flow].name;
    table.add(
        {seconds(entry.at), std::string{to_string(entry.kind)}, who, describe(entry, scenario)});
  }
  return table.text();
}

std::string flow_table(const Run& run) {
  const Scenario& scenario = run.scenario();
  cli::Table table{
      {"FLOW", "FROM", "TO", "DSCP", "SENT", "LOST", "LOOPED", "REPAIRED", "LONGEST GAP", "DELAY"}};
  for (std::size_t index = 0; index < scenario.flows.size(); ++index) {
    const Flow& flow = scenario.flows[index];
    const Tally& tally = run.tally(index);
    const auto delay = tally.mean_delay();
    table.add({flow.name, scenario.names[flow.from], flow.to, std::to_string(flow.dscp),
               std::to_string(tally.sent), std::to_string(tally.lost()),
               std::to_string(tally.of(Fate::looped)), std::to_string(tally.repaired),
               ms_text(time_for(tally.longest_gap, flow)), delay ? ms_text(*delay) : "-"});
  }
  return table.text();
}

}  // namespace

void write_text(const Run& run, std::ostream& out) {
  const Scenario& scenario = run.scenario();
  out << fmt::format("{} routers, {} links, seed {}. Time 0 is {} after the routers' start.\n",
                     scenario.names.size(), scenario.spec.topology.links.size(), scenario.seed,
                     byway::to_string(run.warm_up()));
  for (const std::string& note : run.notes()) out << "Note: " << printable(note) << ".\n";
  if (!run.timeline().entries().empty()) out << '\n' << timeline_table(run);
  if (!scenario.flows.empty()) out << '\n' << flow_table(run);
  out << fmt::format("\nThe run ends at {}, {}.\n", byway::to_string(run.elapsed()),
                     run.ended_at_rest() ? "at rest" : "before the routers are at rest");
}

}  // namespace byway::scenario
