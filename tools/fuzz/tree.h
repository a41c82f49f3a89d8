// Seeds that the source tree already has. Paths are from its top.
#pragma once

#include <string>
#include <vector>

namespace byway::fuzz {

// The contents of the folder's files that have that ending, in the order of their names.
std::vector<std::string> files_in(const std::string& folder, const std::string& ending);
// The string literals of those files, such as a reader's tests. Adjacent ones are joined.
std::vector<std::string> literals_in(const std::string& folder, const std::string& ending);
// The manual's examples in TOML.
std::vector<std::string> manual_examples();

}  // namespace byway::fuzz
