#include "tools/bench/forward.h"

#include <fmt/core.h>

#include <iostream>

#include "control/dataplane/udp_frame.h"
#include "tools/bench/bench_programs.h"
#include "tools/bench/prefix_sets.h"
#include "tools/bench/report.h"
#include "tools/bench/routed_bed.h"

namespace byway::bench {
namespace {

constexpr std::size_t packets_checked = 2000;
constexpr std::uint8_t class_dscp = 46;
constexpr std::uint16_t carried_mark = 5;
constexpr std::uint16_t steering_target = 9;

// Who forwards a packet, and what sort it is.
enum class Runner : std::uint8_t { plain, fib, in_class, repaired, marked, steered };
constexpr std::array runner_counters{
    "xdp_forwarded", "", "xdp_forwarded", "xdp_repaired", "xdp_followed_mark", "xdp_steered"};

using Times = std::map<Runner, std::vector<double>>;

// The same routes in our maps and in Linux, and the two programs that forward by them.
class Contest {
 public:
  explicit Contest(Family family);
  // The table must hold those of earlier calls.
  Times run(const std::vector<Prefix>& table, const std::vector<Runner>& runners);

 private:
  void prepare(Runner runner);
  [[nodiscard]] RoutedBed::Outcome feed(int packets) const;
  [[nodiscard]] std::size_t right_port(Runner runner, const Prefix& route) const;
  std::vector<Bytes> check_ports(Runner runner, const std::vector<Prefix>& table);
  double time(Runner runner);

  Family family_;
  RoutedBed bed_;
  BenchPrograms programs_;
  std::vector<Prefix> loaded_;
  std::vector<Address> destinations_;
  Bytes frame_;
};

// The class takes the next port, a mark leads to port 1, and a steering mark to port 2.
Contest::Contest(Family family) : family_{family} {
  std::memcpy(programs_->bss->port_mac, bed_.port(0).mac->bytes.data(), sizeof(Mac));
  rib::Forwarding& forwarding = bed_.forwarding;
  const auto destination = [&](std::size_t port) {
    return RoutedBed::route_by(port, {Address::any(family), 0}).destination;
  };
  for (std::size_t port = 1; port <= RoutedBed::exit_count; ++port) {
    forwarding.destinations[destination(port)].next_hops.push_back(
        forwarding.destinations[destination(port % RoutedBed::exit_count + 1)].next_hops[0]);
  }
  forwarding.class_of_dscp[class_dscp] = rib::ClassId{1};
  forwarding.marks[rib::Mark{carried_mark}] = {bed_.neighbor(1, family), rib::Mark{6}};
  forwarding.steering[index_of(family)].targets[rib::RouterNumber{steering_target}] = {
      destination(2)};
}

void Contest::prepare(Runner runner) {
  programs_.hand_packets_to(runner == Runner::fib ? bpf_program__fd(programs_->progs.fib_forwarder)
                                                  : bed_.program.fd(dataplane::Entry::xdp));
  // A router without classes counts no bytes, and it is the one to compare with.
  bed_.program.settings().watches_departures = runner == Runner::in_class;
  for (std::size_t port = 1; port <= RoutedBed::exit_count; ++port) {
    bed_.program.alive[bed_.adjacencies.slot_of(bed_.neighbor(port, family_))].echo =
        runner != Runner::repaired;
  }
  Mac sender = RoutedBed::neighbor_mac(0);
  const std::uint8_t tag = bpf::sender_tag_of(sender.bytes.data());
  if (runner == Runner::marked) {
    sender = {{bpf::MARK_FIRST_BYTE | bpf::MARK_REPAIRED_BIT, tag, 0, 0, 0, carried_mark}};
  } else if (runner == Runner::steered) {
    constexpr std::uint32_t word = steering_target * bpf::STEERING_INDEXES * bpf::MAX_MARKS;
    sender = {{bpf::MARK_FIRST_BYTE, tag, word >> 24, word >> 16 & 0xff, 0, 0}};
  }
  std::memcpy(programs_->bss->sender_mac, sender.bytes.data(), sizeof sender);
  const std::uint8_t traffic_class = runner == Runner::in_class ? class_dscp << 2 : 0;
  frame_ = dataplane::encode({.from = sender_in(family_),
                              .to = sender_in(family_),
                              .traffic_class = traffic_class,
                              .size = 64});
}

RoutedBed::Outcome Contest::feed(int packets) const {
  return bed_.run_xdp(bpf_program__fd(programs_->progs.feeder), frame_, 0, packets);
}

std::size_t Contest::right_port(Runner runner, const Prefix& route) const {
  const std::size_t port = RoutedBed::port_of(route);
  const std::array<std::size_t, 6> ports{port, port, port % RoutedBed::exit_count + 1, 0, 1, 2};
  return ports[raw(runner)];
}

// Each port has its own neighbour, whose address the frame bears.
std::vector<Bytes> Contest::check_ports(Runner runner, const std::vector<Prefix>& table) {
  prepare(runner);
  programs_->bss->next_address = 0;
  std::vector<Bytes> frames;
  for (std::size_t i = 0; i < packets_checked; ++i) {
    RoutedBed::Outcome outcome = feed(1);
    const Mac next =
        RoutedBed::neighbor_mac(right_port(runner, *longest_match(table, destinations_[i])));
    if (outcome.verdict != XDP_REDIRECT ||
        !std::equal(next.bytes.begin(), next.bytes.end(), outcome.frame.begin())) {
      throw std::runtime_error{"a packet to " + to_string(destinations_[i]) + " went astray"};
    }
    frames.push_back(std::move(outcome.frame));
  }
  return frames;
}

double Contest::time(Runner runner) {
  // The other runners have emptied the caches, which a large table takes many packets to fill.
  const int packets_per_round = std::max(150'000, static_cast<int>(loaded_.size() / 2));
  prepare(runner);
  if (runner == Runner::fib) return feed(packets_per_round).nanoseconds;
  const auto count = [&] { return bed_.program.counters().at(runner_counters[raw(runner)]); };
  const std::uint64_t before = count();
  const double nanoseconds = feed(packets_per_round).nanoseconds;
  if (count() - before != static_cast<std::uint64_t>(packets_per_round)) {
    throw std::runtime_error{"not every timed packet was forwarded"};
  }
  return nanoseconds;
}

Times Contest::run(const std::vector<Prefix>& table, const std::vector<Runner>& runners) {
  std::vector<Prefix> fresh;
  std::ranges::set_difference(table, std::exchange(loaded_, table), std::back_inserter(fresh));
  bed_.change_linux(RoutedBed::routes_to(fresh));
  bed_.load_maps(table);
  destinations_ = spread_over(table, programs_.most_destinations());
  programs_.set_destinations(destinations_);
  std::map<Runner, std::vector<Bytes>> frames;
  for (const Runner runner : runners) frames[runner] = check_ports(runner, table);
  if (frames[Runner::plain] != frames[Runner::fib]) {
    throw std::runtime_error{"the two programs forward differently"};
  }
  // A small table's rounds are so short that a few would all see one mood of the machine.
  const int rounds = table.size() <= 20'000 ? 25 : 5;
  Times times;
  for (int round = 0; round < rounds; ++round) {
    for (const Runner runner : runners) times[runner].push_back(time(runner));
  }
  return times;
}

struct Stage {
  std::string work;
  std::vector<Prefix> table;
  double goal = 1;
  bool with_every_sort = false;
};

void run_stages(const std::vector<Stage>& stages, const std::string& origin,
                std::vector<Row>& rows) {
  const std::map<Runner, std::string> sorts{{Runner::in_class, "-class"},
                                            {Runner::repaired, "-repaired"},
                                            {Runner::marked, "-marked"},
                                            {Runner::steered, "-steered"}};
  Contest contest{stages[0].table[0].family()};
  for (const Stage& stage : stages) {
    std::vector runners{Runner::plain, Runner::fib};
    if (stage.with_every_sort) {
      for (const auto& [runner, name] : sorts) runners.push_back(runner);
    }
    Times times = contest.run(stage.table, runners);
    rows.push_back(
        with_samples({.work = stage.work,
                      .unit = "ns/packet",
                      .goal = stage.goal,
                      .peer_name = "bpf_fib_lookup",
                      .note = fmt::format("{} prefixes, {}", stage.table.size(), origin)},
                     times[Runner::plain], times[Runner::fib]));
    for (const auto& [runner, name] : sorts) {
      if (!times.contains(runner)) continue;
      rows.push_back(with_samples({.work = stage.work + name,
                                   .unit = "ns/packet",
                                   .goal = 1 / 1.2,
                                   .peer_name = "a plain packet"},
                                  times[runner], times[Runner::plain]));
    }
  }
}

std::vector<Row> measure(const std::optional<std::string>& mrt_path) {
  const Ipv4Table full{mrt_path, 1'000'000};
  const std::vector<Prefix> tenth = resized(full.prefixes, 100'000);
  const std::vector<Prefix> hundredth = resized(tenth, 10'000);
  const std::vector<Prefix> ipv6 = made_up_ipv6_prefixes(200'000);
  std::vector<Row> rows;
  run_stages({{"ipv4-1000", resized(hundredth, 1000), 1.5, true},
              {"ipv4-10000", hundredth},
              {"ipv4-100000", tenth},
              {"ipv4-full", full.prefixes, 3, true}},
             full.origin, rows);
  run_stages({{"ipv6-20000", resized(ipv6, 20'000)}, {"ipv6-full", ipv6, 3}}, "made up", rows);
  return rows;
}

}  // namespace

void add_forward_command(cli::Command bench) {
  cli::Command forward =
      bench.subcommand("forward", "Time the XDP program beside a bpf_fib_lookup forwarder");
  auto& mrt_path = forward.state<std::optional<std::string>>();
  forward.option("--mrt", mrt_path, "Recorded BGP updates, whose prefixes make the table");
  const bool& json = forward.json_flag();
  forward.action([&] { std::cout << report(measure(mrt_path), json); });
}

}  // namespace byway::bench
