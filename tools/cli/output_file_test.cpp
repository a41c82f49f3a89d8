#include "tools/cli/output_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <array>

#include "control/net/result.h"
#include "tools/cli/testing.h"

namespace byway::cli {
namespace {

class Outputs : public InFolder {
 protected:
  [[nodiscard]] std::string linked(const std::string& name, const std::string& target) const {
    std::filesystem::create_symlink(target, folder / name);
    return folder / name;
  }

  static void write_whole(const std::string& path) {
    OutputFile file{path};
    file.stream << "new";
    file.keep();
  }
};

TEST_F(Outputs, ThatAreNotKeptLeaveTheOldFileAndNoDraft) {
  for (const std::string& path : {saved("old", "old"), linked("near", "old"), linked("far", "near"),
                                  linked("dangling", "absent")}) {
    OutputFile{path}.stream << "half";
    EXPECT_EQ(content_of("old"), "old") << path;
    EXPECT_EQ(std::distance(std::filesystem::directory_iterator{folder}, {}), 4) << path;
  }
}

TEST_F(Outputs, ReplaceWhatALinkLeadsToAndNotTheLink) {
  write_whole(linked("link", saved("old", "old")));
  EXPECT_EQ(content_of("old"), "new");
  write_whole(linked("dangling", "absent"));
  EXPECT_EQ(content_of("absent"), "new");
  EXPECT_TRUE(is_symlink(folder / "link") && is_symlink(folder / "dangling"));
}

TEST_F(Outputs, KeepTheOldFilesPermissions) {
  using std::filesystem::perms;
  const std::string path = saved("private", "old");
  permissions(std::filesystem::path{path}, perms::owner_read | perms::owner_write);
  write_whole(path);
  EXPECT_EQ(std::filesystem::status(path).permissions(), perms::owner_read | perms::owner_write);
}

// As with /dev/stdout, when the shell has sent that to a file.
TEST_F(Outputs, ReachAFileThatIsNamedByItsDescriptor) {
  const int fd = open(saved("open", "").c_str(), O_RDONLY | O_CLOEXEC);
  write_whole("/dev/fd/" + std::to_string(fd));
  std::array<char, 8> text{};
  EXPECT_EQ(read(fd, text.data(), text.size() - 1), 3);
  EXPECT_STREQ(text.data(), "new");
  close(fd);
}

TEST_F(Outputs, RefuseALoopOfLinks) {
  EXPECT_THAT([&] { write_whole(linked("loop", "loop")); },
              testing::ThrowsMessage<InputError>(testing::HasSubstr("symbolic links")));
}

}  // namespace
}  // namespace byway::cli
