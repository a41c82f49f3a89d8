#include "tools/sim/reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <filesystem>
#include <sstream>

#include "control/config/sections.h"
#include "control/daemon/files.h"
#include "control/net/text.h"
#include "tools/topology/costs.h"
#include "tools/topology/encoding.h"

namespace byway::scenario {
namespace {

constexpr std::int64_t format_version = 1;
constexpr std::size_t largest_scenario_mib = 4;
constexpr std::size_t most_routers = 1000;
constexpr std::size_t most_links = 5000;
// Each router keeps a route to every router and link, in each family and class.
constexpr std::size_t most_routes = 2'500'000;
constexpr std::uint64_t most_packets = 100'000'000;
constexpr std::uint32_t highest_cost = 65535;

void check_routes(const Scenario& scenario) {
  const std::size_t targets = scenario.names.size() + scenario.spec.topology.links.size();
  std::size_t routes = 0;
  for (const config::Config& config : scenario.configs) {
    routes += targets * scenario.families.size() * (1 + config.classes.size());
  }
  if (routes <= most_routes) return;
  throw InputError{fmt::format(
      "the routers would hold {} routes in all their families and classes, and the limit is {}",
      routes, most_routes)};
}

Scenario scenario_on(topology::Topology network, const std::string& cost) {
  if (network.nodes.size() > most_routers || network.links.size() > most_links) {
    throw InputError{fmt::format("the simulator takes up to {} routers and {} links, not {} and {}",
                                 most_routers, most_links, network.nodes.size(),
                                 network.links.size())};
  }
  const std::size_t lacking = apply(topology::parse_cost_model(cost).value(), network);
  Scenario scenario{std::move(network)};
  for (const lab::Port& port : scenario.spec.ports()) {
    if (port.cost <= highest_cost) continue;
    throw InputError{fmt::format(
        "the link from {} to {} costs {}, but OSPF allows at most {}; choose another `cost`",
        scenario.names[port.from], scenario.names[port.to], port.cost, highest_cost)};
  }
  if (lacking > 0) {
    scenario.notes.push_back(
        fmt::format("{} links have no known {}, and get the median cost, or 1", lacking, cost));
  }
  check_routes(scenario);
  return scenario;
}

// The topology's reader counts lines from the start of what it is given, so that is padded.
topology::Topology read_inline(const Value& links, std::string_view text, const std::string& path,
                               const topology::ReadOptions& options) {
  std::string content(links.line() - 1, '\n');
  for (unsigned line = 1; line < links.line(); ++line) text.remove_prefix(text.find('\n') + 1);
  text = text.substr(0, text.find('\n'));
  // TOML drops a line's end that follows the opening quotes.
  const bool opens_alone = text.ends_with("\"\"\"") || text.ends_with("'''");
  if (opens_alone) content += '\n';
  content += links.text("the lines of a topology, between \"\"\" and \"\"\"");
  return topology::parse(content, path, options);
}

Overrides read_options(const Value& table, Overrides given) {
  table.allow({"file", "links", "cost", "format", "one-way"});
  if (const auto value = table.find("cost")) {
    static_cast<void>(
        value->parsed(topology::parse_cost_model, "file, hops, capacity or distance"));
    given.cost = given.cost.value_or(value->text());
  }
  if (const auto value = table.find("format")) {
    const std::vector<std::string> known = topology::format_names();
    if (std::ranges::count(known, value->text()) == 0) {
      value->expected(fmt::format("one of {}", fmt::join(known, ", ")));
    }
    if (given.reading.format.empty()) given.reading.format = value->text();
  }
  if (const auto value = table.find("one-way")) given.reading.one_way |= value->boolean();
  return given;
}

Scenario read_topology(const Value& table, std::string_view text, const std::string& path,
                       Overrides options) {
  std::optional<Value> file = table;
  std::optional<Value> links;
  if (!table.is_text()) {
    options = read_options(table, std::move(options));
    file = table.find("file");
    links = table.find("links");
    if (file.has_value() == links.has_value()) table.fail("give either file or links");
  }
  const std::string cost = options.cost.value_or("file");
  if (links) {
    topology::Topology network = read_inline(*links, text, path, options.reading);
    return blaming(*links, [&] { return scenario_on(std::move(network), cost); });
  }
  if (file->text().empty() || file->text().find('\0') != std::string::npos) {
    file->expected("a file's name");
  }
  const std::string beside = std::filesystem::path{path}.parent_path() / file->text();
  Scenario scenario =
      blaming(*file, [&] { return scenario_on(topology::load(beside, options.reading), cost); });
  scenario.files.push_back(beside);
  return scenario;
}

void read_families(const Value& root, Scenario& scenario) {
  std::vector<Family> needed;
  for (const Flow& flow : scenario.flows) needed.push_back(flow.address.family());
  for (const Server& server : scenario.servers) needed.push_back(server.group.family());
  const auto value = root.find("families");
  if (!value) {
    if (std::ranges::count(needed, Family::ipv6) > 0) scenario.families.push_back(Family::ipv6);
    return;
  }
  std::set<Family> given;
  for (const Value& item : value->list("a list such as [\"ipv4\", \"ipv6\"]")) {
    given.insert(item.choice<Family>({"ipv4", "ipv6"}));
  }
  if (given.empty()) value->fail("the list is empty");
  for (const Family family : needed) {
    if (!given.contains(family)) value->fail("a flow or a server needs " + to_string(family));
  }
  scenario.families.assign(given.begin(), given.end());
}

void check_packets(const Value& root, const Scenario& scenario) {
  const Duration end = scenario.duration.value_or(scenario.last_moment() + 1min);
  std::uint64_t packets = 0;
  for (const Flow& flow : scenario.flows) {
    packets += (flow.stop.value_or(end) - flow.start) * flow.rate / 1s;
  }
  if (packets <= most_packets) return;
  root.require("flow").fail(
      fmt::format("the flows would send {} packets, and the limit is {}", packets, most_packets));
}

void check_version(const Value& root) {
  const auto version = root.find("version");
  if (!version) return;
  if (const auto number = version->integer<std::int64_t>(1, INT32_MAX); number > format_version) {
    version->fail(
        fmt::format("this byway reads scenarios of version {}, not {}", format_version, number));
  }
}

Scenario read_scenario(std::string_view text, const std::string& path, const Overrides& overrides) {
  const config::Document document{text, path};
  const Value root = document.root();
  check_version(root);
  for (const char* section : {"bgp", "uplink", "dataplane"}) {
    if (const auto value = root.find(section)) value->fail("the simulator has no model of this");
  }
  root.allow({"version", "seed", "duration",  "warm-up", "families", "topology", "repair",
              "ospf",    "dv",   "interface", "static",  "filter",   "class",    "anycast",
              "router",  "link", "server",    "flow",    "load",     "event"});
  const Value network = root.require("topology");
  Scenario scenario = read_topology(network, text, path, overrides);
  if (const auto value = root.find("seed")) scenario.seed = value->integer(0U, UINT32_MAX);
  if (const auto value = root.find("warm-up")) scenario.warm_up = value->duration(0s, longest_run);
  if (const auto value = root.find("duration")) {
    scenario.duration = value->duration(0s, longest_run);
  }
  read_configuration(root, scenario);
  read_traffic(root, scenario);
  read_families(root, scenario);
  blaming(network, [&] { check_routes(scenario); });
  read_events(root, scenario);
  check_packets(root, scenario);
  return scenario;
}

bool has_toml_extension(const std::string& path) {
  return strcasecmp(std::filesystem::path{path}.extension().c_str(), ".toml") == 0;
}

// No topology has such a line.
bool names_a_topology(const std::string& text) {
  std::istringstream lines{text};
  for (std::string line; std::getline(lines, line);) {
    std::erase_if(line, [](char c) { return c == ' ' || c == '\t'; });
    if (line.starts_with("[topology]") || line.starts_with("topology=")) return true;
  }
  return false;
}

Scenario read_bare(topology::Topology network, const std::string& path, const std::string& cost) {
  try {
    Scenario scenario = scenario_on(std::move(network), cost);
    scenario.is_bare = true;
    return scenario;
  } catch (const InputError& error) {
    throw InputError{fmt::format("{}: {}", printable(path), error.what())};
  }
}

Scenario read_either(const std::string& path, const Overrides& overrides) {
  const bool is_toml = has_toml_extension(path);
  const auto content = daemon::read_file(path, largest_scenario_mib << 20, 0);
  if (!content && (is_toml || content.error() != EFBIG)) {
    throw InputError{fmt::format("{}: {}", printable(path),
                                 content.error() == EFBIG
                                     ? fmt::format("larger than {} MiB", largest_scenario_mib)
                                     : std::strerror(content.error()))};
  }
  std::vector<std::string> assumptions;
  const std::string text = content ? topology::decode(*content, path, assumptions) : "";
  if (is_toml || names_a_topology(text)) {
    Scenario scenario = read_scenario(text, path, overrides);
    std::ranges::move(assumptions, std::back_inserter(scenario.notes));
    return scenario;
  }
  // A file may have a companion beside it, and a pipe cannot be read again.
  const bool is_file = std::filesystem::is_regular_file(path);
  if (!is_file && !content) throw InputError{printable(path) + ": too large for a pipe"};
  return read_bare(is_file ? topology::load(path, overrides.reading)
                           : topology::parse(*content, path, overrides.reading),
                   path, overrides.cost.value_or("file"));
}

}  // namespace

Scenario load(const std::string& path, const Overrides& overrides) {
  Scenario scenario = read_either(path, overrides);
  scenario.files.push_back(path);
  return scenario;
}

}  // namespace byway::scenario
