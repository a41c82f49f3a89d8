#include <iostream>

#include "control/net/result.h"
#include "control/net/text.h"
#include "tools/control/cells.h"
#include "tools/control/operation_commands.h"

namespace byway::control {
namespace {

std::string render_changes(const Json& changes) {
  std::string lines;
  for (const Json& change : changes) {
    for (const auto& [side, sign] : {std::pair{"before", '-'}, {"after", '+'}}) {
      if (change.at(side).is_null()) continue;
      lines +=
          printable(fmt::format("{} {} = {}", sign, text(change.at("key")), text(change.at(side))));
      lines += '\n';
    }
  }
  return lines.empty() ? "No changes.\n" : lines;
}

// Each form has a request of its own, which an older daemon refuses rather than just reloads.
void preview_reload(const std::string& socket, bool json) {
  const Json report = ask(socket, {{"command", "reload dry-run"}});
  std::cout << (json ? json_page(report) : render_changes(report.at("changes")));
  if (!report.at("refusal").is_null()) throw InputError{printable(text(report.at("refusal")))};
}

void confirm_reload(const std::string& socket, bool json) {
  const Json report = ask(socket, {{"command", "confirm"}});
  std::cout << (json ? report.dump(2) : "Confirmed.") << '\n';
}

void reload_now(const std::string& socket, const std::optional<std::string>& trial, bool json) {
  Json request{{"command", trial ? "reload trial" : "reload"}};
  if (trial) {
    const auto span = parse_duration(*trial);
    if (!span) {
      throw InputError{"--confirm: '" + printable(*trial) + "' is not a duration, such as 60s"};
    }
    request["confirm_ms"] = std::min<std::int64_t>(*span / 1ms, UINT32_MAX);
  }
  const Json report = ask(socket, request);
  const Json left = report.value("rollback_in_ms", Json{});
  if (json) {
    std::cout << report.dump(2) << '\n';
  } else if (left.is_null()) {
    std::cout << "Reloaded.\n";
  } else {
    std::cout << fmt::format("Reloaded. It rolls back in {}s unless you run `byway confirm`.\n",
                             std::llround(left.get<double>() / 1000));
  }
}

}  // namespace

void add_reload(cli::Command root) {
  const std::string& socket = root.globals().socket;
  cli::Command reload = root.subcommand("reload", "Read the configuration again");
  auto& dry_run = reload.state<bool>();
  auto& trial = reload.state<std::optional<std::string>>();
  reload.flag("--dry-run", dry_run, "Only show how the file differs from what is in force");
  reload.option("--confirm [TIME]", trial,
                "Roll back after this time unless confirmed. With no time: confirm");
  const bool& json = reload.json_flag();
  reload.action([&] {
    if (dry_run && trial) throw InputError{"give --dry-run or --confirm, not both"};
    if (dry_run) return preview_reload(socket, json);
    if (trial && trial->empty()) return confirm_reload(socket, json);
    reload_now(socket, trial, json);
  });

  cli::Command confirm = root.subcommand("confirm", "Keep what `reload --confirm TIME` applied");
  confirm.action([&socket, &as_json = confirm.json_flag()] { confirm_reload(socket, as_json); });
}

}  // namespace byway::control
