// The whole control plane of one router, without I/O: OSPF in both families, static routes,
// classes, emergency paths, mark signalling, the hold and anycast. It yields rib::Forwarding and
// rib::Groups.
//
// After each call a driver carries out the effects, and asks for next_deadline() again. It applies
// both *before* it sends the `marks` and `trees` datagrams of the same or a later step: they
// promise that a mark is in the kernel.
#pragma once

#include <cstdint>
#include <memory>
#include <set>
#include <vector>

#include "control/anycast/registry.h"
#include "control/anycast/report.h"
#include "control/bfd/types.h"
#include "control/config/config.h"
#include "control/net/effects.h"
#include "control/rib/groups.h"
#include "control/rib/plan.h"
#include "control/router/memory.h"
#include "control/router/port.h"
#include "control/router/reports.h"
#include "control/stamp/engine.h"

namespace byway::router {

enum class Protocol : std::uint8_t {
  ospf,   // IP protocol 89; the datagram's family selects the version
  marks,  // UDP, from and to marks_udp_port, with TTL 255; routed if its port is 0
  trees,  // likewise, with anycast::tree_udp_port
  dv,     // likewise, with dv::udp_port; also to and from the multicast group of all hosts
};

inline constexpr std::uint16_t marks_udp_port = 28473;

// Calls only add to it, so one value may gather several.
struct Effects {
  std::vector<Datagram> ospf;
  std::vector<Datagram> marks;
  std::vector<Datagram> trees;
  std::vector<Datagram> dv;  // to send after forwarding() is applied, like `marks`
  std::vector<anycast::Letter> members;
  std::vector<stamp::Packet> stamp;
  std::vector<Notice> notices;
  bool forwarding_changed = false;
  bool groups_changed = false;
  bool bfd_sessions_changed = false;
  bool memberships_changed = false;
  bool classes_changed = false;  // config() has what a reload had to leave for later
  bool memory_changed = false;   // memory() may differ: store it before sending `marks`
};

// A port on which the driver joins AllSPFRouters and AllDRouters.
struct Membership {
  IfIndex port{};
  Family family = Family::ipv4;
  friend auto operator<=>(const Membership&, const Membership&) = default;
};

class Router {
 public:
  // The seed must differ from one start to the next. Nothing happens before set_ports().
  // `epoch` is the wall clock in seconds since 1970, for the sequence numbers of authentication.
  // With a `takeover`, it restarts gracefully, and forwarding() must not be applied until synced().
  Router(Time now, config::Config config, std::uint64_t seed, std::uint32_t epoch = 0,
         const std::optional<Takeover>& takeover = {});
  Router(const Router&) = delete;
  Router& operator=(const Router&) = delete;
  ~Router();

  // Disturbs only what differs. With a new router id it all waits until the old router has left. If
  // it removes or redefines a class, the old classes stay until nobody sends through us in that one
  void configure(Time now, config::Config config, Effects& out);
  // All the ports of the namespace, configured or not, whenever one changes.
  void set_ports(Time now, std::vector<Port> ports, Effects& out);
  // The working routes of others in Linux's main table, but for connected subnets. Sorted.
  void set_kernel_routes(Time now, std::vector<Prefix> prefixes, Effects& out);
  void on_datagram(Time now, Protocol protocol, const Datagram& datagram, Effects& out);
  // An adjacency that is new in forwarding() starts as rib::Liveness{}.
  void on_liveness(Time now, const rib::AdjacencyKey& adjacency, rib::Liveness liveness,
                   Effects& out);
  void on_bfd(Time now, const bfd::Change& change, Effects& out);
  void on_deadline(Time now, Effects& out);
  [[nodiscard]] Deadline next_deadline() const;
  // News is flooded as ever, but no paths are computed from it before then.
  void postpone_plans(Time until);

  // STAMP has a deadline of its own, as it is due far more often than the rest.
  void on_stamp(Time now, const stamp::Packet& packet, Effects& out);
  void on_probe_departure(const stamp::Packet& probe);
  void on_probe_deadline(Time now, Effects& out);
  [[nodiscard]] Deadline next_probe() const;
  // Every qos::UseGauge::sample_interval.
  void on_sent_bytes(Time now, const std::map<IfIndex, rib::SentBytes>& sent, Effects& out);
  // Whether those are of any use.
  [[nodiscard]] bool needs_figures() const;

  // So has anycast, for its members' heartbeats.
  void on_member_letter(Time now, const anycast::Letter& letter, Effects& out);
  // The kernel has seen a new flow to a group that `reports_demand`.
  void on_demand(Time now, const Address& group, Effects& out);
  void on_anycast_deadline(Time now, Effects& out);
  [[nodiscard]] Deadline next_anycast_deadline() const;
  // A group's heaviest member; on a tie, each in turn.
  std::optional<Address> resolve(const Address& group);

  // RFC 6987: others avoid this router where they have another path.
  void set_drained(Time now, bool drained, Effects& out);
  // Likewise one interface, in both directions if its one neighbour runs byway. Throws InputError
  // if OSPF does not know it.
  void set_drained(Time now, const std::string& interface, bool drained, Effects& out);
  // Drains, waits for the others to move away, and then leaves OSPF and ends its BFD sessions.
  // Keep driving until stopped(), which takes a few seconds at most.
  void shut_down(Time now, Effects& out);
  // Asks the neighbours, in OSPF and in BFD, to bear with our silence for the grace period. Keep
  // driving until stopped(), and leave the kernel forwarding.
  void prepare_restart(Time now, Effects& out);
  [[nodiscard]] Memory memory() const;

  [[nodiscard]] bool drained() const;
  [[nodiscard]] bool stopped() const;
  // The first full sync is over, or the wait for it: an earlier run's routes may now be deleted.
  // When it turns true, forwarding_changed is set.
  [[nodiscard]] bool synced() const;

  [[nodiscard]] const config::Config& config() const;
  [[nodiscard]] const rib::Forwarding& forwarding() const;
  [[nodiscard]] rib::Groups groups() const;
  [[nodiscard]] const rib::Plan& plan(Family family) const;  // the one in force
  [[nodiscard]] const bfd::Sessions& bfd_sessions() const;
  [[nodiscard]] const std::set<Membership>& memberships() const;

  [[nodiscard]] std::vector<NeighborReport> neighbors(Time now) const;
  [[nodiscard]] std::vector<InterfaceReport> interfaces(Time now) const;
  [[nodiscard]] std::vector<RouteReport> routes() const;
  [[nodiscard]] std::vector<RepairReport> repairs() const;
  [[nodiscard]] std::vector<ClassReport> classes(Time now) const;  // the default class first
  [[nodiscard]] std::optional<ChoiceReport> choice(Time now, const Prefix& prefix,
                                                   rib::ClassId class_id) const;
  [[nodiscard]] std::vector<LinkReport> links() const;
  // Null while OSPF has none in that family.
  [[nodiscard]] const rib::Area* area(Family family) const;
  [[nodiscard]] std::vector<anycast::GroupReport> anycast(Time now) const;
  [[nodiscard]] HandoverReport handover(Time now) const;
  [[nodiscard]] Counters counters() const;

 private:
  class Core;
  std::unique_ptr<Core> core_;
};

}  // namespace byway::router
