// Timers on a grid share their wake-ups, and a wake-up costs more than the packet that it sends.
#pragma once

#include "control/net/units.h"

namespace byway {

// The first multiple of `interval` after `now`.
constexpr Time next_tick(Time now, Duration interval) {
  return now - now.time_since_epoch() % interval + interval;
}

}  // namespace byway
