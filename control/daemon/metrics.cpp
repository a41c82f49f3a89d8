#include "control/daemon/metrics.h"

#include <prometheus/text_serializer.h>

#include "control/daemon/daemon.h"
#include "control/daemon/json.h"
#include "control/daemon/requests.h"
#include "control/net/text.h"

namespace byway::daemon {
namespace {

using Labels = std::vector<prometheus::ClientMetric::Label>;

class MetricsPage {
 public:
  // Values with the same labels add up. A name that ends in _total is a counter's.
  template <typename Number>
  void add(std::string_view name, const char* help, Labels labels, Number value) {
    // An interface's name may be any bytes, and Prometheus refuses a whole page for bad UTF-8.
    for (auto& label : labels) label.value = printable(label.value);
    Series& series = series_[name];
    series.help = help;
    series.values[std::move(labels)] += static_cast<double>(value);
  }

  [[nodiscard]] std::string text() const {
    std::vector<prometheus::MetricFamily> all;
    for (const auto& [name, series] : series_) {
      using enum prometheus::MetricType;
      all.push_back(
          {"byway_" + std::string{name}, series.help, name.ends_with("_total") ? Counter : Gauge});
      for (const auto& [labels, value] : series.values) {
        all.back().metric.push_back({.label = labels, .counter = {value}, .gauge = {value}});
      }
    }
    return prometheus::TextSerializer{}.Serialize(all);
  }

 private:
  struct Series {
    const char* help = "";
    std::map<Labels, double> values;
  };
  std::map<std::string_view, Series> series_;
};

void add_daemon_metrics(Daemon& daemon, MetricsPage& page) {
  page.add("info", "The version and the router id",
           {{"version", BYWAY_VERSION}, {"router", to_string(daemon.router().config().router_id)}},
           1);
  page.add("drained", "Whether the whole router is drained", {}, daemon.router().drained());
  const Reloader& reloader = daemon.reloader();
  page.add("config_reload_failed", "Whether the last reload was refused", {},
           reloader.last_reload_failed());
  page.add("config_unconfirmed", "Whether a reload waits to be confirmed", {},
           reloader.rollback_in().has_value());
  page.add("config_rolled_back", "Whether the file holds a change that was rolled back", {},
           reloader.is_rolled_back());
  const Chronicle::LogCounts lines = daemon.chronicle().log_counts();
  for (const auto& [level, number] :
       {std::pair{"info", lines.infos}, {"warning", lines.warnings}}) {
    page.add("log_lines_total", "Lines for the log, written or not", {{"level", level}}, number);
  }
  page.add("log_lines_held_back_total", "Lines over the log's rate limit", {}, lines.held_back);
}

void add_counter_metrics(Daemon& daemon, MetricsPage& page) {
  constexpr std::array<std::string_view, 3> hooks{"xdp", "tc_ingress", "tc_egress"};
  Counters counters = daemon.counters();
  for (const auto& [name, count] : Limits::passed(counters)) {
    page.add("over_limit_total", "What a limit has turned away", {{"limit", name}}, count);
  }
  for (const auto& [name, is_full] : daemon.reconciler().full_maps()) {
    page.add("map_full", "Whether the map is too small", {{"map", name}}, is_full);
  }
  // A counter that first appears at 1 shows no increase.
  counters.try_emplace("adjacency_failures");
  for (const auto& entry : counters) {
    const std::string& name = entry.first;
    const auto* hook =
        std::ranges::find_if(hooks, [&](auto each) { return name.starts_with(each); });
    if (hook != hooks.end()) {
      page.add("packets_total", "Packets by hook, and by what became of them",
               {{"hook", std::string{*hook}}, {"outcome", name.substr(hook->size() + 1)}},
               entry.second);
    } else if (name == "netlink_routes_waiting") {
      page.add("netlink_routes_waiting", "Routes that Linux has yet to be given", {}, entry.second);
    } else if (name == "bgp_qos_peers_not_probed") {
      page.add("bgp_qos_peers_not_probed", "Neighbours that wait to be probed", {}, entry.second);
    } else {
      page.add("events_total", "The protocols' counts", {{"event", name}}, entry.second);
    }
  }
}

void add_link_metrics(const router::Router& router, MetricsPage& page) {
  for (const router::InterfaceReport& port : router.interfaces(now())) {
    const Labels labels{{"interface", port.name}};
    page.add("interface_up", "Whether it is up and has a carrier", labels, port.up);
    page.add("interface_drained", "Whether it is drained", labels, !port.drained.empty());
    page.add("interface_neighbors", "Routers with a full adjacency", labels, port.full_neighbors);
  }
  for (const router::NeighborReport& neighbor : router.neighbors(now())) {
    page.add("neighbor_up", "Whether it is full, or two-way on a LAN, and has not failed",
             {{"interface", neighbor.interface},
              {"neighbor", to_string(neighbor.router)},
              {"address", to_string(neighbor.adjacency.gateway)},
              {"protocol", neighbor.protocol}},
             (neighbor.state == "full" || neighbor.state == "two-way") && !neighbor.hold_left);
  }
  for (const router::LinkReport& link : router.links()) {
    if (!link.answers || !link.latest) continue;
    const Labels labels{{"interface", link.interface}, {"neighbor", to_string(link.router)}};
    page.add("link_delay_seconds", "Measured delay", labels, in_seconds(link.latest->mean));
    page.add("link_jitter_seconds", "Measured jitter", labels, in_seconds(link.latest->jitter));
    page.add("link_loss_ratio", "Measured loss from the neighbour", labels,
             qos::ratio_of(link.loss_in));
  }
}

void add_path_metrics(Daemon& daemon, MetricsPage& page) {
  const router::Router& router = daemon.router();
  page.add("routes", "Routes in force, but for BGP's", {}, router.forwarding().routes->size());
  const Json repairs = execute(daemon, {{"command", "show repairs"}});
  for (const Json& repair : repairs.at("repairs")) {
    const Labels labels{{"class", repair.at("class")}, {"family", repair.at("family")}};
    page.add("next_hops", "Pairs of destination router and next hop", labels, 1);
    page.add("next_hops_repairable", "Those for which a repair exists", labels,
             repair.at("level") != "none");
    page.add("next_hops_armed", "Those whose repair is in the kernel", labels,
             repair.at("armed").get<bool>());
  }
  for (const router::ClassReport& report : router.classes(now())) {
    page.add("class_paths_over_limits", "Paths to routers that miss the class's limits",
             {{"class", report.definition.name}},
             std::ranges::count_if(report.paths, [](const auto& path) {
               return !path.misses.empty() || path.dropped;
             }));
  }
  const Json queues = execute(daemon, {{"command", "show queues"}});
  for (const Json& queue : queues.at("queues")) {
    if (!queue.contains("class")) continue;
    const Labels labels{{"interface", queue.at("interface")}, {"class", queue.at("class")}};
    page.add("queue_sent_bytes_total", "What the queue has sent", labels,
             queue.at("sent_bytes").get<double>());
    page.add("queue_dropped_packets_total", "What the queue has dropped", labels,
             queue.at("dropped_packets").get<double>());
  }
  for (const anycast::GroupReport& group : router.anycast(now())) {
    page.add("anycast_members", "Reachable members that this router knows of",
             {{"group", to_string(group.address)}},
             std::ranges::count(group.members, true, &anycast::MemberReport::is_reachable));
  }
}

void add_border_metrics(const Daemon& daemon, MetricsPage& page) {
  for (const uplink::WayReport& report : daemon.uplinks().ways(now())) {
    page.add("uplink_up", "Whether it answers",
             {{"interface", report.way.interface}, {"family", to_string(report.way.family)}},
             report.state == uplink::State::up);
  }
  if (!daemon.router().config().bgp) return;
  page.add("bgp_prefixes", "Prefixes in BGP's table", {}, daemon.bgp().table().nodes().size());
  for (const bgp::NeighborReport& neighbor : daemon.bgp().neighbors(now())) {
    const Labels labels{{"neighbor", neighbor.name}, {"as", std::to_string(neighbor.as)}};
    page.add("bgp_session_up", "Whether it is established", labels,
             neighbor.state == bgp::State::established);
    page.add("bgp_session_established_total", "How often it came up", labels,
             neighbor.times_established);
    page.add("bgp_paths_received", "Paths from it", labels, neighbor.received);
    page.add("bgp_paths_accepted", "Those that passed the import filter", labels,
             neighbor.accepted);
    page.add("bgp_paths_sent", "Paths to it", labels, neighbor.sent);
  }
  for (const bgp::CacheReport& cache : daemon.bgp().caches()) {
    page.add(
        "rpki_cache_synced", "Whether its data is in force",
        {{"address", to_string(cache.cache.address)}, {"port", std::to_string(cache.cache.port)}},
        cache.is_synced);
  }
}

}  // namespace

std::string metrics_page(Daemon& daemon) {
  MetricsPage page;
  add_daemon_metrics(daemon, page);
  add_counter_metrics(daemon, page);
  add_link_metrics(daemon.router(), page);
  add_path_metrics(daemon, page);
  add_border_metrics(daemon, page);
  return page.text();
}

}  // namespace byway::daemon
