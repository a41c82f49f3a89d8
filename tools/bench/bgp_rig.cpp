#include "tools/bench/bgp_rig.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <deque>
#include <nlohmann/json.hpp>

#include "netlink/routes.h"
#include "tools/bench/prefix_sets.h"
#include "tools/lab/flow.h"
#include "tools/lab/lab.h"
#include "tools/lab/layout.h"
#include "tools/lab/wait.h"

namespace byway::bench {
namespace {

constexpr lab::RouterIndex measured = 0, best_exit = 1, far_end = 3, bfd_witness = 4;
constexpr unsigned probed_prefixes = 3;
constexpr Duration longest_load = 10min;

// Feeder N is router N + 1, on link N + 1. No recorded path has these AS numbers.
Feeder feeder_at(unsigned place) {
  return {4'200'000'002U + place, *Address::parse(fmt::format("10.0.{}.2", place + 1)), place + 1,
          *Prefix::parse(fmt::format("198.18.{}.0/24", place))};
}

std::string byway_neighbor(const std::string& address, unsigned router, const std::string& keys) {
  return fmt::format("[[bgp.neighbor]]\naddress = \"{}\"\nas = 420000000{}\nimport = \"all\"\n{}\n",
                     address, router, keys);
}

lab::Spec bgp_lab(lab::Software software, config::Mode mode) {
  lab::Spec spec{topology::parse("r1 r2 1\nr1 r3 1\nr2 r4 1\nr3 r4 1\nr1 r5 1", "bench.txt")};
  spec.name = "bench-" + std::to_string(getpid());
  spec.prefixes = {probed_prefixes, far_end};
  for (lab::RouterIndex router = 0; router < spec.routers.size(); ++router) {
    spec.routers[router].starts = false;
    spec.routers[router].has_host = router == measured || router == far_end;
    spec.routers[router].link_keys = "passive = true";
  }
  if (software != lab::Software::byway) {
    spec.routers[measured].software = software;
    spec.routers[measured].link_keys.clear();
    return spec;
  }
  spec.mode = mode;
  const std::string bfd = R"(bfd = { interval = "10ms", multiplier = 3 })";
  spec.routers[measured].extra =
      "[bgp]\nas = 4200000001\n" + byway_neighbor("10.0.1.2", 2, "passive = true") +
      byway_neighbor("10.0.2.2", 3, "passive = true") + byway_neighbor("10.0.5.2", 5, bfd);
  spec.routers[bfd_witness].extra = "[bgp]\nas = 4200000005\n" + byway_neighbor("10.0.5.1", 1, bfd);
  return spec;
}

constexpr std::string_view bird_config = R"(log stderr all;
router id 10.255.0.1;
protocol device {}
protocol kernel { scan time 3600; ipv4 { export all; }; }
template bgp feed { local as 4200000001; passive; ipv4 { import all; export none; }; }
protocol bgp from feed { neighbor 10.0.1.2 as 4200000002; }
protocol bgp from feed { neighbor 10.0.2.2 as 4200000003; }
)";

constexpr std::string_view frr_config = R"(route-map none deny 1
router bgp 4200000001
 bgp router-id 10.255.0.1
 no bgp ebgp-requires-policy
 neighbor 10.0.1.2 remote-as 4200000002
 neighbor 10.0.1.2 passive
 neighbor 10.0.2.2 remote-as 4200000003
 neighbor 10.0.2.2 passive
 address-family ipv4 unicast
  neighbor 10.0.1.2 route-map none out
  neighbor 10.0.2.2 route-map none out
)";

class BgpRig {
 public:
  BgpRig(lab::Software software, config::Mode mode) : lab_{bgp_lab(software, mode)} {
    const auto script = [&](lab::RouterIndex router, const std::string& lines) {
      lab::run_batch("ip", router_netns(spec(), router), lines);
    };
    for (unsigned link = 1; link <= 2; ++link) {
      script(link,
             fmt::format("route add default via 10.0.{}.2\nroute add 10.100.1.0/24 via 10.0.{}.1\n",
                         link + 2, link));
    }
    script(far_end, "route add default via 10.0.4.1\nroute add 100.64.0.0/10 via 10.100.4.2\n");
    start_daemons(software);
    for (unsigned place = 0; place < 2; ++place) {
      sessions_.emplace_back(router_netns(spec(), place + 1), feeder_at(place),
                             *Address::parse(fmt::format("10.0.{}.1", place + 1)));
    }
    if (has_witness_ &&
        !lab::wait_until([&] { return witness().value("bfd", nlohmann::json{}) == "up"; }, 30s)) {
      throw std::runtime_error{"the BFD session does not come up"};
    }
  }

  BgpFigures measure(const FullTables& tables) {
    wait_for_rest();
    const double cpu_before = cpu_seconds_of(daemons_);
    BgpFigures figures{load(tables)};
    figures.usage = usage_of(daemons_);
    figures.usage.cpu_seconds -= cpu_before;
    figures.lost_ms = lose_best_exit();
    if (has_witness_) {
      wait_for_rest();
      const nlohmann::json session = witness();
      figures.bfd_falls = session.at("times_established").get<unsigned>() -
                          (session.at("state") == "established" ? 1 : 0);
    }
    return figures;
  }

 private:
  [[nodiscard]] const lab::Spec& spec() const { return lab_.spec(); }

  void track(const std::string& name) {
    auto process = lab::Process::recorded_in(process_file(spec(), measured, name));
    if (!process) throw std::runtime_error{name + " has ended:\n" + lab_.log(measured, 10)};
    daemons_.push_back(std::move(*process));
  }

  // The lab's own configurations of the peers run OSPF, whose cost is not to be charged to them.
  void start_daemons(lab::Software software) {
    const lab::Path folder = router_folder(spec(), measured);
    const auto launch = [&](const std::string& name, const lab::Words& words,
                            const lab::Path& run) {
      lab::start({.words = words, .netns = router_netns(spec(), measured), .private_run = run},
                 folder / (name + ".log"), process_file(spec(), measured, name));
      track(name);
    };
    if (software == lab::Software::byway) {
      lab_.start(measured);
      lab_.start(bfd_witness);
      has_witness_ = true;
      track("bywayd");
    } else if (software == lab::Software::bird) {
      lab::write_file(folder / "bird.conf", bird_config);
      launch("bird", {"bird", "-f", "-c", folder / "bird.conf", "-s", folder / "bird.ctl"}, {});
    } else {
      for (const std::string name : {"zebra", "bgpd"}) {
        lab::write_file(folder / (name + ".conf"), name == "bgpd" ? frr_config : "");
        std::filesystem::permissions(folder / (name + ".conf"), std::filesystem::perms{0644});
        launch(name,
               {"/usr/lib/frr/" + name, "--config_file", "/run/" + name + ".conf", "--vty_port",
                "0", "--log", "stdout", "--limit-fds", "1024"},
               folder);
        lab::wait_until([&] { return std::filesystem::exists(folder / "frr/zserv.api"); }, 10s);
      }
    }
  }

  [[nodiscard]] nlohmann::json witness() const {
    const lab::Output answer = lab_.ask(bfd_witness, {"show", "bgp", "--json"});
    return answer.status == 0 ? nlohmann::json::parse(answer.out).at("neighbors").at(0)
                              : nlohmann::json::object();
  }

  // Not by fib_triestat, whose walk keeps a processor from BFD for longer than it may wait.
  [[nodiscard]] std::size_t kernel_prefixes() const {
    std::size_t found = 0;
    const auto count = [&](const netlink::Route& route) {
      if (route.key.table == netlink::main_table && route.key.prefix.family() == Family::ipv4)
        ++found;
    };
    lab::in_namespace(router_netns(spec(), measured), [&] {
      for (netlink::RouteDump dump; !dump.step(count);) {
      }
    });
    return found;
  }

  // Gives the moment since which the daemons have used next to no processor time.
  Time wait_for_rest() {
    constexpr double idle_seconds = 0.03;
    Time since = lab::now();
    double used = cpu_seconds_of(daemons_);
    const auto rests = [&] {
      if (const double more = cpu_seconds_of(daemons_); more - used > idle_seconds) {
        used = more;
        since = lab::now();
      }
      return lab::now() - since > 600ms;
    };
    if (!lab::wait_until(rests, longest_load)) throw std::runtime_error{"the daemons do not rest"};
    return since;
  }

  // Counting takes seconds, so it only confirms that resting daemons have finished.
  double load(const FullTables& tables) {
    const std::size_t wanted = kernel_prefixes() + tables.routes;
    std::array<ByteView, 2> left{tables.streams[0], tables.streams[1]};
    const Time start = lab::now();
    const auto has_sent_all = [&] {
      for (std::size_t i = 0; i < left.size(); ++i) sessions_[i].send_some(left[i]);
      return left[0].empty() && left[1].empty();
    };
    lab::wait_until(has_sent_all, longest_load, 2ms);
    std::size_t found = 0;
    for (unsigned tries = 0; tries < 10; ++tries) {
      const Time end = wait_for_rest();
      const double used = cpu_seconds_of(daemons_);
      found = kernel_prefixes();
      const bool has_resumed =
          cpu_seconds_of(daemons_) - used > 0.05 * in_seconds(lab::now() - end);
      if (found >= wanted && !has_resumed) return in_seconds(end - start);
    }
    if (found >= wanted) throw std::runtime_error{"the daemons do not rest"};
    throw std::runtime_error{fmt::format("the kernel still lacks {} routes", wanted - found)};
  }

  std::optional<double> lose_best_exit() {
    const lab::Port port = spec().ports_between(measured, best_exit).front();
    std::deque<lab::Flow> flows;
    for (unsigned index = 0; index < probed_prefixes; ++index) {
      const lab::Flow& flow = flows.emplace_back(
          spec(), lab::FlowSpec{.ends = {.from{measured},
                                         .to{far_end},
                                         .destination = lab::static_address(index, Family::ipv4)}});
      if (!flow.warm_up(10s) || flow.trace().at(0) != port) {
        throw std::runtime_error{"the traffic does not take the best exit"};
      }
    }
    for (lab::Flow& flow : flows) flow.start();
    lab::wait_for(50ms);
    lab_.cut({port}, lab::Cut::carrier);
    bool resumed = true;
    const Time give_up = lab::now() + longest_exit_loss;
    for (const lab::Flow& flow : flows)
      resumed =
          resumed && flow.wait_delivering(200ms, std::max(give_up - lab::now(), Duration{1s}));
    if (has_witness_)
      wait_for_rest();  // byway goes on to move every route, and must lose nothing by it
    double worst = 0;
    for (lab::Flow& flow : flows) worst = std::max(worst, in_ms(flow.stop().lost_time));
    return resumed ? std::optional{worst} : std::nullopt;
  }

  lab::Lab lab_;
  std::vector<lab::Process> daemons_;
  std::deque<FeedSession> sessions_;
  bool has_witness_ = false;
};

}  // namespace

FullTables::FullTables(std::size_t prefixes, const std::vector<Cohort>& cohorts)
    : routes{prefixes + 2} {
  std::vector<Prefix> table = made_up_prefixes(prefixes + prefixes / 20 + 100);
  const Prefix ours{*Address::parse("10.0.0.0"), 8};
  std::erase_if(table, [&](const Prefix& prefix) {
    return ours.contains(prefix) || lab::static_block(Family::ipv4).contains(prefix);
  });
  table.resize(prefixes);
  for (unsigned index = 0; index < probed_prefixes; ++index) {
    table[index * prefixes / probed_prefixes] = lab::static_prefix(index, Family::ipv4);
  }
  for (unsigned place = 0; place < streams.size(); ++place) {
    streams[place] = encode_table(feeder_at(place), table, cohorts);
  }
}

BgpFigures measure_bgp(lab::Software software, config::Mode mode, const FullTables& tables) {
  return BgpRig{software, mode}.measure(tables);
}

}  // namespace byway::bench
