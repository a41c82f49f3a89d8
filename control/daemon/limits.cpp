#include "control/daemon/limits.h"

#include <fmt/core.h>

#include "control/anycast/trees.h"
#include "control/bfd/engine.h"
#include "control/daemon/link_socket.h"
#include "control/daemon/log.h"
#include "control/dv/types.h"
#include "control/router/borders.h"
#include "control/router/router.h"

namespace byway::daemon {
namespace {

constexpr Duration between_reviews = 5s;
constexpr Duration between_alarms = 1min;

struct MessageRate {
  const char* counter;
  std::uint16_t udp_port;
  unsigned per_second;
};

// Each leaves room for 256 neighbours on one LAN, or for 4,096 anycast members, at usual timers.
constexpr std::array<MessageRate, 9> message_rates{
    {{"ospf_rate_limited", 0, 20'000},
     {"bfd_rate_limited", bfd::udp_port, 50'000},
     {"stamp_rate_limited", stamp::reflector_port, 20'000},
     {"stamp_rate_limited", stamp::sender_port, 20'000},
     {"stamp_rate_limited", router::border_sender_port, 20'000},
     {"marks_rate_limited", router::marks_udp_port, 5'000},
     {"dv_rate_limited", dv::udp_port, 5'000},
     {"anycast_tree_rate_limited", anycast::tree_udp_port, 20'000},
     {"anycast_join_rate_limited", anycast::member_udp_port, 100'000}}};

// By counter.
const std::map<std::string, const char*>& limit_alarms() {
  static const auto all = [] {
    std::map<std::string, const char*> alarms{
        {"ospf_too_many_neighbors",
         "Hellos were dropped, as an interface has all the neighbours it can"},
        {"ospf_lsa_database_full", "LSAs were dropped, as the database is full"},
        {"marks_exhausted", "requests for a repair mark went unanswered, as all are taken"},
        {"dv_too_many_neighbors", "dv updates were dropped, as there is no room for a neighbour"},
        {"dv_table_full", "dv updates were dropped, as the table is full"},
        {"bgp_prefix_limit", "BGP sessions were ended for passing max-prefixes"},
        {"bgp_paths_over_limit",
         "BGP paths were ignored, for too many next hops or paths to a prefix"},
        {"bgp_rtr_over_limit", "answers of an RPKI cache were refused, for too many records"},
        {"anycast_join_full", "servers were refused, as there is no room for a member"},
        {"anycast_tree_over_limit", "statements of anycast trees were dropped, for too many"},
        {"anycast_flows_full", "packets found the anycast flow table full; see anycast-flows"},
        {"parked_marks_full", "steered packets were dropped, as parked_marks is full"},
        {"control_clients_evicted", "clients of the control socket were closed, for too many"},
        {"metrics_clients_evicted", "clients of the metrics were closed, for too many"}};
    for (const MessageRate& rate : message_rates) {
      alarms[rate.counter] = "datagrams were dropped, as one interface brought them too fast";
    }
    return alarms;
  }();
  return all;
}

}  // namespace

Limits::Limits() {
  for (const MessageRate& rate : message_rates) gates_.set_rate(rate.udp_port, rate.per_second);
  LinkSocket::filter_with({gates_.ospf_filter(), gates_.udp_filter()});
}

Limits::~Limits() { LinkSocket::filter_with({}); }

Counters Limits::counters() const {
  Counters counters;
  for (const MessageRate& rate : message_rates) {
    counters[rate.counter] += gates_.dropped(rate.udp_port);
  }
  return counters;
}

Counters Limits::passed(const Counters& all) {
  Counters counts;
  for (const auto& [name, alarm] : limit_alarms()) counts[name] = 0;
  for (const auto& [name, count] : all) {
    // The programs count by hook.
    if (name.ends_with("_unremembered")) counts["anycast_flows_full"] += count;
    if (name.ends_with("_marks_lost")) counts["parked_marks_full"] += count;
    if (counts.contains(name)) counts[name] = count;
  }
  return counts;
}

void Limits::review(Time now, const Counters& all) {
  next_review_ = now + between_reviews;
  for (const auto& [name, count] : passed(all)) {
    Told& told = told_[name];
    told.count = std::min(told.count, count);  // an engine that is made anew counts from zero
    if (count == told.count || now < told.quiet_until) continue;
    log_warning(
        fmt::format("over a limit ({}): {} {}", name, count - told.count, limit_alarms().at(name)));
    told = {count, now + between_alarms};
  }
}

}  // namespace byway::daemon
