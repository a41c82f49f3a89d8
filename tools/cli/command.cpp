#include "tools/cli/command.h"

#include <CLI/CLI.hpp>
#include <charconv>
#include <iostream>
#include <map>
#include <sstream>

#include "control/net/result.h"
#include "control/net/text.h"
#include "tools/cli/outline.h"

namespace byway::cli {

struct Program {
  CLI::App app{"Operate, plan and try out byway routers", "byway"};
  Globals globals;
  std::vector<std::shared_ptr<void>> states;
  std::map<const CLI::App*, std::function<void()>> actions;
};

namespace {

constexpr int exit_failure = 1;
constexpr int exit_wrong_call = 2;

// CLI11's own conversion reads "010" as octal.
unsigned to_unsigned(const std::string& name, const std::string& text) {
  unsigned value = 0;
  const char* const end = text.data() + text.size();
  const auto result = std::from_chars(text.data(), end, value);
  if (result.ec != std::errc{} || result.ptr != end) {
    throw InputError{name + ": '" + printable(text) + "' is not a whole number below 2^32"};
  }
  return value;
}

Duration to_duration(const std::string& name, const std::string& text) {
  if (const auto duration = parse_duration(text)) return *duration;
  throw InputError{name + ": '" + printable(text) + "' is not a duration, such as 10ms or 2s"};
}

CLI::Option* add_option(CLI::App& app, const std::string& name, const std::string& help,
                        const std::function<void(const std::string&)>& store) {
  return app.add_option_function<std::string>(name, store, help);
}

void build(Program& program, const std::function<void(Command)>& describe) {
  Command root{program, &program.app};
  program.app.set_version_flag("--version", "byway " BYWAY_VERSION);
  root.option("--socket", program.globals.socket, "The control socket of bywayd");
  describe(root);
}

Parameter parameter_of(const CLI::Option& option) {
  Parameter parameter{.name = option.get_name(),
                      .help = option.get_description(),
                      .required = option.get_required(),
                      .repeats = option.get_expected_max() > 1};
  if (option.get_items_expected_max() == 0) return parameter;
  // CLI11 appends what it checks: "TEXT:{xdp,tc}".
  const std::string type = option.get_type_name();
  parameter.value = type.substr(0, type.find(':'));
  parameter.otherwise = option.get_default_str();
  if (const std::size_t open = type.find('{'); open != std::string::npos) {
    std::istringstream list{type.substr(open + 1, type.find('}') - open - 1)};
    for (std::string word; std::getline(list, word, ',');) parameter.choices.push_back(word);
  }
  return parameter;
}

void run_action(Program& program) {
  const CLI::App* chosen = &program.app;
  while (!chosen->get_subcommands().empty()) chosen = chosen->get_subcommands().front();
  const auto action = program.actions.find(chosen);
  if (action == program.actions.end()) {
    throw InputError{"a command is needed\n" + program.app.help()};
  }
  action->second();
  if (!std::cout.flush()) throw std::runtime_error{"cannot write to standard output"};
}

// A message may have several lines, but nothing else in it reaches the terminal raw.
void complain(const std::exception& error) {
  std::istringstream lines{std::string{"byway: "} + error.what()};
  for (std::string line; std::getline(lines, line);) std::cerr << printable(line) << '\n';
}

}  // namespace

Option& Option::required() {
  option_->required();
  return *this;
}

Option& Option::one_of(const std::vector<std::string>& words) {
  option_->check(CLI::IsMember{words});
  return *this;
}

Option& Option::between(unsigned least, unsigned most) {
  const std::string range = std::to_string(least) + " to " + std::to_string(most);
  const auto complaint = [=, name = option_->get_name()](const std::string& text) {
    const unsigned value = to_unsigned(name, text);
    return value >= least && value <= most ? "" : text + " is outside " + range;
  };
  option_->check(complaint, range);
  return *this;
}

Command Command::subcommand(const std::string& name, const std::string& help) {
  app_->require_subcommand(0, 1);
  return {*program_, app_->add_subcommand(name, help)->fallthrough()};
}

const Globals& Command::globals() const { return program_->globals; }

Option Command::option(const std::string& name, std::string& target, const std::string& help) {
  const auto store = [&target](const std::string& text) { target = text; };
  return Option{add_option(*app_, name, help, store)->default_str(target)};
}

Option Command::option(const std::string& name, unsigned& target, const std::string& help) {
  const auto store = [&target, name](const std::string& text) { target = to_unsigned(name, text); };
  return Option{
      add_option(*app_, name, help, store)->type_name("N")->default_str(std::to_string(target))};
}

Option Command::option(const std::string& name, Duration& target, const std::string& help) {
  const auto store = [&target, name](const std::string& text) { target = to_duration(name, text); };
  return Option{
      add_option(*app_, name, help, store)->type_name("TIME")->default_str(to_string(target))};
}

Option Command::option(const std::string& name, std::optional<std::string>& target,
                       const std::string& help) {
  const auto store = [&target](const std::string& text) { target = text; };
  // "--name [VALUE]" may come without its value, which is then empty.
  const std::size_t space = name.find(' ');
  CLI::Option* const added = add_option(*app_, name.substr(0, space), help, store);
  if (space != std::string::npos) added->expected(0, 1)->type_name(name.substr(space + 1));
  return Option{added};
}

Option Command::option(const std::string& name, std::optional<unsigned>& target,
                       const std::string& help) {
  const auto store = [&target, name](const std::string& text) { target = to_unsigned(name, text); };
  return Option{add_option(*app_, name, help, store)->type_name("N")};
}

Option Command::option(const std::string& name, std::optional<Duration>& target,
                       const std::string& help) {
  const auto store = [&target, name](const std::string& text) { target = to_duration(name, text); };
  return Option{add_option(*app_, name, help, store)->type_name("TIME")};
}

Option Command::option(const std::string& name, std::vector<std::string>& target,
                       const std::string& help) {
  CLI::Option* const added = app_->add_option(name, target, help);
  // One value each time, or the option would swallow the positionals after it.
  if (name.starts_with('-')) {
    added->allow_extra_args(false);
  } else {
    app_->fallthrough(false);  // or CLI11 hands what follows "--" to the parent command
  }
  return Option{added};
}

void Command::flag(const std::string& name, bool& target, const std::string& help) {
  app_->add_flag(name, target, help);
}

const bool& Command::json_flag() {
  bool& json = state<bool>();
  flag("--json", json, "Print JSON");
  return json;
}

void Command::action(std::function<void()> run) { program_->actions[app_] = std::move(run); }

void Command::keep(std::shared_ptr<void> value) { program_->states.push_back(std::move(value)); }

Outline outline_of(const std::function<void(Command)>& describe) {
  Program program;
  build(program, describe);
  Outline outline{.version = BYWAY_VERSION};
  std::vector<std::pair<const CLI::App*, std::string>> waiting{{&program.app, "byway"}};
  while (!waiting.empty()) {
    const auto [app, path] = waiting.back();
    waiting.pop_back();
    Usage usage{
        .path = path, .help = app->get_description(), .has_action = program.actions.contains(app)};
    for (const CLI::Option* option : app->get_options()) {
      if (app == &program.app || option != app->get_help_ptr()) {
        usage.parameters.push_back(parameter_of(*option));
      }
    }
    const auto place = static_cast<std::ptrdiff_t>(waiting.size());
    for (const CLI::App* inner : app->get_subcommands({})) {
      usage.subcommands.push_back(inner->get_name());
      waiting.emplace(waiting.begin() + place, inner, path + ' ' + inner->get_name());
    }
    outline.commands.push_back(std::move(usage));
  }
  return outline;
}

int run(int argc, const char* const* argv, const std::function<void(Command)>& describe) {
  Program program;
  try {
    build(program, describe);
    program.app.parse(argc, argv);
    run_action(program);
    return 0;
  } catch (const CLI::Success& request) {
    return program.app.exit(request);
  } catch (const CLI::ParseError& error) {
    std::cerr << "byway: " << printable(error.what()) << "\nRun with --help for usage.\n";
    return exit_wrong_call;
  } catch (const InputError& error) {
    complain(error);
    return exit_wrong_call;
  } catch (const std::exception& error) {
    complain(error);
    return exit_failure;
  }
}

}  // namespace byway::cli
