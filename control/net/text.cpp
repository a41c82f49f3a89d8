#include "control/net/text.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>

namespace byway {
namespace {

// Controls, separators of lines, and what reorders the text around it.
constexpr bool is_control(char32_t point) {
  return point < 0x20 || (point >= 0x7f && point < 0xa0) || (point >= 0x2028 && point <= 0x202e) ||
         (point >= 0x2066 && point <= 0x2069);
}

// The bytes of the first character, or 0 if it is a control or no UTF-8 (RFC 3629, section 3).
std::size_t printable_length(std::string_view text) {
  const auto first = static_cast<unsigned char>(text.front());
  if (first < 0x80) return is_control(first) ? 0 : 1;
  const auto length = static_cast<std::size_t>(std::countl_one(first));
  if (length < 2 || length > std::min<std::size_t>(4, text.size())) return 0;
  char32_t point = first & 0x7fU >> length;
  for (const char next : text.substr(1, length - 1)) {
    if ((next & 0xc0) != 0x80) return 0;
    point = point << 6 | (next & 0x3f);
  }
  constexpr std::array<char32_t, 5> least{0, 0, 0x80, 0x800, 0x10000};
  const bool is_surrogate = point >= 0xd800 && point <= 0xdfff;
  return point < least[length] || point > 0x10ffff || is_surrogate || is_control(point) ? 0
                                                                                        : length;
}

}  // namespace

std::string printable(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const std::size_t length = printable_length(text);
    if (length == 0) {
      result += fmt::format("\\x{:02x}", static_cast<unsigned char>(text.front()));
    } else {
      result += text.substr(0, length);
    }
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return result;
}

}  // namespace byway
