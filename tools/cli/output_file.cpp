#include "tools/cli/output_file.h"

#include <fmt/core.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>

#include "control/net/result.h"
#include "control/net/text.h"

namespace byway::cli {
namespace {

[[noreturn]] void refuse_output(const std::string& path) {
  throw InputError{fmt::format("{}: {}", printable(path), std::strerror(errno))};
}

}  // namespace

OutputFile::OutputFile(const std::string& path) : path_{path} {
  std::error_code absent;
  const auto status = std::filesystem::symlink_status(path, absent);
  const bool is_plain = !exists(status) || is_regular_file(status);
  draft_ = is_plain ? fmt::format("{}.{}.part", path, getpid()) : path;
  stream.open(draft_);
  if (!stream) refuse_output(path);
}

OutputFile::~OutputFile() {
  if (draft_ != path_) unlink(draft_.c_str());
}

void OutputFile::keep() {
  stream.close();
  if (!stream) throw std::runtime_error{"cannot write " + printable(path_)};
  if (draft_ != path_) std::filesystem::rename(draft_, path_);
}

void check_writable(const std::string& path) {
  const std::filesystem::path folder = std::filesystem::path{path}.replace_filename(".");
  if (access(path.c_str(), W_OK) != 0 && access(folder.c_str(), W_OK) != 0) refuse_output(path);
}

bool is_same_file(const std::string& one, const std::string& other) {
  std::error_code absent;
  return one == other || std::filesystem::equivalent(one, other, absent);
}

}  // namespace byway::cli
