#include "tools/chaos/judge.h"

#include <fmt/format.h>

#include <bit>
#include <nlohmann/json.hpp>
#include <sstream>

#include "tools/control/client.h"
#include "tools/lab/flow.h"
#include "tools/lab/layout.h"
#include "tools/lab/routes.h"
#include "tools/lab/suite.h"
#include "tools/lab/wait.h"

namespace byway::chaos {
namespace {

using control::Json;
using lab::Interfaces;

// A host may have to ask for its gateway's address first.
constexpr Duration longest_delivery = 2s;
constexpr Duration between_verdicts = 250ms;

Json question(const lab::Spec& spec, RouterIndex router, const Json& request) try {
  return control::ask(router_folder(spec, router) / "bywayd.sock", request);
} catch (const std::runtime_error& error) {
  throw Disagreement{"daemon", router, error.what()};
}

std::size_t occurrences(const std::string& text, const std::string& part) {
  std::size_t count = 0;
  for (auto at = text.find(part); at != std::string::npos; at = text.find(part, at + 1)) ++count;
  return count;
}

std::string by_way_of(const Interfaces& interfaces) {
  return interfaces.empty() ? "nowhere" : fmt::format("by {}", fmt::join(interfaces, " and "));
}

// Each check throws its Disagreement.
class Verdict {
 public:
  Verdict(const lab::Lab& lab, const std::vector<Settings>& settings)
      : spec_{lab.spec()}, settings_{settings} {
    for (RouterIndex router = 0; router < settings.size(); ++router) {
      if (lab.state_of(router) == lab::RouterState::running) running_.insert(router);
    }
    for (const Port& port : spec_.ports()) {
      if (lab.carries(port) && lab.carries(spec_.port(port.opposite())) &&
          running_.contains(port.from) && running_.contains(port.to)) {
        live_.push_back(port);
      }
    }
  }

  // The cheapest first, as most verdicts end early.
  void pass() {
    for (const auto check : {&Verdict::check_maps, &Verdict::check_linux, &Verdict::check_daemon,
                             &Verdict::check_installed, &Verdict::check_delivery}) {
      for (const RouterIndex router : running_) (this->*check)(router);
    }
  }

 private:
  struct Target {
    Prefix prefix;
    Address address;
    Interfaces shortest;
  };

  [[nodiscard]] std::vector<Target> targets(RouterIndex router, unsigned dscp) const {
    std::vector<Port> ports = live_;
    for (Port& port : ports) port.cost = dscp == hops_dscp ? 1 : settings_[port.from].cost_of(port);
    const auto hops = first_hops(spec_, ports, router);
    std::vector<Target> all;
    for (RouterIndex to = 0; to < hops.size(); ++to) {
      if (to == router) continue;
      Interfaces shortest;
      for (const Port& port : hops[to]) shortest.insert(interface_name(spec_, spec_.port(port.id)));
      for (const Family family : families) {
        const Address loopback = lab::loopback_address(to, family);
        const InterfaceAddress host = lab::host_address(to, family);
        all.push_back({Prefix::host(loopback), loopback, shortest});
        all.push_back({host.subnet, host.address, shortest});
      }
    }
    return all;
  }

  [[nodiscard]] std::vector<Port> live_ports(RouterIndex router) const {
    std::vector<Port> own = live_;
    std::erase_if(own, [router](const Port& port) { return port.from != router; });
    return own;
  }

  [[nodiscard]] std::string output(RouterIndex router, lab::Words words,
                                   const std::string& lines) const {
    words.insert(words.end(), {"-oneline", "-force", "-batch", "-"});
    const lab::Output result =
        lab::run({.words = words, .netns = router_netns(spec_, router), .input = lines});
    return result.out + result.err;
  }

  void check_maps(RouterIndex router) {
    for (const unsigned dscp : {0U, hops_dscp}) {
      for (const Target& target : targets(router, dscp)) {
        const std::string address = to_string(target.address);
        const Json route = question(
            spec_, router, {{"command", "route get"}, {"address", address}, {"dscp", dscp}});
        Interfaces used;
        for (const Json& hop : route.at("next_hops")) {
          const std::string name = hop.at("interface").is_null() ? "?" : hop.at("interface");
          used.insert(hop.at("alive") == true ? name : name + " (dead)");
          numbered_[router][{target.address.family(), hop.at("adjacency")}] = name;
        }
        if (used == target.shortest) continue;
        throw Disagreement{"maps", router,
                           fmt::format("{} with DSCP {} goes {}, but the shortest paths go {}",
                                       address, dscp, by_way_of(used), by_way_of(target.shortest))};
      }
    }
  }

  // The main table, and Linux's own choice: with no fwmark, and with each adjacency's.
  void check_linux(RouterIndex router) {
    lab::Routes table = kernel_routes(spec_, router);
    std::vector<std::pair<std::string, Interfaces>> lookups;
    for (const Target& target : targets(router, 0)) {
      if (table[target.prefix] != target.shortest) {
        throw Disagreement{"linux", router,
                           fmt::format("the route to {} goes {}, but the shortest paths go {}",
                                       to_string(target.prefix), by_way_of(table[target.prefix]),
                                       by_way_of(target.shortest))};
      }
      if (!target.shortest.empty())
        lookups.emplace_back(to_string(target.address), target.shortest);
    }
    const int shift = std::countr_zero(settings_[router].dataplane.fwmark_mask);
    for (const auto& [adjacency, name] : numbered_[router]) {
      lookups.emplace_back(
          fmt::format("{} mark {}", to_string(lab::group_address(0, adjacency.first)),
                      adjacency.second << shift),
          Interfaces{name});
    }
    std::string lines;
    for (const auto& lookup : lookups) lines += fmt::format("route get {}\n", lookup.first);
    std::istringstream answers{output(router, {"ip"}, lines)};
    for (const auto& lookup : lookups) {
      std::string answer;
      std::getline(answers, answer);
      const auto is_named = [&](const std::string& name) {
        return answer.find(" dev " + name + ' ') != std::string::npos;
      };
      if (answer.starts_with(lookup.first.substr(0, lookup.first.find(' ')) + ' ') &&
          std::ranges::any_of(lookup.second, is_named)) {
        continue;
      }
      throw Disagreement{"linux", router,
                         fmt::format("`ip route get {}` should go {}, but says: {}", lookup.first,
                                     by_way_of(lookup.second), answer)};
    }
  }

  void check_daemon(RouterIndex router) {
    if (const auto text = suite_of(spec_, router)->pending(live_ports(router))) {
      throw Disagreement{"daemon", router, *text};
    }
  }

  // What delivery does not need until the next failure or restart, and what should have gone.
  void check_installed(RouterIndex router) {
    const auto expect = [&](const char* what, std::size_t found, std::size_t wanted) {
      if (found == wanted) return;
      throw Disagreement{"installed", router, fmt::format("{} {}, not {}", found, what, wanted)};
    };
    const std::size_t neighbors = live_ports(router).size();
    const config::Dataplane& keys = settings_[router].dataplane;
    const std::vector<Port> ports = spec_.ports_of(router);
    std::string lines = "qdisc show dev byway1\n";
    for (const Port& port : ports) {
      lines += fmt::format("filter show dev {0} ingress\nfilter show dev {0} egress\n",
                           interface_name(spec_, port));
    }
    const std::string filters = output(router, {"tc"}, lines);
    expect("tc programs on links", occurrences(filters, " direct-action "), 2 * ports.size());
    expect("qdiscs for the echo's clock", occurrences(filters, "qdisc tbf "), 1);
    expect("XDP programs", occurrences(output(router, {"ip"}, "link show\n"), "prog/xdp"),
           keys.mode == config::Mode::xdp ? ports.size() + 1 : 0);
    for (const char* family : {"-4", "-6"}) {
      const std::string text = output(router, {"ip", family}, "rule show\nneighbor show\n");
      expect("permanent neighbours in a family", occurrences(text, "PERMANENT"), neighbors);
      expect("rules in a family", occurrences(text, "fwmark"), neighbors == 0 ? 0 : neighbors + 1);
    }
    expect("pins of the map `settings`", exists(pin_folder(spec_, router) / "settings") ? 1 : 0, 1);
  }

  void check_delivery(RouterIndex router) {
    const auto distance = distances(spec_, live_, router);
    for (const RouterIndex to : running_) {
      if (to == router || distance[to] == lab::unreachable) continue;
      for (const Family family : families) {
        for (const unsigned dscp : {0U, hops_dscp, passing_dscp}) {
          expect_delivery({.ends = {{router}, {to}, family}, .dscp = dscp});
        }
        expect_delivery({.ends = {{router, true}, {to, true}, family}});
      }
    }
  }

  void expect_delivery(const lab::FlowSpec& flow) const {
    if (lab::Flow{spec_, flow}.warm_up(longest_delivery)) return;
    throw Disagreement{"delivery", flow.ends.from.router,
                       fmt::format("no packet from {} to {} with DSCP {} arrives",
                                   to_string(source_of(spec_, flow.ends)),
                                   to_string(destination_of(spec_, flow.ends)), flow.dscp)};
  }

  const lab::Spec& spec_;
  const std::vector<Settings>& settings_;
  std::set<RouterIndex> running_;
  std::vector<Port> live_;
  // The interface of each adjacency that the maps have named.
  std::map<RouterIndex, std::map<std::pair<Family, std::uint32_t>, std::string>> numbered_;
};

void retry(const lab::Lab& lab, Duration timeout, const std::function<void()>& check) {
  for (const Time deadline = lab::now() + timeout;; lab::wait_for(between_verdicts)) {
    for (RouterIndex router = 0; router < lab.spec().routers.size(); ++router) {
      if (lab.state_of(router) != lab::RouterState::crashed) continue;
      throw Disagreement{"daemon", router, "bywayd has ended by itself"};
    }
    try {
      return check();
    } catch (const Disagreement&) {
      if (lab::now() >= deadline) throw;
    }
  }
}

}  // namespace

void wait_for_agreement(const lab::Lab& lab, const std::vector<Settings>& settings,
                        Duration timeout) {
  retry(lab, timeout, [&] { Verdict{lab, settings}.pass(); });
}

void wait_for_answer(const lab::Lab& lab, RouterIndex router, Duration timeout) {
  retry(lab, timeout, [&] { question(lab.spec(), router, {{"command", "show handover"}}); });
}

}  // namespace byway::chaos
