// `byway reload`, `byway confirm`, `byway trace` and `byway watch`.
#pragma once

#include "tools/cli/command.h"

namespace byway::control {

void add_reload(cli::Command root);
void add_trace(cli::Command root);
void add_watch(cli::Command root);

// RFC 3339 in UTC for scripts; for people, as in the log.
std::string event_time(std::int64_t microseconds, bool json);

}  // namespace byway::control
