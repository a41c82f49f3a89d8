#include "control/router/router.h"

#include "control/router/class_reports.h"
#include "control/router/core.h"
#include "control/router/reporting.h"

namespace byway::router {

Router::Router(Time now, config::Config config, std::uint64_t seed, std::uint32_t epoch,
               const std::optional<Takeover>& takeover)
    : core_{std::make_unique<Core>(now, std::move(config), Random{seed},
                                   clock_offset(now, epoch, takeover))} {
  if (takeover) core_->take_over(now, *takeover);
}

Router::~Router() = default;

void Router::configure(Time now, config::Config config, Effects& out) {
  core_->configure(now, std::move(config), out);
}

void Router::set_ports(Time now, std::vector<Port> ports, Effects& out) {
  core_->set_ports(now, std::move(ports), out);
}

void Router::set_kernel_routes(Time now, std::vector<Prefix> prefixes, Effects& /*out*/) {
  if (prefixes == core_->shared.kernel_routes) return;
  core_->shared.kernel_routes = std::move(prefixes);
  for (Instance& instance : core_->instances) instance.schedule_plan(now);
}

void Router::on_datagram(Time now, Protocol protocol, const Datagram& datagram, Effects& out) {
  core_->on_datagram(now, protocol, datagram, out);
}

void Router::on_liveness(Time now, const rib::AdjacencyKey& adjacency, rib::Liveness liveness,
                         Effects& out) {
  // The daemon tells of every adjacency whenever it wakes.
  const Health* known = core_->instances[index_of(adjacency.gateway.family())].health(adjacency);
  if (known == nullptr || known->liveness == liveness) return;
  const auto update = [&](Health& health) { health.liveness = liveness; };
  core_->on_health(now, adjacency, update, out);
}

void Router::on_bfd(Time now, const bfd::Change& change, Effects& out) {
  core_->on_bfd(now, change, out);
}

void Router::on_deadline(Time now, Effects& out) {
  if (auto successor = core_->successor(now, out)) core_ = std::move(successor);
  core_->on_deadline(now, out);
}

void Router::postpone_plans(Time until) {
  for (Instance& instance : core_->instances) instance.postpone_plan(until);
}

Deadline Router::next_deadline() const { return core_->next_deadline(); }

void Router::on_stamp(Time now, const stamp::Packet& packet, Effects& out) {
  core_->on_stamp(now, packet, out);
}

void Router::on_probe_departure(const stamp::Packet& probe) {
  core_->shared.probing.on_departure(probe);
}

void Router::on_probe_deadline(Time now, Effects& out) {
  core_->shared.probing.on_deadline(now, out.stamp);
}

Deadline Router::next_probe() const { return core_->shared.probing.next_deadline(); }

void Router::on_sent_bytes(Time now, const std::map<IfIndex, rib::SentBytes>& sent, Effects& out) {
  core_->on_sent_bytes(now, sent, out);
}

bool Router::needs_figures() const { return core_->shared.needs_figures; }

void Router::on_member_letter(Time now, const anycast::Letter& letter, Effects& out) {
  core_->anycast.on_letter(now, letter, out);
  core_->publish_members(now, out);
}

void Router::on_demand(Time now, const Address& group, Effects& out) {
  core_->anycast.on_demand(now, group, out);
}

void Router::on_anycast_deadline(Time now, Effects& out) {
  core_->anycast.on_deadline(now, out);
  core_->publish_members(now, out);
}

Deadline Router::next_anycast_deadline() const { return core_->anycast.next_deadline(); }
std::optional<Address> Router::resolve(const Address& group) {
  return core_->anycast.resolve(group);
}

void Router::set_drained(Time now, bool drained, Effects& out) {
  core_->set_drained(now, drained, out);
}

void Router::set_drained(Time now, const std::string& interface, bool drained, Effects& out) {
  core_->set_drained(now, interface, drained, out);
}

void Router::shut_down(Time now, Effects& out) { core_->shut_down(now, out); }

void Router::prepare_restart(Time now, Effects& out) { core_->prepare_restart(now, out); }
Memory Router::memory() const { return core_->memory(); }

bool Router::drained() const { return core_->shared.drained; }
bool Router::stopped() const { return core_->stopped(); }
bool Router::synced() const { return core_->synced; }

const config::Config& Router::config() const { return core_->shared.config; }
const rib::Forwarding& Router::forwarding() const { return core_->forwarding; }
rib::Groups Router::groups() const { return core_->anycast.groups(); }
const rib::Plan& Router::plan(Family family) const {
  return core_->instances[index_of(family)].plan();
}
const bfd::Sessions& Router::bfd_sessions() const { return core_->bfd_sessions; }
const std::set<Membership>& Router::memberships() const { return core_->memberships; }

std::vector<NeighborReport> Router::neighbors(Time now) const {
  std::vector<NeighborReport> reports;
  for (const Instance& instance : core_->instances) report_neighbors(now, instance, reports);
  core_->dv.report(now, reports);
  return reports;
}

std::vector<InterfaceReport> Router::interfaces(Time now) const {
  std::vector<InterfaceReport> reports = describe_interfaces(core_->shared);
  report_adjacencies(neighbors(now), reports);
  for (const Instance& instance : core_->instances) report_drains(core_->shared, instance, reports);
  return reports;
}

std::vector<RouteReport> Router::routes() const {
  std::vector<RouteReport> reports;
  for (const Instance& instance : core_->instances) report_routes(instance, reports);
  core_->anycast.routes().report(core_->shared.ports, reports);
  return reports;
}

std::vector<RepairReport> Router::repairs() const {
  std::vector<RepairReport> reports;
  for (const Instance& instance : core_->instances)
    report_repairs(core_->shared, instance, reports);
  core_->dv.report(reports);
  return reports;
}

std::vector<ClassReport> Router::classes(Time now) const {
  std::vector<ClassReport> reports = describe_classes(config());
  for (const Instance& instance : core_->instances) report_class_paths(now, instance, reports);
  return reports;
}

std::optional<ChoiceReport> Router::choice(Time now, const Prefix& prefix,
                                           rib::ClassId class_id) const {
  return report_choice(now, config(), core_->instances[index_of(prefix.family())], prefix,
                       class_id);
}

std::vector<LinkReport> Router::links() const {
  std::vector<LinkReport> reports = core_->shared.probing.report();
  for (const Instance& instance : core_->instances) report_flooded(config(), instance, reports);
  return reports;
}

const rib::Area* Router::area(Family family) const {
  const auto& area = core_->instances[index_of(family)].plan().area;
  return area ? &*area : nullptr;
}

std::vector<anycast::GroupReport> Router::anycast(Time now) const {
  return core_->anycast.report(now);
}

HandoverReport Router::handover(Time now) const {
  const std::set<std::string>& drained = core_->shared.drained_interfaces;
  HandoverReport report{.drained_interfaces = {drained.begin(), drained.end()}};
  for (const Instance& instance : core_->instances)
    report_handover(now, config(), instance, report);
  return report;
}

Counters Router::counters() const {
  Counters total = core_->shared.counters;
  const auto add = [&](const Counters& part) {
    for (const auto& [name, count] : part) total[name] += count;
  };
  add(core_->shared.marks.counters());
  add(core_->shared.probing.counters());
  add(core_->dv.counters());
  for (const Counters& part : core_->anycast.counters()) add(part);
  for (const Instance& instance : core_->instances) add(instance.engine().counters());
  return total;
}

}  // namespace byway::router
