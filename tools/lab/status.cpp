#include "tools/lab/status.h"

#include <iostream>
#include <nlohmann/json.hpp>

#include "tools/cli/table.h"
#include "tools/lab/command.h"
#include "tools/lab/converge.h"
#include "tools/lab/layout.h"
#include "tools/lab/wait.h"

namespace byway::lab {
namespace {

using Json = nlohmann::ordered_json;

Json describe_router(const Lab& lab, RouterIndex router) {
  const Spec& spec = lab.spec();
  Json entry{{"id", spec.topology.nodes[router].id},
             {"name", spec.name_of(router)},
             {"software", to_string(spec.routers[router].software)},
             {"state", to_string(lab.state_of(router))},
             {"namespace", router_netns(spec, router)},
             {"folder", router_folder(spec, router).string()},
             {"host", nullptr}};
  for (const Family family : families) {
    entry[to_string(family)] = to_string(loopback_address(router, family));
    if (!spec.routers[router].has_host) continue;
    entry["host"]["namespace"] = host_netns(spec, router);
    entry["host"][to_string(family)] = to_string(host_address(router, family).address);
  }
  return entry;
}

Json describe_shape(const Shape& shape) {
  if (shape == Shape{}) return nullptr;
  return {{"delay_ms", in_ms(shape.delay)},
          {"jitter_ms", in_ms(shape.jitter)},
          {"loss", shape.loss},
          {"rate_bps", shape.rate ? Json(raw(*shape.rate)) : Json(nullptr)}};
}

// `port` is the end from which a one-way cut loses frames.
Json describe_link(const Lab& lab, const Port& port) {
  const Spec& spec = lab.spec();
  const std::optional<Cut> cut = lab.cut_of(port);
  return {{"a", spec.name_of(port.from)},
          {"b", spec.name_of(port.to)},
          {"a_interface", interface_name(spec, port)},
          {"b_interface", interface_name(spec, spec.port(port.opposite()))},
          {"cut", cut ? Json(to_string(*cut)) : Json(nullptr)},
          {"a_shape", describe_shape(lab.shape_of(port))},
          {"b_shape", describe_shape(lab.shape_of(spec.port(port.opposite())))}};
}

Json describe_lab(const Lab& lab) {
  const Spec& spec = lab.spec();
  const std::optional<std::string> reason = unconverged(lab);
  Json whole{{"name", spec.name},
             {"converged", !reason},
             {"routers", Json::array()},
             {"links", Json::array()}};
  if (reason) whole["pending"] = *reason;
  for (RouterIndex router = 0; router < spec.routers.size(); ++router) {
    whole["routers"].push_back(describe_router(lab, router));
  }
  for (std::size_t link = 0; link < spec.topology.links.size(); ++link) {
    const Port forth = spec.port(2 * link);
    const Port back = spec.port(forth.opposite());
    whole["links"].push_back(describe_link(lab, lab.cut_of(back) == Cut::one_way ? back : forth));
  }
  return whole;
}

std::string as_text(const Lab& lab, const Json& whole) {
  cli::Table routers{{"ROUTER", "SOFTWARE", "STATE", "NAMESPACE", "LOOPBACK", "HOST", "HOST IPV6"}};
  for (const Json& router : whole["routers"]) {
    const Json& host = router["host"];
    routers.add({router["name"], router["software"], router["state"], router["namespace"],
                 router["ipv4"], host.is_null() ? "-" : host["ipv4"],
                 host.is_null() ? "-" : host["ipv6"]});
  }
  std::string text = routers.text() + '\n';
  for (const Json& link : whole["links"]) {
    if (link["cut"].is_null()) continue;
    text += "Cut: " + link.value("a", "") + " to " + link.value("b", "") + " (" +
            link.value("cut", "") + ")\n";
  }
  for (const Port& port : lab.spec().ports()) {
    const Shape shape = lab.shape_of(port);
    if (shape == Shape{}) continue;
    text += "Shaped: " + lab.spec().name_of(port.from) + " to " + lab.spec().name_of(port.to) +
            " on " + interface_name(lab.spec(), port) + " (" + to_string(shape) + ")\n";
  }
  if (whole["converged"]) return text + "The lab has converged.\n";
  return text + "The lab has not converged: " + whole.value("pending", "") + ".\n";
}

}  // namespace

std::string status(const Lab& lab, bool json) {
  const Json whole = describe_lab(lab);
  return json ? whole.dump(2) + '\n' : as_text(lab, whole);
}

void add_status_command(cli::Command lab, const std::string& name) {
  cli::Command show =
      lab.subcommand("status", "Show the routers, the cuts and shapes, and what is pending");
  const bool& show_json = show.json_flag();
  show.action([&] { std::cout << status(Lab{name}, show_json); });

  cli::Command list = lab.subcommand("list", "Name the labs that are up");
  const bool& list_json = list.json_flag();
  list.action([&list_json] {
    if (list_json) {
      std::cout << Json{{"labs", lab_names()}}.dump(2) << '\n';
      return;
    }
    for (const std::string& each : lab_names()) std::cout << each << '\n';
  });
}

}  // namespace byway::lab
