// Each paper's claim on a small case, and the scenario files.
#include <gmock/gmock.h>

#include <fstream>
#include <sstream>

#include "control/net/result.h"
#include "tools/cli/testing.h"
#include "tools/papers/command.h"
#include "tools/papers/scenario.h"
#include "tools/papers/transfers.h"

namespace byway::papers {
namespace {

using testing::HasSubstr;

const std::string abilene = BYWAY_SCENARIOS "/../topology/abilene.txt";

Report outcome(const std::string& keys, const std::optional<std::string>& topology = abilene) {
  return reproduce(read_experiment("[experiment]\nseed = 1\n" + keys, "small.toml", topology));
}

// Of the first row that has all these words.
double figure(const Table& table, const std::vector<std::string>& words, const std::string& key) {
  const auto column = std::ranges::find(table.columns, key, &Column::key) - table.columns.begin();
  for (const std::vector<Cell>& row : table.rows) {
    const auto has = [&](const std::string& word) {
      return std::ranges::count(row, Cell{word}.value, &Cell::value) > 0;
    };
    if (std::ranges::all_of(words, has)) return std::get<double>(row.at(column).value);
  }
  throw std::out_of_range{"no such row"};
}

TEST(Claims, CerHasShorterPathsAndSmallerTables) {
  const Table table = outcome("paper = 'cer'\ngraphs = 3").tables.at(0);
  const auto of = [&](const char* name) { return figure(table, {name}, "generated"); };
  EXPECT_EQ(of("links"), 57);
  EXPECT_EQ(of("coverage, MRC (%)"), 100);
  EXPECT_LT(of("mean routers, CER"), of("mean routers, NotVia"));
  EXPECT_LT(of("extra bytes, CER with its marks"), of("extra bytes, NotVia"));
}

TEST(Claims, TapAlwaysFindsTheNearestServerAndPiaSmDoesNot) {
  const Table table = outcome("paper = 'tap'\nservers = 3\nplacements = 8").tables.at(0);
  EXPECT_EQ(figure(table, {"TAP (byway)"}, "nearest_percent"), 100);
  EXPECT_EQ(figure(table, {"TAP (byway)"}, "mean_hops_travelled"),
            figure(table, {"TAP (byway)"}, "mean_hops"));
  EXPECT_LT(figure(table, {"PIA-SM"}, "nearest_percent"), 100);
}

//  near - root - x - y - far
//                    |
//                  client
TEST(PiaSm, ChoosesTheMemberNearestToWhereThePacketEntersTheTree) {
  const Routing routing{
      plain_graph(topology::parse("near root 1\nroot x 1\nx y 1\ny far 1\ny client 1", "t.txt"))};
  const PiaSm tree{routing, {.root = 1, .members = {4, 0}}};
  EXPECT_THAT(tree.deliver(5, false), testing::FieldsAre(1, 4));
  EXPECT_THAT(tree.deliver(5, true), testing::FieldsAre(0, 2));
}

TEST(Transfers, ShareLinksMaxMinFairly) {
  Transfers net{12};
  const std::size_t wide = net.add_link(4);
  net.start(net.add_route({wide, net.add_link(1)}));
  net.start(net.add_route({wide}));
  net.run_until(2);
  EXPECT_EQ(net.take_carried(0), 2);
  EXPECT_EQ(net.take_carried(1), 6);
  net.start(1);
  net.run_until(HUGE_VAL);
  using testing::FieldsAre;
  EXPECT_THAT(net.done(),
              testing::ElementsAre(FieldsAre(1, 0, 6), FieldsAre(1, 2, 8), FieldsAre(0, 0, 12)));
}

// One server is a processor-sharing queue, whose mean time is that of one file over 1 - load.
TEST(Claims, OneServerAnswersAsQueueingTheorySays) {
  const Table table = outcome(
                          "paper = 'weighted'\nmembers = 1\nplacements = 1\nloads = [0.5]\n"
                          "link-delay = '0s'\nfile-bytes = 15000\nwarm-up = '1s'\nduration = '20s'")
                          .tables.at(0);
  EXPECT_NEAR(figure(table, {}, "static"), 0.02, 0.003);
  EXPECT_EQ(figure(table, {}, "adaptive"), figure(table, {}, "static"));
}

TEST(Claims, AdaptiveRIsNearWhenIdleAndSpreadsWhenCongested) {
  const Report report = outcome(
      "paper = 'weighted'\nmembers = 3\nplacements = 3\nloads = [0.1, 0.8]\nwarm-up = '5s'\n"
      "duration = '15s'");
  const std::vector<Series>& times = report.charts.at(0).series;
  const auto& nearest = times.at(0).values;
  const auto& even = times.at(1).values;
  const auto& adaptive = times.at(2).values;
  EXPECT_LT(adaptive.at(0), even.at(0));
  EXPECT_LT(adaptive.at(1), nearest.at(1));
}

TEST(Claims, ClassesGetBetterPathsAndThresholdsSaveUpdates) {
  const Report report = outcome(
      "paper = 'qos-bgp'\ngraphs = 1\nrounds = 3\nwaxman = { routers = 12 }\n"
      "[[class]]\npreset = 'telephony'\n[[class]]\npreset = 'high-throughput'",
      std::nullopt);
  for (const char* policy : {"customers", "open"}) {
    const auto of = [&](const char* name, const char* protocol, const char* key) {
      return figure(report.tables.at(0), {policy, name, protocol}, key);
    };
    EXPECT_GT(of("high-throughput", "QoS, thresholds", "bandwidth_mbit"),
              of("high-throughput", "plain BGP", "bandwidth_mbit"));
    EXPECT_LT(of("telephony", "QoS, thresholds", "delay_ms"),
              of("high-throughput", "QoS, thresholds", "delay_ms"));
    EXPECT_LT(of("telephony", "QoS, thresholds", "loss_percent"),
              of("telephony", "plain BGP", "loss_percent"));
    const auto updates = [&](const char* protocol) {
      return figure(report.tables.at(1), {policy, protocol}, "each_round");
    };
    EXPECT_EQ(updates("plain BGP"), 0);
    EXPECT_LT(updates("QoS, thresholds"), updates("QoS, no thresholds"));
  }
  EXPECT_LT(figure(report.tables.at(1), {"customers"}, "to_converge"),
            figure(report.tables.at(1), {"open"}, "to_converge"));
}

TEST(Scenarios, ThoseOfTheManualAreValid) {
  std::size_t kind = 0;
  for (const std::string name : {"cer", "tap", "weighted", "qos-bgp"}) {
    std::ostringstream text;
    text << std::ifstream{std::string{BYWAY_SCENARIOS "/"}.append(name).append(".toml")}.rdbuf();
    const auto topology = name == "qos-bgp" ? std::nullopt : std::optional{abilene};
    EXPECT_EQ(read_experiment(text.str(), name, topology).index(), kind++);
  }
}

TEST(Scenarios, AreRefusedWithTheLineAndTheCause) {
  const auto refusal = [](const std::string& keys, const std::optional<std::string>& topology) {
    try {
      outcome(keys, topology);
    } catch (const InputError& error) {
      return std::string{error.what()};
    }
    return std::string{"accepted"};
  };
  EXPECT_THAT(refusal("paper = 'tap'\nserver = 3", abilene), HasSubstr("small.toml:4: "));
  EXPECT_THAT(refusal("paper = 'weighted'\nloads = []", abilene), HasSubstr("small.toml:4: loads"));
  EXPECT_THAT(refusal("paper = 'tap'\nservers = 10", abilene), HasSubstr("has 11 routers"));
  EXPECT_THAT(refusal("paper = 'cer'\ntopology = 'lost.txt'", {}), HasSubstr("$BYWAY_DATA"));
}

class Reproduce : public cli::InFolder {
 protected:
  static int status_of(const std::string& file, const std::string& svg) {
    const std::array words{"byway", "reproduce", file.c_str(), "--svg", svg.c_str()};
    return cli::run(words.size(), words.data(), add_commands);
  }

  const std::string triangle = "a b 1\nb c 1\nc a 1";
  const std::string scenario =
      "[experiment]\npaper = 'cer'\nseed = 1\ngraphs = 1\ntopology = 'map'";
};

TEST_F(Reproduce, WritesItsPlotsOverNoInput) {
  const std::string map = saved("map", triangle);
  const std::string file = saved("s.toml", scenario);
  EXPECT_EQ(status_of(file, folder / "." / "s.toml"), 2);
  EXPECT_EQ(status_of(file, map), 2);
  EXPECT_EQ(content_of("s.toml"), scenario);
  EXPECT_EQ(content_of("map"), triangle);
  EXPECT_EQ(status_of(file, folder / "absent" / "plots.svg"), 2);
  EXPECT_EQ(status_of(file, folder / "plots.svg"), 0);
  EXPECT_THAT(content_of("plots.svg"), HasSubstr("<svg"));
}

TEST_F(Reproduce, LeavesTheOldPlotsIfTheRunFails) {
  std::ignore = saved("map", triangle);
  const std::string too_small = "[experiment]\npaper = 'tap'\nseed = 1\ntopology = 'map'";
  std::filesystem::create_symlink(saved("old.svg", "old"), folder / "link.svg");
  EXPECT_EQ(status_of(saved("s.toml", too_small), folder / "link.svg"), 2);
  EXPECT_EQ(content_of("old.svg"), "old");
}

TEST(Reports, ShowMissingFiguresAndKeepNamesAsText) {
  const Report report{{{"rows", "Title", {{"a_name"}, {"mean", 2}}, {{"<b>", 1.234}, {"c", NAN}}}},
                      {{"T", "x", "y", {"<b>&"}, {{"one", {2}}, {"none", {NAN}}}}}};
  EXPECT_EQ(to_text(report), "Title\nA NAME  MEAN\n<b>     1.23\nc       -\n");
  EXPECT_THAT(to_json(report), testing::AllOf(HasSubstr(": 1.23\n"), HasSubstr("\"mean\": null")));
  EXPECT_THAT(to_svg(report.charts),
              testing::AllOf(HasSubstr("&lt;b&gt;&amp;"), testing::Not(HasSubstr("nan"))));
}

}  // namespace
}  // namespace byway::papers
