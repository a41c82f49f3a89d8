#include "control/router/loads.h"

#include <numeric>

#include "control/qos/classes.h"
#include "control/router/settings.h"

namespace byway::router {
namespace {

constexpr Duration busy_for = 30s;
// Two classes that were told of each other at once would move together, and meet again.
constexpr Duration time_to_move = 2s;

}  // namespace

void Loads::Load::gauge(Time now, qos::Classes classes, Bandwidth full,
                        const rib::SentRates& rates) {
  const std::uint64_t total = std::accumulate(rates.begin(), rates.end(), std::uint64_t{0});
  // The default class does not follow the figures, so its load alone closes no circle.
  if (total >= raw(full) / 2 && total - rates[0] >= raw(full) / 50) busy_until = now + busy_for;
  gauges[qos::any_class].add(now, Bandwidth{total}, full, std::nullopt);

  // By their hashes, so that all routers on a path tell of the same class first.
  std::map<qos::ClassHash, std::size_t> heeding;
  for (std::size_t id = 1; id <= classes.size(); ++id) {
    if (qos::heeds_bandwidth(classes[id - 1])) heeding.emplace(qos::hash(classes[id - 1]), id);
  }
  std::erase_if(gauges, [&](const auto& entry) {
    return entry.first != qos::any_class && !heeding.contains(entry.first);
  });
  for (const auto& [hash, id] : heeding) {
    if (now < resumes_at) return;
    qos::UseGauge& own = gauges[hash];
    const std::uint64_t others = total - rates[id];
    if (own.add(now, Bandwidth{others}, full, classes[id - 1].min_bandwidth)) {
      for (const auto& [other, other_id] : heeding) gauges[other].forget_samples();
      if (heeding.size() > 1) resumes_at = now + time_to_move;
    }
    if (others - rates[0] >= raw(full) / 20) own.on_load(now);
  }
}

bool Loads::on_sample(Time now, const config::Config& config, std::span<const Port> ports,
                      const std::map<IfIndex, rib::SentBytes>& sent) {
  Readings before;
  add_to(before);
  std::map<IfIndex, Load> old = std::exchange(loads_, {});
  for (const Port& port : ports) {
    const config::Interface* entry = config.find_interface(port.name);
    if (entry == nullptr || is_passive(*entry, port)) continue;
    Load& load = loads_[port.index] = std::move(old[port.index]);
    if (load.busy_until && *load.busy_until <= now) load.busy_until.reset();
    if (entry->bandwidth_file && port.speed) {
      load.capacity.add(now, *port.speed);
    } else {
      load.capacity = {};
    }
    const auto counted = sent.find(port.index);
    if (counted == sent.end()) continue;
    const auto last = std::exchange(load.last_count, std::pair{now, counted->second});
    if (!last) continue;
    const auto rates = rib::rates_between(last->second, counted->second, now - last->first);
    if (!rates) continue;
    const Bandwidth stated = bandwidth_of(*entry, port).value_or(qos::default_bandwidth);
    load.gauge(now, config.classes, load.capacity.told().value_or(stated), *rates);
  }
  Readings after;
  add_to(after);
  return after != before;
}

void Loads::inherit(IfIndex port, const qos::Figures& figures) {
  Load& load = loads_[port];
  for (const auto& [hash, use] : figures.measured.use) load.gauges[hash] = qos::UseGauge{use};
  if (load.capacity.told()) load.capacity = qos::CapacityGauge{figures.bandwidth};
}

void Loads::add_to(Readings& readings) const {
  for (const auto& [port, load] : loads_) {
    if (load.capacity.told()) readings[port].capacity = load.capacity.told();
    if (load.busy_until) readings[port].measured.busy = true;
    for (const auto& [hash, gauge] : load.gauges) {
      if (gauge.told() != qos::UseFigure{}) readings[port].measured.use[hash] = gauge.told();
    }
  }
}

}  // namespace byway::router
