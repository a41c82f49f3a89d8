// Holds the protocols to their message rates, and raises the alarm for any limit that is passed.
// docs/security.md lists them.
#pragma once

#include <vector>

#include "control/dataplane/gates.h"
#include "control/net/effects.h"
#include "control/net/units.h"

namespace byway::daemon {

class Limits {
 public:
  // The LinkSockets that are opened while it lives are held to their rates.
  Limits();
  Limits(const Limits&) = delete;
  Limits& operator=(const Limits&) = delete;
  ~Limits();

  // Of the datagrams that came too fast.
  [[nodiscard]] Counters counters() const;
  // Those of the daemon's counters that count a limit being passed, zeros included.
  [[nodiscard]] static Counters passed(const Counters& all);

  [[nodiscard]] bool is_review_due(Time now) const { return now >= next_review_; }
  // Warns of each limit that has been passed again, at most once a minute.
  void review(Time now, const Counters& all);

 private:
  struct Told {
    std::uint64_t count = 0;
    Time quiet_until;
  };

  dataplane::Gates gates_;
  std::map<std::string, Told> told_;
  Time next_review_;
};

}  // namespace byway::daemon
