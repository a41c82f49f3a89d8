// `byway lab chaos`: seeded faults in a lab, and a verdict after each few.
#pragma once

#include <string>

#include "tools/cli/command.h"

namespace byway::chaos {

// `name` is the lab's.
void add_command(cli::Command lab, const std::string& name);

}  // namespace byway::chaos
