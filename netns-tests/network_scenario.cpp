#include "netns-tests/network_scenario.h"

#include <iterator>
#include <sstream>

namespace byway::lab {

Spec network(std::string_view links, config::Mode mode) {
  Spec spec{topology::parse(std::string{links}, "scenario.txt")};
  spec.mode = mode;
  spec.timers.hold = 100s;
  spec.timers.dead = 120s;
  return spec;
}

bool eventually(const std::function<bool()>& condition) { return wait_until(condition, patience); }

std::string NetworkScenario::at(const Place& place, const std::string& lines) {
  std::string printed;
  std::istringstream script{lines};
  for (std::string line; std::getline(script, line);) {
    std::istringstream words{line};
    printed += run_at(place, {std::istream_iterator<std::string>{words}, {}});
  }
  return printed;
}

void NetworkScenario::on_paused(RouterIndex router, const std::string& lines) {
  lab().pause(router);
  on(router, lines);
  lab().resume(router);
}

Json NetworkScenario::rows(RouterIndex router, const std::string& what, const Json& pattern) {
  const Json report = show(router, what);
  Json found = Json::array();
  for (const Json& row : report.at(what)) {
    bool matches = true;
    for (const auto& field : pattern.items()) {
      const Json::json_pointer path{'/' + field.key()};
      matches = matches && row.contains(path) && row.at(path) == field.value();
    }
    if (matches) found.push_back(row);
  }
  return found;
}

testing::AssertionResult NetworkScenario::comes_to_show(RouterIndex router, const std::string& what,
                                                        const Json& pattern, std::size_t count) {
  if (eventually([&] { return rows(router, what, pattern).size() == count; })) {
    return testing::AssertionSuccess();
  }
  return testing::AssertionFailure()
         << "not " << count << " times " << pattern.dump() << " in " << show(router, what).dump();
}

std::uint64_t NetworkScenario::counter(RouterIndex router, const std::string& name) {
  return show(router, "counters").at("counters").value(name, std::uint64_t{0});
}

Json NetworkScenario::bfd_failures(RouterIndex router, std::size_t sessions) {
  const Json slow{{"state", "full"}, {"bfd/state", "up"}, {"bfd/detection_time_ms", 3000}};
  EXPECT_TRUE(comes_to_show(router, "neighbors", slow, sessions));
  Json failures = Json::array();
  for (const Json& neighbor : rows(router, "neighbors", slow)) {
    failures.push_back(neighbor.at("bfd").at("failures"));
  }
  return failures;
}

Json NetworkScenario::route_get(RouterIndex router, const Address& address, unsigned dscp) {
  const Words command{"route", "get", to_string(address), "--dscp", std::to_string(dscp), "--json"};
  return Json::parse(lab().ask(router, command).out);
}

testing::AssertionResult NetworkScenario::comes_to_go(const Ends& ends, const std::string& path,
                                                      unsigned dscp) {
  const Flow flow{spec(), {.ends = ends, .dscp = dscp, .size = max_packet_size}};
  if (eventually([&] { return path_of(flow) == path && flow.warm_up(100ms); })) {
    return testing::AssertionSuccess();
  }
  return testing::AssertionFailure()
         << to_string(destination_of(spec(), ends)) << " is not reached by " << path << ": it goes "
         << path_of(flow);
}

testing::AssertionResult NetworkScenario::comes_to_go(RouterIndex from, RouterIndex to,
                                                      const std::string& path, unsigned dscp) {
  const testing::AssertionResult ipv4 = comes_to_go(hosts(from, to, Family::ipv4), path, dscp);
  return ipv4 ? comes_to_go(hosts(from, to, Family::ipv6), path, dscp) : ipv4;
}

void NetworkScenario::pause_all() {
  for (RouterIndex router = 0; router < spec().routers.size(); ++router) lab().pause(router);
}

void NetworkScenario::mend() {
  lab().restore(spec().ports());
  for (RouterIndex router = 0; router < spec().routers.size(); ++router) lab().resume(router);
  wait_converged(lab(), patience);
}

Path NetworkScenario::config_file(RouterIndex router) {
  return router_folder(spec(), router) / "bywayd.toml";
}

Path NetworkScenario::pin_folder(RouterIndex router) {
  return bpffs_folder(spec().name) / router_folder(spec(), router).filename();
}

void NetworkScenario::edit_config(RouterIndex router, const std::string& from,
                                  const std::string& to) {
  std::string text = read_file(config_file(router));
  std::size_t place = text.find(from);
  if (place == std::string::npos) throw std::logic_error{"the configuration has no " + from};
  for (; place != std::string::npos; place = text.find(from, place + to.size())) {
    text.replace(place, from.size(), to);
  }
  write_file(config_file(router), text);
}

void NetworkScenario::reload(RouterIndex router) {
  const Output answer = lab().ask(router, {"reload"});
  if (answer.status != 0) throw std::runtime_error{answer.err};
}

}  // namespace byway::lab
