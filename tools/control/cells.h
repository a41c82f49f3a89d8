// The values of a report as the cells of a table.
#pragma once

#include <fmt/core.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "control/net/text.h"
#include "control/net/units.h"
#include "tools/control/render.h"

namespace byway::control {

using Cells = std::vector<std::string>;

// In ASCII, since a terminal may obey controls that JSON need not escape.
inline std::string json_line(const Json& value, int indent = -1) {
  return value.dump(indent, ' ', true, Json::error_handler_t::replace) + '\n';
}

inline std::string json_page(const Json& value) { return json_line(value, 2); }

inline std::string text(const Json& value) {
  if (value.is_null()) return "-";
  if (value.is_string()) return printable(value.get_ref<const std::string&>());
  if (value.is_boolean()) return value ? "yes" : "no";
  if (!value.is_array()) return value.dump();
  std::string words;
  for (const Json& item : value) words += (words.empty() ? "" : " ") + text(item);
  return words.empty() ? "-" : words;
}

inline Cells cells(const Json& row, std::initializer_list<const char*> keys) {
  Cells result;
  for (const char* key : keys) result.push_back(text(row.at(key)));
  return result;
}

inline Cells operator+(Cells left, const Cells& right) {
  left.insert(left.end(), right.begin(), right.end());
  return left;
}

inline std::string short_number(const Json& number) {
  return number.is_null() ? "-" : fmt::format("{:.6g}", number.get<double>());
}

inline std::string percentage(const Json& ratio) {
  return ratio.is_null() ? "-" : fmt::format("{:.3g}%", ratio.get<double>() * 100);
}

inline std::string duration(const Json& milliseconds) {
  if (milliseconds.is_null()) return "-";
  return to_string(Duration{std::llround(milliseconds.get<double>() * 1000)});
}

inline std::string bandwidth(const Json& bits) {
  return bits.is_null() ? "-" : to_string(Bandwidth{bits.get<std::uint64_t>()});
}

}  // namespace byway::control
