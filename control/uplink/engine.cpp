#include "control/uplink/engine.h"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "control/qos/classes.h"

namespace byway::uplink {
namespace {

// Above this share of its capacity, an uplink's own traffic may be what slows it.
constexpr double heavy_load = 0.7;

bool can_carry(State state) { return state >= State::starting; }

}  // namespace

Engine::Engine(Time now, std::uint64_t seed, std::vector<rib::UplinkWay> earlier)
    : random_{seed},
      earlier_{std::move(earlier)},
      trusted_from_{earlier_.empty() ? now : now + qos::HoldDown::shortest} {}

void Engine::configure(Time now, const config::Config& config, std::vector<Port> ports,
                       Effects& out) {
  classes_ = {{.name = std::string{config::default_class_name}}};
  classes_.insert(classes_.end(), config.classes.begin(), config.classes.end());
  ports_ = std::move(ports);
  const std::vector<Line> before = std::exchange(lines_, {});
  for (const config::Uplink& settings : config.uplinks) {
    for (const Family family : families) {
      if (!settings.carries(family)) continue;
      const auto kept = std::ranges::find_if(before, [&](const Line& line) {
        return line.way.settings().interface == settings.interface && line.way.family() == family;
      });
      Way& way =
          lines_
              .emplace_back(kept != before.end() ? *kept
                                                 : Line{.way = {family, random_}, .told_at = now})
              .way;
      for (const rib::UplinkWay& earlier : earlier_) {
        if (earlier.interface != settings.interface || earlier.family != family) continue;
        way.inherit(earlier);
        for (std::size_t id = 0; id < classes_.size(); ++id) {
          if (earlier.chosen_by[id]) choices_[{family, classes_[id].name}] = {settings.interface};
        }
      }
      way.attach(now, settings, ports_);
    }
  }
  earlier_.clear();
  std::erase_if(choices_, [&](const auto& entry) {
    return std::ranges::count(classes_, entry.first.second, &config::Class::name) == 0 ||
           std::ranges::none_of(config.uplinks, [&](const config::Uplink& settings) {
             return settings.carries(entry.first.first);
           });
  });
  settle(now, out);
}

void Engine::set_ports(Time now, std::vector<Port> ports, Effects& out) {
  if (ports == ports_) return;
  ports_ = std::move(ports);
  for (Line& line : lines_) line.way.attach(now, config::Uplink{line.way.settings()}, ports_);
  settle(now, out);
}

void Engine::on_answer(Time now, const Datagram& answer, Duration round_trip, Effects& out) {
  for (Line& line : lines_) {
    if (line.way.port() == answer.port && line.way.family() == answer.source.family() &&
        line.way.on_answer(now, answer, round_trip, classes_)) {
      settle(now, out);
      return;
    }
  }
  ++stray_answers_;
}

void Engine::on_sent_bytes(Time now, const std::map<IfIndex, rib::SentBytes>& sent, Effects& out) {
  for (Line& line : lines_) {
    if (const auto found = sent.find(line.way.port()); found != sent.end()) {
      take_sample(now, line, found->second);
    }
  }
  settle(now, out);
}

void Engine::take_sample(Time now, Line& line, const rib::SentBytes& sent) {
  if (line.last_sent && now - line.last_sent->first < qos::UseGauge::sample_interval) return;
  const auto last = std::exchange(line.last_sent, std::pair{now, sent});
  if (!last) return;
  const auto rates = rib::rates_between(last->second, sent, now - last->first);
  if (!rates) return;
  const std::uint64_t total = std::accumulate(rates->begin(), rates->end(), std::uint64_t{0});
  const Bandwidth capacity = line.way.settings().bandwidth.value_or(qos::default_bandwidth);
  if (static_cast<double>(total) > heavy_load * static_cast<double>(raw(capacity))) {
    line.way.prober.on_load(now);
  }
  for (std::size_t id = 0; id < classes_.size(); ++id) {
    const config::Class& definition = classes_[id];
    if (!qos::heeds_bandwidth(definition)) continue;
    const Bandwidth others{total - (*rates)[id]};
    qos::UseGauge& gauge = line.use[definition.name];
    if (gauge.add(now, others, capacity, definition.min_bandwidth)) gauge.on_load(now);
  }
}

void Engine::on_deadline(Time now, Effects& out) {
  for (Line& line : lines_) line.way.on_deadline(now, out.pings);
  settle(now, out);
}

Deadline Engine::next_deadline() const {
  Deadline next;
  for (const Line& line : lines_) next = earliest(next, line.way.prober.next_deadline());
  return next;
}

qos::Quality Engine::quality(const Line& line, const config::Class& definition) const {
  qos::Quality quality = line.way.prober.quality();
  quality.security = line.way.settings().security;
  quality.bandwidth = line.way.settings().bandwidth.value_or(qos::default_bandwidth);
  if (const auto use = line.use.find(definition.name);
      use != line.use.end() && qos::heeds_bandwidth(definition)) {
    quality.capacity = quality.bandwidth;
    quality.bandwidth = qos::available(quality.bandwidth, use->second.told().high);
  }
  return quality;
}

std::vector<Candidate> Engine::candidates(Time now, Family family,
                                          const config::Class& definition) const {
  std::vector<Candidate> all;
  for (const Line& line : lines_) {
    if (line.way.family() != family) continue;
    const qos::Quality figures = quality(line, definition);
    const bool has_figures = figures.is_measured && now >= trusted_from_;
    all.push_back({line.way.settings().interface, line.way.state(), line.way.usable,
                   line.way.state() == State::up && (has_figures || !heeds_pings(definition)),
                   line.way.settings().cost, figures});
  }
  return all;
}

// Leaving an uplink breaks its flows. So a silent one is left only for one that does answer: it
// may be the targets that have failed.
void Engine::settle_usable(Family family) {
  std::vector<Way*> ways;
  for (Line& line : lines_) {
    if (line.way.family() == family) ways.push_back(&line.way);
  }
  if (std::ranges::count(ways, State::up, &Way::state) == 0) {
    for (Way* way : ways) way->end_recovery();
  }
  const bool another_answers = std::ranges::any_of(
      ways, [](const Way* way) { return way->state() == State::up && way->is_fresh(); });
  for (Way* way : ways) {
    // One that was never left has nothing to wait for.
    if (way->usable) way->end_recovery();
    const State state = way->state();
    way->usable = state == State::up || state == State::starting ||
                  (way->usable && state == State::silent && !another_answers);
  }
  if (std::ranges::any_of(ways, &Way::usable)) return;
  for (Way* way : ways) way->usable = can_carry(way->state());
}

void Engine::settle_choices(Time now, Family family, Effects& out) {
  for (const config::Class& definition : classes_) {
    const std::vector<Candidate> all = candidates(now, family, definition);
    if (all.empty()) return;
    Choice& choice = choices_[{family, definition.name}];
    const std::string from = std::exchange(choice.uplink, choose(definition, all, choice.uplink));
    if (from == choice.uplink) continue;
    const std::string reason = explain(definition, all, from, choice.uplink);
    choice.last_change = {now, from, reason};
    const bool has_none = choice.uplink.empty();
    out.notices.push_back({has_none ? Notice::Level::warning : Notice::Level::info,
                           fmt::format("class {} takes {} for {}: {}", definition.name,
                                       has_none ? "no uplink" : "uplink " + choice.uplink,
                                       to_string(family), reason)});
  }
}

void Engine::settle(Time now, Effects& out) {
  for (const Family family : families) settle_usable(family);
  for (Line& line : lines_) {
    const State state = line.way.state();
    if (std::exchange(line.told, state) == state) continue;
    line.told_at = now;
    const bool is_bad = !can_carry(state) || state == State::silent;
    out.notices.push_back({is_bad ? Notice::Level::warning : Notice::Level::info,
                           fmt::format("uplink {} ({}) {}", line.way.settings().interface,
                                       to_string(line.way.family()), describe(state))});
  }
  for (const Family family : families) settle_choices(now, family, out);

  rib::Uplinks wanted;
  for (const Line& line : lines_) {
    rib::UplinkWay& way = wanted.ways.emplace_back(line.way.placed());
    for (std::size_t id = 0; id < classes_.size(); ++id) {
      const config::Class& definition = classes_[id];
      way.chosen_by[id] = choices_.at({way.family, definition.name}).uplink == way.interface;
      way.barred[id] = !qos::link_cost(definition, quality(line, definition), 1);
      wanted.move_udp[id] = definition.move_udp;
    }
  }
  if (wanted == uplinks_) return;
  uplinks_ = std::move(wanted);
  out.uplinks_changed = true;
}

std::vector<WayReport> Engine::ways(Time now) const {
  std::vector<WayReport> reports;
  for (const Line& line : lines_) {
    const Prober& prober = line.way.prober;
    WayReport report{uplinks_.ways.at(reports.size()),
                     line.told,
                     now - line.told_at,
                     line.way.settings().cost,
                     quality(line, classes_.front()),
                     line.way.settings().bandwidth};
    for (const Target& target : prober.targets()) {
      report.targets.push_back(
          {target.address(), prober.is_running() && target.answers(prober.patience() + 1),
           target.delay().current(), target.loss().told(), target.sent(), target.answered()});
    }
    reports.push_back(std::move(report));
  }
  return reports;
}

std::vector<ChoiceReport> Engine::choices() const {
  std::vector<ChoiceReport> reports;
  for (const config::Class& definition : classes_) {
    for (const Family family : families) {
      const auto found = choices_.find({family, definition.name});
      if (found == choices_.end()) continue;
      ChoiceReport& report = reports.emplace_back(ChoiceReport{
          definition.name, family, found->second.uplink, {}, found->second.last_change});
      for (const Line& line : lines_) {
        if (line.way.family() != family || line.way.settings().interface != report.uplink) continue;
        report.misses = qos::misses(definition, quality(line, definition));
      }
    }
  }
  return reports;
}

}  // namespace byway::uplink
