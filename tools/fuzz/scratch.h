// Files for the readers that take a path.
#pragma once

#include <filesystem>
#include <string_view>

namespace byway::fuzz {

// This process's own. It goes when the process ends well.
const std::filesystem::path& scratch_folder();
// Gives the path.
std::string write_scratch(const std::string& name, std::string_view content);

}  // namespace byway::fuzz
