#include "tools/chaos/command.h"

#include <fmt/core.h>

#include <iostream>
#include <nlohmann/json.hpp>

#include "control/net/entropy.h"
#include "control/net/result.h"
#include "control/net/text.h"
#include "tools/chaos/trial.h"
#include "tools/cli/table.h"
#include "tools/control/client.h"
#include "tools/lab/wait.h"

namespace byway::chaos {
namespace {

// With equal paths, parallel links, and repairs that need signalling.
constexpr std::string_view five_routers = R"(r1 r2 1
r2 r3 1
r3 r4 1
r3 r4 1
r4 r5 1
r5 r1 1
r2 r5 2
)";
// Every pair is tried after every round.
constexpr std::size_t most_routers = 20;
constexpr Duration longest_run = 24h;
constexpr std::size_t log_lines_shown = 30;

struct Options {
  std::optional<std::string> file;
  std::optional<unsigned> seed;
  Terms terms;
  bool keep = false;
};

void print_event(const Event& event) {
  std::cout << fmt::format("{:7.1f} s  round {:<4} {:<8} {}\n", in_seconds(event.at), event.round,
                           event.kind, printable(event.text))
            << std::flush;
}

std::string as_json(const lab::Spec& spec, const Terms& terms, const Outcome& outcome) {
  using control::Json;
  Json whole{{"seed", terms.seed},
             {"passed", !outcome.failure},
             {"elapsed_ms", outcome.elapsed / 1ms},
             {"rounds", outcome.rounds},
             {"longest_spell_ms", outcome.longest_spell / 1ms},
             {"failure", nullptr},
             {"daemons", Json::array()},
             {"events", Json::array()}};
  if (outcome.failure) {
    whole["failure"] = {{"check", outcome.failure->check},
                        {"router", spec.name_of(outcome.failure->router)},
                        {"text", outcome.failure->what()}};
  }
  for (RouterIndex router = 0; router < outcome.at_end.size(); ++router) {
    Json entry{{"router", spec.name_of(router)}, {"spared", router == outcome.spared}};
    for (const auto& [when, all] : {std::pair{"start", &outcome.at_start},
                                    {"halfway", &outcome.halfway},
                                    {"end", &outcome.at_end}}) {
      entry["memory_kb"][when] = (*all)[router].kilobytes;
      entry["descriptors"][when] = (*all)[router].descriptors;
    }
    whole["daemons"].push_back(entry);
  }
  for (const Event& event : outcome.events) {
    whole["events"].push_back({{"at_ms", event.at / 1ms},
                               {"round", event.round},
                               {"kind", event.kind},
                               {"text", event.text}});
  }
  return Json{{"chaos", whole}}.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

std::string as_text(const lab::Spec& spec, const Terms& terms, const Outcome& outcome) {
  cli::Table table{{"ROUTER", "KB AT START", "HALFWAY", "END", "DESCRIPTORS AT START", "END"}};
  for (RouterIndex router = 0; router < outcome.at_end.size(); ++router) {
    table.add({spec.name_of(router) + (router == outcome.spared ? " (never ended)" : ""),
               std::to_string(outcome.at_start[router].kilobytes),
               std::to_string(outcome.halfway[router].kilobytes),
               std::to_string(outcome.at_end[router].kilobytes),
               std::to_string(outcome.at_start[router].descriptors),
               std::to_string(outcome.at_end[router].descriptors)});
  }
  std::string text = outcome.at_end.empty() ? "" : '\n' + table.text();
  if (outcome.failure) return text;
  return text +
         fmt::format(
             "\nSeed {} passed: {} rounds in {:.0f} s. The longest quiet spell took {:.1f} s.\n",
             terms.seed, outcome.rounds, in_seconds(outcome.elapsed),
             in_seconds(outcome.longest_spell));
}

lab::Spec spec_from(const Options& options) {
  for (const Duration span : {options.terms.duration, options.terms.timeout}) {
    if (span > 0s && span <= longest_run) continue;
    throw InputError{"--duration and --timeout must be above zero and at most 24h"};
  }
  topology::Topology network =
      options.file ? topology::load(*options.file) : topology::parse(five_routers, "chaos.txt");
  if (network.links.empty() || network.nodes.size() > most_routers) {
    throw InputError{fmt::format("chaos needs a link, and at most {} routers", most_routers)};
  }
  return spec_for(std::move(network));
}

void run(const Options& options, const std::string& name, bool json) {
  lab::Spec spec = spec_from(options);
  spec.name = name;
  Terms terms = options.terms;
  terms.seed = options.seed.value_or(static_cast<unsigned>(unpredictable_number() % 1'000'000));
  lab::catch_interrupts();
  lab::Lab raised{std::move(spec)};
  if (!json) std::cout << "Seed " << terms.seed << '\n' << std::flush;
  const Outcome outcome = run_trial(raised, terms, [json](const Event& event) {
    if (!json) print_event(event);
  });
  std::cout << (json ? as_json : as_text)(raised.spec(), terms, outcome) << std::flush;
  if (!outcome.failure) return;
  if (options.keep) raised.keep();
  const Disagreement& failure = *outcome.failure;
  const std::string router = raised.spec().name_of(failure.router);
  std::cerr << "The log of " << router << " ends:\n" << raised.log(failure.router, log_lines_shown);
  throw std::runtime_error{fmt::format("seed {} fails in round {}, at the check `{}` on {}: {}",
                                       terms.seed, outcome.rounds, failure.check, router,
                                       failure.what())};
}

}  // namespace

void add_command(cli::Command lab, const std::string& name) {
  cli::Command chaos =
      lab.subcommand("chaos", "Deal seeded faults to a new lab, and check that it recovers");
  auto& options = chaos.state<Options>();
  chaos.option("FILE", options.file, "A topology; by default one of five routers");
  chaos.option("--seed", options.seed, "The same seed gives the same events; by default any");
  chaos.option("--duration", options.terms.duration, "No round begins after this long");
  chaos.option("--timeout", options.terms.timeout, "How long the routers may take to agree");
  chaos.flag("--keep", options.keep, "Leave the lab up after a failure");
  const bool& json = chaos.json_flag();
  chaos.action([&] { run(options, name, json); });
}

}  // namespace byway::chaos
