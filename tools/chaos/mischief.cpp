#include "tools/chaos/mischief.h"

#include <fmt/core.h>

#include <array>

#include "tools/chaos/judge.h"
#include "tools/lab/layout.h"
#include "tools/lab/wait.h"

namespace byway::chaos {
namespace {

constexpr unsigned most_events_in_a_round = 4;
// On both sides of the detection time, and of the hold.
constexpr Duration longest_gap = 600ms;
constexpr Duration longest_start = 60s;

constexpr std::array every_cut{lab::Cut::carrier, lab::Cut::silent, lab::Cut::one_way};

struct Deletion {
  const char* what;
  const char* program;
  const char* lines;  // {0} is a port, {1} the rules' priority
};

constexpr std::array<Deletion, 9> deletions{{
    {"the main table's routes", "ip", "route flush proto 177"},
    {"the routes of all tables", "ip", "route flush proto 177 table all"},
    {"the rules", "ip", "rule flush protocol 177"},
    {"one rule", "ip", "rule del priority {1}"},
    {"the neighbours on {0}", "ip", "neighbor flush dev {0} nud permanent"},
    {"the XDP program on {0}", "ip", "link set {0} xdp off"},
    {"the helper device", "ip", "link del byway0"},
    {"the filters on {0}", "tc", "filter del dev {0} ingress\nfilter del dev {0} egress"},
    {"the qdiscs on {0} and the helper", "tc",
     "qdisc del dev {0} clsact\nqdisc del dev byway1 root"},
}};

}  // namespace

Mischief::Mischief(lab::Lab& lab, std::uint64_t seed, Witness witness)
    : lab_{lab},
      spec_{lab.spec()},
      random_{seed},
      witness_{std::move(witness)},
      settings_(spec_.routers.size()),
      spared_{random_.between<RouterIndex>(0, spec_.routers.size() - 1)} {
  for (const RouterIndex router : running()) {
    write_config(spec_, router, settings_[router]);
    lab_.start(router);
  }
}

void Mischief::linger(Duration longest) {
  lab::wait_for(1ms * random_.between<Duration::rep>(0, longest / 1ms));
}

std::vector<RouterIndex> Mischief::running() const {
  std::vector<RouterIndex> routers;
  for (RouterIndex router = 0; router < spec_.routers.size(); ++router) {
    if (!ended_.contains(router)) routers.push_back(router);
  }
  return routers;
}

std::string Mischief::name_of(const Port& port) const {
  return fmt::format("{} of {}", interface_name(spec_, port), spec_.name_of(port.from));
}

void Mischief::play_round() {
  constexpr std::array events{&Mischief::cut,
                              &Mischief::cut,
                              &Mischief::flap,
                              &Mischief::end_daemon,
                              &Mischief::end_daemon,
                              &Mischief::change_settings,
                              &Mischief::change_settings,
                              &Mischief::change_settings,
                              &Mischief::reload_bad_file,
                              &Mischief::delete_state,
                              &Mischief::delete_state,
                              &Mischief::delete_state};
  for (const auto& [link, port] : std::map{cuts_}) {
    if (one_in(2)) restore(port);
  }
  for (auto& [router, is_due] : ended_) is_due = true;
  for (unsigned left = random_.between(1U, most_events_in_a_round); left > 0; --left) {
    (this->*any_of(events))();
    if (!one_in(3)) linger(longest_gap);
  }
  for (const auto& [router, is_due] : std::map{ended_}) {
    if (is_due) start(router);
  }
}

void Mischief::mend() {
  while (!cuts_.empty()) restore(Port{cuts_.begin()->second});
  while (!ended_.empty()) start(ended_.begin()->first);
  for (const RouterIndex router : running()) {
    if (std::exchange(settings_[router], {}) != Settings{}) reload(router, "its first file");
  }
}

void Mischief::cut() {
  const Port port = any_of(spec_.ports());
  const lab::Cut how = any_of(every_cut);
  witness_("cut", fmt::format("{}, {}", name_of(port), to_string(how)));
  lab_.cut({port}, how);
  cuts_[port.link()] = port;
}

void Mischief::flap() {
  const Port port = any_of(spec_.ports());
  const lab::Cut how = any_of(every_cut);
  const unsigned times = random_.between(2U, 6U);
  witness_("flap", fmt::format("{}, {}, {} times", name_of(port), to_string(how), times));
  for (unsigned done = 0; done < times; ++done) {
    lab_.cut({port}, how);
    linger(longest_gap);
    lab_.restore({port});
    linger(longest_gap / 2);
  }
  cuts_.erase(port.link());
}

void Mischief::restore(const Port& port) {
  witness_("restore", name_of(port));
  lab_.restore({port});
  cuts_.erase(port.link());
}

void Mischief::end_daemon() {
  const RouterIndex router = any_of(running());
  if (router == spared_) return cut();
  const auto tell = [&](const char* how) {
    witness_("kill", fmt::format("{}, {}", spec_.name_of(router), how));
  };
  const unsigned way = random_.between(0U, 4U);
  // The neighbours of a router that announced its restart would wait out its grace period.
  ended_[router] = way == 0 || !one_in(3);
  if (way == 0) {
    tell("SIGUSR1");
    lab_.stop(router, SIGUSR1);
  } else if (way == 1) {
    tell("SIGTERM");
    lab_.stop(router, SIGTERM);
  } else if (way == 2) {
    tell("SIGKILL");
    lab_.stop(router, SIGKILL);
  } else if (way == 3) {
    tell("SIGTERM, then SIGKILL");
    lab_.signal(router, SIGTERM);
    linger(longest_gap);
    lab_.stop(router, SIGKILL);
  } else {
    tell("SIGKILL, with its links silent");
    lab_.kill(router);
  }
}

void Mischief::start(RouterIndex router) {
  witness_("start", spec_.name_of(router));
  lab_.revive(router);
  ended_.erase(router);
}

void Mischief::change_settings() {
  using enum config::Mode;
  const RouterIndex router = any_of(running());
  Settings& settings = settings_[router];
  config::Dataplane& keys = settings.dataplane;
  const unsigned what = random_.between(0U, 9U);
  if (const auto ports = spec_.ports_of(router); what < 3 && !ports.empty()) {
    const Port port = any_of(ports);
    const std::uint32_t cost = settings.costs[port.id] = random_.between(1U, 4U);
    reload(router, fmt::format("cost {} on {}", cost, interface_name(spec_, port)));
  } else if (what < 5) {
    std::string& prefers = settings.passing_class_prefers;
    prefers = prefers.empty() || one_in(2) ? any_of(std::array{"hops", "delay", "bandwidth"}) : "";
    reload(router, prefers.empty() ? "no second class" : "a second class by " + prefers);
  } else if (what < 7) {
    keys.mode = any_of(std::array{automatic, xdp, tc, kernel});
    reload(router, fmt::format("mode {}", to_string(keys.mode)));
  } else if (what < 9) {
    keys.fwmark_mask = any_of(std::array{0xff000000U, 0x3ff00U, 0x7f000000U});
    keys.table_base = any_of(std::array{177000U, 5000U});
    keys.rule_priority = any_of(std::array{32765U, 20000U});
    keys.route_metric = any_of(std::array{24U, 90U});
    reload(router,
           fmt::format("fwmark-mask {:#x}, table-base {}, rule-priority {}, route-metric {}",
                       keys.fwmark_mask, keys.table_base, keys.rule_priority, keys.route_metric));
  } else {
    settings.has_second_id = !settings.has_second_id;
    reload(router, "another router-id");
  }
}

void Mischief::reload(RouterIndex router, const std::string& change) {
  witness_("reload", fmt::format("{}, {}", spec_.name_of(router), change));
  wait_for_answer(lab_, router, longest_start);
  write_config(spec_, router, settings_[router]);
  const lab::Output answer = lab_.ask(router, {"reload"});
  if (answer.status != 0) throw Disagreement{"reload", router, "a good file: " + answer.err};
}

// Each also changes the costs, which the next verdict would notice if they were applied.
void Mischief::reload_bad_file() {
  constexpr std::array flaws{"[[interface]\n", "[[static]]\nprefix = \"10.9.0.1/16\"\n",
                             "[[class]]\nname = \"twin\"\ndscp = [46]\n", "no-such-key = 1\n"};
  const RouterIndex router = any_of(running());
  const std::string flaw = any_of(flaws);
  witness_("bad-file", spec_.name_of(router));
  wait_for_answer(lab_, router, longest_start);
  Settings tempting = settings_[router];
  for (const Port& port : spec_.ports_of(router))
    tempting.costs[port.id] = random_.between(5U, 99U);
  write_config(spec_, router, tempting);
  const lab::Path file = config_file(spec_, router);
  lab::write_file(file, lab::read_file(file) + flaw);
  if (lab_.ask(router, {"reload"}).status != 2) {
    throw Disagreement{"reload", router, "it did not refuse a file that ends with " + flaw};
  }
  write_config(spec_, router, settings_[router]);
}

// Also while a daemon is away. What is absent already cannot be deleted, and that is no failure.
void Mischief::delete_state() {
  const Port port = any_of(spec_.ports());
  const auto tell = [&](const std::string& what) {
    witness_("delete", fmt::format("{}, {}", spec_.name_of(port.from), what));
  };
  if (one_in(deletions.size() + 1)) {
    tell("the pinned maps");
    std::error_code ignored;
    std::filesystem::remove_all(pin_folder(spec_, port.from), ignored);
    return;
  }
  const Deletion deletion = any_of(deletions);
  const auto filled = [&](const char* pattern) {
    return fmt::format(fmt::runtime(pattern), interface_name(spec_, port),
                       settings_[port.from].dataplane.rule_priority);
  };
  tell(filled(deletion.what));
  const auto run_in = [&](const char* flag) {
    lab::run({.words = {deletion.program, flag, "-force", "-batch", "-"},
              .netns = router_netns(spec_, port.from),
              .input = filled(deletion.lines) + '\n'});
  };
  if (std::string_view{deletion.program} == "tc") return run_in("-oneline");
  run_in("-4");
  run_in("-6");
}

}  // namespace byway::chaos
