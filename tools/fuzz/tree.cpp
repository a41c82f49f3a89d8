#include "tools/fuzz/tree.h"

#include <filesystem>
#include <fstream>
#include <set>

#include "tools/fuzz/target.h"

namespace byway::fuzz {
namespace {

// Takes what is before `end` off the text, and `end` too.
std::string_view take_until(std::string_view& text, std::string_view end) {
  const std::string_view taken = text.substr(0, text.find(end));
  text.remove_prefix(std::min(text.size(), taken.size() + end.size()));
  return taken;
}

// Of the escapes, only those matter that give a file its shape.
std::string take_quoted(std::string_view& text) {
  std::string literal;
  for (; text.size() > 1 && text[0] != '"' && text[0] != '\n'; text.remove_prefix(1)) {
    const bool is_escape = text[0] == '\\';
    if (is_escape) text.remove_prefix(1);
    const std::size_t kind = is_escape ? std::string_view{"nrt"}.find(text[0]) : std::string::npos;
    literal += kind == std::string::npos ? text[0] : "\n\r\t"[kind];
  }
  if (!text.empty()) text.remove_prefix(1);
  return literal;
}

}  // namespace

std::vector<std::string> files_in(const std::string& folder, const std::string& ending) {
  std::set<std::string> paths;
  for (const auto& entry : std::filesystem::directory_iterator{BYWAY_SOURCE "/" + folder}) {
    if (entry.path().string().ends_with(ending)) paths.insert(entry.path());
  }
  require(!paths.empty(), "the seeds' folder has files");
  std::vector<std::string> files;
  for (const std::string& path : paths) {
    std::ifstream file{path, std::ios::binary};
    files.emplace_back(std::istreambuf_iterator<char>{file}, std::istreambuf_iterator<char>{});
  }
  return files;
}

std::vector<std::string> literals_in(const std::string& folder, const std::string& ending) {
  std::vector<std::string> literals;
  for (const std::string& file : files_in(folder, ending)) {
    for (std::string_view rest = file; rest.find('"') != std::string::npos;) {
      const std::string_view code = take_until(rest, "\"");
      if (code.find_first_not_of(" \nR") != std::string::npos || literals.empty())
        literals.emplace_back();
      literals.back() += code.ends_with('R') && rest.starts_with('(')
                             ? std::string{take_until(rest, ")\"").substr(1)}
                             : take_quoted(rest);
    }
  }
  return literals;
}

std::vector<std::string> manual_examples() {
  std::vector<std::string> examples;
  for (const std::string& page : files_in("docs", ".md")) {
    std::string_view rest = page;
    while (take_until(rest, "```toml\n"), !rest.empty())
      examples.emplace_back(take_until(rest, "```"));
  }
  return examples;
}

}  // namespace byway::fuzz
