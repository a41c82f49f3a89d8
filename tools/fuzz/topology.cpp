// A topology in any format, and then its demands. What is read must be as topology.h promises.
#include "tools/topology/topology.h"

#include <cmath>
#include <set>

#include "tools/fuzz/target.h"
#include "tools/fuzz/tree.h"
#include "tools/topology/costs.h"

namespace byway::fuzz {
namespace {

void check_promises(const topology::Topology& map) {
  std::set<std::string_view> ids;
  for (const topology::Node& node : map.nodes) {
    require(ids.insert(node.id).second, "ids are unique");
    require_printable(node.id + node.label);
  }
  const auto joins = [&](std::size_t a, std::size_t b) {
    return a != b && std::max(a, b) < ids.size();
  };
  for (const topology::Link& link : map.links) {
    require(joins(link.a, link.b), "a link joins two nodes");
    require(link.cost >= 1 && link.cost_back >= 1, "a cost is at least 1");
    require(link.delay.value_or(0s) >= 0s, "a delay is not negative");
    require(!link.loss || (*link.loss >= 0 && *link.loss <= 1), "a loss is a share");
    for (const std::string& risk : link.risks) require_printable(risk);
  }
  for (const topology::Demand& demand : map.demands) {
    require(joins(demand.from, demand.to), "a demand joins two nodes");
    require(std::isfinite(demand.rate) && demand.rate >= 0, "a rate is a number");
  }
  for (const std::string& sentence : map.assumptions) require_printable(sentence);
}

// The first verb chooses the file's name, and whether its format is named too.
void run_topology(ByteView input) {
  constexpr std::array names{"pipe", "f.txt", "f.csv", "weights.intra"};
  static const std::vector<std::string> formats = topology::format_names();
  const Script script = script_of(input);
  if (script.empty()) return;
  const unsigned verb = script[0].verb;
  topology::ReadOptions options{.one_way = (verb & 4) != 0};
  if (verb >> 3 >= 1 && verb >> 3 <= formats.size()) options.format = formats[(verb >> 3) - 1];
  topology::Topology map;
  if (!accepts(
          [&] { map = topology::parse(text_of(script[0].bytes), names.at(verb & 3), options); })) {
    return;
  }
  if (script.size() > 1) {
    accepts([&] { parse_demands(text_of(script[1].bytes), names.at(script[1].verb & 3), map); });
  }
  check_promises(map);
  for (const auto model : {topology::CostModel::capacity, topology::CostModel::distance}) {
    apply(model, map);
    check_promises(map);
  }
}

std::vector<Bytes> topology_seeds() {
  const Step abc{0, bytes_of("a b 1\nb c 1")};
  std::vector<std::string> texts = literals_in("tools/topology", "_test.cpp");
  for (const std::string& text : files_in("tools/topology", ".txt")) texts.push_back(text);
  texts.emplace_back(R"(<network xmlns="http://sndlib.zib.de/network"><networkStructure>
<nodes coordinatesType="geographical"><node id="a"><coordinates><x>1</x><y>2</y></coordinates></node>
<node id="b"/></nodes><links><link id="l"><source>a</source><target>b</target>
<preInstalledModule><capacity>40</capacity></preInstalledModule><additionalModules><addModule>
<capacity>40</capacity></addModule></additionalModules></link></links></networkStructure><demands>
<demand id="d"><source>a</source><target>b</target><demandValue>2</demandValue></demand></demands></network>)");
  std::vector<Bytes> seeds;
  for (const std::string& text : texts) {
    if (text.find('\n') == std::string::npos && !text.starts_with('<')) continue;
    seeds.push_back(input_of({{0, bytes_of(text)}}));
    seeds.push_back(input_of({abc, {0, bytes_of(text)}}));
  }
  return seeds;
}

}  // namespace

Target topology_target() { return {"topology", run_topology, topology_seeds}; }

}  // namespace byway::fuzz
