#include "control/config/document.h"

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <numeric>

#include "control/net/result.h"
#include "control/net/text.h"

namespace byway::config {
namespace {

// toml++ recurses once for each part of a dotted key, so a line's length bounds its stack.
constexpr std::size_t longest_line = 16384;
constexpr std::size_t longest_quote = 64;

[[noreturn]] void fail_at(const std::string& file, std::size_t line, std::string_view cause) {
  throw InputError{fmt::format("{}:{}: {}", printable(file), std::max(line, 1UL), cause)};
}

void check_line_lengths(std::string_view text, const std::string& file) {
  for (std::size_t line = 1; !text.empty(); ++line) {
    const std::size_t length = std::min(text.find('\n'), text.size());
    if (length > longest_line) {
      fail_at(file, line, fmt::format("the line is longer than {} bytes", longest_line));
    }
    text.remove_prefix(std::min(length + 1, text.size()));
  }
}

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t i = 1; i < row.size(); ++i) {
      const std::size_t replaced = diagonal + (letter == b[i - 1] ? 0 : 1);
      diagonal = row[i];
      row[i] = std::min({replaced, row[i] + 1, row[i - 1] + 1});
    }
  }
  return row.back();
}

std::string hint_for(std::string_view unknown, Words keys) {
  const std::string_view nearest = *std::ranges::min_element(
      keys, {}, [&](std::string_view key) { return edit_distance(unknown, key); });
  if (edit_distance(unknown, nearest) <= std::max<std::size_t>(2, unknown.size() / 3)) {
    return fmt::format("did you mean {}?", in_quotes(nearest));
  }
  return fmt::format("the keys here are {}", fmt::join(keys, ", "));
}

bool may_name_secret(std::string_view line) {
  if (const auto first = line.find_first_not_of(" \t"); first < line.size() && line[first] == '#') {
    return false;
  }
  const auto same_letter = [](unsigned char a, char b) { return std::tolower(a) == b; };
  return std::ranges::any_of(Words{"key", "secret", "passw"}, [&](std::string_view word) {
    return std::search(line.begin(), line.end(), word.begin(), word.end(), same_letter) !=
           line.end();
  });
}

// The parser quotes what it cannot read. A list or a string may have begun on an earlier line.
std::string describe(const toml::parse_error& error, std::string_view text) {
  std::size_t secret_line = 0;
  for (std::size_t line = 1; line <= error.source().begin.line && !text.empty(); ++line) {
    const std::string_view content = text.substr(0, text.find('\n'));
    if (content.starts_with('[')) secret_line = 0;
    if (may_name_secret(content)) secret_line = line;
    text.remove_prefix(std::min(content.size() + 1, text.size()));
  }
  if (secret_line == 0) return printable(error.description());
  if (secret_line < error.source().begin.line) {
    return fmt::format("not valid TOML at column {}", error.source().begin.column);
  }
  return fmt::format(
      "not valid TOML at column {}; a secret goes in quotes, and a table on one line",
      error.source().begin.column);
}

std::string describe(const toml::node& node) {
  if (const auto* text = node.as_string()) return in_quotes(text->get());
  if (const auto* integer = node.as_integer()) return fmt::to_string(integer->get());
  if (const auto* real = node.as_floating_point()) return fmt::format("{:#}", real->get());
  if (const auto* boolean = node.as_boolean()) return fmt::to_string(boolean->get());
  if (node.is_array()) return "a list";
  return node.is_table() ? "a table" : "a date or time";
}

}  // namespace

bool holds_secrets(std::string_view key) {
  return key == "key" || key == "keys" || key == "secret";
}

std::string in_quotes(std::string_view text) {
  return fmt::format("\"{}{}\"", printable(text.substr(0, longest_quote)),
                     text.size() > longest_quote ? "..." : "");
}

void Value::fail(const std::string& cause) const {
  fail_at(*file_, line(), key_.empty() ? cause : fmt::format("{}: {}", key_, cause));
}

void Value::expected(const std::string& what) const {
  if (holds_secrets(key_)) fail("expected " + what);
  fail(fmt::format("expected {}, not {}", what, describe(*node_)));
}

unsigned Value::line() const { return node_->source().begin.line; }
bool Value::is_boolean() const { return node_->is_boolean(); }
bool Value::is_integer() const { return node_->is_integer(); }
bool Value::is_table() const { return node_->is_table(); }
bool Value::is_list() const { return node_->is_array(); }
bool Value::is_text() const { return node_->is_string(); }

bool Value::boolean() const {
  if (!is_boolean()) expected("true or false");
  return node_->as_boolean()->get();
}

double Value::number(double low, double high) const {
  const auto value = node_->value<double>();
  if (!value || !(*value >= low && *value <= high)) {
    expected(fmt::format("a number from {} to {}", low, high));
  }
  return *value;
}

std::int64_t Value::whole_number(std::int64_t low, std::int64_t high) const {
  const auto* value = node_->as_integer();
  if (value == nullptr || value->get() < low || value->get() > high) {
    expected(fmt::format("a whole number from {} to {}", low, high));
  }
  return value->get();
}

const std::string& Value::text(const std::string& what) const {
  if (!node_->is_string()) expected(what);
  return node_->as_string()->get();
}

Duration Value::duration(Duration low, Duration high) const {
  const Duration value = parsed(parse_duration, "a time with its unit, such as \"10ms\" or \"1s\"");
  if (value < low || value > high) {
    expected(fmt::format("a time from {} to {}", byway::to_string(low), byway::to_string(high)));
  }
  return value;
}

std::vector<Value> Value::list(const std::string& what) const {
  if (!node_->is_array()) expected(what);
  std::vector<Value> items;
  for (const toml::node& item : *node_->as_array()) items.emplace_back(item, key_, *file_);
  return items;
}

std::vector<Value> Value::tables() const {
  return list(fmt::format("entries that each begin with [[{}]]", key_));
}

std::size_t Value::position_in(Words words) const {
  const std::string what = fmt::format("one of \"{}\"", fmt::join(words, "\", \""));
  const auto* found = std::ranges::find(words, text(what));
  if (found == words.end()) expected(what);
  return found - words.begin();
}

void Value::allow(Words keys) const {
  if (!is_table()) expected("a table");
  for (const auto& [key, value] : *node_->as_table()) {
    if (std::ranges::find(keys, key.str()) != keys.end()) continue;
    fail_at(*file_, key.source().begin.line,
            fmt::format("unknown key {}{}{}; {}", in_quotes(key.str()), key_.empty() ? "" : " in ",
                        key_, hint_for(key.str(), keys)));
  }
}

std::optional<Value> Value::find(std::string_view key) const {
  const toml::table& table = *node_->as_table();
  const auto found = table.find(key);
  if (found == table.end()) return std::nullopt;
  return Value{found->second, found->first.str(), *file_};
}

Value Value::require(std::string_view key) const {
  const auto value = find(key);
  if (!value) fail(fmt::format("{} is missing", key));
  return *value;
}

Document::Document(std::string_view text, std::string file_name)
    : file_name_{std::move(file_name)} {
  check_line_lengths(text, file_name_);
  try {
    root_ = std::make_shared<toml::table>(toml::parse(text));
  } catch (const toml::parse_error& error) {
    fail_at(file_name_, error.source().begin.line, describe(error, text));
  }
}

}  // namespace byway::config
