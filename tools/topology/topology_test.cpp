#include "tools/topology/topology.h"

#include <gmock/gmock.h>

#include "tools/topology/complaint.h"
#include "tools/topology/costs.h"

namespace byway::topology {
namespace {

using testing::ElementsAre;
using testing::StartsWith;

// The body starts on line 3.
std::string graphml(const std::string& body) {
  return R"(<graphml><key id="y" attr.name="Latitude"/><key id="x" attr.name="Longitude"/>
<key id="l" attr.name="label"/><key id="s" attr.name="LinkSpeedRaw"/><graph>
)" + body +
         "</graph></graphml>";
}

std::vector<std::uint32_t> costs(const Topology& topology) {
  std::vector<std::uint32_t> all(topology.links.size());
  std::ranges::transform(topology.links, all.begin(), &Link::cost);
  return all;
}

TEST(Text, ReadsCostsAndSettings) {
  const Topology read =
      parse("# map\nb a 3\n\na c 4 5 bandwidth=10Gbit delay=5ms # slow\na b 3\n", "f.txt");
  EXPECT_THAT(read.nodes, ElementsAre(Node{"b", "b"}, Node{"a", "a"}, Node{"c", "c"}));
  EXPECT_THAT(read.links,
              ElementsAre(Link{0, 1, 3, 3}, Link{1, 2, 4, 5, Bandwidth{10'000'000'000}, 5ms},
                          Link{1, 0, 3, 3}));
  EXPECT_EQ(read.find("c"), 2);
  EXPECT_EQ(read.find("d"), std::nullopt);
}

TEST(Text, ReadsFilesAsEditorsSaveThem) {
  const std::string clean = "a b 1\nb c 2\n";
  std::string utf16 = "\xff\xfe";
  for (const char c : clean) utf16 += {c, '\0'};
  for (const std::string& saved :
       std::vector<std::string>{utf16, "\xef\xbb\xbf" + clean, "a b 1\r\nb c 2\r\n", "a b 1\rb c 2",
                                " a\tb  1 \nb\u00a0c 2", "# caf\xe9\n" + clean}) {
    EXPECT_EQ(parse(saved, "f.txt"), parse(clean, "f.txt")) << saved;
  }
}

TEST(Text, NamesTheLineAndTheCause) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"a b", "expected 'A B COST"},
      {"a b delay=1ms", "expected 'A B COST"},
      {"a a 1", "the link joins 'a' to itself"},
      {"a b 0", "the cost '0' is not"},
      {"a b 1 -1", "the cost '-1' is not"},
      {"a b 1,500", "the cost '1,500' is ambiguous"},
      {"a b 4294967296", "the cost '4294967296' is not"},
      {"a b 1 2 3", "unexpected '3'"},
      {"a b 1 delay=5", "'5' is not a delay"},
      {"a b 1 delay=1s delay=1s", "the delay is given twice"},
      {"a b 1 delay=1s de\x1blay=1s", "the de\\x1blay is given twice"},
      {"a b 1 bandwidth=0bit", "'0bit' is not a bandwidth"},
      {"a\x1b b 1", "the name 'a\\x1b' holds a control character"},
      {"a\xc2\x9b b 1", "the name 'a\\xc2\\x9b' holds a control character"},
      {"\x81 b 1", "neither UTF-8 nor 'Windows-1252'"},
      {std::string{"a\0", 2}, "a zero byte"}};
  for (const auto& [line, cause] : cases) {
    EXPECT_THAT(complaint("x y 1\r\n" + line), StartsWith("f.txt:2: " + cause));
  }
  EXPECT_EQ(complaint("# nothing\n"), "f.txt:1: the file has no links");
}

TEST(Load, SaysWhyAFileCannotBeRead) {
  EXPECT_EQ(complaint_of([] { load("/absent.txt"); }), "/absent.txt: No such file or directory");
  EXPECT_EQ(complaint_of([] { load("/"); }), "/: Is a directory");
  EXPECT_EQ(complaint_of([] { load("/dev/zero"); }), "/dev/zero: larger than 64 MiB");
}

TEST(Load, ReadsOurFixtures) {
  const Topology abilene = load(BYWAY_FIXTURES "/abilene.txt");
  EXPECT_EQ(abilene.nodes.size(), 11);
  EXPECT_EQ(abilene.links.size(), 14);
  EXPECT_EQ(load(BYWAY_FIXTURES "/ring6.txt").links.size(), 6);
}

TEST(Graphml, ReadsPlacesSpeedsAndParallelLinksAndSkipsLoops) {
  const Topology read = parse(graphml(R"(
    <edge source="0" target="1"><data key="s">2500000000.0</data></edge>
    <node id="0"><data key="l">A &amp; B</data><data key="y">0</data><data key="x">0</data></node>
    <node id="1"><data key="y"> 0.0 </data><data key="x">-90</data></node>
    <node id="2"><data key="y">1</data></node>
    <edge source="1" target="1"/><edge source="1" target="2"/><edge source="1" target="2"/>)"),
                              "a pipe");
  EXPECT_THAT(read.nodes, ElementsAre(Node{"0", "A & B", Coordinates{0, 0}},
                                      Node{"1", "1", Coordinates{0, -90}}, Node{"2", "2"}));
  // A quarter of the equator is 10,007.5 km.
  EXPECT_THAT(read.links, ElementsAre(Link{0, 1, 1, 1, Bandwidth{2'500'000'000}, 50038us},
                                      Link{1, 2}, Link{1, 2}));
}

TEST(Graphml, NamesTheLineAndTheCause) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"<node id=a/>", "bad XML"},
      {"<node/>", "a node has no id"},
      {R"(<node id="a"/>)", "a second node has the id 'a'"},
      {R"(<edge source="a" target="b"/>)", "the edge's target 'b' is not a node"},
      {R"(<node id="b"><data key="y">91</data></node>)", "Latitude '91' is not a number"},
      {R"(<node id="b"><data key="x">nan</data></node>)", "Longitude 'nan' is not a number"}};
  for (const auto& [element, cause] : cases) {
    EXPECT_THAT(complaint(graphml("<node id=\"a\"/>\n" + element), "f.graphml"),
                StartsWith("f.graphml:4: " + cause));
  }
  EXPECT_EQ(complaint("<html/>", "f.xml"), "f.xml:1: expected <graphml>, not 'html'");
}

TEST(Costs, FollowTheModelAndFillGapsWithTheMedian) {
  Topology map = parse(
      "a b 7 delay=1ms bandwidth=10Gbit\n b c 7 delay=0ms bandwidth=2.5Gbit\n"
      "c d 7 delay=3ms bandwidth=1kbit\n d a 7 8",
      "f.txt");
  EXPECT_EQ(apply(CostModel::file, map), 0);
  EXPECT_THAT(costs(map), ElementsAre(7, 7, 7, 7));
  EXPECT_EQ(apply(CostModel::capacity, map), 1);
  EXPECT_THAT(costs(map), ElementsAre(1, 4, 65535, 4));
  EXPECT_EQ(apply(CostModel::distance, map), 1);
  EXPECT_THAT(costs(map), ElementsAre(200, 1, 600, 200));
  EXPECT_EQ(map.links[3].cost_back, 200);
  EXPECT_EQ(apply(CostModel::hops, map), 0);
  EXPECT_THAT(costs(map), ElementsAre(1, 1, 1, 1));
}

}  // namespace
}  // namespace byway::topology
