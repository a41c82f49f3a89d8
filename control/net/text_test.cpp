#include "control/net/text.h"

#include <gtest/gtest.h>

namespace byway {
namespace {

TEST(Printable, KeepsEveryScriptAndSpellsOutControlsAndBrokenBytes) {
  for (const char* name : {"eth0 \"a\" \\", "São Paulo", "北京", "\U0001F680", "\u00a0"}) {
    EXPECT_EQ(printable(name), name);
  }
  for (const auto& [raw_text, shown] : std::initializer_list<std::pair<const char*, const char*>>{
           {"a\n\x1b[2J\x7f", R"(a\x0a\x1b[2J\x7f)"},
           {"\xc2\x9b", R"(\xc2\x9b)"},  // a terminal's CSI
           {"\x9b", R"(\x9b)"},
           {"\xe2\x80\xa8", R"(\xe2\x80\xa8)"},
           {"\xc0\x8a", R"(\xc0\x8a)"},  // an overlong newline
           {"\xed\xa0\x80", R"(\xed\xa0\x80)"},
           {"\xf4\x90\x80\x80", R"(\xf4\x90\x80\x80)"},
           {"\xe5\x8c", R"(\xe5\x8c)"},
           {"\xe5\nx", R"(\xe5\x0ax)"}}) {
    EXPECT_EQ(printable(raw_text), shown);
  }
}

}  // namespace
}  // namespace byway
