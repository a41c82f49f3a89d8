#include "control/daemon/requests.h"

#include <fmt/core.h>

#include <algorithm>

#include "control/daemon/anycast_requests.h"
#include "control/daemon/bgp_requests.h"
#include "control/daemon/class_requests.h"
#include "control/daemon/daemon.h"
#include "control/daemon/json.h"
#include "control/daemon/operation_requests.h"
#include "control/daemon/table_json.h"
#include "control/daemon/topology_request.h"
#include "control/daemon/trace_request.h"
#include "control/daemon/uplinks_json.h"
#include "control/net/json_parse.h"
#include "control/net/result.h"

namespace byway::daemon {
namespace {

Json echo_of(const router::NeighborReport& neighbor, const dataplane::EchoView& found) {
  if (!neighbor.echo) return {};
  constexpr std::array states{"starting", "up", "down"};
  return {{"state", states[raw(neighbor.liveness.echo)]},
          {"interval_ms", in_ms(neighbor.echo->interval)},
          {"multiplier", neighbor.echo->multiplier},
          {"multiplier_in_effect", std::max<unsigned>(found.multiplier, neighbor.echo->multiplier)},
          {"loss", found.loss}};
}

Json bfd_of(const rib::AdjacencyKey& key, const std::vector<bfd::SessionReport>& sessions) {
  const auto found = std::ranges::find(sessions, key, &bfd::SessionReport::session);
  if (found == sessions.end()) return {};
  return {{"state", to_string(found->state)},
          {"tx_interval_ms", in_ms(found->tx_interval)},
          {"rx_interval_ms", in_ms(found->rx_interval)},
          {"detection_time_ms", in_ms(found->detection_time)},
          {"diagnostic", to_string(found->diagnostic)},
          {"failures", found->failures}};
}

Json neighbors(Daemon& daemon) {
  const auto sessions = daemon.bfd_sessions();
  return list(daemon.router().neighbors(now()), [&](const router::NeighborReport& neighbor) {
    const auto [marks, mtu] = daemon.reconciler().inspect().carriage(neighbor.adjacency);
    return Json{{"router", to_string(neighbor.router)},
                {"protocol", neighbor.protocol},
                {"family", to_string(neighbor.family)},
                {"interface", neighbor.interface},
                {"address", to_string(neighbor.adjacency.gateway)},
                {"state", neighbor.state},
                {"byway", neighbor.is_byway},
                {"restarting", neighbor.restarting},
                {"unacknowledged_lsas", neighbor.unacknowledged},
                {"marks", or_null(marks)},
                {"mtu", mtu == 0 ? Json{} : Json(mtu)},
                {"carrier", neighbor.liveness.carrier},
                {"echo", echo_of(neighbor, daemon.reconciler().inspect().echo(neighbor.adjacency))},
                {"bfd", bfd_of(neighbor.adjacency, sessions)},
                {"hold_left_ms", or_null(neighbor.hold_left)},
                {"damping_left_ms", or_null(neighbor.damping_left)},
                {"mismatch", or_null(neighbor.mismatch)}};
  });
}

Json routes(Daemon& daemon) { return list(daemon.router().routes(), route_json); }

// Those with a prefix that the kernel's table lacks, whose packets would meet no repair.
std::set<rib::DestinationId> astray_destinations(Daemon& daemon) {
  const dataplane::Inspector maps = daemon.reconciler().inspect();
  std::set<rib::DestinationId> astray;
  for (const rib::Route& route : *daemon.router().forwarding().routes) {
    const auto match = maps.route(route.prefix.address(), 0).prefix;
    if (!match || match->length() < route.prefix.length()) astray.insert(route.destination);
  }
  return astray;
}

Json repairs(Daemon& daemon) {
  const dataplane::Reconciler& kernel = daemon.reconciler();
  const std::set<rib::DestinationId> astray = astray_destinations(daemon);
  return list(daemon.router().repairs(), [&](const router::RepairReport& repair) {
    const bool in_maps = repair.exit && !astray.contains(repair.destination_id) &&
                         kernel.inspect().holds_repair(repair.destination_id, repair.class_id,
                                                       repair.primary, *repair.exit);
    const bool armed = in_maps && kernel.port_status(repair.primary.port).has_programs;
    return repair_json(daemon.router().config().router_id, repair, armed);
  });
}

Json interfaces(Daemon& daemon) {
  return list(daemon.router().interfaces(now()), [&](const router::InterfaceReport& port) {
    const dataplane::PortStatus status = daemon.reconciler().port_status(port.index);
    return Json{{"name", port.name},
                {"ifindex", raw(port.index)},
                {"up", port.up},
                {"mode", to_string(status.mode)},
                {"reason", or_null(status.reason)},
                {"drained", !port.drained.empty()},
                {"drained_by", or_null(port.drained)},
                {"passive", port.passive},
                {"network", port.network},
                {"cost", port.cost},
                {"addresses", list(port.addresses)},
                {"bandwidth_bps", or_null(port.bandwidth)},
                {"delay_ms", or_null(port.delay)},
                {"srlg", list(port.srlg)},
                {"neighbors", port.full_neighbors},
                {"hold_left_ms", or_null(port.hold_left)}};
  });
}

Json handover(Daemon& daemon) {
  const router::HandoverReport report = daemon.router().handover(now());
  return {{"settled", report.settled && !daemon.bgp().is_handing_over(now())},
          {"starting", report.starting},
          {"drained", daemon.router().drained()},
          {"drained_interfaces", report.drained_interfaces},
          {"updates", list(report.updates, [](const router::UpdateReport& update) {
             return Json{{"class", update.class_name},
                         {"family", to_string(update.family)},
                         {"rank", update.rank},
                         {"last_rank", update.last_rank},
                         {"turn_in_ms", or_null(update.turn_in)},
                         {"ends_in_ms", in_ms(update.ends_in)}};
           })}};
}

Json queues(Daemon& daemon) {
  Json rows = Json::array();
  for (const auto& [index, port] : daemon.reconciler().queues()) {
    if (!port.obstacle.empty()) {
      rows.push_back({{"interface", port.port_name}, {"reason", port.obstacle}});
    }
    for (const auto& [class_id, allotment, statistics] : port.queues) {
      rows.push_back(
          {{"interface", port.port_name},
           {"class", class_id ? class_name(daemon.router().config(), *class_id) : "(routing)"},
           {"guarantee_bps", raw(allotment.guarantee)},
           {"ceiling_bps", raw(allotment.ceiling)},
           {"sent_bytes", statistics.sent_bytes},
           {"sent_packets", statistics.sent_packets},
           {"dropped_packets", statistics.dropped_packets},
           {"waiting_bytes", statistics.waiting_bytes}});
    }
  }
  return rows;
}

Json counters(Daemon& daemon) { return daemon.counters(); }

Json way_of(const Daemon& daemon, const dataplane::WayView& way) {
  const netlink::Links& ports = daemon.reconciler().links();
  const auto& adjacencies = daemon.router().forwarding().adjacencies;
  const auto link = ports.find(way.adjacency.port);
  const auto adjacency = adjacencies.find(way.adjacency);
  return {{"interface", link == ports.end() ? Json{} : Json(link->second.name)},
          {"via", to_string(way.adjacency.gateway)},
          {"router", adjacency == adjacencies.end() ? Json{} : or_null(adjacency->second.neighbor)},
          {"adjacency", way.slot},
          {"alive", way.alive}};
}

Json hops_of(const Daemon& daemon, const std::vector<dataplane::HopView>& hops) {
  return list(hops, [&](const dataplane::HopView& hop) {
    Json entry = way_of(daemon, hop.primary);
    entry["steering_mark"] = mark_of(hop.steering);
    entry["repair"] = hop.repair ? way_of(daemon, *hop.repair) : Json{};
    if (hop.repair) {
      entry["repair"]["mark"] = raw(hop.mark);
      entry["repair"]["tunnel_to"] = or_null(hop.tunnel_end);
    }
    return entry;
  });
}

Json members_of(const Daemon& daemon, const std::vector<dataplane::MemberView>& members) {
  return list(members, [&](const dataplane::MemberView& member) {
    return Json{
        {"address", to_string(member.address)},  {"share", member.share},
        {"reachable", member.reachable},         {"on_router", member.on_router},
        {"steering_mark", mark_of(member.mark)}, {"next_hops", hops_of(daemon, member.next_hops)}};
  });
}

Json route_get(const Daemon& daemon, const Json& request) {
  const auto address = Address::parse(request.at("address").get<std::string>());
  const unsigned dscp = request.value("dscp", 0U);
  if (!address || dscp > 63) throw InputError{"route get needs an address, and a DSCP below 64"};
  const dataplane::RouteView route =
      daemon.reconciler().inspect().route(*address, static_cast<std::uint8_t>(dscp));
  const std::string uplink =
      route.by_uplink ? daemon.reconciler().uplinks().chosen(address->family(), route.class_id)
                      : "";
  const dataplane::Verdict verdict =
      route.by_uplink ? dataplane::verdict_by_uplink(uplink) : dataplane::verdict_of(route);
  return {{"address", to_string(*address)},
          {"dscp", dscp},
          {"class", class_name(daemon.router().config(), route.class_id)},
          {"prefix", or_null(route.prefix)},
          {"uplink", or_null(uplink)},
          {"action", verdict.action},
          {"reason", verdict.reason},
          {"choice", route.prefix && !route.by_uplink && !route.members
                         ? choice(daemon, *route.prefix, route.class_id)
                         : Json{}},
          {"bgp", route.prefix && !route.by_uplink && !route.members
                      ? bgp_choice(daemon, *route.prefix, route.class_id)
                      : Json{}},
          {"members", route.members ? members_of(daemon, *route.members) : Json{}},
          {"backup_exit", hops_of(daemon, route.backup)},
          {"classless_next_hops", route.classless ? hops_of(daemon, *route.classless) : Json{}},
          {"next_hops", hops_of(daemon, route.next_hops)}};
}

}  // namespace

Json execute(Daemon& daemon, const Json& request) {
  if (request.value("version", 1) > control_version) {
    throw InputError{"this daemon is older than the command that asks it"};
  }
  const std::string command = request.at("command");
  using Report = Json (*)(Daemon&);
  for (const auto& [name, report] :
       std::initializer_list<std::pair<std::string, Report>>{{"neighbors", neighbors},
                                                             {"routes", routes},
                                                             {"repairs", repairs},
                                                             {"interfaces", interfaces},
                                                             {"handover", handover},
                                                             {"classes", classes},
                                                             {"links", links},
                                                             {"queues", queues},
                                                             {"counters", counters}}) {
    if (command != "show " + name) continue;
    Json result;
    result[name] = report(daemon);
    return result;
  }
  if (command == "show uplinks") {
    return show_uplinks(now(), daemon.uplinks(), daemon.reconciler().uplinks(),
                        daemon.router().config());
  }
  if (command == "show anycast") return show_anycast(daemon, request);
  if (command == "show topology") return show_topology(daemon, request);
  if (command == "resolve") return resolve(daemon, request);
  if (command == "show bgp") return show_bgp(daemon, request);
  if (command == "mrt write") return mrt_page(daemon, request);
  if (command == "route get") return route_get(daemon, request);
  if (command == "watch") return watch_request(daemon, request);
  if (command == "trace" || command == "trace end") return trace_request(daemon, request);
  if (command == "reload" || command == "reload dry-run" || command == "reload trial") {
    return reload_request(daemon, request);
  }
  if (command == "confirm") {
    daemon.reloader().confirm();
    return {{"confirmed", true}};
  }
  if (command == "drain" || command == "undrain") {
    std::optional<std::string> interface;
    if (request.contains("interface")) interface = request.at("interface").get<std::string>();
    daemon.set_drained(interface, command == "drain");
    return handover(daemon);
  }
  throw InputError{fmt::format("this daemon does not know `{}`", command)};
}

std::string answer(Daemon& daemon, const std::string& request) {
  Json reply;
  try {
    reply["result"] = execute(daemon, parse_with_whole_numbers<Json>(request));
  } catch (const InputError& error) {
    reply = {{"error", error.what()}, {"status", 2}};
  } catch (const Json::exception& error) {
    reply = {{"error", fmt::format("malformed request: {}", error.what())}, {"status", 2}};
  } catch (const std::exception& error) {  // no request may end the router
    reply = {{"error", error.what()}, {"status", 1}};
  }
  return reply.dump(-1, ' ', false, Json::error_handler_t::replace);
}

}  // namespace byway::daemon
