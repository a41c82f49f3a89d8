// bywayd: drives the router with real sockets and a real clock, and hands its forwarding state to
// the reconciler.
#pragma once

#include "control/daemon/bfd_thread.h"
#include "control/daemon/bgp_driver.h"
#include "control/daemon/control_socket.h"
#include "control/daemon/dv_socket.h"
#include "control/daemon/limits.h"
#include "control/daemon/metrics_socket.h"
#include "control/daemon/observer.h"
#include "control/daemon/reloader.h"
#include "control/daemon/restart_file.h"
#include "control/daemon/stamp_sockets.h"
#include "control/daemon/uplinks.h"
#include "control/dataplane/reconciler.h"
#include "control/router/router.h"

namespace byway::daemon {

struct Options {
  std::string config;
  std::string socket;
  dataplane::Folders folders;
  std::optional<Endpoint> metrics;
  std::optional<std::string> socket_group;
};

class Daemon final : Reloader::Target {
 public:
  enum class Ending : std::uint8_t { remove_everything, leave_forwarding };

  // Opens all that can be refused before it changes anything.
  Daemon(const dataplane::NamespaceLock& lock, Options options, const Edition& edition);

  // Until a signal ends it.
  Ending run();

  Reloader& reloader() { return reloader_; }
  Observer& observer() { return observer_; }
  dataplane::Tracer& tracer() { return reconciler_.tracer(); }
  [[nodiscard]] const Chronicle& chronicle() const { return chronicle_; }

  // The whole router, or one interface. Throws InputError.
  void set_drained(const std::optional<std::string>& interface, bool drained);

  std::optional<Address> resolve(const Address& group) { return router_.resolve(group); }

  [[nodiscard]] const router::Router& router() const { return router_; }
  [[nodiscard]] const dataplane::Reconciler& reconciler() const { return reconciler_; }
  [[nodiscard]] const uplink::Engine& uplinks() const { return uplinks_.engine(); }
  [[nodiscard]] std::vector<bfd::SessionReport> bfd_sessions() { return bfd_.snapshot().sessions; }
  [[nodiscard]] const bgp::Engine& bgp() const { return bgp_.engine(); }
  [[nodiscard]] bool bgp_forwards(const Prefix& prefix) const { return bgp_.forwards(prefix); }
  [[nodiscard]] Counters counters();

 private:
  void check() const override;
  void prepare(const config::Config& config) override;
  void abandon() override;
  void commit(config::Config config) override;
  void follow_config();
  void follow_fwmark();

  // Runs one event's work, and then carries out the router's effects.
  void handle(const Loop::Task& event) override;
  void attempt(const Loop::Task& task);
  Loop::Task handler(void (Daemon::*event)());
  void carry_out(const router::Effects& effects);

  void on_datagrams();
  void on_deadline();
  void on_stamp(stamp::Role role);
  void on_probe_deadline();
  void on_anycast_datagrams();
  void on_anycast_deadline();
  void on_kernel_events();
  void on_housekeeping();
  void on_uplinks();
  void on_signal(int number);
  void tell_ports(bool ask_drivers);
  void tell_kernel_routes();
  void tell_sent_bytes();
  void tell_findings();
  void join_groups();

  Options options_;
  Chronicle chronicle_;
  RestartFile restart_file_{options_.folders.state};
  Limits limits_;
  Loop loop_;
  Loop::Watch signals_;
  ControlSocket control_;
  MetricsSocket metrics_;
  LinkSocket ospf_;
  LinkSocket marks_;
  LinkSocket trees_;
  LinkSocket members_;
  DvSocket dv_;
  StampSockets stamp_;
  TcpSockets tcp_;
  dataplane::Reconciler reconciler_;
  router::Router router_;
  router::Effects effects_;
  BfdThread bfd_;
  BgpDriver bgp_;
  Uplinks uplinks_{loop_, reconciler_, handler(&Daemon::on_uplinks)};
  Observer observer_{loop_, chronicle_, router_, reconciler_, bgp_};
  Reloader reloader_;

  std::vector<router::Port> ports_;
  std::map<IfIndex, std::optional<Bandwidth>> speeds_;
  std::map<router::Membership, Descriptor> memberships_;
  std::uint32_t fwmark_ = router_.config().dataplane.fwmark_mask;  // of the sockets
  Ending ending_ = Ending::remove_everything;
  bool stopping_ = false;
  bool kernel_routes_stale_ = false;  // they wait for the housekeeping, as a table may be large
  std::uint64_t route_readings_ = 0;
  Time next_sample_;
  std::string last_error_;

  Timer deadline_;
  Timer probe_deadline_{loop_, handler(&Daemon::on_probe_deadline)};
  Timer anycast_deadline_{loop_, handler(&Daemon::on_anycast_deadline)};
  Timer housekeeping_;
  Timer backlog_;
  Loop::Watch kernel_events_;
  Loop::Watch doorbell_;
};

}  // namespace byway::daemon
