// The daemon's configuration, and the values that people type: addresses, units and options.
#include "control/config/config.h"

#include <sstream>

#include "control/config/difference.h"
#include "tools/fuzz/target.h"
#include "tools/fuzz/tree.h"
#include "tools/serve/options.h"

namespace byway::fuzz {
namespace {

constexpr std::string_view least_config = "router-id = \"10.255.0.1\"\n";

template <typename Parse>
void check_spelling(std::string_view text, Parse parse) {
  const auto value = parse(text);
  if (value) require(parse(to_string(*value)) == value, "a value reads as it prints");
}

// A line for each flag. The checks are made, and never run.
void read_serve_flags(std::string_view text) {
  std::ignore = serve::parse_load(text);
  std::ignore = serve::parse_shed(text, {});
  std::istringstream in{std::string{text}};
  std::vector<std::string> lines;
  for (std::string line; std::getline(in, line);) lines.push_back(line);
  if (lines.size() != 5) return;
  accepts([&] {
    serve::read_options({.address = lines[0],
                         .via = lines[1],
                         .checks = {lines[2]},
                         .load = lines[3],
                         .shed = {lines[4]}});
  });
}

void run_config(ByteView input) {
  const std::string_view text = text_of(input);
  check_spelling(text, Address::parse);
  check_spelling(text, Prefix::parse);
  check_spelling(text, InterfaceAddress::parse);
  check_spelling(text, parse_router_id);
  check_spelling(text, parse_duration);
  check_spelling(text, parse_bandwidth);
  read_serve_flags(text);

  if (!accepts([&] { config::parse(text, "f"); })) return;
  require(config::differences(text, text).empty(), "a file does not differ from itself");
  for (const config::Difference& change : config::differences(least_config, text)) {
    require_printable(change.key + change.after.value_or(""));
  }
}

std::vector<Bytes> config_seeds() {
  std::vector<Bytes> seeds{bytes_of("192.0.2.1\n10.0.0.1\ntcp:[::1]:80\n4.5%\n10.255.0.1"),
                           bytes_of("2001:db8::1\nfe80::1%lo\nexec:true\nfile:load\nfile:shed"),
                           bytes_of("10.255.0.1, 10.255.0.2 # far")};
  for (const auto& texts : {manual_examples(), files_in("tools/packaging", ".toml"),
                            literals_in("control/config", "_test.cpp")}) {
    for (const std::string& text : texts) {
      if (text.find('=') == std::string::npos) continue;
      const bool is_whole = text.find("router-id") != std::string::npos;
      seeds.push_back(bytes_of(is_whole ? text : std::string{least_config} + text));
    }
  }
  for (const std::string& text : literals_in("control/net", "_test.cpp"))
    seeds.push_back(bytes_of(text));
  return seeds;
}

}  // namespace

Target config_target() { return {"config", run_config, config_seeds}; }

}  // namespace byway::fuzz
