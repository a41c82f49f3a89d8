#include "tools/lab/process.h"

#include <gmock/gmock.h>
#include <unistd.h>

#include <csignal>

namespace byway::lab {
namespace {

TEST(Process, PassesWordsAndInputOnAsTheyAre) {
  EXPECT_EQ(must_run({{"echo", "$HOME; *"}}), "$HOME; *\n");
  EXPECT_EQ(must_run({.words = {"cat"}, .input = "text"}), "text");
  EXPECT_EQ(run({{"false"}}).status, 1);
}

TEST(Process, ThatFailsIsQuotedWhereverItComplains) {
  const auto fails_with = [](const std::string& script, const std::string& complaint) {
    const Launch shell{.words = {"sh"}, .input = script + "; exit 3"};
    EXPECT_THAT([&] { must_run(shell); },
                testing::ThrowsMessage<std::runtime_error>("sh failed: " + complaint));
  };
  fails_with("echo progress; echo no such device >&2", "no such device");
  fails_with("echo progress; echo bailing out", "bailing out");
  fails_with("true", "status 3");
}

TEST(Process, IsFoundByItsRecordOnlyWhileItRuns) {
  const Path record = Path{testing::TempDir()} / ("byway-process-" + std::to_string(getpid()));
  start({{"sleep", "60"}}, "/dev/null", record);
  const auto process = Process::recorded_in(record);
  if (!process) FAIL() << "it did not start";
  const std::string genuine = read_file(record);

  write_file(record, std::to_string(process->id()) + " 1\n");
  EXPECT_FALSE(Process::recorded_in(record)) << "an earlier process with the same id";

  write_file(record, genuine);
  process->signal(SIGKILL);
  EXPECT_TRUE(process->wait_for_end(10s));
  EXPECT_FALSE(Process::recorded_in(record));
  std::filesystem::remove(record);
}

}  // namespace
}  // namespace byway::lab
