#include <gmock/gmock.h>

#include <cstdlib>
#include <filesystem>

#include "tools/topology/complaint.h"

namespace byway::topology {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::StartsWith;

constexpr Bandwidth gigabit{1'000'000'000};

TEST(Csv, ReadsSheetsAsPeopleSaveThem) {
  const Topology clean =
      parse("source,target,cost,delay_ms,capacity_mbps\nSão Paulo,Köln,1200,2.5,1000\nKöln,c,3,,\n",
            "f.csv");
  EXPECT_THAT(clean.links, ElementsAre(Link{0, 1, 1200, 1200, gigabit, 2500us}, Link{1, 2, 3, 3}));
  for (const char* saved :
       {"Links;;\r\n\r\nFrom;To;Metric;Delay (ms);Bandwidth (Gbit/s)\r\n"
        "S\xe3o Paulo;K\xf6ln;1.200;2,5;1\r\n;;;\r\nK\xf6ln;c;3;n/a\r\nTotal;;1203\r\n",
        "sep=,\n\"Cost\", \"Note\", \"Source\", \"Target\", \"Latency\", \"BW\",\n"
        "\"1,200\",\"a \"\"b\"\",\nc\",São Paulo,Köln,2.5 ms,1 Gbps,\n3.0,,Ko\u0308ln,c\n",
        "```csv\na\tb\tcost\tdelay\tspeed\n\t\t\ts\tkbit/s\n"
        "São Paulo\tKöln\t1\u00a0200\t2.5e-3\t1E+6\nKöln\tc\t3\n```\n",
        "Von;Nach;Kosten\nSão Paulo;Köln;1200;delay=2,5ms;bandwidth=1Gbit\nKöln;c;3"}) {
    for (const char* name : {"F.CSV", "f.txt", "pipe"})
      EXPECT_EQ(parse(saved, name), clean) << saved;
  }
}

TEST(Csv, KeepsNamesThatEndInNumbersWhole) {
  const auto sites = ElementsAre(Node{"Site 1", "Site 1"}, Node{"Site 2", "Site 2"});
  EXPECT_THAT(parse("Site 1,Site 2,10", "pipe").nodes, sites);
  EXPECT_THAT(parse("Site 1,Site 2", "f.csv").nodes, sites);
  EXPECT_THAT(parse("a b 1 risk=1,2,3", "pipe").links[0].risks, ElementsAre("1", "2", "3"));
}

TEST(Text, ScalesFractionsAndSaysSo) {
  const Topology read = parse("Our backbone\n\na b 1.5 2 risk=x,y loss=1%\nb c 2,5", "f.txt");
  EXPECT_THAT(read.links,
              ElementsAre(Link{0, 1, 3, 4, {}, {}, 0.01, {"x", "y"}}, Link{1, 2, 5, 5}));
  EXPECT_THAT(read.assumptions,
              ElementsAre("line 1 is taken as a title, and skipped",
                          "some costs are fractions, so all are multiplied by 2"));
}

TEST(Rocketfuel, PairsTheDirections) {
  const std::string list = "a,+x1 b2 1.5\nb2 a,+x1 2\n";
  for (const char* name : {"weights.intra", "weights.txt"}) {
    EXPECT_THAT(parse(list, name).links, ElementsAre(Link{0, 1, 3, 4}));
  }
  const Topology parallel = parse("a b 1\nb a 2", "f.txt");
  EXPECT_EQ(parallel.links.size(), 2);
  EXPECT_THAT(parallel.assumptions, Contains(HasSubstr("--one-way")));
  EXPECT_THAT(parse("a b 1\nb a 2", "f.txt", {.one_way = true}).links,
              ElementsAre(Link{0, 1, 1, 2}));
  const Topology map = parse(
      "1 @Oslo + bb (1) &1 -> <2> {-7} =a.net r0\n2 @Bern (1) -> <1> =b.net r0\n-7 =c r1\n", "m");
  EXPECT_THAT(map.nodes, ElementsAre(Node{"1", "Oslo"}, Node{"2", "Bern"}));
  EXPECT_THAT(map.links, ElementsAre(Link{0, 1}));
}

TEST(Gml, ReadsAttributesAndDirections) {
  const Topology read = parse(R"(Creator "x" # remark
    graph [ directed 1 edge [ source 0 target 1 weight 3 LinkSpeedRaw 1.0E9 ]
    node [ id 0 label "K&#246;ln &amp; [co]" graphics [ x 1 ] ] node[id 1]
    edge [ source 1 target 0 weight 4 ] ])",
                              "pipe");
  EXPECT_THAT(read.nodes, ElementsAre(Node{"0", "Köln & [co]"}, Node{"1", "1"}));
  EXPECT_THAT(read.links, ElementsAre(Link{0, 1, 3, 4, gigabit}));
}

TEST(Repetita, ReadsAGraphAndItsDemands) {
  Topology read = parse(
      "NODES 2\nlabel x y\na 1 2\nb 3 4\n\nEDGES 2\nlabel src dest weight bw delay\n"
      "e0 0 1 5 1000000 30\ne1 1 0 6 2000000 30\n",
      "pipe");
  EXPECT_EQ(read.nodes[0].coordinates, (Coordinates{2, 1}));
  EXPECT_THAT(read.links, ElementsAre(Link{0, 1, 5, 6, gigabit, 30us}));
  parse_demands("DEMANDS 1\nlabel src dest bw\nd 1 0 7\n", "d", read);
  EXPECT_THAT(read.demands, ElementsAre(Demand{1, 0, 7000}));
}

TEST(Sndlib, TakesTheCapacityFromTheModulesWhereNoneIsInstalled) {
  const Topology read = parse(
      "?SNDlib native format\nNODES (\n a\n b\n)\nLINKS (\n l ( a b ) 0 0 0 0 ( 40 1 1000 2 )\n"
      " m (a b) 1 0 0 0 ( 40 1 )\n)\nDEMANDS (\n d ( b a ) 1 2.5 UNLIMITED\n)\n",
      "f.txt");
  EXPECT_THAT(read.links,
              ElementsAre(Link{0, 1, 1, 1, gigabit}, Link{0, 1, 1, 1, Bandwidth{1'000'000}}));
  EXPECT_THAT(read.demands, ElementsAre(Demand{1, 0, 2.5e6}));
  EXPECT_THAT(read.assumptions, Contains(HasSubstr("largest module")));
}

TEST(Brite, ReadsDelaysAndBandwidths) {
  const Topology read = parse(
      "Topology: ( 2 Nodes, 2 Edges )\nModel (1): 2\n\nNodes: (2)\n0 1 1 1 1 -1 RT_NODE\n"
      "1 2 2 1 1 -1 RT_NODE\n\nEdges: (2):\n0 0 1 9 0.5 1000 -1 -1 E_RT U\n"
      "1 1 0 9 -1.00 1000 -1 -1 E_AS U\n",
      "pipe");
  EXPECT_THAT(read.links, ElementsAre(Link{0, 1, 1, 1, gigabit, 500us}, Link{1, 0, 1, 1, gigabit}));
}

TEST(Demands, ComeAsAListOrASquare) {
  for (const char* file :
       {"a b 1Gbit\nc a 2,5", "Peak hour\nfrom;to;Traffic (kbit/s)\na;b;1000000\nc;a;2500",
        ",a,b,c\na,0,1000,\nb,-,0,0\nc,2.5,,0", "a b c\na 0 1000 0\nc 2.5 0 0"}) {
    Topology map = parse("a b 1\nb c 1", "f.txt");
    parse_demands(file, "d", map);
    EXPECT_THAT(map.demands, ElementsAre(Demand{0, 1, 1e9}, Demand{2, 0, 2.5e6})) << file;
    EXPECT_EQ(complaint_of([&] { parse_demands("a b 1\na x 1", "d", map); }),
              "d:2: the target 'x' is not a node");
  }
}

std::string repeated(std::string_view piece, std::size_t times) {
  std::string text;
  while (times-- > 0) text += piece;
  return text;
}

TEST(Formats, NameTheLineAndTheCause) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"a b x\nb c 1", "1: the cost 'x' is not"},
      {"from;to;cost\na;b;1.200", "2: the cost '1.200' is ambiguous"},
      {"from,to,cost\na,b,1,5", "2: 4 cells under 3 headings"},
      {"from\tto\tcost\na\tb\t1\t5", "2: 4 cells under 3 headings; quote a cell that holds a tab"},
      {"from,to,cost,weight\na,b,1,1", "1: the column 'weight' means the same"},
      {"from,to,cost\n,b,1", "2: the link lacks a router"},
      {"from,to,delay\na,b,#REF!", "2: '#REF!' is not a delay"},
      {"from,to\na,b\n\"c,d\n", "3: a quotation mark is never closed"},
      {"Von;Nach;Kosten;Rate\na;b;1;100", "1: unknown headings"},
      {"graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ] ]", "3: the edge's target '2' is not"},
      {"graph [\nnode [ id 1\n", "2: this '[' is never closed"},
      {"graph [\n" + repeated("a [ ", 100'000), "2: lists are nested more than 64 deep"},
      {"<graphml>\n" + repeated("<a>", 100'000), "2: elements are nested more than 64 deep"},
      {"<!DOCTYPE a [<!ENTITY b \"c\">]><graphml/>", "1: the document defines entities"},
      {"NODES 2\na 0 0\nEDGES 0\n", "1: 2 nodes are announced, but 1 follow"},
      {"NODES 1\na 0 0\nEDGES 1\ne 0 1 1 1 1", "4: '1' is not the number of one of the 1 nodes"},
      {"?SNDlib\nNODES (\n a\n", "2: the section 'nodes' is never closed"},
      {"PK\3\4", "1: a workbook"},
      {" \n", "1: the file is empty"}};
  for (const auto& [content, cause] : cases) {
    EXPECT_THAT(complaint(content, "f"), StartsWith("f:" + cause));
  }
}

class RealMaps : public testing::Test {
 protected:
  void SetUp() override {
    const char* const folder = std::getenv("BYWAY_DATA");
    if (folder == nullptr) GTEST_SKIP() << "no maps in $BYWAY_DATA";
    data = folder;
  }

  std::filesystem::path data;
};

TEST_F(RealMaps, HaveTheirPublishedSizes) {
  const std::vector<std::tuple<std::string, std::size_t, std::size_t>> sizes{
      {"rocketfuel/1221/weights.intra", 108, 153},
      {"rocketfuel/1239/weights.intra", 315, 972},
      {"rocketfuel/1755/latencies.intra", 87, 161},
      {"rocketfuel/rf1755_real_hard.graph", 87, 161},
      {"rocketfuel/Geant2012.graph", 40, 61},
      {"sndlib/geant.txt", 22, 36},
      {"sndlib/germany50.txt", 50, 88},
      {"brite/brite-as.brite", 1000, 2000}};
  for (const auto& [file, routers, links] : sizes) {
    const Topology map = load(data / file);
    EXPECT_EQ(map.nodes.size(), routers) << file;
    EXPECT_EQ(map.links.size(), links) << file;
    EXPECT_TRUE(map.links.back().delay) << file;
  }
}

TEST_F(RealMaps, ReadAlikeInBothTheirForms) {
  for (const std::string name : {"sndlib/geant", "sndlib/germany50"}) {
    const Topology text = load(data / (name + ".txt"));
    EXPECT_EQ(text, load(data / (name + ".xml"))) << name;
    EXPECT_GT(text.demands.size(), 400);
  }
  for (const std::string name : {"Abilene", "Cernet", "Fccn", "Geant2009", "Interoute", "Kdl"}) {
    const Topology gml = load(data / "zoo" / (name + ".gml"));
    const Topology graphml = load(data / "zoo" / (name + ".graphml"));
    EXPECT_EQ(gml.nodes, graphml.nodes) << name;
    EXPECT_THAT(gml.links, testing::UnorderedElementsAreArray(graphml.links)) << name;
  }
}

}  // namespace
}  // namespace byway::topology
