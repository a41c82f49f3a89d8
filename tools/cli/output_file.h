// A file that a command writes for its user.
#pragma once

#include <fstream>
#include <string>

namespace byway::cli {

// Written under another name and then moved, so that a failure leaves the old file as it was.
class OutputFile {
 public:
  // Throws InputError if it cannot be made.
  explicit OutputFile(const std::string& path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  void keep();

  std::ofstream stream;

 private:
  std::string path_;
  std::string draft_;
};

// For work that is long, and writes only at its end. It touches nothing. Throws InputError.
void check_writable(const std::string& path);

// By the same name, or by way of links.
bool is_same_file(const std::string& one, const std::string& other);

}  // namespace byway::cli
