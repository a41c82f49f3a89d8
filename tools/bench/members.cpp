#include "tools/bench/members.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <iostream>

#include "control/net/random.h"
#include "tools/bench/report.h"
#include "tools/lab/callers.h"
#include "tools/lab/converge.h"
#include "tools/lab/lan.h"
#include "tools/lab/layout.h"
#include "tools/lab/machine.h"
#include "tools/lab/server.h"
#include "tools/lab/wait.h"

namespace byway::bench {
namespace {

constexpr Duration check_interval = 200ms;

// Something that moves all new flows from one server to the other.
struct Upset {
  std::string name;
  Duration limit;
  bool favours_near = false;
  std::function<void()> deal;
  std::function<void()> mend;
};

//  client - r1 - r2 - r3 - r4 - far
//                     |
//                    near
class TwoServers {
 public:
  TwoServers(const lab::Spec& spec, Family family)
      : spec_{spec},
        calling_{{0}, lab::group_address(0, family)},
        near_{spec, {2}, "near", calling_.group},
        far_{spec, {3}, "far", calling_.group} {
    near_.set_load(0);
    for (const lab::Server* server : {&near_, &far_}) server->start_service();
    far_.start_agent();
    start_near();
  }

  std::vector<Upset> upsets() {
    const auto kill = [this] { near_.signal_agent(SIGKILL); };
    const auto leave = [this] {
      near_.signal_agent(SIGTERM);
      lab::wait_until([this] { return !near_.agent_runs(); }, 10s);
    };
    const auto start = [this] { start_near(); };
    return {
        {"killed-agent", 100ms, false, kill, start},
        {"silent-cut", 100ms, false, [this] { lab::silence_host(spec_, near_.place()); },
         [this] { lab::restore_host(spec_, near_.place()); }},
        {"failed-check", check_interval, false, [this] { near_.kill_service(); },
         [this] { near_.start_service(); }},
        {"new-load", 200ms, false, [this] { near_.set_load(100); }, [this] { near_.set_load(0); }},
        {"better-member", 1s, true, start, leave}};
  }

  // In milliseconds, to the last new flow that the right server did not answer.
  std::optional<double> time(const Upset& upset) {
    const std::string before = upset.favours_near ? "far" : "near";
    const std::string after = upset.favours_near ? "near" : "far";
    if (upset.favours_near) upset.mend();
    const auto is_steady = [&] {
      return lab::sample_flows(spec_, calling_, 20, 300ms) == lab::Shares{{before, 20}};
    };
    if (!lab::wait_until(is_steady, 20s, 100ms))
      throw std::runtime_error{before + " gets no flows"};
    lab::Arrivals arrivals{spec_, calling_};
    // Anywhere between two checks and two probes.
    lab::wait_for(100ms + Duration{random_.between<std::int64_t>(0, check_interval.count())});
    Time began = lab::now();
    upset.deal();
    const Time dealt = lab::now();
    lab::wait_for(upset.limit + 200ms);
    const std::vector<lab::Arrivals::Call> calls = arrivals.stop();
    if (!upset.favours_near) upset.mend();
    // `ip` and `tc` take a while to make a cut, which begins with the first flow that it loses.
    const auto lost = std::ranges::find(calls, lab::no_answer, &lab::Arrivals::Call::answer);
    if (upset.name == "silent-cut" && lost != calls.end()) began = std::min(lost->sent, dealt);
    const auto wrong = std::find_if(calls.rbegin(), calls.rend(),
                                    [&](const auto& call) { return call.answer != after; });
    if (wrong == calls.rbegin() || wrong == calls.rend()) return std::nullopt;
    return in_ms(std::max(wrong->sent - began, Duration{}));
  }

 private:
  void start_near() const {
    near_.start_agent({"--load", "file:" + near_.load_file().string(), "--check", "tcp:7000",
                       "--check-interval", to_string(check_interval)});
  }

  const lab::Spec& spec_;
  lab::Calling calling_;
  lab::Server near_;
  lab::Server far_;
  Random random_{1};
};

Row time_upset(TwoServers& servers, const Upset& upset, Family family, unsigned trials) {
  Row row{.work = upset.name + '/' + to_string(family),
          .unit = "ms",
          .limit = in_ms(upset.limit),
          .resolution = 1};
  std::vector<double> samples;
  while (samples.size() < trials) {
    const std::optional<double> sample = servers.time(upset);
    if (!sample) {
      row.note = "in one trial, new flows had not moved 200 ms after the limit";
      return row;
    }
    samples.push_back(*sample);
  }
  row.byway = median(samples);
  row.note = fmt::format("at worst {:.0f} ms", std::ranges::max(samples));
  return row;
}

std::vector<Row> run_members(unsigned trials) {
  lab::require_privileges();
  lab::catch_interrupts();
  std::vector<Row> rows;
  for (const Family family : families) {
    lab::Spec spec{topology::parse("r1 r2 1\nr2 r3 1\nr3 r4 1", "members.txt")};
    spec.name = fmt::format("bench-{}", getpid());
    spec.groups = {{lab::group_address(0, family), "margin = 1"}};
    const lab::Lab line{spec};
    lab::wait_converged(line);
    TwoServers servers{spec, family};
    for (const Upset& upset : servers.upsets()) {
      rows.push_back(time_upset(servers, upset, family, trials));
      std::cerr << rows.back().work << ": " << rows.back().note << '\n';
    }
  }
  return rows;
}

}  // namespace

void add_members_command(cli::Command bench) {
  cli::Command members =
      bench.subcommand("members", "How soon new anycast flows follow a change of their servers");
  auto& trials = members.state<unsigned>() = 5;
  members.option("--trials", trials, "For each median").between(1, 15);
  const bool& json = members.json_flag();
  members.action([&] { std::cout << report(run_members(trials), json); });
}

}  // namespace byway::bench
