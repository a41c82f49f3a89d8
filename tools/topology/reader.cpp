#include "tools/topology/reader.h"

#include <algorithm>
#include <cctype>

#include "control/net/result.h"
#include "control/net/text.h"
#include "tools/topology/encoding.h"

namespace byway::topology {
namespace {

constexpr std::size_t longest_id = 255;
constexpr std::size_t longest_quote = 60;
constexpr std::size_t most_words = 100'000;

// Text pasted from a web page or a word processor has these.
constexpr std::string_view no_break_space = "\xc2\xa0";

std::size_t blank_length(std::string_view text) {
  if (text.starts_with(' ') || text.starts_with('\t') || text.starts_with('\n')) return 1;
  return text.starts_with(no_break_space) ? no_break_space.size() : 0;
}

}  // namespace

void refuse(const std::string& name, std::size_t line, const std::string& cause) {
  throw InputError{
      printable(name + ":" + std::to_string(std::max<std::size_t>(line, 1)) + ": " + cause)};
}

std::string quote(std::string_view word) {
  std::size_t length = std::min(word.size(), longest_quote);
  while (length > 0 && length < word.size() && (word[length] & 0xc0) == 0x80) --length;
  return "'" + printable(word.substr(0, length)) + (length < word.size() ? "...'" : "'");
}

std::optional<std::string> flaw_in_id(std::string_view id) {
  if (id.empty()) return "a node has no id";
  const auto flaw = [id](const std::string& what) { return "the name " + quote(id) + what; };
  if (id.size() > longest_id)
    return flaw(" is longer than " + std::to_string(longest_id) + " bytes");
  if (!is_utf8(id)) return flaw(" is not valid UTF-8; save the file as UTF-8");
  if (printable(id) != id) return flaw(" holds a control character");
  return std::nullopt;
}

std::string lower_case(std::string_view text) {
  std::string lower{text};
  for (char& c : lower) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  return lower;
}

std::string_view trimmed(std::string_view text) {
  while (const std::size_t length = blank_length(text)) text.remove_prefix(length);
  while (!text.empty()) {
    const std::size_t length = text.ends_with(no_break_space)
                                   ? no_break_space.size()
                                   : blank_length(text.substr(text.size() - 1));
    if (length == 0) break;
    text.remove_suffix(length);
  }
  return text;
}

Words words_of(std::string_view line, bool has_comments) {
  if (has_comments) line = line.substr(0, line.find('#'));
  Words words;
  while (!line.empty() && words.size() < most_words) {
    std::size_t length = 0;
    while (length < line.size() && blank_length(line.substr(length)) == 0) ++length;
    if (length > 0) words.push_back(line.substr(0, length));
    line.remove_prefix(length + blank_length(line.substr(length)));
  }
  return words;
}

std::size_t line_at(std::string_view text, std::size_t offset) {
  return 1 + std::ranges::count(text.substr(0, offset), '\n');
}

bool Lines::next() {
  if (rest_.empty()) return false;
  text_ = rest_.substr(0, rest_.find('\n'));
  rest_.remove_prefix(std::min(rest_.size(), text_.size() + 1));
  ++number_;
  return true;
}

Words Lines::next_words(bool has_comments) {
  while (next()) {
    Words words = words_of(text_, has_comments);
    if (!words.empty() && !words[0].starts_with('#')) return words;
  }
  return {};
}

}  // namespace byway::topology
