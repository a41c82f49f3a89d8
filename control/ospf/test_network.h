// For tests: engines joined by wires that delay and may lose packets, on a virtual clock.
// Router N has id 0.0.0.N. On wire W its port is W, with 10.0.W.N/24, fe80::W:N and
// 2001:db8:W::N/64.
#pragma once

#include <fmt/core.h>
#include <gmock/gmock.h>

#include <algorithm>
#include <deque>
#include <functional>
#include <random>

#include "control/ospf/engine.h"
#include "control/ospf/seal.h"
#include "control/ospf/wire.h"

namespace byway::ospf {

inline Address address(const std::string& text) { return Address::parse(text).value(); }
inline Prefix prefix(const std::string& text) { return Prefix::parse(text).value(); }
inline InterfaceAddress held(const std::string& text) {
  return InterfaceAddress::parse(text).value();
}

class TestNetwork : public testing::TestWithParam<Family> {
 protected:
  struct Router {
    Settings settings;
    std::optional<Engine> engine;
    Effects effects;  // the flags and notices pile up
  };

  static bool v2() { return GetParam() == Family::ipv4; }
  static Address address_on(unsigned wire, unsigned n) {
    return address(v2() ? fmt::format("10.0.{}.{}", wire, n) : fmt::format("fe80::{}:{}", wire, n));
  }
  static Prefix subnet_of(unsigned wire) {
    return prefix(v2() ? fmt::format("10.0.{}.0/24", wire) : fmt::format("2001:db8:{}::/64", wire));
  }
  static std::vector<External> some_externals(unsigned count) {
    std::vector<External> externals;
    for (unsigned i = 0; i < count; ++i) {
      Writer bytes;
      bytes.u32((v2() ? 0x40000000 : 0x30000000) + (i << 8));
      externals.push_back({Prefix{Address::from_bytes(GetParam(), bytes.view()), 24}});
    }
    return externals;
  }

  void join(unsigned wire, const std::vector<unsigned>& members,
            NetworkType type = NetworkType::point_to_point) {
    for (const unsigned n : members) {
      routers[n].settings.router_id = RouterId{n};
      routers[n].settings.interfaces.push_back(
          {.index = IfIndex{wire},
           .name = fmt::format("w{}", wire),
           .addresses = {held(fmt::format("10.0.{}.{}/24", wire, n)),
                         held(fmt::format("fe80::{}:{}/64", wire, n)),
                         held(fmt::format("2001:db8:{}::{}/64", wire, n))},
           .network = type,
           .hello = 1s,
           .dead = 4s});
    }
  }

  InterfaceSettings& port(unsigned n, unsigned wire) {
    return *std::ranges::find(routers[n].settings.interfaces, IfIndex{wire},
                              &InterfaceSettings::index);
  }
  Engine& engine(unsigned n) { return routers.at(n).engine.value(); }
  Effects& effects(unsigned n) { return routers.at(n).effects; }
  void configure(unsigned n) { engine(n).configure(now, routers[n].settings, effects(n)); }
  void start(unsigned n, std::optional<std::chrono::seconds> grace = {}) {
    const auto epoch = static_cast<std::uint32_t>(1'700'000'000 + now.time_since_epoch() / 1s);
    routers[n].engine.emplace(GetParam(), Boot{random(), epoch});
    if (grace) engine(n).begin_restart(*grace);
    configure(n);
  }
  void start_all() {
    for (const auto& [n, router] : routers) start(n);
  }
  void crash(unsigned n) { routers[n].engine.reset(); }

  bool run_until(const std::function<bool()>& done, Duration limit) {
    const Time end = now + limit;
    while (!done()) {
      if (!step(end)) return false;
    }
    return true;
  }
  void run_for(Duration time) {
    run_until([] { return false; }, time);
  }
  // Until every router has synchronized, has nothing more to say, and sees this many links.
  bool converge(std::size_t links, Duration limit) {
    const auto done = [&](const auto& entry) {
      const std::optional<Engine>& one = entry.second.engine;
      return !one ||
             (one->synchronized() && one->acknowledged() && one->graph().links.size() == 2 * links);
    };
    return run_until([&] { return flights_.empty() && std::ranges::all_of(routers, done); }, limit);
  }

  // Hands router `to` a packet as if from router `from`.
  void inject(unsigned wire, unsigned from, unsigned to, Message message,
              const std::optional<Address>& source = {}) {
    Datagram datagram{IfIndex{wire}, source ? *source : address_on(wire, from),
                      all_spf_routers(GetParam()), 1,
                      encode(GetParam(), Packet{RouterId{from}, {}, std::move(message)})};
    seal(datagram, {}, 0);
    engine(to).on_datagram(now, datagram, effects(to));
  }

  std::vector<Advertisement> advertised(unsigned n, const Prefix& wanted) {
    std::vector<Advertisement> found = engine(n).prefixes().advertisements;
    std::erase_if(found, [&](const Advertisement& one) { return one.prefix != wanted; });
    return found;
  }
  std::size_t externals_at(unsigned n) {
    return std::ranges::count(engine(n).prefixes().advertisements, PathType::external2,
                              &Advertisement::type);
  }
  std::uint64_t counter(unsigned n, const std::string& name) {
    return engine(n).counters().contains(name) ? engine(n).counters().at(name) : 0;
  }

  std::map<unsigned, Router> routers;
  Time now{1h};
  std::mt19937_64 random{1};
  unsigned loss_percent = 0;
  // Sees each datagram that a router sends, and may change it. False drops it.
  std::function<bool(unsigned from, Datagram&)> tap;

 private:
  struct Flight {
    Time arrival;
    unsigned from = 0;
    Datagram datagram;
  };

  bool step(Time end) {
    Deadline next;
    for (auto& [n, router] : routers) {
      for (Datagram& datagram : std::exchange(router.effects.datagrams, {})) {
        if (!tap || tap(n, datagram)) flights_.push_back({now + 1ms, n, std::move(datagram)});
      }
      if (router.engine) next = earliest(next, router.engine->next_deadline());
    }
    if (!flights_.empty()) next = earliest(next, flights_.front().arrival);
    now = std::clamp(next.value_or(end), now, end);
    if (!next || *next > end) return false;
    for (; !flights_.empty() && flights_.front().arrival <= now; flights_.pop_front()) {
      deliver(flights_.front());
    }
    for (auto& [n, router] : routers) {
      if (!router.engine || router.engine->next_deadline().value_or(Time::max()) > now) continue;
      router.engine->on_deadline(now, router.effects);
    }
    return true;
  }

  void deliver(const Flight& flight) {
    const Datagram& datagram = flight.datagram;
    for (auto& [n, router] : routers) {
      const bool attached = std::ranges::count(router.settings.interfaces, datagram.port,
                                               &InterfaceSettings::index) > 0;
      const bool addressed = datagram.destination.is_multicast() ||
                             datagram.destination == address_on(raw(datagram.port), n);
      if (router.engine && n != flight.from && attached && addressed &&
          random() % 100 >= loss_percent) {
        router.engine->on_datagram(now, datagram, router.effects);
      }
    }
  }

  std::deque<Flight> flights_;
};

inline auto both_families() { return testing::ValuesIn(families); }
inline std::string family_name(const testing::TestParamInfo<Family>& info) {
  return to_string(info.param);
}

}  // namespace byway::ospf
