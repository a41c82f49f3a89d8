#include "control/daemon/operation_requests.h"

#include "control/daemon/daemon.h"

namespace byway::daemon {

Json reload_request(Daemon& daemon, const Json& request) {
  Reloader& reloader = daemon.reloader();
  if (request.at("command") == "reload dry-run") {
    const Reloader::Preview preview = reloader.preview();
    return {{"changes", list(preview.changes,
                             [](const config::Difference& change) {
                               return Json{{"key", change.key},
                                           {"before", or_null(change.before.value_or(""))},
                                           {"after", or_null(change.after.value_or(""))}};
                             })},
            {"refusal", or_null(preview.refusal)}};
  }
  std::optional<Duration> trial;
  if (request.at("command") == "reload trial") {
    trial = std::chrono::milliseconds{request.at("confirm_ms").get<std::uint32_t>()};
  }
  reloader.reload(trial);
  return {{"reloaded", true}, {"rollback_in_ms", or_null(reloader.rollback_in())}};
}

// A new watcher names no run, and starts from now. One from an earlier run gets all of this one.
Json watch_request(Daemon& daemon, const Json& request) {
  daemon.observer().on_watcher();
  const Chronicle& chronicle = daemon.chronicle();
  std::uint64_t from = UINT64_MAX;
  if (request.contains("run")) {
    from = request.at("run") == chronicle.run() ? request.at("from").get<std::uint64_t>() : 0;
  }
  const Chronicle::Page page = chronicle.page(from);
  return {{"run", chronicle.run()},
          {"next", page.next},
          {"missed", page.missed},
          {"events", list(page.events, [&](const Event& event) {
             Json entry{{"time", microseconds_since_1970(event.at)},
                        {"kind", event.kind},
                        {"text", event.text},
                        {"cause", or_null(event.cause)}};
             for (const auto& [key, value] : event.fields) entry[key] = value;
             return entry;
           })}};
}

}  // namespace byway::daemon
