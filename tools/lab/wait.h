// Waiting with a deadline, in a way that Ctrl-C can end without skipping destructors.
#pragma once

#include <functional>
#include <stdexcept>

#include "control/net/units.h"

namespace byway::lab {

class Interrupted : public std::runtime_error {
 public:
  Interrupted() : std::runtime_error{"interrupted"} {}
};

// From now on SIGINT, SIGTERM, SIGHUP and SIGPIPE make the next wait throw Interrupted.
void catch_interrupts();
void throw_if_interrupted();

Time now();

// Asks until the condition holds. False if it still does not after `timeout`.
bool wait_until(const std::function<bool()>& condition, Duration timeout, Duration pause = 10ms);

void wait_for(Duration span);

}  // namespace byway::lab
