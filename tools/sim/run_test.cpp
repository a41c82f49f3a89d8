#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "tools/cli/command.h"
#include "tools/lab/process.h"
#include "tools/sim/command.h"
#include "tools/sim/testing.h"

namespace byway::scenario {
namespace {

using Json = nlohmann::json;

class Simulating : public InFolder {
 protected:
  static std::string output(std::vector<std::string> words, int status = 0) {
    words.insert(words.begin(), {"byway", "sim"});
    std::vector<const char*> argv(words.size());
    std::ranges::transform(words, argv.begin(), &std::string::c_str);
    testing::internal::CaptureStdout();
    EXPECT_EQ(cli::run(static_cast<int>(argv.size()), argv.data(), add_commands), status);
    return testing::internal::GetCapturedStdout();
  }
  static Json report(const std::string& file) { return Json::parse(output({file, "--json"})); }
  static std::string example(const std::string& name) { return BYWAY_EXAMPLES "/" + name; }

  // Of a flow from a to c on the ring, with the keys of one event at 1 s.
  [[nodiscard]] Json flow_through(const std::string& event, const std::string& more = "") const {
    return report(save(ring + "[[flow]]\nfrom='a'\nto='c'\n" + more + "\n[[event]]\nat='1s'\n" +
                       event))
        .at("flows")
        .at(0);
  }

  [[nodiscard]] std::size_t frames(const std::string& filter) const {
    const lab::Output found =
        lab::run({{"tshark", "-n", "-o", "ip.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE",
                   "-r", path("all.pcap"), "-Y", filter}});
    EXPECT_EQ(found.status, 0) << found.err;
    return std::ranges::count(found.out, '\n');
  }
};

std::string route_of(const Json& path) {
  std::string text;
  for (const Json& router : path) text += router.get<std::string>();
  return text;
}

TEST_F(Simulating, EachFaultLosesWhatItsDetectionTakes) {
  const std::string cut = "action='cut'\nlink=['a','b']\n";
  const std::vector<std::tuple<std::string, int, std::string>> cases{
      {cut, 0, "afedc"},
      {cut + "how='silent'", 150, "afedc"},
      {cut + "how='one-way'", 150, "afedc"},
      {"action='cut'\nlink=['b','a']\nhow='one-way'", 0, "afedc"},
      {cut + "how='silent'\nfor='40ms'", 40, "abc"},
      {"action='flap'\nlink=['a','b']\nhow='silent'\ndown='20ms'\nup='1s'\ntimes=3", 60, "abc"},
      {"action='shape'\nlink=['a','b']\nloss='100%'", 150, "afedc"},
      {"action='kill'\nrouter='b'", 150, "afedc"},
      {"action='kill'\nrouter='b'\nhow='carrier'\nfor='5s'", 0, "abc"},
      {"action='crash'\nrouter='b'\nfor='2s'", 0, "abc"},
      {"action='restart'\nrouter='b'\nfor='30s'", 0, "abc"},
      {"action='pause'\nrouter='b'\nfor='2s'", 0, "abc"},
      {"action='stop'\nrouter='b'", 0, "afedc"},
      {"action='drain'\nrouter='b'", 0, "afedc"},
      {"action='drain'\nlink=['b','c']", 0, "afedc"},
      {"action='drain'\nrouter='b'\nfor='5s'", 0, "abc"},
      {"action='reload'\nlink=['c','b']\ninterface={cost=9}", 0, "afedc"},
  };
  for (const auto& [event, lost, last_path] : cases) {
    const Json flow = flow_through(event);
    EXPECT_EQ(flow.at("lost"), lost) << event;
    EXPECT_EQ(flow.at("looped"), 0) << event;
    EXPECT_EQ(route_of(flow.at("path_after")), last_path) << event;
  }
}

TEST_F(Simulating, AShapeAndALoadShowInTheFlow) {
  const Json shaped =
      flow_through("action='shape'\nlink=['a','b']\nloss=0.1\ndelay='7ms'\nfor='4s'");
  EXPECT_NEAR(shaped.at("lost_by_cause").at("dropped").get<double>(), 400, 60);
  EXPECT_EQ(shaped.at("max_delay_ms"), 7);
  // Twice the rate fills the queue in 200 ms, and then half is lost.
  const Json crowded = flow_through("action='shape'\nlink=['a','b']\nrate='10Mbit'",
                                    "[[load]]\nfrom='a'\nto='b'\nrate='20Mbit'\nstop='3s'");
  EXPECT_NEAR(crowded.at("lost").get<double>(), 900, 120);
  EXPECT_EQ(crowded.at("max_delay_ms"), 200);
}

TEST_F(Simulating, CutsOneOfTwoParallelLinks) {
  const std::string scenario =
      "topology={links=\"a b 1\\na b 2\"}\nflow=[{from='a',to='b',stop='2s'}]\n"
      "[[event]]\nat='1s'\naction='cut'\nlink=['a','b']\n";
  EXPECT_EQ(report(save(scenario + "number=1"))["flows"][0]["repaired"], 1000);
  EXPECT_EQ(report(save(scenario + "number=2"))["flows"][0]["repaired"], 0);
  EXPECT_EQ(report(save(scenario))["flows"][0]["lost"], 1000);
}

TEST_F(Simulating, PlainOspfLoopsWhereBywayDoesNot) {
  const Json plain = report(example("micro-loop.toml"));
  EXPECT_NEAR(plain["flows"][0]["looped"].get<double>(), 20, 3);
  const auto is_loop = [](const Json& entry) { return entry.at("kind") == "loop"; };
  const Json& timeline = plain.at("timeline");
  const auto loop = std::find_if(timeline.begin(), timeline.end(), is_loop);
  ASSERT_NE(loop, timeline.end());
  EXPECT_EQ(route_of(loop->at("path")), "afa");
  EXPECT_EQ(report(example("ring.toml"))["flows"][0]["looped"], 0);
}

TEST_F(Simulating, TheOtherExamplesDoWhatTheySay) {
  const Json classes = report(example("classes.toml")).at("flows");
  EXPECT_NEAR(classes[0]["lost"].get<double>(), 100, 99) << "of the 1,000 that staying would lose";
  EXPECT_EQ(classes[0]["path_after"].size(), 4U);
  EXPECT_EQ(classes[1]["path_after"].size(), 3U);
  const Json clients = report(example("anycast.toml"))["flows"][0];
  EXPECT_NEAR(clients["lost_by_cause"]["dead_server"].get<double>(), 150, 100);
  EXPECT_NEAR(clients["servers"]["west"].get<double>(), 15'000, 200);
  EXPECT_EQ(report(example("maintenance.toml"))["flows"][0]["lost"], 150);
}

TEST_F(Simulating, RepeatsItselfFromASeed) {
  const auto run = [&](const char* seed) {
    const std::string text =
        output({example("anycast.toml"), "--json", "--seed", seed, "--pcap", path("run.pcap")});
    return std::pair{text.substr(text.find("timeline")), content_of("run.pcap")};
  };
  const auto first = run("7");
  EXPECT_TRUE(run("7") == first);
  const auto other = run("8");
  EXPECT_TRUE(other.first != first.first && other.second != first.second);
}

TEST_F(Simulating, TsharkReadsEveryProtocolInTheCapture) {
  const std::string file = save("duration = '3s'\n" + ring + R"(
[ospf]
[dv]
[[interface]]
name = "to*"
bfd = true
[[router]]
name = "e"
foreign = true
[[anycast]]
address = "192.0.2.1"
members = ["10.0.0.0/8"]
[[server]]
name = "s"
router = "c"
group = "192.0.2.1"
[[flow]]
from = "a"
to = "192.0.2.1"
rate = 100
[[flow]]
from = "a"
to = "c"
family = "ipv6"
dscp = 46
rate = 10
[[event]]
at = "1s"
action = "restart"
router = "b"
)");
  output({file, "--pcap", path("all.pcap")});
  // tshark knows neither our LSAs nor OSPFv3's grace LSA.
  EXPECT_EQ(
      frames("_ws.malformed || _ws.expert.severity >= error || frame.time_delta < 0 || "
             "(_ws.expert.severity >= warning && !(_ws.expert.message contains \"Unknown LSA\"))"),
      0U);
  EXPECT_EQ(frames("ipv6.tclass.dscp == 46 && udp.dstport == 9"), 60U);
  const std::string seen = lab::run({{"tshark", "-n", "-r", path("all.pcap"), "-T", "fields", "-e",
                                      "ospf.version", "-e", "udp.dstport"}})
                               .out;
  for (const char* line :
       {"2\t", "3\t", "\t3784", "\t862", "\t28473", "\t28476", "\t28477", "\t55151"}) {
    EXPECT_NE(seen.find(fmt::format("\n{}\n", line)), std::string::npos) << line;
  }
}

TEST_F(Simulating, ACaptureOverwritesNoInput) {
  const std::string file = save(ring);
  output({file, "--pcap", file}, 2);
  EXPECT_EQ(content_of("s.toml"), ring);
}

TEST_F(Simulating, NamesStayText) {
  const std::string file = save(R"(<graphml><graph><node id="a b"/><node id="{}&quot;%s"/>
      <edge source="a b" target="{}&quot;%s"/></graph></graphml>)",
                                "t.graphml");
  EXPECT_EQ(report(file)["flows"][0]["path_before"], Json::array({"a b", "{}\"%s"}));
  EXPECT_THAT(output({file}), testing::HasSubstr("neighbor {}\"%s (ipv4)"));
}

TEST_F(Simulating, ABareGridHealsAndEndsWithEveryRepairArmed) {
  constexpr int side = 8;
  std::string grid = "tail 0 1\nlone island 1\n";
  for (int i = 0; i < side * side; ++i) {
    if (i % side > 0) grid += fmt::format("{} {} {}\n", i - 1, i, 1 + i % 5);
    if (i >= side) grid += fmt::format("{} {} {}\n", i - side, i, 1 + i % 7);
  }
  const Json result = report(save(grid, "grid.txt"));
  EXPECT_EQ(result.at("at_rest"), true);
  EXPECT_EQ(result["flows"][0]["lost"], 150);
  EXPECT_GT(result["flows"][0]["repaired"], 900);
  EXPECT_GE(result.at("repairs").size(), 65U * 64U);
  for (const Json& repair : result.at("repairs")) {
    ASSERT_EQ(repair.at("armed"), repair.at("level") != "none") << repair;
  }
}

}  // namespace
}  // namespace byway::scenario
