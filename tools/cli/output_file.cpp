#include "tools/cli/output_file.h"

#include <fmt/core.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>

#include "control/net/result.h"
#include "control/net/text.h"

namespace byway::cli {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void refuse_output(const std::string& path) {
  throw InputError{fmt::format("{}: {}", printable(path), std::strerror(errno))};
}

// Follows links, but not those of /proc, which stand for open descriptors.
fs::path followed(fs::path path) {
  constexpr int most_links = 40;  // as Linux has it
  std::error_code absent;
  for (int links = 0; links < most_links && is_symlink(path, absent); ++links) {
    const fs::path folder = canonical(absolute(path).parent_path());
    if (folder.native().starts_with("/proc/")) break;
    path = folder / read_symlink(path);
  }
  return path;
}

}  // namespace

Draft::Draft(const std::string& path) : target_{followed(path)} {
  std::error_code absent;
  const auto status = fs::symlink_status(target_, absent);
  const bool is_plain = !exists(status) || is_regular_file(status);
  name_ = is_plain ? fmt::format("{}.{}.part", target_, getpid()) : target_;
}

Draft::~Draft() {
  if (name_ != target_) unlink(name_.c_str());
}

void Draft::keep() {
  if (name_ == target_) return;
  // Some file systems have no permissions to set.
  std::error_code ignored;
  if (const auto old = fs::status(target_, ignored); exists(old)) {
    fs::permissions(name_, old.permissions() & fs::perms::all, ignored);
  }
  fs::rename(name_, target_);
}

OutputFile::OutputFile(const std::string& path) : path_{path}, draft_{path} {
  stream.open(draft_.name());
  if (!stream) refuse_output(path);
}

void OutputFile::keep() {
  stream.close();
  if (!stream) throw std::runtime_error{"cannot write " + printable(path_)};
  draft_.keep();
}

void check_writable(const std::string& path) {
  const fs::path folder = fs::path{path}.replace_filename(".");
  if (access(path.c_str(), W_OK) != 0 && access(folder.c_str(), W_OK) != 0) refuse_output(path);
}

bool is_same_file(const std::string& one, const std::string& other) {
  std::error_code absent;
  return one == other || fs::equivalent(one, other, absent);
}

}  // namespace byway::cli
