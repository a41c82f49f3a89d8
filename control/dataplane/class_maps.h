// Writes the maps that classify packets, bar strict classes from ports, and count what leaves.
#pragma once

#include "control/config/config.h"
#include "control/dataplane/program.h"
#include "control/rib/forwarding.h"

namespace byway::dataplane {

struct PortPolicy {
  bool has_ingress = true;
  bool edge = false;  // the classes' rules apply to what arrives
  bool trusted = true;
  bool has_queues = false;
  bool linux_forwards = false;
};

// Nothing matches every address.
bpf::masked_address masked(const std::optional<Prefix>& prefix);

using PortPolicies = std::map<IfIndex, PortPolicy>;

class ClassMaps {
 public:
  explicit ClassMaps(Program& program);

  // Before the routes are written: adds the new bars, and lifts none.
  void prepare(const PortPolicies& ports, const rib::Forwarding& forwarding);
  // After them. A packet meets all of the old rules or all of the new.
  void write(const PortPolicies& ports, const rib::Forwarding& forwarding,
             const std::vector<config::Class>& classes);
  // Writes again what has been deleted from the hash maps.
  void audit();

  // Whether the programs count in sent().
  [[nodiscard]] bool counts() const { return program_.settings().watches_departures != 0; }
  [[nodiscard]] rib::SentBytes sent(IfIndex port) const;

 private:
  using Policies = HashMap<IfIndex, bpf::port_policy>;

  void write_ports(const PortPolicies& ports, const rib::Forwarding& forwarding, bool keep_bars);
  void write_rules(const std::vector<bpf::class_rule>& rules);
  void make_counters();

  Program& program_;
  Policies policies_;
  Policies::Content wanted_;
};

}  // namespace byway::dataplane
