// What the tests of `byway sim` share.
#pragma once

#include "tools/cli/testing.h"
#include "tools/sim/reader.h"

namespace byway::scenario {

//  a --- b --- c
//  |           |     Nine lines.
//  f --- e --- d
inline const std::string ring = R"([topology]
links = """
a b 1
b c 1
c d 1
d e 1
e f 1
f a 1
"""
)";

class InFolder : public cli::InFolder {
 protected:
  [[nodiscard]] std::string path(const std::string& name) const { return folder / name; }
  [[nodiscard]] std::string save(const std::string& text,
                                 const std::string& name = "s.toml") const {
    return saved(name, text);
  }
};

}  // namespace byway::scenario
