#include "tools/bench/tcp.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <atomic>
#include <future>
#include <iostream>
#include <nlohmann/json.hpp>

#include "control/net/processors.h"
#include "tools/bench/report.h"
#include "tools/lab/converge.h"
#include "tools/lab/layout.h"
#include "tools/lab/machine.h"
#include "tools/lab/netns.h"
#include "tools/lab/transfer.h"
#include "tools/lab/wait.h"

namespace byway::bench {
namespace {

// h1 - r1 - r2 - h2 with byway, and h3 - r3 - r4 - h4 with Linux alone.
constexpr std::array<lab::RouterIndex, 2> first_routers{0, 2};
constexpr Duration burst = 10ms;
constexpr std::size_t write_bytes = 128 << 10;

lab::Spec twin_lines() {
  lab::Spec spec{topology::parse("r1 r2 1\nr3 r4 1", "bench.txt")};
  spec.name = "bench-" + std::to_string(getpid());
  spec.routers[2].starts = spec.routers[3].starts = false;
  return spec;
}

void route_by_linux(const lab::Spec& spec) {
  for (const std::size_t id : {2, 3}) {
    const lab::Port port = spec.port(id);
    for (const Family family : families) {
      lab::run_batch(
          "ip", router_netns(spec, port.from),
          fmt::format("route add default via {}\n",
                      to_string(port_address(spec.port(port.opposite()), family).address)));
    }
  }
}

void make_blocking(const Descriptor& socket) {
  const timeval longest{.tv_sec = 10};
  for (const int way : {SO_SNDTIMEO, SO_RCVTIMEO}) {
    lab::checked(setsockopt(socket.get(), SOL_SOCKET, way, &longest, sizeof longest),
                 "set a timeout");
  }
  lab::checked(fcntl(socket.get(), F_SETFL, 0), "make a socket block");
}

// The sender and the receiver have a processor each, if there are two.
double gigabits_per_second(const lab::Connection& connection) {
  const std::vector<int> processors = own_processors();
  make_blocking(connection.client);
  make_blocking(connection.server);
  std::atomic<std::int64_t> received = 0;
  auto receiver = std::async(std::launch::async, [&] {
    keep_to({processors.back()});
    std::vector<char> buffer(write_bytes);
    while (const ssize_t size = lab::checked(
               recv(connection.server.get(), buffer.data(), buffer.size(), 0), "receive by TCP")) {
      received += size;
    }
  });
  auto sender = std::async(std::launch::async, [&] {
    keep_to({processors.front()});
    const std::vector<char> buffer(write_bytes);
    const auto send_for = [&](Duration span) {
      const Time start = lab::now();
      const std::int64_t before = received;
      while (lab::now() < start + span) {
        lab::checked(send(connection.client.get(), buffer.data(), buffer.size(), MSG_NOSIGNAL),
                     "send by TCP");
      }
      return 8e-6 * static_cast<double>(received - before) / in_ms(lab::now() - start);
    };
    send_for(burst / 2);
    const double rate = send_for(burst);
    shutdown(connection.client.get(), SHUT_WR);
    return rate;
  });
  const double rate = sender.get();
  receiver.get();
  lab::throw_if_interrupted();
  return rate;
}

// Fresh connections each time, since one may be lucky in its buffers.
Row race_tcp(const lab::Spec& spec, Family family, const std::string& work, unsigned trials) {
  std::array<std::vector<double>, 2> rates;
  for (unsigned turn = 0; turn < 2 * trials; ++turn) {
    const unsigned side = (turn + turn / 2) % 2;
    const lab::Ends ends =
        between_hosts(spec, first_routers[side], first_routers[side] + 1, family);
    if (turn < 2) lab::transfer(spec, ends, 10'000'000, 30s);
    rates[side].push_back(gigabits_per_second(connect_ends(spec, ends, 10s)));
  }
  return with_samples({.work = work, .unit = "Gbit/s", .peer_name = "Linux", .is_rate = true},
                      rates[0], rates[1]);
}

std::vector<Row> run_tcp(unsigned trials) {
  lab::require_privileges();
  lab::catch_interrupts();
  const lab::Lab lab{twin_lines()};
  const lab::Spec& spec = lab.spec();
  route_by_linux(spec);
  wait_converged(lab);
  // BBR, where it is the default, would pace itself by timers, whatever the routers can do.
  for (const lab::RouterIndex router : first_routers) {
    lab::in_namespace(host_netns(spec, router),
                      [] { lab::write_file("/proc/sys/net/ipv4/tcp_congestion_control", "reno"); });
  }
  std::vector<Row> rows;
  rows.reserve(2 * families.size());
  for (const Family family : families) {
    rows.push_back(race_tcp(spec, family, to_string(family), trials));
  }
  for (const lab::RouterIndex router : first_routers) {
    lab::run_batch("ip", host_netns(spec, router), "link set eth0 gso_max_segs 1\n");
  }
  for (const Family family : families) {
    rows.push_back(race_tcp(spec, family, to_string(family) + "-unmerged", trials));
    rows.back().note = "each segment travels alone";
  }
  const auto counters = nlohmann::json::parse(lab.ask(0, {"show", "counters", "--json"}).out);
  if (counters.at("counters").at("tc_ingress_forwarded") == 0) {
    throw std::runtime_error{"byway's programs forwarded none of it"};
  }
  return rows;
}

}  // namespace

void add_tcp_command(cli::Command bench) {
  cli::Command tcp = bench.subcommand("tcp", "Measure TCP through two routers, beside Linux");
  auto& trials = tcp.state<unsigned>() = 200;
  tcp.option("--trials", trials, "Connections for each figure").between(1, 10'000);
  const bool& json = tcp.json_flag();
  tcp.action([&] { std::cout << report(run_tcp(trials), json); });
}

}  // namespace byway::bench
