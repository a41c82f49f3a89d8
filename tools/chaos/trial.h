// A whole run: rounds of mischief, a verdict after each, and what the daemons hold at the end.
#pragma once

#include <functional>
#include <optional>

#include "tools/chaos/judge.h"

namespace byway::chaos {

struct Event {
  Duration at{};
  unsigned round = 0;
  std::string kind;
  std::string text;
};

struct Holdings {
  std::size_t kilobytes = 0;  // anonymous and resident
  std::size_t descriptors = 0;
};

struct Outcome {
  Duration elapsed{};
  unsigned rounds = 0;
  Duration longest_spell{};
  std::vector<Event> events;
  RouterIndex spared = 0;
  // Of each router, with everything mended. Empty if the run failed before.
  std::vector<Holdings> at_start, halfway, at_end;
  std::optional<Disagreement> failure;
};

struct Terms {
  unsigned seed = 1;
  Duration duration = 1min;
  Duration timeout = 60s;  // of a quiet spell
};

Outcome run_trial(lab::Lab& lab, const Terms& terms,
                  const std::function<void(const Event&)>& on_event);

}  // namespace byway::chaos
