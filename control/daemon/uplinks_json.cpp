#include "control/daemon/uplinks_json.h"

namespace byway::daemon {
namespace {

Json when(bool condition, Json value) { return condition ? std::move(value) : Json{}; }

Json uplink_targets(const uplink::WayReport& report) {
  Json targets = Json::array();
  for (const uplink::TargetReport& target : report.targets) {
    const qos::DelayFigure figure = target.delay.value_or(qos::DelayFigure{});
    const bool has_delay = target.answers && target.delay;
    targets.push_back({{"address", to_string(target.address)},
                       {"answers", target.answers},
                       {"delay_ms", when(has_delay, in_ms(figure.mean))},
                       {"jitter_ms", when(has_delay, in_ms(figure.jitter))},
                       {"loss", when(target.answers, qos::ratio_of(target.loss))},
                       {"sent", target.sent},
                       {"answered", target.answered}});
  }
  return targets;
}

Json uplink_entry(const uplink::WayReport& report, const dataplane::UplinkMaps& maps,
                  const config::Config& config) {
  const rib::UplinkWay& way = report.way;
  const auto names = [&](rib::ClassSet classes) {
    Json found = Json::array();
    if (classes[0]) found.push_back(config::default_class_name);
    for (std::size_t i = 0; i < config.classes.size(); ++i) {
      if (classes[i + 1]) found.push_back(config.classes[i].name);
    }
    return found;
  };
  const Address gateway = way.gateway.value_or(Address{});
  const bool answers = way.alive || report.state == uplink::State::recovering;
  const bool has_figures = answers && report.quality.is_measured;
  return {{"interface", way.interface},
          {"family", to_string(way.family)},
          {"state", to_string(report.state)},
          {"state_age_ms", in_ms(report.state_age)},
          {"usable", way.usable},
          {"via", when(!gateway.is_unspecified(), to_string(gateway))},
          {"sources", list(way.sources)},
          {"cost", report.cost},
          {"delay_ms", when(has_figures, in_ms(report.quality.delay))},
          {"jitter_ms", when(has_figures, in_ms(report.quality.jitter))},
          {"loss", when(has_figures, qos::ratio_of(report.quality.loss))},
          {"bandwidth_bps", or_null(report.bandwidth)},
          {"flows", maps.flow_count(way.interface, way.family)},
          {"classes", names(way.chosen_by)},
          {"barred", names(way.barred)},
          {"targets", uplink_targets(report)}};
}

Json uplink_choice(Time now, const uplink::ChoiceReport& report) {
  Json misses = Json::array();
  for (const qos::Limit limit : report.misses) misses.push_back(to_string(limit));
  Json change;
  if (const auto& last = report.last_change) {
    change = {
        {"age_ms", in_ms(now - last->at)}, {"from", or_null(last->from)}, {"reason", last->reason}};
  }
  return {{"class", report.class_name},
          {"family", to_string(report.family)},
          {"uplink", or_null(report.uplink)},
          {"misses", misses},
          {"last_change", change}};
}

}  // namespace

Json show_uplinks(Time now, const uplink::Engine& engine, const dataplane::UplinkMaps& maps,
                  const config::Config& config) {
  Json uplinks = Json::array();
  for (const uplink::WayReport& report : engine.ways(now)) {
    uplinks.push_back(uplink_entry(report, maps, config));
  }
  Json choices = Json::array();
  for (const uplink::ChoiceReport& report : engine.choices()) {
    choices.push_back(uplink_choice(now, report));
  }
  return {{"uplinks", uplinks}, {"choices", choices}};
}

}  // namespace byway::daemon
