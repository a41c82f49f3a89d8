// The one writer of the kernel's forwarding state. It is given the wanted state as a value, and
// brings the maps and Linux's routes to it: now, and again whenever the kernel changes.
#pragma once

#include "control/dataplane/anycast_maps.h"
#include "control/dataplane/class_maps.h"
#include "control/dataplane/cleanup.h"
#include "control/dataplane/exit_maps.h"
#include "control/dataplane/helper_device.h"
#include "control/dataplane/inspect.h"
#include "control/dataplane/meter.h"
#include "control/dataplane/mirror.h"
#include "control/dataplane/ports.h"
#include "control/dataplane/queues.h"
#include "control/dataplane/tracer.h"
#include "control/dataplane/uplink_maps.h"
#include "netlink/packet_filters.h"

namespace byway::dataplane {

class Reconciler {
 public:
  static constexpr Duration housekeeping_interval = 250ms;

  // Loads the programs, and throws before it changes anything if the host cannot run them.
  Reconciler(const NamespaceLock& held, const Folders& folders, const config::Config& config,
             Log log);

  // The part of a reload that can fail. Throws InputError.
  void prepare(const config::Config& config);
  void configure(const config::Config& config);
  // What the drivers, and the files of `bandwidth = "file:PATH"`, say.
  void set_speeds(const std::map<IfIndex, std::optional<Bandwidth>>& speeds);
  void set_uplinks(const rib::Uplinks& uplinks);
  // When this returns, the maps hold it. Linux's routes follow through work().
  void apply(const rib::Forwarding& forwarding, bool synced);
  // Cheap while the set of groups stays the same. What they name may come with a later apply().
  void apply_groups(const rib::Groups& groups);
  // BGP's prefixes, as ExteriorRoutes::change() takes them. Their destinations come with apply().
  void apply_exterior(std::span<const rib::Route> changes, bool synced);
  [[nodiscard]] bool has_work() const { return mirror_.backlog() > 0 || mirror_.is_observing(); }
  void work();
  void housekeep();

  // Call on_kernel_events() when this is readable. It gives true if links() may have changed.
  [[nodiscard]] int kernel_events_fd() const { return monitor_.fd(); }
  bool on_kernel_events();
  // Call liveness() when this is readable, and after each call above.
  [[nodiscard]] int doorbell_fd() const { return program_.doorbell_fd(); }
  LivenessList liveness();
  // With it: the groups that have had a new flow since their `reports_demand` turned true.
  std::vector<Address> take_demand() { return anycast_.take_demand(); }

  // An earlier run's programs were forwarding at the start. They are left alone, with all their
  // state, until the first apply() that says `synced`.
  [[nodiscard]] bool is_taking_over() const { return taking_over_; }

  [[nodiscard]] const netlink::Links& links() const { return monitor_.links(); }
  [[nodiscard]] const auto& foreign_routes() const { return monitor_.foreign_routes(); }
  // How often all of Linux's routes have been read. Each time may change foreign_routes().
  [[nodiscard]] std::uint64_t route_readings() const { return monitor_.route_readings(); }
  [[nodiscard]] std::optional<Bandwidth> speed(const netlink::Link& link) const {
    return netlink::link_speed(kernel_, link.name);
  }
  [[nodiscard]] PortStatus port_status(IfIndex port) const;
  [[nodiscard]] Inspector inspect() const { return {program_, routes_, adjacencies_}; }
  [[nodiscard]] const UplinkMaps& uplinks() const { return uplink_maps_; }
  // The new flows that this router has given each member of a group.
  [[nodiscard]] std::map<Address, Tally> tallies(const Address& group) const {
    return anycast_.tallies(group);
  }
  Tracer& tracer() { return tracer_; }
  // For each map that can be too small, whether it is.
  [[nodiscard]] std::map<std::string, bool> full_maps() const;
  [[nodiscard]] Counters counters() const;
  // For each port with programs, since the first call. Without classes, all is the default's.
  [[nodiscard]] std::map<IfIndex, rib::SentBytes> sent_bytes() const;
  [[nodiscard]] std::map<IfIndex, PortQueues> queues() const { return queues_.report(); }

 private:
  void start();
  void reconcile();
  void write_slice();
  void on_routes_read();
  void write_uplinks();
  void write_groups();
  void keep_members_adjacencies();
  void write_adjacencies(bool assume_programs = false);
  void write_routes();
  void update_ports(const Ports::Wanted& wanted);
  bool update_queues();
  [[nodiscard]] PortPolicies port_policies(const Ports::Wanted& wanted) const;
  [[nodiscard]] Ports::Wanted wanted_ports() const;
  [[nodiscard]] std::set<IfIndex> ports_idle_at_egress(const Ports::Wanted& wanted) const;
  [[nodiscard]] PlacedAdjacencies place_adjacencies(bool assume_programs = false) const;
  [[nodiscard]] std::optional<Mac> mac_of(const rib::AdjacencyKey& key, bool speaks_ospf) const;
  [[nodiscard]] Mirror::Context mirror_context() const;
  bool look_at_firewall();
  bool look_at_rp_filters();
  void note_other_routes();
  void audit();
  void recycle();
  void report_full();

  Log log_;
  config::Config config_;
  std::filesystem::path pin_folder_;
  mutable netlink::Connection kernel_;
  netlink::Monitor monitor_{kernel_};
  bool taking_over_;
  Program program_;
  netlink::PacketFilters packet_filters_;
  Journal journal_;
  HelperDevice helper_;
  Ports ports_{program_, kernel_, journal_, log_};
  AdjacencyMaps adjacencies_;
  Tracer tracer_{program_, adjacencies_};
  ExitMaps exits_{program_};
  RouteMaps routes_{program_};
  ClassMaps classes_{program_};
  Queues queues_{kernel_, log_};
  UplinkMaps uplink_maps_{program_};
  AnycastMaps anycast_{program_};
  ExteriorRoutes exterior_;
  Mirror mirror_{kernel_, monitor_, exterior_, log_};

  rib::Forwarding forwarding_;
  std::map<IfIndex, rib::ClassSet> routers_bars_;  // forwarding_ has the uplinks' too
  rib::Uplinks uplinks_;
  rib::Groups groups_;
  // Adjacencies in forwarding_ that only an earlier run's groups name.
  std::vector<rib::AdjacencyKey> kept_for_members_;
  PlacedAdjacencies placed_;
  std::map<IfIndex, std::optional<Bandwidth>> speeds_;
  mutable std::map<IfIndex, Meter> meters_;
  bool synced_ = false;
  bool ports_in_doubt_ = true;
  bool interrupted_ = false;  // reconcile() threw, and is tried again
  bool cover_in_doubt_ = false;
  bool adjacencies_fit_ = true;
  netlink::PacketFilters::Findings firewall_;
  std::string meddler_advice_;  // logged at most once a second
  std::set<IfIndex> strictly_filtered_;
  std::set<std::string> told_full_;
  unsigned housekeeping_round_ = 0;
};

}  // namespace byway::dataplane
