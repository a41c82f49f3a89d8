// Chooses each port's mode, and keeps the programs and the sysctls that it needs in place.
#pragma once

#include <set>

#include "control/config/config.h"
#include "control/dataplane/hooks.h"

namespace byway::dataplane {

enum class PortRole : std::uint8_t {
  gateway,  // not configured, but a static route or an uplink leaves by it: egress only
  edge,     // passive
  core,     // it may have neighbours, and so repaired packets
};

struct PortStatus {
  // How packets that arrive here are forwarded: xdp, tc or kernel.
  config::Mode mode = config::Mode::kernel;
  std::string reason;  // why not in the mode that was asked for; under `auto`, why not by XDP
  bool has_programs = false;
  bool has_egress = false;
  bool takes_xdp = false;  // XDP may redirect to it
  friend bool operator==(const PortStatus&, const PortStatus&) = default;
};

// The higher of the interface's setting and that of all counts.
bool has_strict_rp_filter(const netlink::Link& link);

class Ports {
 public:
  struct Wanted {
    std::map<IfIndex, PortRole> roles;
    std::set<IfIndex> uplinks;          // each has a role too
    std::set<IfIndex> share_addresses;  // anycast members there answer from an address of ours
    // The egress program would do nothing there but cost time. One that is attached stays, since
    // Linux's routes may lag behind ours.
    std::set<IfIndex> idle_at_egress;
    std::set<IfIndex> check_sources;  // under `auto`: edge ports with a strict rp_filter
    config::Mode mode = config::Mode::automatic;
    std::string linux_must_see;  // under `auto`: what needs Linux to forward, if anything does
    friend bool operator==(const Wanted&, const Wanted&) = default;
  };

  Ports(Program& program, netlink::Connection& kernel, Journal& journal, Log log);

  // Also puts back what another program took off.
  void update(const Wanted& wanted, const netlink::Links& links);
  void hold_sysctls(const netlink::Links& links);

  [[nodiscard]] const Wanted& wanted() const { return wanted_; }
  // That of a port without programs, if it is not one of ours.
  [[nodiscard]] PortStatus status(IfIndex port) const;

 private:
  void report(const netlink::Link& link, const PortStatus& status) const;
  void warn_if_stripped(const netlink::Link& link, PortRole role, const PortStatus& before) const;
  PortStatus prepare(const netlink::Link& link, PortRole role, bool with_egress,
                     const netlink::Links& links);
  Refusal guard_uplink(IfIndex port);
  Refusal try_xdp(const netlink::Link& link, const netlink::Links& links);

  Program& program_;
  netlink::Connection& kernel_;
  Journal& journal_;
  Log log_;
  Wanted wanted_;
  std::map<IfIndex, PortStatus> status_;
  std::map<IfIndex, std::string> names_;  // sysctls go by them
  // A refused attach can reset a NIC, so it is tried again only when the link has changed.
  std::map<IfIndex, std::pair<netlink::Link, std::string>> xdp_refusals_;
};

}  // namespace byway::dataplane
