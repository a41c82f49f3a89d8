#include "control/daemon/trace_request.h"

#include <fmt/core.h>

#include "control/daemon/daemon.h"

namespace byway::daemon {
namespace {

using dataplane::Tracer;

Tracer::Filter trace_filter(const Json& request) {
  const auto destination = Prefix::parse(request.at("prefix").get<std::string>());
  const auto dscp = request.value("dscp", std::int64_t{0});
  const auto rate = request.at("rate").get<std::int64_t>();
  if (!destination || dscp < 0 || dscp > 63 || rate < 1 || rate > Tracer::highest_rate) {
    throw InputError{fmt::format("trace needs a prefix, a DSCP below 64 and a rate from 1 to {}",
                                 Tracer::highest_rate)};
  }
  Tracer::Filter filter{.destination = *destination, .per_second = static_cast<unsigned>(rate)};
  if (request.contains("dscp")) filter.dscp = static_cast<std::uint8_t>(dscp);
  return filter;
}

Json traced_marks(const dataplane::TracedMarks& marks) {
  return {{"repaired", marks.repaired},
          {"repair_mark", marks.repair == rib::Mark::none ? Json{} : Json(raw(marks.repair))},
          {"steering_mark", mark_of(marks.steering)},
          {"tunnel_to", or_null(marks.tunnel_end)}};
}

Json traced_packet(const Daemon& daemon, const dataplane::TracedPacket& packet) {
  const auto name_of = [&links = daemon.reconciler().links()](IfIndex port) {
    if (port == IfIndex{}) return Json{};
    return Json(links.contains(port) ? links.at(port).name : fmt::format("#{}", raw(port)));
  };
  return {{"time", microseconds_since_1970(packet.at)},
          {"kind", "packet"},
          {"hook", packet.hook},
          {"in", name_of(packet.port_in)},
          {"source", to_string(packet.source)},
          {"destination", to_string(packet.destination)},
          {"protocol", packet.protocol},
          {"source_port", or_null(packet.source_port)},
          {"destination_port", or_null(packet.destination_port)},
          {"length", packet.length},
          {"dscp", packet.dscp},
          {"class", class_name(daemon.router().config(), packet.class_id)},
          {"action", packet.action},
          {"reason", packet.reason},
          {"via", or_null(packet.via)},
          {"out", name_of(packet.port_out)},
          {"marks_in", traced_marks(packet.marks_in)},
          {"marks_out", traced_marks(packet.marks_out)}};
}

}  // namespace

Json trace_request(Daemon& daemon, const Json& request) {
  const auto id = request.value("id", std::uint32_t{0});
  if (request.at("command") == "trace end") {
    daemon.tracer().end(now(), id);
    return Json::object();
  }
  if (daemon.reconciler().is_taking_over()) {
    throw std::runtime_error{"an earlier run's programs still forward; try again in a moment"};
  }
  const Tracer::Reading reading = daemon.tracer().read(now(), id, trace_filter(request));
  return {{"id", reading.id},
          {"new", reading.is_new},
          {"left_out", reading.left_out},
          {"packets", list(reading.packets,
                           [&](const auto& packet) { return traced_packet(daemon, packet); })}};
}

}  // namespace byway::daemon
