// Every single failure of every Topology Zoo map, against brute force.
#include <gmock/gmock.h>

#include <cstdlib>
#include <filesystem>

#include "control/paths/proof/proof.h"
#include "tools/papers/graphs.h"
#include "tools/plan/plan.h"
#include "tools/topology/costs.h"

namespace byway::plan {
namespace {

void prove_zoo(topology::CostModel model) {
  const char* const data = std::getenv("BYWAY_DATA");
  const auto zoo = std::filesystem::path{data == nullptr ? "" : data} / "zoo";
  if (data == nullptr || !is_directory(zoo)) GTEST_SKIP() << "no maps in $BYWAY_DATA/zoo";

  paths::proof::Verdict verdict;
  for (const auto& file : std::filesystem::directory_iterator{zoo}) {
    if (file.path().extension() != ".graphml") continue;
    topology::Topology map = topology::load(file.path());
    apply(model, map);
    paths::proof::check(papers::plain_graph(map), {}, {}, verdict);
    ASSERT_THAT(verdict.faults, testing::IsEmpty()) << file.path();
  }
  EXPECT_GT(verdict.seen["sig"], 0);
  for (const auto& [kind, count] : verdict.seen) {
    testing::Test::RecordProperty(kind, std::to_string(count));
  }
}

TEST(Zoo, EveryRepairIsRightWithUnitCosts) { prove_zoo(topology::CostModel::hops); }

TEST(Zoo, EveryRepairIsRightWithDistanceCosts) { prove_zoo(topology::CostModel::distance); }

}  // namespace
}  // namespace byway::plan
