#include "control/dataplane/journal.h"

#include <gmock/gmock.h>

#include <fstream>

namespace byway::dataplane {
namespace {

TEST(Journal, ANumberThatNoIntegerHoldsIsDamage) {
  std::string folder = testing::TempDir() + "journal.XXXXXX";
  ASSERT_NE(mkdtemp(folder.data()), nullptr);
  std::ofstream{folder + "/host.json"} << R"({"version":5e59,"host":""})";
  std::string logged;
  const Journal journal{folder, Log{[&](const Notice& notice) { logged += notice.text; }}};
  EXPECT_THAT(logged, testing::ContainsRegex("is damaged.* is not a whole number"));
  std::filesystem::remove_all(folder);
}

}  // namespace
}  // namespace byway::dataplane
