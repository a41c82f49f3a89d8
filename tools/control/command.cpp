#include "tools/control/command.h"

#include <iostream>
#include <nlohmann/json.hpp>
#include <thread>

#include "control/dataplane/cleanup.h"
#include "control/dataplane/requirements.h"
#include "control/net/result.h"
#include "control/net/text.h"
#include "control/net/units.h"
#include "tools/control/bgp_commands.h"
#include "tools/control/cells.h"
#include "tools/control/graphviz.h"
#include "tools/control/operation_commands.h"
#include "tools/control/render.h"

namespace byway::control {
namespace {

using Render = std::function<std::string(const Json&)>;

// Makes a command send its request, and print the result.
void relay(cli::Command command, std::function<Json()> request, Render render) {
  const bool& json = command.json_flag();
  command.action([&json, &socket = command.globals().socket, request = std::move(request),
                  render = std::move(render)] {
    const Json result = ask(socket, request());
    std::cout << (json ? json_page(result) : render(result));
  });
}

std::function<Json()> plain(const std::string& command) {
  return [command] { return Json{{"command", command}}; };
}

void add_show_anycast(cli::Command show) {
  cli::Command command = show.subcommand(
      "anycast", "Each group's trees, and its members' metrics, weights and shares");
  auto& address = command.state<std::optional<std::string>>();
  auto& as_dot = command.state<bool>();
  auto& picture = command.state<std::optional<std::string>>();
  command.option("ADDRESS", address, "Only this group");
  command.flag("--dot", as_dot, "Print the trees in Graphviz's language");
  command.option("--draw", picture, "Draw them with Graphviz, into a .svg, .png or .pdf file");
  const bool& json = command.json_flag();
  command.action([&, &socket = command.globals().socket] {
    if (json && as_dot) throw InputError{"give --json or --dot, not both"};
    Json request{{"command", "show anycast"}};
    if (address) request["address"] = printable(*address);
    const Json report = ask(socket, request);
    if (picture) draw(anycast_graph(report), *picture);
    if (json) {
      std::cout << json_page(report);
    } else {
      std::cout << (as_dot ? anycast_graph(report) : render_anycast(report));
    }
  });
}

void add_show(cli::Command root) {
  cli::Command show = root.subcommand("show", "Show the running router's state");
  const auto add = [&](const std::string& name, const char* help, const Render& render) {
    relay(show.subcommand(name, help), plain("show " + name), render);
  };
  add("neighbors", "OSPF neighbours, with their echo and BFD", render_neighbors);
  add("routes", "The default class's routes", render_routes);
  add("repairs", "Each next hop's emergency path, and whether the kernel has it", render_repairs);
  add("interfaces", "Configured interfaces, and how each forwards", render_interfaces);
  add("handover", "Ordered updates that are under way, and what is drained", render_handover);
  add("classes", "Each class's path to each router, against its limits", render_classes);
  add("links", "What is measured toward each neighbour", render_links);
  add("queues", "Each queue's share of its interface, and what it has sent and dropped",
      render_queues);
  add("uplinks", "Each uplink's state and figures, and which class takes which", render_uplinks);
  add_show_anycast(show);
  add_show_bgp(show);
  add("counters", "Packets by what became of them; zeros only with --json", render_counters);
}

void add_route(cli::Command root) {
  cli::Command get = root.subcommand("route", "Ask the kernel's maps")
                         .subcommand("get", "What the maps would do with a packet, and why");
  auto& address = get.state<std::string>();
  auto& dscp = get.state<unsigned>();
  get.option("ADDRESS", address, "The packet's destination").required();
  get.option("--dscp", dscp, "Its DSCP").between(0, 63);
  relay(
      get,
      [&] {
        if (!Address::parse(address)) throw InputError{address + " is not an IP address"};
        return Json{{"command", "route get"}, {"address", address}, {"dscp", dscp}};
      },
      render_route);
}

// Returns the last report.
Json wait_until_settled(const std::string& socket, Duration timeout) {
  constexpr Duration pause = 20ms;
  const auto limit = std::chrono::steady_clock::now() + timeout;
  for (;; std::this_thread::sleep_for(pause)) {
    Json report = ask(socket, {{"command", "show handover"}});
    if (report.at("handover").at("settled")) return report;
    if (std::chrono::steady_clock::now() < limit) continue;
    throw std::runtime_error{"the change stands, but the network has not settled within " +
                             to_string(timeout) + "; see `show handover` and `show neighbors`"};
  }
}

void add_drain(cli::Command root, const std::string& verb, const char* help) {
  cli::Command command = root.subcommand(verb, help);
  auto& interface = command.state<std::optional<std::string>>();
  auto& timeout = command.state<Duration>() = 60s;
  command.option("INTERFACE", interface, "Only this interface, not the whole router");
  command.option("--timeout", timeout, "How long to wait for the other routers");
  const bool& json = command.json_flag();
  command.action([&, &socket = command.globals().socket, verb] {
    Json request{{"command", verb}};
    if (interface) request["interface"] = printable(*interface);
    ask(socket, request);
    const Json report = wait_until_settled(socket, timeout);
    std::cout << (json ? json_page(report.at("handover")) : render_handover(report));
  });
}

void add_cleanup(cli::Command root) {
  cli::Command cleanup =
      root.subcommand("cleanup", "Remove what a stopped bywayd left in this network namespace");
  auto& state = cleanup.state<std::optional<std::string>>();
  auto& pins = cleanup.state<std::optional<std::string>>();
  cleanup.option("--state-dir", state, "By default, the one that the daemon was given");
  cleanup.option("--pin-dir", pins, "Likewise");
  const bool& json = cleanup.json_flag();
  cleanup.action([&] {
    dataplane::require_bpf();
    const dataplane::Log log{
        [](const Notice& notice) { std::cerr << printable(notice.text) << '\n'; }};
    const dataplane::Folders last = dataplane::last_folders();
    dataplane::clean_up(dataplane::NamespaceLock{},
                        {state.value_or(last.state), pins.value_or(last.pins)}, log);
    std::cout << (json ? R"({"cleaned": true})" : "Nothing of byway's is left here.") << '\n';
  });
}

}  // namespace

void add_commands(cli::Command root) {
  add_show(root);
  add_route(root);
  add_mrt(root);
  add_watch(root);
  add_trace(root);
  add_reload(root);
  add_drain(root, "drain", "Move traffic off this router or an interface, and wait until it is");
  add_drain(root, "undrain", "Take traffic again");
  add_cleanup(root);
}

}  // namespace byway::control
