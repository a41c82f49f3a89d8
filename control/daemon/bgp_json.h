// A BGP route as JSON, for the daemon and for `byway mrt replay`.
#pragma once

#include "control/bgp/reports.h"
#include "control/daemon/json.h"

namespace byway::daemon {

inline Json json_of(const bgp::FiguresReport& figures) {
  const qos::Quality& quality = figures.quality;
  return {{"class", figures.class_name},
          {"first_stretch", figures.first_stretch},
          {"delay_ms", in_ms(quality.delay)},
          {"jitter_ms", in_ms(quality.jitter)},
          {"loss", qos::ratio_of(quality.loss)},
          {"bandwidth_bps", raw(quality.bandwidth)},
          {"security", security_of(quality.security)},
          {"preference", figures.preference},
          {"formula", figures.lowest_wins ? "eq-bgp" : "thesis"},
          {"misses", list(figures.misses, [](qos::Limit limit) { return to_string(limit); })}};
}

inline Json json_of(const bgp::PathReport& path) {
  const bgp::Attributes& attributes = path.attributes;
  const auto text = [](const auto& value) { return bgp::to_string(value); };
  Json row = roomy_object(22);  // a list of pairs would make an array of each
  row["role"] = text(path.role);
  row["reason"] = path.reason;
  row["source"] = text(path.relation);
  row["neighbor"] = path.relation == bgp::Relation::own ? Json{} : value_of(path.neighbor);
  row["path_id"] = path.path_id;
  row["stale"] = path.is_stale;
  row["next_hop"] = path.relation == bgp::Relation::own ? Json{} : value_of(path.next_hop.address);
  row["link_local"] = or_null(path.next_hop.link_local);
  row["interior_cost"] = or_null(path.distance);
  row["as_path"] = text(attributes.as_path);
  row["origin"] = text(attributes.origin);
  row["local_pref"] = or_null(attributes.local_pref);
  row["med"] = or_null(attributes.med);
  row["communities"] = list(attributes.communities, text);
  row["large_communities"] = list(attributes.large_communities, text);
  row["atomic_aggregate"] = attributes.atomic_aggregate;
  row["aggregator"] = attributes.aggregator
                          ? Json{{"as", attributes.aggregator->as},
                                 {"router", to_string(attributes.aggregator->router)}}
                          : Json{};
  row["originator"] = or_null(attributes.originator);
  row["cluster_list"] = list(attributes.cluster_list);
  row["opaque"] = list(attributes.opaque, [](const bgp::Opaque& one) { return one.type; });
  row["figures"] = list(path.figures, [](const auto& one) { return json_of(one); });
  row["rpki"] = path.validity ? Json(text(*path.validity)) : Json{};
  return row;
}

inline Json json_of(const bgp::WinnerReport& winner) {
  const Json path = winner.path ? json_of(*winner.path) : Json::object();
  return {{"class", winner.class_name},
          {"dropped", !winner.path},
          {"reason", winner.reason},
          {"neighbor", path.value("neighbor", Json{})},
          {"next_hop", path.value("next_hop", Json{})},
          {"as_path", path.value("as_path", Json{})},
          {"figures", winner.figures ? json_of(*winner.figures) : Json{}}};
}

inline Json json_of(const bgp::RouteReport& route) {
  return {{"prefix", to_string(route.prefix)},
          {"classes", list(route.classes, [](const auto& winner) { return json_of(winner); })},
          {"paths", list(route.paths, [](const bgp::PathReport& path) { return json_of(path); })}};
}

}  // namespace byway::daemon
