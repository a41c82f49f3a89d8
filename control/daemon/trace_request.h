// The control socket's `trace` and `trace end`.
#pragma once

#include "control/daemon/json.h"

namespace byway::daemon {

class Daemon;

Json trace_request(Daemon& daemon, const Json& request);

}  // namespace byway::daemon
