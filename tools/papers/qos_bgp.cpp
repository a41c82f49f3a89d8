#include "tools/papers/qos_bgp.h"

#include "control/bgp/internet.h"
#include "tools/papers/sample.h"

namespace byway::papers {
namespace {

using bgp::Internet;

constexpr std::size_t most_bgp_messages = 5'000'000;  // before it counts as never converging

// Of one class's paths, between all ASes and in every round.
struct Service {
  Mean delay;      // ms
  Mean bandwidth;  // Mbit/s
  Mean loss;       // percent
  Mean is_within_limits;
};

struct Variant {
  const char* name = "";
  std::optional<config::BgpQos> qos;
  std::vector<Service> services;  // by class
  Mean first_updates;             // until it has first converged
  Mean later_updates;             // in each round
};

std::array<Variant, 3> variants() {
  return {{{"plain BGP", std::nullopt},
           {"QoS, no thresholds", config::BgpQos{.link_threshold = 0, .route_threshold = 0}},
           {"QoS, thresholds", config::BgpQos{}}}};
}

std::vector<Internet::Link> draw_links(const QosBgpExperiment& experiment, Random& random) {
  std::vector<Internet::Link> links;
  for (const topology::Link& link : grow(experiment.model, random).links) {
    const Duration delay = link.delay.value_or(Duration{});
    const double loss = experiment.most_loss * fraction(random);
    links.push_back({.ends = {link.a, link.b},
                     .delays = {delay, delay},
                     .bandwidth = static_cast<double>(link.capacity.value_or(Bandwidth{})),
                     .loss = fraction(random) < experiment.lossy_links ? loss : 0});
  }
  return links;
}

std::vector<Internet::Link> with_noise(std::vector<Internet::Link> links, double noise,
                                       Random& random) {
  const auto factor = [&] { return 1 + noise * (2 * fraction(random) - 1); };
  for (Internet::Link& link : links) {
    for (Duration& delay : link.delays) delay = std::chrono::round<Duration>(delay * factor());
    link.bandwidth *= factor();
    link.loss *= factor();
  }
  return links;
}

// By the links that packets cross, not by what the routers believe.
void measure(Internet& internet, const config::Class& definition, Service& service) {
  for (const Prefix& prefix : internet.prefixes) {
    for (std::size_t router = 0; router < internet.size(); ++router) {
      const Internet::Walk walk = internet.walk(router, prefix, definition.dscp.front());
      if (!walk.arrives && !definition.strict)
        throw std::runtime_error{"a packet was not delivered"};
      if (!walk.arrives) service.is_within_limits.add(0);
      if (!walk.arrives || walk.ases.empty()) continue;
      service.delay.add(in_ms(walk.delay));
      service.bandwidth.add(walk.bandwidth / 1e6);
      service.loss.add(100 * walk.loss);
      const qos::Quality quality{.delay = walk.delay,
                                 .loss = qos::loss_of(walk.loss),
                                 .bandwidth = static_cast<Bandwidth>(std::llround(walk.bandwidth))};
      service.is_within_limits.add(qos::misses(definition, quality).empty() ? 1 : 0);
    }
  }
}

// Every variant meets the same graphs and the same noise.
void try_variant(const QosBgpExperiment& experiment, bool has_customers, Variant& variant) {
  variant.services.resize(experiment.classes.size());
  Random random{experiment.seed};
  for (std::size_t graph = 0; graph < experiment.graphs; ++graph) {
    const std::vector<Internet::Link> usual = draw_links(experiment, random);
    Internet internet{random.next(),
                      Internet::Blueprint{experiment.model.routers, usual, has_customers,
                                          experiment.classes, variant.qos}};
    const auto converge = [&] {
      const std::size_t before = internet.updates();
      if (!internet.converge(most_bgp_messages)) throw std::runtime_error{"BGP did not converge"};
      return static_cast<double>(internet.updates() - before);
    };
    variant.first_updates.add(converge());
    for (std::size_t round = 0; round < experiment.rounds; ++round) {
      internet.set_figures(with_noise(usual, experiment.noise, random));
      variant.later_updates.add(converge());
      for (std::size_t i = 0; i < experiment.classes.size(); ++i) {
        measure(internet, experiment.classes[i], variant.services[i]);
      }
    }
  }
}

void add_charts(const QosBgpExperiment& experiment, const std::array<Variant, 3>& tried,
                std::vector<Chart>& charts) {
  const auto add = [&](const char* title, const char* unit, Mean Service::*figure) {
    Chart& chart = charts.emplace_back(Chart{title, "class", unit});
    for (const config::Class& each : experiment.classes) chart.categories.push_back(each.name);
    for (const Variant& variant : tried) {
      Series& series = chart.series.emplace_back(Series{variant.name});
      for (const Service& each : variant.services) series.values.push_back((each.*figure).value());
    }
  };
  add("Mean delay", "ms", &Service::delay);
  add("Mean bandwidth", "Mbit/s", &Service::bandwidth);
  add("Mean loss", "%", &Service::loss);
  Chart& updates = charts.emplace_back(
      Chart{"UPDATE messages", "", "in all sessions", {"to converge", "in each round of noise"}});
  for (const Variant& variant : tried) {
    updates.series.push_back(
        {variant.name, {variant.first_updates.value(), variant.later_updates.value()}});
  }
}

}  // namespace

Report run(const QosBgpExperiment& experiment) {
  Table services{"classes",
                 "Each class's paths, as the mean of all pairs of ASes",
                 {{"policy"},
                  {"class"},
                  {"protocol"},
                  {"delay_ms", 1},
                  {"bandwidth_mbit"},
                  {"loss_percent", 3},
                  {"within_limits_percent", 1}}};
  Table updates{"updates",
                "UPDATE messages in all sessions",
                {{"policy"}, {"protocol"}, {"to_converge"}, {"each_round"}}};
  std::vector<Chart> charts;
  for (const bool has_customers : {true, false}) {
    const char* const policy = has_customers ? "customers" : "open";
    std::array<Variant, 3> tried = variants();
    for (Variant& variant : tried) {
      try_variant(experiment, has_customers, variant);
      updates.rows.push_back(
          {policy, variant.name, variant.first_updates.value(), variant.later_updates.value()});
    }
    for (std::size_t i = 0; i < experiment.classes.size(); ++i) {
      for (const Variant& variant : tried) {
        const Service& got = variant.services[i];
        services.rows.push_back({policy, experiment.classes[i].name, variant.name,
                                 got.delay.value(), got.bandwidth.value(), got.loss.value(),
                                 100 * got.is_within_limits.value()});
      }
    }
    if (has_customers) add_charts(experiment, tried, charts);
  }
  return {{services, updates}, charts};
}

}  // namespace byway::papers
