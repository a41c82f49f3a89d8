// A file that a command writes for its user.
#pragma once

#include <fstream>
#include <string>

namespace byway::cli {

// A file is written under another name and then moved, so that a failure leaves the old one as it
// was. Links to it stay links. A pipe, a device or an open descriptor is written as it is.
class Draft {
 public:
  explicit Draft(const std::string& path);
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;
  ~Draft();

  // Where to write.
  [[nodiscard]] const std::string& name() const { return name_; }
  void keep();

 private:
  std::string target_;
  std::string name_;
};

// A draft, as a stream.
class OutputFile {
 public:
  // Throws InputError if it cannot be made.
  explicit OutputFile(const std::string& path);

  void keep();

  std::ofstream stream;

 private:
  std::string path_;
  Draft draft_;
};

// For work that is long, and writes only at its end. It touches nothing. Throws InputError.
void check_writable(const std::string& path);

// By the same name, or by way of links.
bool is_same_file(const std::string& one, const std::string& other);

}  // namespace byway::cli
