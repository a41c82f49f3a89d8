#include "tools/papers/scenario.h"

#include <fmt/core.h>

#include <cstdlib>
#include <filesystem>

#include "control/config/sections.h"
#include "control/net/result.h"

namespace byway::papers {
namespace {

using config::Value;

class ScenarioReader {
 public:
  ScenarioReader(const Value& root, const std::string& file,
                 const std::optional<std::string>& topology, const OnInput& on_input)
      : root_{root},
        table_{root.require("experiment")},
        file_{file},
        topology_{topology},
        on_input_{on_input} {}

  [[nodiscard]] Experiment read() const {
    if (!table_.is_table()) table_.expected("a table");
    enum class Paper : std::uint8_t { cer, tap, weighted, qos_bgp };
    const auto paper = table_.require("paper").choice<Paper>({"cer", "tap", "weighted", "qos-bgp"});
    if (paper == Paper::qos_bgp) return qos_bgp();
    root_.allow({"experiment"});
    if (paper == Paper::cer) return cer();
    if (paper == Paper::tap) return tap();
    return weighted();
  }

 private:
  [[nodiscard]] CerExperiment cer() const {
    table_.allow({"paper", "seed", "topology", "graphs", "waxman"});
    CerExperiment experiment{.seed = seed(), .model = waxman()};
    read("graphs", experiment.graphs, 1, 1000);
    experiment.backbone = topology();
    return experiment;
  }

  [[nodiscard]] TapExperiment tap() const {
    table_.allow({"paper", "seed", "topology", "servers", "placements"});
    TapExperiment experiment{.seed = seed()};
    read("servers", experiment.servers, 1, rib::max_members);
    read("placements", experiment.placements, 1, 10'000);
    experiment.topology = topology();
    return experiment;
  }

  [[nodiscard]] WeightedExperiment weighted() const {
    table_.allow({"paper", "seed", "topology", "members", "placements", "link-rate", "access-rate",
                  "link-delay", "file-bytes", "loads", "warm-up", "duration"});
    WeightedExperiment experiment{.seed = seed()};
    read("members", experiment.members, 1, rib::max_members);
    read("placements", experiment.placements, 1, 1000);
    read("file-bytes", experiment.file_bytes, 10'000, 1'000'000'000);
    read("link-rate", experiment.link_rate);
    read("access-rate", experiment.access_rate);
    read("link-delay", experiment.link_delay, 0s, 1s);
    read("warm-up", experiment.warm_up, 0s, 1h);
    read("duration", experiment.duration, 1s, 1h);
    const Value loads = table_.require("loads");
    for (const Value& load : loads.list("a list such as [0.2, 0.5]")) {
      experiment.loads.push_back(load.number(0.01, 2));
    }
    if (experiment.loads.empty() || experiment.loads.size() > 20) loads.expected("1 to 20 loads");
    const double requests = std::ranges::max(experiment.loads) *
                            static_cast<double>(raw(experiment.access_rate) * experiment.members) *
                            in_seconds(experiment.warm_up + experiment.duration) /
                            (8 * static_cast<double>(experiment.file_bytes));
    if (requests > 1e6)
      loads.fail(fmt::format("{:.0f} requests in one run; at most a million", requests));
    experiment.topology = topology();
    return experiment;
  }

  [[nodiscard]] QosBgpExperiment qos_bgp() const {
    root_.allow({"experiment", "class"});
    table_.allow(
        {"paper", "seed", "graphs", "waxman", "lossy-links", "most-loss", "noise", "rounds"});
    if (topology_) throw InputError{"--topology: this experiment generates its graphs"};
    const Value classes = root_.require("class");
    QosBgpExperiment experiment{
        .seed = seed(), .model = waxman(), .classes = config::read_classes(classes)};
    if (experiment.classes.empty()) classes.expected("at least one class");
    read("graphs", experiment.graphs, 1, 1000);
    read("rounds", experiment.rounds, 1, 1000);
    read_share("lossy-links", experiment.lossy_links, 1);
    read_share("most-loss", experiment.most_loss, 0.5);
    read_share("noise", experiment.noise, 0.9);
    return experiment;
  }

  [[nodiscard]] std::uint64_t seed() const {
    return table_.require("seed").integer<std::int64_t>(0, INT64_MAX);
  }

  [[nodiscard]] Waxman waxman() const {
    Waxman model;
    const auto table = table_.find("waxman");
    if (!table) return model;
    table->allow({"routers", "links-each", "beta"});
    if (const auto value = table->find("routers")) model.routers = value->integer(3, 200);
    if (const auto value = table->find("links-each")) model.links_each = value->integer(1, 10);
    if (const auto value = table->find("beta")) model.beta = value->number(0.1, 10);
    return model;
  }

  [[nodiscard]] topology::Topology topology() const {
    const std::string path = topology_file();
    if (on_input_) on_input_(path);
    return topology::load(path);
  }

  [[nodiscard]] std::string topology_file() const {
    if (topology_) return *topology_;
    const Value value = table_.require("topology");
    std::vector folders{std::filesystem::path{file_}.parent_path()};
    if (const char* data = std::getenv("BYWAY_DATA")) folders.emplace_back(data);
    for (const std::filesystem::path& folder : folders) {
      std::error_code ignored;
      if (exists(folder / value.text(), ignored)) return folder / value.text();
    }
    value.fail(
        fmt::format("{} is neither beside this file nor in $BYWAY_DATA; give --topology FILE",
                    config::in_quotes(value.text())));
  }

  void read(std::string_view key, std::size_t& count, std::size_t least, std::size_t most) const {
    if (const auto value = table_.find(key)) count = value->integer(least, most);
  }

  void read(std::string_view key, Duration& span, Duration least, Duration most) const {
    if (const auto value = table_.find(key)) span = value->duration(least, most);
  }

  void read(std::string_view key, Bandwidth& rate) const {
    const auto value = table_.find(key);
    if (!value) return;
    rate = value->parsed(parse_bandwidth, "a rate such as \"45Mbit\"");
    if (raw(rate) < 1000 || raw(rate) > 1'000'000'000'000) value->expected("1kbit to 1Tbit");
  }

  void read_share(std::string_view key, double& share, double most) const {
    if (const auto value = table_.find(key)) share = value->number(0, most);
  }

  Value root_;
  Value table_;
  const std::string& file_;
  const std::optional<std::string>& topology_;
  const OnInput& on_input_;
};

}  // namespace

Experiment read_experiment(std::string_view text, const std::string& file,
                           const std::optional<std::string>& topology, const OnInput& on_input) {
  const config::Document document{text, file};
  return ScenarioReader{document.root(), file, topology, on_input}.read();
}

Report reproduce(const Experiment& experiment) {
  return std::visit([](const auto& each) { return run(each); }, experiment);
}

}  // namespace byway::papers
