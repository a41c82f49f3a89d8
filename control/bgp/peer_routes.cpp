// The routes of a neighbour's established session, and of one that restarts.
#include <fmt/core.h>

#include <algorithm>

#include "control/bgp/peer.h"
#include "control/rib/candidate.h"

namespace byway::bgp {
namespace {

constexpr Duration longest_stale_wait = 6min;  // from the new session to its End-of-RIB
constexpr Duration bar_after_limit = 5min;
constexpr Duration between_fault_notices = 10s;

std::vector<std::string> capabilities_in_use(const Session& session) {
  std::vector<std::string> names;
  for (const auto& [name, in_use] :
       {std::pair{"ipv4", session.carries(Family::ipv4)},
        {"ipv6", session.carries(Family::ipv6)},
        {"four-byte-as", session.theirs.four_byte_as},
        {"route-refresh", session.theirs.route_refresh},
        {"graceful-restart", session.restarts_gracefully()},
        {"class-paths", session.has_class_paths()},
        {"add-path-receive", session.dialect_in().path_ids != PerFamily{}},
        {"add-path-send", session.dialect_out().path_ids != PerFamily{}}}) {
    if (in_use) names.emplace_back(name);
  }
  return names;
}

}  // namespace

void Peer::establish(Time now, Session& session, Effects& out) {
  session.enter(now, State::established, session.hold());
  established_ = &session;
  changed_at_ = now;
  ++times_established_;
  source().router = session.theirs.id;
  source().gets_class_paths = session.has_class_paths();
  source().port = attachment_ && (is_external() || !config_.session.interface.empty())
                      ? attachment_->port
                      : IfIndex{};
  for (const Family family : families) {
    const std::size_t i = index_of(family);
    awaits_end_of_rib_[i] = session.carries(family);
    const auto& restart = session.theirs.restart;
    if (!session.carries(family) || !restart || !restart->forwarding_kept[i]) {
      speaker_.table.drop_stale(source_, family);
    }
  }
  const bool has_stale = std::ranges::any_of(source().routes, &Source::Routes::keeps_stale);
  stale_ends_ = has_stale ? Deadline{now + longest_stale_wait} : std::nullopt;
  exporter_.emplace(speaker_.table, session.dialect_out(), awaits_end_of_rib_, export_settings());
  tell(Notice::Level::info, "is established", out);
  const auto dialling = std::ranges::find(sessions_, State::connect, &Session::state);
  if (dialling != sessions_.end()) close(now, *dialling, "", false, out);
}

void Peer::lose_routes(Time now, const Session& session, bool gracefully) {
  established_ = nullptr;
  exporter_.reset();
  changed_at_ = now;
  stale_ends_.reset();
  const auto& restart = session.theirs.restart;
  for (const Family family : families) {
    const bool keeps = gracefully && session.ours.restart && restart && restart->time > 0s &&
                       restart->covers[index_of(family)];
    speaker_.table.end_session(source_, family, keeps);
    if (keeps) stale_ends_ = now + restart->time;
  }
}

void Peer::drop_stale_routes() {
  stale_ends_.reset();
  for (const Family family : families) speaker_.table.drop_stale(source_, family);
}

void Peer::on_update(Time now, ByteView body, Effects& out) {
  Session& session = *established_;
  Table& table = speaker_.table;
  auto update = decode_update(body, session.dialect_in());
  if (!update) return notify(now, session, update.error(), out);
  if (const auto& fault = update->fault) note_fault(now, *fault, out);
  for (const Nlri& route : update->withdrawn) table.withdraw(source_, route);

  const char* qos_flaw = admit_classes(*update);
  for (auto& [next_hop, routes] : update->announced) {
    if (!session.carries(routes.front().prefix.family())) continue;
    const char* flaw = qos_flaw != nullptr ? qos_flaw : flaw_in(update->attributes, next_hop);
    if (flaw != nullptr) note_fault(now, {Fault::Action::treat_as_withdraw, {}, flaw}, out);
    if (flaw != nullptr || has_looped(update->attributes)) {
      for (const Nlri& route : routes) table.withdraw(source_, route);
      continue;
    }
    std::size_t ignored =
        std::erase_if(routes, [](const Nlri& route) { return !rib::is_routable(route.prefix); });
    if (const auto refused = table.announce(source_, update->attributes, next_hop, routes)) {
      speaker_.counters["bgp_paths_over_limit"] += refused;
      ignored += refused;
    }
    if (ignored > 0) speaker_.counters["bgp_routes_ignored"] += ignored;
  }
  if (const auto& family = update->end_of_rib) {
    awaits_end_of_rib_[index_of(*family)] = false;
    table.drop_stale(source_, *family);
    if (awaits_end_of_rib_ == PerFamily{}) stale_ends_.reset();
  }
  enforce_limit(now, out);
}

void Peer::note_fault(Time now, const Fault& fault, Effects& out) {
  const bool withdraws = fault.action == Fault::Action::treat_as_withdraw;
  ++speaker_.counters[withdraws ? "bgp_treated_as_withdrawn" : "bgp_attributes_discarded"];
  if (now < quiet_until_) return;
  quiet_until_ = now + between_fault_notices;
  const std::string where =
      raw(fault.attribute) == 0 ? "" : fmt::format("attribute {}: ", raw(fault.attribute));
  tell(Notice::Level::warning,
       fmt::format("sent a bad UPDATE ({}{}); {}", where, fault.what,
                   withdraws ? "its routes count as withdrawn" : "the attribute is dropped"),
       out);
}

// RFC 4271, section 6.3; RFC 5065, section 5.
const char* Peer::flaw_in(const Attributes& attributes, const NextHop& next_hop) const {
  const Address& address = next_hop.address;
  if (address.is_unspecified() || address.is_multicast() || address.is_loopback()) {
    return "its next hop is not a unicast address";
  }
  if (std::ranges::any_of(attributes.as_path.segments, &Segment::is_confederate)) {
    return "its AS path has a confederation's segment";
  }
  if (is_external() && config_.session.checks_first_as &&
      attributes.as_path.first() != config_.session.as) {
    return "its AS path does not begin with the neighbour's AS";
  }
  return nullptr;
}

// A foreign router inside the AS would pass blocks on that no mark of its own upholds.
Audience Peer::audience() const {
  if (established_->has_class_paths())
    return is_external() ? Audience::external : Audience::internal;
  return config_.session.qos && is_external() ? Audience::foreign : Audience::none;
}

// Gives the flaw for which the routes count as withdrawn, or null.
const char* Peer::admit_classes(Update& update) const {
  const Audience sender = audience();
  // Of a foreign router's several paths, nothing says which one its traffic takes.
  const bool is_believed = sender == Audience::foreign
                               ? established_->dialect_in().path_ids == PerFamily{}
                               : sender != Audience::none;
  const char* flaw = admit_qos(update.attributes, is_believed ? config_.session.qos : std::nullopt);
  if (flaw != nullptr || !is_believed) return flaw;
  const bool is_class_only = qos_kind_of(update.attributes) == QosKind::class_only;
  for (const Reach& reach : update.announced) {
    for (const Nlri& route : reach.routes) {
      if (is_class_only != (route.path_id != 0)) return "its QoS_NLRI and its path id disagree";
    }
  }
  return nullptr;
}

Address Peer::qos_address() const {
  const Address& local = established_->local;
  if (audience() != Audience::foreign) return local;
  const auto own = own_next_hops(speaker_.ports, local, source().port)[index_of(local.family())];
  return config_.session.qos_address.value_or(own ? own->address : local);
}

std::optional<router::BorderNeighbor> Peer::border() const {
  if (established_ == nullptr || !is_external() || !config_.session.qos) return std::nullopt;
  return router::BorderNeighbor{source().port, config_.session.address, established_->local,
                                qos_address(), established_->has_class_paths()};
}

bool Peer::has_looped(const Attributes& attributes) const {
  const Identity& self = speaker_.self;
  return attributes.as_path.contains(self.as) || attributes.originator == self.router ||
         std::ranges::count(attributes.cluster_list, self.cluster) > 0;
}

void Peer::enforce_limit(Time now, Effects& out) {
  if (!config_.max_prefixes || established_ == nullptr) return;
  for (const Family family : families) {
    if (source().routes[index_of(family)].current <= *config_.max_prefixes) continue;
    Writer data;  // RFC 4486, section 4
    data.u16(afi_of(family));
    data.u8(safi_unicast);
    data.u32(*config_.max_prefixes);
    barred_until_ = now + bar_after_limit;
    ++speaker_.counters["bgp_prefix_limit"];
    return notify(now, *established_, {Error::too_many_prefixes, data.finish()}, out);
  }
}

Exporter::Settings Peer::export_settings() const {
  return {speaker_.self,
          source_,
          config_.exports,
          own_next_hops(speaker_.ports, established_->local,
                        attachment_ ? attachment_->port : IfIndex{}),
          {config_.session.qos.has_value(), audience(),
           config_.session.qos.value_or(config::QosCodes{}), qos_address()},
          is_drained_};
}

// Inside the AS, it is for OSPF to avoid an interface.
bool Peer::on_drain() {
  const auto is_drained_link = [&](const router::Port& port) {
    return attachment_ && attachment_->port == port.index &&
           std::ranges::count(speaker_.drain.interfaces, port.name) > 0;
  };
  const bool is_drained = speaker_.drain.whole_router ||
                          (is_external() && std::ranges::any_of(speaker_.ports, is_drained_link));
  if (std::exchange(is_drained_, is_drained) == is_drained) return false;
  if (is_external()) {
    source().shunned = is_drained ? Source::Shunned::all : Source::Shunned::tagged;
    speaker_.table.import_again();
  }
  if (exporter_) exporter_->configure(export_settings());
  return exporter_.has_value();
}

bool Peer::has_work() const { return is_owed_routes() && !established_->is_blocked(); }

void Peer::work(Time now, Effects& out) {
  if (exporter_ && has_work()) established_->send(now, exporter_->next_batch(), out);
}

bool Peer::is_heard_out() const {
  if (established_ == nullptr) return !config_.session.enabled;
  const auto& restart = established_->theirs.restart;
  return !restart || restart->restarting || awaits_end_of_rib_ == PerFamily{};
}

NeighborReport Peer::report(Time now) const {
  NeighborReport report{.name = config_.name(),
                        .as = config_.session.as,
                        .relation = source().relation,
                        .state = may_connect(now) ? State::active : State::idle,
                        .age = now - changed_at_,
                        .times_established = times_established_,
                        .last_error = last_error_};
  if (config_.session.hops == 1 && !attachment_) {
    report.last_error = "no interface that is up has its subnet";
  }
  if (config_.bfd && attachment_) report.bfd = {attachment_->port, config_.session.address};
  for (const Session& session : sessions_) report.state = std::max(report.state, session.state);
  for (const Source::Routes& routes : source().routes) {
    report.received += routes.received;
    report.accepted += routes.accepted;
    report.stale += routes.received - routes.current;
  }
  if (exporter_) {
    report.router = established_->theirs.id;
    report.local = established_->local;
    report.hold = established_->hold();
    report.capabilities = capabilities_in_use(*established_);
    report.sent = exporter_->sent();
    report.waiting = exporter_->waiting();
    report.has_sent_all = awaits_end_of_rib_ == PerFamily{};
  }
  return report;
}

}  // namespace byway::bgp
