// The inside of a Router: two instances, the marks and the anycast members that they share, and the
// outputs.
#pragma once

#include <array>
#include <set>

#include "control/router/anycasting.h"
#include "control/router/dv_source.h"
#include "control/router/instance.h"
#include "control/router/router.h"

namespace byway::router {

// For Memory::clock_offset. OSPF's clock never goes back from one process to the next.
std::int64_t clock_offset(Time now, std::uint32_t epoch, const std::optional<Takeover>& takeover);

class Router::Core {
 public:
  Core(Time now, config::Config config, Random random, std::int64_t clock_offset);

  void take_over(Time now, const Takeover& takeover);
  void prepare_restart(Time now, Effects& out);
  [[nodiscard]] Memory memory() const;
  void on_bfd(Time now, const bfd::Change& change, Effects& out);

  void configure(Time now, config::Config config, Effects& out);
  void set_ports(Time now, std::vector<Port> ports, Effects& out);
  void set_drained(Time now, bool drained, Effects& out);
  void set_drained(Time now, const std::string& interface, bool drained, Effects& out);
  void shut_down(Time now, Effects& out);
  void on_datagram(Time now, Protocol protocol, const Datagram& datagram, Effects& out);
  // Lets `update` change what is known of an adjacency, if there is such a one.
  void on_health(Time now, const rib::AdjacencyKey& key, const std::function<void(Health&)>& update,
                 Effects& out);
  void on_stamp(Time now, const stamp::Packet& packet, Effects& out);
  void on_sent_bytes(Time now, const std::map<IfIndex, rib::SentBytes>& sent, Effects& out);
  void on_deadline(Time now, Effects& out);
  [[nodiscard]] Deadline next_deadline() const;
  [[nodiscard]] bool stopped() const;
  // The router with the new id, once this one has left the network for it.
  [[nodiscard]] std::unique_ptr<Core> successor(Time now, Effects& out) const;
  // After any call that may have changed our anycast members.
  void publish_members(Time now, Effects& out);

  Shared shared;
  std::array<Instance, 2> instances;
  Anycasting anycast;
  DvSource dv;
  rib::Forwarding forwarding;
  bfd::Sessions bfd_sessions;
  std::set<Membership> memberships;
  bool synced = false;

 private:
  enum class Phase : std::uint8_t { new_born, running, draining, lingering, leaving, parting };

  struct Succession {
    config::Config config;
    bool drained = false;  // by the operator
  };

  void make_way(Time now, config::Config config, Effects& out);
  [[nodiscard]] bool has_left() const;
  // Whether others send through us in a class that is not among these.
  [[nodiscard]] bool is_relied_on_beyond(std::span<const config::Class> classes) const;
  void apply_settings(Time now, Effects& out);
  void adopt_plans(Time now, Effects& out);
  void absorb(Time now, marks::Effects effects, Effects& out);
  void review_probing(Time now, Effects& out);
  void offer_readings(Time now, Effects& out);
  void advance_shutdown(Time now, Effects& out);

  void finish_takeover(Time now, Effects& out);
  void adapt_to_restart(bfd::Sessions& sessions);
  [[nodiscard]] bool is_excused() const;

  void drive_dv(Time now, Effects& out);
  void review_anycast(Time now, Effects& out);
  void publish_routes(Effects& out);
  void publish_destinations(Effects& out);
  void publish_adjacencies(Effects& out);
  void publish_barred_ports(Effects& out);
  void publish_memberships(Effects& out);
  void publish_sync(Time now, Effects& out);

  Phase phase_ = Phase::new_born;
  Deadline phase_ends_;
  Time leaves_by_;
  Time sync_wait_ends_;
  std::int64_t clock_offset_;
  std::uint64_t successors_seed_;
  std::optional<Succession> succession_;
  std::optional<Memory> inherited_;  // while we take over
  std::map<rib::AdjacencyKey, bfd::Status> bfd_status_;
};

}  // namespace byway::router
