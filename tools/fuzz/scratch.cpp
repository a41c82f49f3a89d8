#include "tools/fuzz/scratch.h"

#include <cstdlib>
#include <fstream>

#include "tools/fuzz/target.h"

namespace byway::fuzz {
namespace {

struct ScratchFolder {
  ScratchFolder() {
    std::string name = std::filesystem::temp_directory_path() / "byway-fuzz.XXXXXX";
    require(mkdtemp(name.data()) != nullptr, "there is a temporary folder");
    path = name;
  }
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path, ignored);
  }

  std::filesystem::path path;
};

}  // namespace

const std::filesystem::path& scratch_folder() {
  static const ScratchFolder folder;
  return folder.path;
}

std::string write_scratch(const std::string& name, std::string_view content) {
  const std::filesystem::path path = scratch_folder() / name;
  std::filesystem::remove(path);  // ext4 would write a file out that is cut short and filled again
  require(bool{std::ofstream{path, std::ios::binary} << content << std::flush},
          "a file can be written");
  return path;
}

}  // namespace byway::fuzz
