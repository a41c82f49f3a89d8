#include "tools/papers/command.h"

#include <fmt/core.h>

#include <cstring>
#include <iostream>

#include "control/daemon/files.h"
#include "control/net/text.h"
#include "tools/cli/output_file.h"
#include "tools/papers/scenario.h"

namespace byway::papers {
namespace {

struct Arguments {
  std::string file;
  std::optional<std::string> topology;
  std::optional<std::string> svg;
};

std::string read_scenario(const std::string& file) {
  constexpr std::size_t most_bytes = 1 << 20;
  const auto text = daemon::read_file(file, most_bytes, 0);
  if (text) return *text;
  throw InputError{fmt::format(
      "{}: {}", printable(file),
      text.error() == EFBIG ? "a scenario has at most 1 MiB" : std::strerror(text.error()))};
}

void run_scenario(const Arguments& arguments, bool json) {
  const auto spare = [&arguments](const std::string& input) {
    if (!arguments.svg || !cli::is_same_file(*arguments.svg, input)) return;
    throw InputError{printable(*arguments.svg) + ": the plots would overwrite this input"};
  };
  spare(arguments.file);
  const Experiment experiment =
      read_experiment(read_scenario(arguments.file), arguments.file, arguments.topology, spare);
  if (arguments.svg) cli::check_writable(*arguments.svg);
  const Report report = reproduce(experiment);
  std::cout << (json ? to_json(report) : to_text(report));
  if (!arguments.svg) return;
  cli::OutputFile plots{*arguments.svg};
  plots.stream << to_svg(report.charts);
  plots.keep();
}

}  // namespace

void add_commands(cli::Command root) {
  cli::Command command =
      root.subcommand("reproduce", "Run a paper's experiment against its rivals");
  auto& arguments = command.state<Arguments>();
  command.option("FILE", arguments.file, "A scenario, such as tools/papers/cer.toml").required();
  command.option("--topology", arguments.topology, "A topology file in place of the scenario's");
  command.option("--svg", arguments.svg, "Write the plots to this file");
  const bool& json = command.json_flag();
  command.action([&arguments, &json] { run_scenario(arguments, json); });
}

}  // namespace byway::papers
