#include "tools/papers/weighted.h"

#include <fmt/core.h>

#include "tools/papers/anycast_network.h"
#include "tools/papers/sample.h"
#include "tools/papers/transfers.h"

namespace byway::papers {
namespace {

// As `byway serve --load auto` has them.
constexpr Duration tick = 250ms;
constexpr Duration load_smoothing = 1s;

double bits_of(Bandwidth rate) { return static_cast<double>(raw(rate)); }

struct Policy {
  const char* key = "";
  const char* name = "";
  std::optional<config::Anycast> group;  // nothing: static routes
};

std::array<Policy, 4> policies() {
  constexpr auto weighted = config::Anycast::Mode::weighted;
  return {{{"static", "static nearest", std::nullopt},
           {"r0", "r = 0", config::Anycast{.mode = weighted, .r = 0.0}},
           {"adaptive", "adaptive r", config::Anycast{.mode = weighted, .r = std::nullopt}},
           {"tap", "nearest mode, with loads", config::Anycast{}}}};
}

// One policy under one load. With the same seed, all policies get the same requests.
class Trial {
 public:
  Trial(const WeightedExperiment& experiment, const Placement& placement, const Policy& policy,
        std::uint64_t seed)
      : experiment_{experiment},
        members_{placement.members},
        is_static_{!policy.group},
        random_{seed},
        network_{experiment.topology, placement, policy.group.value_or(config::Anycast{}),
                 experiment.link_rate, sim::Seed{seed}},
        transfers_{8 * static_cast<double>(experiment.file_bytes)},
        use_(members_.size()) {
    for (std::size_t router = 0; router < experiment.topology.nodes.size(); ++router) {
      if (std::ranges::count(members_, router) == 0) add_client(router);
    }
  }

  // The mean response time, in seconds.
  double run(double load) {
    const double gap =
        8 * static_cast<double>(experiment_.file_bytes) /
        (load * static_cast<double>(members_.size()) * bits_of(experiment_.access_rate));
    double next = 0;
    for (Duration end = tick; end <= experiment_.warm_up + experiment_.duration; end += tick) {
      while (next < in_seconds(end)) {
        advance_to(next);
        const std::size_t client = random_.next() % clients_.size();
        const std::size_t member = is_static_ ? clients_[client].nearest
                                              : network_.open_flow(clients_[client].router).member;
        transfers_.start(client * members_.size() + member);
        next -= gap * std::log(fraction(random_));
      }
      advance_to(in_seconds(end));
      if (!is_static_) tell_the_routers();
    }
    transfers_.run_until(HUGE_VAL);
    Mean response;
    for (const Transfers::Done& done : transfers_.done()) {
      if (done.started < in_seconds(experiment_.warm_up)) continue;
      // Two round trips: TCP's handshake, and the request with the last byte's way back.
      const double waiting = 4 * in_seconds(experiment_.link_delay * hops_[done.route]);
      response.add(done.ended - done.started + waiting);
    }
    return response.value();
  }

 private:
  struct Client {
    std::size_t router = 0;
    std::size_t nearest = 0;  // among equals, a random one
  };

  void advance_to(double time) {
    transfers_.run_until(time);
    const auto then = std::chrono::round<Duration>(std::chrono::duration<double>{time});
    if (!is_static_) network_.run_for(then - elapsed_);
    elapsed_ = then;
  }

  // A router's own place at both ends stands for the link to its host.
  std::size_t link(std::size_t from, std::size_t to) {
    const auto [entry, is_new] = links_.try_emplace({from, to});
    if (is_new) {
      entry->second = transfers_.add_link(
          bits_of(from == to ? experiment_.access_rate : experiment_.link_rate));
    }
    return entry->second;
  }

  void add_client(std::size_t router) {
    const std::size_t first = hops_.size();
    for (const std::size_t server : members_) {
      const std::vector<std::size_t> way = network_.route(server, router);
      std::vector<std::size_t> links{link(server, server), link(router, router)};
      for (std::size_t i = 1; i < way.size(); ++i) links.push_back(link(way[i - 1], way[i]));
      transfers_.add_route(std::move(links));
      hops_.push_back(std::ssize(way) - 1);
    }
    clients_.push_back({router, std::ranges::min(shuffled(members_.size(), random_), {},
                                                 [&](std::size_t i) { return hops_[first + i]; })});
  }

  // The servers report the use of their links, and the routers count what crosses theirs.
  void tell_the_routers() {
    const double fresh = 1 - std::exp(-in_seconds(tick) / in_seconds(load_smoothing));
    std::map<std::pair<std::size_t, std::size_t>, double> rates;
    for (std::size_t member = 0; member < members_.size(); ++member) {
      double sent = 0;
      for (std::size_t client = 0; client < clients_.size(); ++client) {
        const double rate =
            transfers_.take_carried(client * members_.size() + member) / in_seconds(tick);
        if (rate > 0) rates[{members_[member], clients_[client].router}] = rate;
        sent += rate;
      }
      use_[member] += fresh * (sent / bits_of(experiment_.access_rate) - use_[member]);
      network_.set_load(member, std::round(100 * use_[member]));
    }
    network_.set_traffic(rates);
  }

  const WeightedExperiment& experiment_;
  std::vector<std::size_t> members_;
  bool is_static_;
  Random random_;
  AnycastNetwork network_;
  Transfers transfers_;  // with a route for each client and then each member
  Duration elapsed_{};
  std::vector<Client> clients_;
  std::map<std::pair<std::size_t, std::size_t>, std::size_t> links_;
  std::vector<std::ptrdiff_t> hops_;  // by route
  std::vector<double> use_;           // by member
};

// By placement.
std::vector<double> response_times(const WeightedExperiment& experiment, const Policy& policy,
                                   double load) {
  std::vector<double> times;
  Random random{experiment.seed};
  while (times.size() < experiment.placements) {
    const std::vector<std::size_t> order = shuffled(experiment.topology.nodes.size(), random);
    const Placement placement{order.back(), {order.begin(), order.begin() + experiment.members}};
    times.push_back(Trial{experiment, placement, policy, random.next()}.run(load));
  }
  return times;
}

}  // namespace

Report run(const WeightedExperiment& experiment) {
  check_anycast_topology(experiment.topology, experiment.members + 1);
  Table means{"response_times", "Mean response time, in seconds", {{"load_percent"}}};
  Table wins{"wins", "Placements in which it is faster than static nearest", {{"load_percent"}}};
  Chart times{"Response time",
              "load, % of the members' links",
              "seconds",
              {},
              {},
              Chart::Kind::lines,
              true};
  Chart gains{"The paper's R: above 1, static nearest loses",
              times.x_label,
              "static nearest's time over this one's",
              {},
              {},
              Chart::Kind::lines};
  for (const Policy& policy : policies()) {
    means.columns.push_back({policy.key, 3});
    if (policy.group) wins.columns.push_back({policy.key});
    times.series.push_back({policy.name});
    gains.series.push_back({policy.name});
  }
  for (const double load : experiment.loads) {
    times.categories.push_back(fmt::format("{:g}", 100 * load));
    means.rows.push_back({100 * load});
    wins.rows.push_back({100 * load});
    std::vector<double> rival;
    std::size_t place = 0;
    for (const Policy& policy : policies()) {
      const std::vector<double> found = response_times(experiment, policy, load);
      if (!policy.group) rival = found;
      const double mean = ratio(std::reduce(found.begin(), found.end()), found.size());
      means.rows.back().emplace_back(mean);
      times.series[place].values.push_back(mean);
      gains.series[place++].values.push_back(times.series.front().values.back() / mean);
      if (!policy.group) continue;
      wins.rows.back().emplace_back(std::transform_reduce(found.begin(), found.end(), rival.begin(),
                                                          0, std::plus{}, std::less{}));
    }
  }
  gains.categories = times.categories;
  return {{means, wins}, {times, gains}};
}

}  // namespace byway::papers
