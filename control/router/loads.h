// How much of each port the classes leave to each other, from the counts of bytes sent.
#pragma once

#include "control/router/port.h"
#include "control/router/readings.h"

namespace byway::router {

class Loads {
 public:
  // True if add_to() would now add something else.
  bool on_sample(Time now, const config::Config& config, std::span<const Port> ports,
                 const std::map<IfIndex, rib::SentBytes>& sent);
  // What an earlier run has flooded.
  void inherit(IfIndex port, const qos::Figures& figures);

  void add_to(Readings& readings) const;

 private:
  struct Load {
    std::optional<std::pair<Time, rib::SentBytes>> last_count;
    qos::CapacityGauge capacity;
    std::map<qos::ClassHash, qos::UseGauge> gauges;
    Time resumes_at;  // the classes' gauges wait for the one that was last told to move
    Deadline busy_until;

    void gauge(Time now, qos::Classes classes, Bandwidth full, const rib::SentRates& rates);
  };

  std::map<IfIndex, Load> loads_;
};

}  // namespace byway::router
