// BGP's sessions and routes, for people.
#include <fmt/core.h>

#include <iostream>

#include "control/net/result.h"
#include "control/net/text.h"
#include "tools/control/bgp_commands.h"
#include "tools/control/cells.h"
#include "tools/control/render.h"

namespace byway::control {
namespace {

// Columns are aligned within this many routes.
constexpr std::size_t routes_per_table = 10'000;

cli::Table route_table() {
  return cli::Table{{"PREFIX", "ROLE", "NEIGHBOR", "NEXT HOP", "LOCAL_PREF", "MED", "AS PATH"}};
}

std::string render_bgp_sessions(const Json& report) {
  if (report.at("as").is_null()) return "BGP is not configured.\n";
  std::string out =
      fmt::format("AS {}: {} prefixes{}\n\n", text(report.at("as")), text(report.at("prefixes")),
                  report.at("restarting") ? ", restarting" : "");
  cli::Table neighbors{{"NEIGHBOR", "AS", "STATE", "FOR", "BFD", "RECEIVED", "ACCEPTED", "STALE",
                        "SENT", "LAST ERROR"}};
  for (const Json& row : report.at("neighbors")) {
    const std::chrono::seconds age{row.at("age_ms").get<std::int64_t>() / 1000};
    neighbors.add(cells(row, {"address", "as", "state"}) + Cells{to_string(Duration{age})} +
                  cells(row, {"bfd", "received", "accepted", "stale", "sent", "last_error"}));
  }
  out += neighbors.text();
  if (report.at("rpki").empty()) return out;
  cli::Table caches{{"RPKI CACHE", "PORT", "SYNCED", "SERIAL", "ROAS", "LAST ERROR"}};
  for (const Json& row : report.at("rpki")) {
    caches.add(cells(row, {"address", "port", "synced", "serial", "roas", "last_error"}));
  }
  return out + '\n' + caches.text();
}

std::string render_bgp_paths(const Json& report) {
  if (report.at("routes").empty()) return "BGP has no such route.\n";
  const Json& route = report.at("routes").front();
  std::string out = text(route.at("prefix")) + '\n';
  for (const Json& path : route.at("paths")) {
    out += fmt::format("  {}, from {}{} ({})\n", text(path.at("role")),
                       path.at("neighbor").is_null() ? "this router" : text(path.at("neighbor")),
                       path.at("stale") ? ", stale" : "", text(path.at("reason")));
    for (const char* key :
         {"as_path", "next_hop", "link_local", "interior_cost", "origin", "local_pref", "med",
          "communities", "large_communities", "originator", "cluster_list", "opaque", "rpki"}) {
      const std::string value = text(path.at(key));
      if (!value.empty() && value != "-") out += fmt::format("    {:<18} {}\n", key, value);
    }
    for (const Json& figures : path.at("figures")) {
      out += fmt::format("    {:<18} {}\n", "for " + printable(text(figures.at("class"))),
                         render_bgp_figures(figures));
    }
  }
  for (const Json& winner : route.at("classes")) out += render_bgp_winner(winner);
  return out;
}

void print_bgp_routes(const std::string& socket, bool as_json) {
  Json request{{"command", "show bgp"}, {"routes", true}, {"brief", !as_json}};
  Json page = ask(socket, request);
  RoutePrinter printer{as_json};
  for (;;) {
    for (const Json& route : page.at("routes")) printer.add(route);
    if (page.at("next").is_null()) return printer.finish();
    request["from"] = page.at("next");
    page = ask(socket, request);
  }
}

}  // namespace

RoutePrinter::RoutePrinter(bool as_json) : as_json_{as_json}, rows_{route_table()} {
  if (as_json_) std::cout << R"({"routes": [)";
}

void RoutePrinter::add(const Json& route) {
  if (as_json_) {
    std::cout << (count_++ == 0 ? "\n  " : ",\n  ") << route.dump();
    return;
  }
  if (++count_ % routes_per_table == 0) std::cout << std::exchange(rows_, route_table()).text();
  for (const Json& path : route.at("paths")) {
    rows_.add(cells(route, {"prefix"}) +
              cells(path, {"role", "neighbor", "next_hop", "local_pref", "med", "as_path"}));
  }
}

void RoutePrinter::finish() { std::cout << (as_json_ ? "\n]}\n" : rows_.text()); }

void add_show_bgp(cli::Command show) {
  cli::Command command = show.subcommand("bgp", "BGP's sessions, its routes, or why one path won");
  auto& what = command.state<std::optional<std::string>>();
  command.option("WHAT", what, "`routes`; or a prefix or an address, for its paths");
  const bool& json = command.json_flag();
  command.action([&, &socket = command.globals().socket] {
    if (what == "routes") return print_bgp_routes(socket, json);
    Json request{{"command", "show bgp"}};
    if (what) {
      if (!Address::parse(*what) && !Prefix::parse(*what)) {
        throw InputError{printable(*what) +
                         " is not `routes`, an address or a prefix without host bits"};
      }
      request["prefix"] = *what;
    }
    const Json report = ask(socket, request);
    const auto render = what ? render_bgp_paths : render_bgp_sessions;
    std::cout << (json ? json_page(report) : render(report));
  });
}

}  // namespace byway::control
