#include "tools/plan/command.h"

#include <iostream>
#include <list>
#include <sstream>

#include "control/net/result.h"
#include "control/net/text.h"
#include "tools/cli/output_file.h"
#include "tools/control/graphviz.h"
#include "tools/lab/process.h"
#include "tools/papers/compare.h"
#include "tools/plan/report.h"
#include "tools/plan/setup.h"

namespace byway::plan {
namespace {

struct Arguments {
  Setup setup;
  std::vector<std::string> fail;
  unsigned suggestions = 5;
  bool summary = false;
  bool compare = false;
  std::string csv;
  std::string dot;
  std::string svg;
  std::string html;
};

// Returns whether one of them is standard output.
bool check_outputs(const Arguments& arguments, bool json) {
  const Setup& setup = arguments.setup;
  std::vector<std::string> taken{setup.file, setup.demands, setup.config};
  if (json) taken.emplace_back("-");
  for (const std::string& path : {arguments.csv, arguments.dot, arguments.svg, arguments.html}) {
    if (path.empty()) continue;
    for (const std::string& other : taken) {
      if (!cli::is_same_file(path, other)) continue;
      throw InputError{path == "-"
                           ? "only one report can go to standard output"
                           : printable(path) + ": it is an input, or another report's file"};
    }
    taken.push_back(path);
  }
  if (!arguments.svg.empty()) control::check_picture(arguments.svg);
  return std::ranges::count(taken, "-") > 0;
}

Question question_of(const Arguments& arguments, Model& model) {
  Question question{.suggestions = arguments.suggestions, .summary_only = arguments.summary};
  const auto& links = model.map.links;
  if (!arguments.fail.empty()) {
    question.outage = parse_outage(model, arguments.fail);
    if (std::ranges::any_of(links, [](const topology::Link& link) { return !link.delay; })) {
      model.map.assumptions.emplace_back("a link without a delay adds 1 ms to a path's");
    }
  }
  if (!model.map.demands.empty()) {
    check_size_of_loads(model);
    model.map.assumptions.emplace_back(
        "demands travel in the default class, split evenly over equal next hops");
  }
  if (!arguments.html.empty() && !lab::find_program("dot")) {
    model.map.assumptions.emplace_back(
        "without Graphviz, a map that lacks coordinates is a circle");
  }
  return question;
}

// The rivals know only routers, links and costs.
void compare(const Arguments& arguments, bool json) {
  const Setup& setup = arguments.setup;
  const std::string files =
      setup.config + setup.demands + arguments.csv + arguments.dot + arguments.svg + arguments.html;
  if (setup.live || !files.empty() || !arguments.fail.empty() || !setup.classes.empty() ||
      !setup.foreign.empty() || !setup.byway.empty()) {
    throw InputError{
        "--compare takes only a file, --format, --one-way, --protect, --cost and --json"};
  }
  const Model model = set_up(setup, {});
  for (const std::string& sentence : model.map.assumptions) {
    std::cerr << "byway: " << sentence << '\n';
  }
  papers::write_comparison(model.map, model.options.protect, json, std::cout);
}

void run(const Arguments& arguments, bool json, const std::string& socket) {
  if (arguments.compare) return compare(arguments, json);
  const bool has_standard_output = check_outputs(arguments, json);
  Model model = set_up(arguments.setup, socket);
  const Question question = question_of(arguments, model);
  for (const std::string& sentence : model.map.assumptions) {
    std::cerr << "byway: " << sentence << '\n';
  }

  Reports reports;
  std::list<cli::OutputFile> files;
  for (const auto& [path, make] : {std::pair{arguments.csv, &csv_report},
                                   {arguments.dot, &dot_report},
                                   {arguments.html, &html_report}}) {
    if (path.empty()) continue;
    reports.push_back(
        make(model, question, path == "-" ? std::cout : files.emplace_back(path).stream));
  }
  std::ostringstream picture;
  if (!arguments.svg.empty()) reports.push_back(dot_report(model, question, picture));
  if (json) reports.push_back(json_report(model, question, std::cout));
  // Beside a report in a file, the terminal gets the summary.
  Question for_terminal = question;
  for_terminal.summary_only |= !reports.empty();
  if (!has_standard_output) reports.push_back(text_report(model, for_terminal, std::cout));

  answer(model, question, reports);
  if (!arguments.svg.empty()) control::draw(picture.str(), arguments.svg);
  for (cli::OutputFile& file : files) file.keep();
}

void add_network_options(cli::Command& plan, Setup& setup) {
  plan.option("FILE", setup.file,
              "A topology: text, CSV, GraphML, GML, Rocketfuel, REPETITA, SNDlib or BRITE");
  plan.option("--format", setup.reading.format, "The file's format, if its content misleads")
      .one_of(topology::format_names());
  plan.flag("--one-way", setup.reading.one_way, "Each line of a list is one direction of a link");
  plan.flag("--live", setup.live, "Take the network from the running router's database");
  plan.option("--family", setup.family, "The database for --live").one_of({"ipv4", "ipv6"});
  plan.option("--protect", setup.protect, "The failure to route around; node unless configured")
      .one_of({"node", "link"});
  plan.option("--cost", setup.cost, "Where link costs come from")
      .one_of({"file", "hops", "capacity", "distance"});
  plan.option("--config", setup.config, "A router's configuration, for its classes and [repair]");
  plan.option("--class", setup.classes,
              "A class to plan: delay, bandwidth, hops or a configured one");
  plan.option("--foreign", setup.foreign, "Routers without byway: A,B,... or all");
  plan.option("--byway", setup.byway, "The only routers with byway: A,B,...");
  plan.option("--demands", setup.demands, "A demand matrix, for the worst load on each link");
}

}  // namespace

void add_commands(cli::Command root) {
  cli::Command plan = root.subcommand("plan", "Find a network's repairs and weak points, offline");
  auto& arguments = plan.state<Arguments>();
  add_network_options(plan, arguments.setup);
  plan.option("--fail", arguments.fail,
              "What if this fails: a router, a link A-B or risk:NAME. Repeat it for several");
  plan.option("--suggest", arguments.suggestions, "How many new links and conversions to suggest")
      .between(0, 1000);
  plan.flag("--summary", arguments.summary, "Leave out the list of every repair or pair");
  plan.option("--csv", arguments.csv, "Write that list to a file, or - for standard output");
  plan.option("--dot", arguments.dot, "Write the map for Graphviz to a file, or -");
  plan.option("--svg", arguments.svg, "Draw the map in a .svg, .png or .pdf file");
  plan.option("--html", arguments.html, "Write an interactive page to a file, or -");
  plan.flag("--compare", arguments.compare, "Set the repairs beside those of LFA, NotVia and MRC");
  const bool& json = plan.json_flag();
  const cli::Globals& globals = plan.globals();
  plan.action([&arguments, &json, &globals] { run(arguments, json, globals.socket); });
}

}  // namespace byway::plan
