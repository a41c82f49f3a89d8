#include "tools/lab/demo_anycast.h"

#include <fmt/core.h>

#include <algorithm>
#include <iostream>

#include "tools/cli/table.h"
#include "tools/lab/callers.h"
#include "tools/lab/lan.h"
#include "tools/lab/layout.h"
#include "tools/lab/routes.h"
#include "tools/lab/server.h"
#include "tools/lab/wait.h"

namespace byway::lab {
namespace {

constexpr RouterIndex demo_client = 0;
constexpr std::size_t demo_connections = 300;

// On the hosts of the three routers nearest to the client's, or on as many as there are.
std::vector<Server> place_servers(const Spec& spec, const Address& group) {
  const auto distance = distances(spec, spec.ports(), demo_client);
  std::vector<RouterIndex> routers;
  for (RouterIndex router = 0; router < spec.routers.size(); ++router) {
    if (router != demo_client && distance[router] != unreachable) routers.push_back(router);
  }
  std::ranges::stable_sort(routers, {}, [&](RouterIndex router) { return distance[router]; });
  routers.resize(std::min<std::size_t>(routers.size(), 3));
  std::vector<Server> servers;
  servers.reserve(routers.size());
  for (const RouterIndex router : routers) {
    servers.emplace_back(spec, Place{router}, fmt::format("server{}", servers.size() + 1), group);
  }
  return servers;
}

std::string percent_of(const std::string& name, const Words& answers) {
  const auto count = static_cast<double>(std::ranges::count(answers, name));
  return fmt::format("{:.0f}%", 100 * count / std::max(1.0, static_cast<double>(answers.size())));
}

void kill_under_load(const Spec& spec, const std::vector<Server>& servers, const Address& group) {
  Callers connections{spec, {{demo_client}, group, Transport::tcp}, demo_connections};
  const Words owners = connections.ask(10s);
  const Server& victim = servers.front();
  Arrivals arrivals{spec, {{demo_client}, group}};
  wait_for(1s);
  const Time death = now();
  silence_host(spec, victim.place());
  wait_for(1s);
  Words before;
  Words after;
  std::vector<Time> lost;
  for (const Arrivals::Call& call : arrivals.stop()) {
    (call.sent < death ? before : after).push_back(call.answer);
    if (call.answer != no_answer) continue;
    lost.push_back(call.sent);
    after.clear();
  }
  const Words survivors = connections.ask(1s);
  restore_host(spec, victim.place());

  cli::Table table{{"SERVER AT", "NEW FLOWS BEFORE", "AFTER", "TCP CONNECTIONS BEFORE", "AFTER"}};
  for (const Server& server : servers) {
    const std::string& name = server.name();
    table.add({spec.name_of(server.place().router) + (&server == &victim ? " (dies)" : ""),
               percent_of(name, before), percent_of(name, after),
               std::to_string(std::ranges::count(owners, name)),
               std::to_string(std::ranges::count(survivors, name))});
  }
  std::cout << table.text()
            << fmt::format("\n{} new flows were lost, within {:.0f} ms.\n", lost.size(),
                           lost.empty() ? 0 : in_ms(lost.back() - lost.front()))
            << std::endl;
}

}  // namespace

Group demo_group() { return {group_address(0, Family::ipv4), "weights = { hops = 0, load = 1 }"}; }

void show_server_death(const Spec& spec) {
  const Address group = demo_group().address;
  const std::vector<Server> servers = place_servers(spec, group);
  if (servers.size() < 2) return;
  for (const Server& server : servers) {
    server.start_service();
    server.start_agent({"--check", "tcp:7000"});
  }
  const auto all_answer = [&] {
    const Shares shares = sample_flows(spec, {{demo_client}, group}, 100, 300ms);
    return shares.size() == servers.size() && std::ranges::all_of(servers, [&](const Server& each) {
             return shares.contains(each.name());
           });
  };
  if (!wait_until(all_answer, 20s, 200ms)) throw std::runtime_error{"not all servers get flows"};
  std::cout << fmt::format(
                   "{} servers share the anycast address {}. A client at {} holds {} TCP\n"
                   "connections to it, and starts 1000 flows a second. One server falls silent.\n",
                   servers.size(), to_string(group), spec.name_of(demo_client), demo_connections)
            << std::endl;
  kill_under_load(spec, servers, group);
  for (const Server& server : servers) {
    server.signal_agent(SIGKILL);
    server.kill_service();
  }
}

}  // namespace byway::lab
