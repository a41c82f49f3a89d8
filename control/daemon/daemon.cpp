#include "control/daemon/daemon.h"

#include <fmt/core.h>

#include <csignal>

#include "control/anycast/trees.h"
#include "control/daemon/files.h"
#include "control/daemon/kernel_routes.h"
#include "control/daemon/log.h"
#include "control/daemon/metrics.h"
#include "control/daemon/requests.h"
#include "control/daemon/supervisor.h"
#include "control/net/entropy.h"
#include "control/net/result.h"
#include "control/net/text.h"

namespace byway::daemon {

Daemon::Daemon(const dataplane::NamespaceLock& lock, Options options, const Edition& edition)
    : options_{std::move(options)},
      signals_{loop_.watch_signals({SIGHUP, SIGINT, SIGTERM, SIGUSR1},
                                   [this](int number) { handle([&] { on_signal(number); }); })},
      control_{loop_, options_.socket, options_.socket_group,
               [this](const std::string& request) {
                 std::string reply;
                 handle([&] { reply = answer(*this, request); });
                 return reply;
               }},
      metrics_{loop_, options_.metrics, [this] { return metrics_page(*this); }},
      ospf_{loop_, {"OSPF"}, edition.config.dataplane.fwmark_mask, handler(&Daemon::on_datagrams)},
      marks_{loop_,
             {"mark signalling", router::marks_udp_port},
             edition.config.dataplane.fwmark_mask,
             handler(&Daemon::on_datagrams)},
      trees_{loop_,
             {"anycast trees", anycast::tree_udp_port},
             edition.config.dataplane.fwmark_mask,
             handler(&Daemon::on_anycast_datagrams)},
      members_{loop_,
               {"anycast members", anycast::member_udp_port},
               edition.config.dataplane.fwmark_mask,
               handler(&Daemon::on_anycast_datagrams)},
      dv_{loop_, edition.config, handler(&Daemon::on_datagrams)},
      stamp_{loop_, edition.config.dataplane.fwmark_mask,
             [this](stamp::Role role) { handle([&] { on_stamp(role); }); }},
      tcp_{loop_, edition.config, std::bind_front(&Daemon::handle, this)},
      reconciler_{lock, options_.folders, edition.config, dataplane::Log{log}},
      router_{now(), edition.config, unpredictable_number(),
              static_cast<std::uint32_t>(since_1970() / 1s),
              restart_file_.takeover(reconciler_.is_taking_over(), edition.config.router_id)},
      bfd_{unpredictable_number(), edition.config.dataplane.fwmark_mask,
           [this](const bfd::Change& change) {
             loop_.post([this, change] {
               handle([&] {
                 observer_.on_bfd(change);
                 router_.on_bfd(now(), change, effects_);
                 bgp_.on_bfd(change);
               });
             });
           }},
      bgp_{{loop_, tcp_, router_, reconciler_, bfd_},
           unpredictable_number(),
           std::bind_front(&Daemon::handle, this)},
      reloader_{loop_, *this, options_.config, options_.folders.state, edition},
      deadline_{loop_, handler(&Daemon::on_deadline)},
      housekeeping_{loop_, handler(&Daemon::on_housekeeping)},
      backlog_{loop_, [this] { handle([this] { reconciler_.work(); }); }},
      kernel_events_{
          loop_.watch(reconciler_.kernel_events_fd(), handler(&Daemon::on_kernel_events))},
      doorbell_{loop_.watch(reconciler_.doorbell_fd(), handler(&Daemon::tell_findings))} {}

Daemon::Ending Daemon::run() {
  log_info(fmt::format("router {} is running", to_string(router_.config().router_id)));
  housekeeping_.set(now() + dataplane::Reconciler::housekeeping_interval);
  handle([this] { uplinks_.configure(router_.config()); });
  bgp_.configure();
  tell_kernel_routes();
  handle([this] { tell_ports(true); });
  const Supervisor supervisor{loop_};
  loop_.run();
  return ending_;
}

Loop::Task Daemon::handler(void (Daemon::*event)()) {
  return [this, event] { handle([&] { (this->*event)(); }); };
}

void Daemon::attempt(const Loop::Task& task) {
  try {
    task();
  } catch (const std::runtime_error& error) {
    // The kernel changed under us, most likely. The reconciler tries again by itself.
    if (std::exchange(last_error_, error.what()) != error.what()) log_warning(last_error_);
  }
}

void Daemon::handle(const Loop::Task& event) {
  attempt(event);
  attempt([this] { carry_out(std::exchange(effects_, {})); });
  deadline_.set(router_.next_deadline());
  probe_deadline_.set(router_.next_probe());
  anycast_deadline_.set(router_.next_anycast_deadline());
  if (reconciler_.has_work()) backlog_.set(now());
  if (router_.stopped()) loop_.stop();
}

void Daemon::carry_out(const router::Effects& effects) {
  for (const stamp::Packet& packet : effects.stamp) {
    if (const auto probe = stamp_.send(packet)) router_.on_probe_departure(*probe);
  }
  for (const anycast::Letter& letter : effects.members) {
    members_.send_to(letter.datagram, letter.peer_port);
  }
  for (const Notice& notice : effects.notices) log(notice);
  if (effects.memberships_changed) join_groups();
  bgp_.update_bfd(effects.bfd_sessions_changed);
  for (const Datagram& datagram : effects.ospf) ospf_.send(datagram);
  if (effects.memory_changed) restart_file_.save(router_.memory());
  if (effects.classes_changed) {
    attempt([this] { prepare(router_.config()); });
    follow_config();
    kernel_routes_stale_ = true;
    attempt([this] { reconciler_.configure(router_.config()); });
  }
  if (effects.forwarding_changed) observer_.on_forwarding_changed();
  if (bgp_.update_kernel(effects.forwarding_changed)) {
    loop_.post(handler(&Daemon::tell_findings));
  }
  if (bgp_.take_new_defaults()) tell_kernel_routes();
  if (effects.groups_changed) reconciler_.apply_groups(router_.groups());
  // Only now: these promise that their marks are in the kernel.
  for (const Datagram& datagram : effects.marks) marks_.send(datagram);
  for (const Datagram& datagram : effects.trees) trees_.send(datagram);
  dv_.send(effects.dv, router_.config());
}

void Daemon::on_datagrams() {
  dv_.receive([&](const Datagram& datagram) {
    router_.on_datagram(now(), router::Protocol::dv, datagram, effects_);
  });
  for (const auto protocol : {router::Protocol::ospf, router::Protocol::marks}) {
    (protocol == router::Protocol::ospf ? ospf_ : marks_).receive([&](const Datagram& datagram) {
      router_.on_datagram(now(), protocol, datagram, effects_);
    });
  }
}

// After a pause, what the kernel kept for us comes before the timers that it would have reset.
void Daemon::on_deadline() {
  tell_findings();
  on_datagrams();
  router_.on_deadline(now(), effects_);
}

void Daemon::on_stamp(stamp::Role role) {
  stamp_.receive(role, [&](const stamp::Packet& packet) {
    if (role == stamp::Role::reflector && packet.peer_port == router::border_sender_port) {
      bgp_.border().on_packet(packet);
    } else {
      router_.on_stamp(now(), packet, effects_);
    }
  });
}

void Daemon::on_probe_deadline() { router_.on_probe_deadline(now(), effects_); }

void Daemon::on_anycast_datagrams() {
  members_.receive_all([&](Arrival arrival) {
    router_.on_member_letter(now(), {std::move(arrival.datagram), arrival.peer_port}, effects_);
  });
  trees_.receive([&](const Datagram& datagram) {
    router_.on_datagram(now(), router::Protocol::trees, datagram, effects_);
  });
}

// An answer that waits in the socket is no missed heartbeat.
void Daemon::on_anycast_deadline() {
  on_anycast_datagrams();
  router_.on_anycast_deadline(now(), effects_);
}

void Daemon::on_kernel_events() {
  kernel_routes_stale_ = true;
  if (reconciler_.on_kernel_events()) tell_ports(true);
  tell_findings();
  uplinks_.on_kernel_events();
}

void Daemon::on_housekeeping() {
  housekeeping_.set(now() + dataplane::Reconciler::housekeeping_interval);
  chronicle_.housekeep();
  observer_.on_housekeeping();
  tell_ports(false);
  if (route_readings_ != reconciler_.route_readings()) {
    route_readings_ = reconciler_.route_readings();
    kernel_routes_stale_ = true;
  }
  if (kernel_routes_stale_) tell_kernel_routes();
  tell_findings();
  tell_sent_bytes();
  join_groups();
  reconciler_.housekeep();
  uplinks_.on_housekeeping();
  bgp_.on_housekeeping();
  if (limits_.is_review_due(now())) limits_.review(now(), counters());
}

void Daemon::on_uplinks() {
  if (uplinks_.on_wake()) tell_kernel_routes();
}

void Daemon::on_signal(int number) {
  if (number == SIGHUP) {
    try {
      reloader_.reload(std::nullopt);
    } catch (const InputError& error) {
      log_warning(fmt::format("{}; the configuration stays as it was", error.what()));
    }
  } else if (std::exchange(stopping_, true)) {
    bgp_.stop(false);
    loop_.stop();  // asked twice: end as first asked, but do not wait for the neighbours
  } else if (number == SIGUSR1) {
    log_info("asking the neighbours to wait for a restart");
    ending_ = Ending::leave_forwarding;
    bgp_.stop(true);
    router_.prepare_restart(now(), effects_);
  } else {
    log_info("draining, and then stopping");
    bgp_.leave([this] { router_.shut_down(now(), effects_); });
  }
}

void Daemon::check() const {
  if (stopping_) throw InputError{"the daemon is stopping"};
}

void Daemon::prepare(const config::Config& config) {
  dv_.prepare(config);
  tcp_.prepare(config);
  reconciler_.prepare(config);
}

// The socket of [dv] closes by itself, with this event's effects.
void Daemon::abandon() {
  tcp_.configure(router_.config());
  reconciler_.prepare(router_.config());
}

// A step that the kernel upsets must not leave the later ones with the old configuration.
void Daemon::commit(config::Config config) {
  observer_.on_command("the configuration changed");
  router_.configure(now(), std::move(config), effects_);
  follow_config();
  attempt([this] { tell_ports(true); });
  attempt([this] { tell_kernel_routes(); });
  attempt([this] { reconciler_.configure(router_.config()); });
}

void Daemon::follow_config() {
  attempt([this] { follow_fwmark(); });
  attempt([this] { uplinks_.configure(router_.config()); });
  attempt([this] { bgp_.configure(); });
}

void Daemon::follow_fwmark() {
  const std::uint32_t wanted = router_.config().dataplane.fwmark_mask;
  if (wanted == fwmark_) return;
  bfd_.set_fwmark(wanted);
  replace_fwmark(fwmark_, wanted);
  fwmark_ = wanted;
}

void Daemon::set_drained(const std::optional<std::string>& interface, bool drained) {
  if (interface) {
    router_.set_drained(now(), *interface, drained, effects_);
  } else {
    router_.set_drained(now(), drained, effects_);
  }
  bgp_.on_drain();
  observer_.on_command(drained ? "drain" : "undrain");
  log_info(fmt::format("{} is {}", interface ? "interface " + printable(*interface) : "the router",
                       drained ? "drained" : "back in service"));
}

void Daemon::tell_ports(bool ask_drivers) {
  if (ask_drivers) speeds_.clear();
  std::vector<router::Port> ports;
  for (const auto& [index, link] : reconciler_.links()) {
    if (dataplane::is_helper_device(link)) continue;
    std::optional<Bandwidth> speed;
    const config::Interface* entry = router_.config().find_interface(link.name);
    if (const auto& bgp = router_.config().bgp; entry != nullptr || (bgp && bgp->uses_qos())) {
      if (!speeds_.contains(index)) speeds_[index] = reconciler_.speed(link);
      if (entry != nullptr && entry->bandwidth_file) {
        // A file that is being rewritten keeps its last figure.
        if (const auto figure = read_bandwidth(*entry->bandwidth_file)) speeds_[index] = figure;
      }
      speed = speeds_[index];
    }
    ports.push_back({.index = index,
                     .name = link.name,
                     .up = link.running,
                     .loopback = link.loopback,
                     .mtu = link.mtu,
                     .speed = speed,
                     .addresses = link.addresses});
  }
  reconciler_.set_speeds(speeds_);
  if (ports == ports_) return;
  ports_ = ports;
  bgp_.set_ports(ports);
  router_.set_ports(now(), std::move(ports), effects_);
}

void Daemon::tell_kernel_routes() {
  kernel_routes_stale_ = false;
  bgp_.on_kernel_routes();
  router_.set_kernel_routes(
      now(),
      bgp_.amend(uplinks_.amend(
          kernel_routes(router_.config(), reconciler_.foreign_routes(), reconciler_.links()))),
      effects_);
}

void Daemon::tell_sent_bytes() {
  if (now() < next_sample_) return;
  // Early by half a round, or the rounds' jitter would skip one.
  next_sample_ =
      now() + qos::UseGauge::sample_interval - dataplane::Reconciler::housekeeping_interval / 2;
  const auto sent =
      router_.needs_figures() ? reconciler_.sent_bytes() : std::map<IfIndex, rib::SentBytes>{};
  router_.on_sent_bytes(now(), sent, effects_);
  bgp_.border().on_sent_bytes(sent);
}

// What the programs ring the doorbell for.
void Daemon::tell_findings() {
  for (const auto& [adjacency, liveness] : reconciler_.liveness()) {
    observer_.on_liveness(adjacency, liveness);
    router_.on_liveness(now(), adjacency, liveness, effects_);
  }
  for (const Address& group : reconciler_.take_demand()) router_.on_demand(now(), group, effects_);
}

void Daemon::join_groups() {
  const std::set<router::Membership>& wanted = router_.memberships();
  std::erase_if(memberships_, [&](const auto& entry) { return !wanted.contains(entry.first); });
  for (const router::Membership& membership : wanted) {
    Descriptor& joined = memberships_[membership];
    if (!joined) joined = join_ospf_groups(membership.port, membership.family);
  }
}

Counters Daemon::counters() {
  Counters counters = router_.counters();
  counters.merge(reconciler_.counters());
  counters.merge(uplinks_.counters());
  counters.merge(Counters{bgp().counters()});
  counters.merge(bgp_.border().counters());
  counters.merge(bfd_.snapshot().counters);
  counters.merge(limits_.counters());
  counters["control_clients_evicted"] = control_.evictions();
  counters["metrics_clients_evicted"] = metrics_.evictions();
  counters["ospf_send_errors"] = ospf_.send_errors();
  counters["marks_send_errors"] = marks_.send_errors();
  counters["anycast_send_errors"] = trees_.send_errors() + members_.send_errors();
  counters["dv_send_errors"] = dv_.send_errors();
  counters["stamp_send_errors"] = stamp_.send_errors();
  return counters;
}

}  // namespace byway::daemon
