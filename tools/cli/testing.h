// For the tests of commands that read and write files.
#pragma once

#include <gmock/gmock.h>

#include <filesystem>
#include <fstream>
#include <sstream>

namespace byway::cli {

class InFolder : public testing::Test {
 protected:
  void SetUp() override {
    std::string pattern = std::filesystem::temp_directory_path() / "byway-test-XXXXXX";
    ASSERT_NE(mkdtemp(pattern.data()), nullptr);
    folder = pattern;
  }
  void TearDown() override {
    std::error_code ignored;
    std::filesystem::remove_all(folder, ignored);
  }

  [[nodiscard]] std::string saved(const std::string& name, std::string_view content) const {
    std::ofstream{folder / name, std::ios::binary} << content;
    return folder / name;
  }

  [[nodiscard]] std::string content_of(const std::string& name) const {
    std::ifstream file{folder / name, std::ios::binary};
    EXPECT_TRUE(file.is_open()) << name;
    std::ostringstream text;
    text << file.rdbuf();
    return text.str();
  }

  std::filesystem::path folder;
};

}  // namespace byway::cli
