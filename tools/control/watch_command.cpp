#include <ctime>
#include <iostream>
#include <thread>

#include "control/net/text.h"
#include "tools/control/cells.h"
#include "tools/control/operation_commands.h"

namespace byway::control {

std::string event_time(std::int64_t microseconds, bool json) {
  const std::time_t seconds = microseconds / 1'000'000;
  std::tm parts{};
  json ? gmtime_r(&seconds, &parts) : localtime_r(&seconds, &parts);
  std::array<char, 32> whole{};
  std::strftime(whole.data(), whole.size(), json ? "%FT%T" : "%F %T", &parts);
  const std::int64_t fraction = microseconds % 1'000'000;
  return json ? fmt::format("{}.{:06}Z", whole.data(), fraction)
              : fmt::format("{}.{:03}", whole.data(), fraction / 1000);
}

namespace {

// The daemon stamps the events, so this delays them but does not blur their times.
constexpr Duration between_looks_at_events = 100ms;

void print_event(Json event, bool json) {
  event["time"] = event_time(event.at("time"), json);
  if (json) {
    std::cout << json_line(event);
    return;
  }
  const Json& cause = event.at("cause");
  std::cout << printable(fmt::format("{} {:<8} {}{}", text(event.at("time")),
                                     text(event.at("kind")), text(event.at("text")),
                                     cause.is_null() ? "" : " [" + text(cause) + "]"))
            << '\n';
}

Json own_event(const char* kind, const std::string& what, const Json& cause = {}) {
  return {{"time", std::chrono::system_clock::now().time_since_epoch() / 1us},
          {"kind", kind},
          {"text", what},
          {"cause", cause}};
}

void watch_events(const std::string& socket, bool json) {
  Json page = ask(socket, {{"command", "watch"}});
  print_event(own_event("watch", "watching " + socket), json);
  bool is_lost = false;
  while (std::cout.flush()) {
    if (is_lost || page.at("events").empty()) std::this_thread::sleep_for(between_looks_at_events);
    try {
      page =
          ask(socket, {{"command", "watch"}, {"run", page.at("run")}, {"from", page.at("next")}});
    } catch (const std::runtime_error& error) {
      if (!std::exchange(is_lost, true)) {
        print_event(own_event("watch", "waiting for the daemon", error.what()), json);
      }
      continue;
    }
    if (std::exchange(is_lost, false)) print_event(own_event("watch", "the daemon is back"), json);
    if (const Json& missed = page.at("missed"); missed != 0) {
      Json event = own_event("missed", text(missed) + " events", "they came faster than read");
      event["count"] = missed;
      print_event(event, json);
    }
    for (const Json& event : page.at("events")) print_event(event, json);
  }
}

}  // namespace

void add_watch(cli::Command root) {
  cli::Command watch =
      root.subcommand("watch", "Follow failures, repairs and route changes, until Ctrl-C");
  watch.action(
      [&socket = root.globals().socket, &json = watch.json_flag()] { watch_events(socket, json); });
}

}  // namespace byway::control
