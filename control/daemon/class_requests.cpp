#include "control/daemon/class_requests.h"

#include <fmt/core.h>

namespace byway::daemon {
namespace {

Json weights_of(const config::Weights& weights) {
  Json named = Json::object();
  for (const auto& [name, weight] : {std::pair{"delay", weights.delay},
                                     {"jitter", weights.jitter},
                                     {"bandwidth", weights.bandwidth},
                                     {"hops", weights.hops},
                                     {"cost", weights.cost}}) {
    if (weight > 0) named[name] = weight;
  }
  return named;
}

Json with_quality(Json object, const qos::Quality& quality) {
  object.update({{"delay_ms", in_ms(quality.delay)},
                 {"jitter_ms", in_ms(quality.jitter)},
                 {"loss", qos::ratio_of(quality.loss)},
                 {"bandwidth_bps", raw(quality.bandwidth)},
                 {"security", security_of(quality.security)}});
  return object;
}

Json names_of(const std::vector<qos::Limit>& limits) {
  return list(limits, [](qos::Limit limit) { return to_string(limit); });
}

Json change_of(const std::optional<router::PathChangeReport>& change) {
  if (!change) return {};
  return {{"age_ms", in_ms(change->age)},
          {"old_path", list(change->old_path)},
          {"reason", change->reason}};
}

Json path_of(const router::ClassPathReport& path) {
  Json object = with_quality({{"family", to_string(path.family)},
                              {"destination", to_string(path.destination)},
                              {"path", list(path.path)},
                              {"cost", path.cost}},
                             path.quality);
  object.update({{"preference", or_null(path.preference)},
                 {"uses_default", path.uses_default},
                 {"misses_limit", !path.misses.empty()},
                 {"misses", names_of(path.misses)},
                 {"dropped", path.dropped},
                 {"last_change", change_of(path.last_change)}});
  return object;
}

Json breach_of(const router::BreachReport& link) {
  return with_quality({{"family", to_string(link.family)},
                       {"from", to_string(link.from)},
                       {"to", to_string(link.to)},
                       {"misses", names_of(link.misses)}},
                      link.quality);
}

std::string listed(const std::vector<std::string>& words) {
  std::string text;
  for (std::size_t i = 0; i < words.size(); ++i) {
    text += (i == 0 ? "" : i + 1 == words.size() ? " and " : ", ") + words[i];
  }
  return text;
}

std::string missed_by(const router::ClassPathReport& path) {
  std::vector<std::string> words;
  words.reserve(path.misses.size());
  for (const qos::Limit limit : path.misses) {
    words.push_back(fmt::format("{} ({})", to_string(limit), to_string(path.quality, limit)));
  }
  return listed(words);
}

std::string explanation(const router::ChoiceReport& report) {
  const router::ClassPathReport& taken = report.taken;
  const std::string missed = missed_by(taken);
  if (taken.dropped) {
    return missed.empty() ? "the class is strict, and each path has a router that does not share "
                            "it or a link over its limits"
                          : "the class is strict, and its path would miss the limit on " + missed;
  }
  if (taken.uses_default) {
    return "no path has only routers that share the class, so it takes the default class's";
  }
  std::vector<std::string> weighed;
  const Json weights = weights_of(report.definition.weights);
  for (const auto& weight : weights.items()) weighed.push_back(weight.key());
  std::string best = "this path is the best by " + listed(weighed);
  if (!missed.empty()) return best + " that can be had, and misses the limit on " + missed;
  if (report.by_default.misses.empty()) return best;
  return best + " within the limits; the default class's misses on " + missed_by(report.by_default);
}

}  // namespace

Json classes(Daemon& daemon) {
  return list(daemon.router().classes(now()), [](const router::ClassReport& report) {
    const config::Class& definition = report.definition;
    return Json{{"name", definition.name},
                {"dscp", list(definition.dscp)},
                {"hash", fmt::format("{:08x}", report.hash)},
                {"prefer", weights_of(definition.weights)},
                {"max_delay_ms", or_null(definition.max_delay)},
                {"max_jitter_ms", or_null(definition.max_jitter)},
                {"max_loss", or_null(definition.max_loss)},
                {"min_bandwidth_bps", or_null(definition.min_bandwidth)},
                {"min_security", security_of(definition.min_security)},
                {"strict", definition.strict},
                {"paths", list(report.paths, path_of)},
                {"links_over_limits", list(report.breaches, breach_of)}};
  });
}

Json links(Daemon& daemon) {
  return list(daemon.router().links(), [](const router::LinkReport& link) {
    Json available = Json::object();
    for (const auto& [name, rate] : link.available_to) available[name] = raw(rate);
    return Json{
        {"interface", link.interface},
        {"router", to_string(link.router)},
        {"probe_interval_ms", or_null(link.probe_interval)},
        {"answers", link.answers},
        {"delay_ms", link.latest ? value_of(link.latest->mean) : Json{}},
        {"jitter_ms", link.latest ? value_of(link.latest->jitter) : Json{}},
        {"loss_in", qos::ratio_of(link.loss_in)},
        {"flooded",
         link.flooded ? with_quality({{"available_bps", available}}, *link.flooded) : Json{}}};
  });
}

Json choice(const Daemon& daemon, const Prefix& prefix, rib::ClassId class_id) {
  const auto report = daemon.router().choice(now(), prefix, class_id);
  if (!report) return {};
  return {{"reason", explanation(*report)},
          {"taken", path_of(report->taken)},
          {"default", path_of(report->by_default)}};
}

}  // namespace byway::daemon
