#include "control/daemon/table_json.h"
#include "tools/lab/layout.h"
#include "tools/sim/report.h"

namespace byway::scenario {
namespace {

using daemon::Json;
using daemon::or_null;

constexpr int report_version = 1;

// One item a line, as they come: a large network's tables would not fit in memory twice.
class ListWriter {
 public:
  ListWriter(std::string_view key, std::ostream& out) : out_{out} {
    out_ << ",\n\"" << key << "\":[";
  }
  ListWriter(const ListWriter&) = delete;
  ListWriter& operator=(const ListWriter&) = delete;
  ~ListWriter() { out_ << ']'; }

  void add(const Json& item) { out_ << std::exchange(separator_, ",\n") << text_of(item); }

  static std::string text_of(const Json& value) {
    return value.dump(-1, ' ', false, Json::error_handler_t::replace);
  }

 private:
  std::ostream& out_;
  const char* separator_ = "\n";
};

Json names_of(const std::vector<RouterIndex>& path, const Scenario& scenario) {
  return daemon::list(path, [&](RouterIndex router) { return Json(scenario.names[router]); });
}

void add_event(const Event& event, const Scenario& scenario, Json& json) {
  json["action"] = to_string(event.action);
  if (event.router) json["router"] = scenario.names[*event.router];
  if (event.server) json["server"] = scenario.servers[*event.server].name;
  if (event.ports.empty()) return;
  json["link"] = names_of({event.ports.front().from, event.ports.front().to}, scenario);
}

Json entry_json(const Entry& entry, const Scenario& scenario) {
  Json json{{"at_ms", in_ms(entry.at)}, {"kind", to_string(entry.kind)}};
  if (entry.until) {
    json["until_ms"] = in_ms(*entry.until);
    json[entry.flow ? "packets" : "routers"] = entry.count;
  }
  if (entry.event != nullptr) add_event(*entry.event, scenario, json);
  if (entry.router) json["router"] = scenario.names[*entry.router];
  if (entry.flow) json["flow"] = scenario.flows[*entry.flow].name;
  if (entry.server) json["server"] = scenario.servers[*entry.server].name;
  if (entry.fate != Fate::delivered) json["cause"] = to_string(entry.fate);
  if (!entry.path.empty()) {
    json["path"] = names_of(entry.path, scenario);
    json["repaired"] = entry.repaired;
  }
  json["text"] = describe(entry, scenario);
  return json;
}

Json flow_json(const Flow& flow, const Tally& tally, const Scenario& scenario) {
  Json causes;
  for (const Fate fate : losses) causes[std::string{to_string(fate)}] = tally.of(fate);
  Json served = Json::object();
  for (const auto& [server, count] : tally.served) served[scenario.servers[server].name] = count;
  const auto mean_delay = tally.mean_delay();
  return {{"name", flow.name},
          {"from", scenario.names[flow.from]},
          {"to", flow.to},
          {"address", to_string(flow.address)},
          {"dscp", flow.dscp},
          {"sent", tally.sent},
          {"received", tally.of(Fate::delivered)},
          {"lost", tally.lost()},
          {"looped", tally.of(Fate::looped)},
          {"repaired", tally.repaired},
          {"lost_by_cause", causes},
          {"lost_ms", in_ms(time_for(tally.lost(), flow))},
          {"longest_gap_ms", in_ms(time_for(tally.longest_gap, flow))},
          {"mean_delay_ms", or_null(mean_delay)},
          {"max_delay_ms", mean_delay ? Json(in_ms(tally.longest_delay)) : Json{}},
          {"path_before", names_of(tally.first_path, scenario)},
          {"path_after", names_of(tally.last_path, scenario)},
          {"servers", served}};
}

bool is_installed(const router::RepairReport& repair, const rib::Forwarding& kernel) {
  const auto found = kernel.destinations.find(repair.destination_id);
  if (!repair.exit || found == kernel.destinations.end()) return false;
  const auto& by_class = found->second.next_hops;
  const auto holds_it = [&](const rib::NextHop& hop) {
    return hop.adjacency == repair.primary && hop.repair == repair.exit;
  };
  return raw(repair.class_id) < by_class.size() &&
         std::ranges::any_of(by_class[raw(repair.class_id)], holds_it);
}

void write_tables(const sim::Sim& net, std::vector<RouterIndex> routers, std::ostream& out) {
  std::erase_if(routers, [&](RouterIndex router) { return !net.is_running(sim_name(router)); });
  {
    ListWriter routes{"routes", out};
    for (const RouterIndex router : routers) {
      for (const router::RouteReport& route : net.router(sim_name(router)).routes()) {
        Json json{{"router", to_string(lab::router_id(router))}};
        json.update(daemon::route_json(route));
        routes.add(json);
      }
    }
  }
  ListWriter repairs{"repairs", out};
  for (const RouterIndex router : routers) {
    const rib::Forwarding& kernel = net.kernel(sim_name(router)).forwarding();
    for (const router::RepairReport& repair : net.router(sim_name(router)).repairs()) {
      repairs.add(
          daemon::repair_json(lab::router_id(router), repair, is_installed(repair, kernel)));
    }
  }
}

}  // namespace

void write_json(const Run& run, const std::vector<RouterIndex>& with_tables, std::ostream& out) {
  const Scenario& scenario = run.scenario();
  const std::string head = ListWriter::text_of({{"version", report_version},
                                                {"seed", scenario.seed},
                                                {"warm_up_ms", in_ms(run.warm_up())},
                                                {"duration_ms", in_ms(run.elapsed())},
                                                {"at_rest", run.ended_at_rest()},
                                                {"notes", run.notes()}});
  out << std::string_view{head}.substr(0, head.size() - 1);
  {
    ListWriter routers{"routers", out};
    for (RouterIndex router = 0; router < scenario.names.size(); ++router) {
      routers.add({{"name", scenario.names[router]},
                   {"id", scenario.spec.topology.nodes[router].id},
                   {"router", to_string(lab::router_id(router))},
                   {"byway", !scenario.foreign[router]},
                   {"state", run.stage().state_of(router)}});
    }
  }
  {
    ListWriter timeline{"timeline", out};
    for (const Entry& entry : run.timeline().entries()) timeline.add(entry_json(entry, scenario));
  }
  {
    ListWriter flows{"flows", out};
    for (std::size_t flow = 0; flow < scenario.flows.size(); ++flow) {
      flows.add(flow_json(scenario.flows[flow], run.tally(flow), scenario));
    }
  }
  if (!with_tables.empty()) write_tables(run.net(), with_tables, out);
  out << "}\n";
}

}  // namespace byway::scenario
