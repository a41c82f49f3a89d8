// Whether a lab that has been left in peace is as its topology and its routers' files say.
#pragma once

#include <stdexcept>

#include "tools/chaos/settings.h"

namespace byway::chaos {

class Disagreement : public std::runtime_error {
 public:
  Disagreement(const char* failed_check, RouterIndex at, const std::string& text)
      : std::runtime_error{text}, check{failed_check}, router{at} {}

  const char* check;
  RouterIndex router;
};

// Waits until all checks hold at once. Throws the last Disagreement after the timeout, or as soon
// as a daemon has ended by itself.
void wait_for_agreement(const lab::Lab& lab, const std::vector<Settings>& settings,
                        Duration timeout);
// Likewise, until a daemon that was just started takes commands.
void wait_for_answer(const lab::Lab& lab, RouterIndex router, Duration timeout);

}  // namespace byway::chaos
