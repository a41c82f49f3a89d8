// byway-fuzz: all the targets in one libFuzzer program, which tools/fuzz.sh runs.
//
//   byway-fuzz --list
//   byway-fuzz --target=NAME --seeds=FOLDER      writes the target's seeds
//   byway-fuzz --target=NAME [libFuzzer's options] CORPUS... or FILE...
#include <fmt/core.h>

#include <cstdlib>
#include <fstream>

#include "tools/fuzz/target.h"

namespace byway::fuzz {
namespace {

Target chosen_target;

void write_seeds(std::string_view folder) {
  std::size_t number = 0;
  for (const Bytes& seed : chosen_target.seeds()) {
    std::ofstream file{fmt::format("{}/seed-{}", folder, ++number), std::ios::binary};
    require(bool{file << text_of(seed) << std::flush}, "the seeds can be written");
  }
}

// libFuzzer leaves the options with two dashes to us. False if there is nothing more to do.
bool follow_options(std::span<char*> options) {
  const std::array targets{ospf_target(),   router_target(),   bgp_target(),      mrt_target(),
                           probes_target(), anycast_target(),  dv_target(),       config_target(),
                           state_target(),  topology_target(), scenario_target(), control_target()};
  for (const std::string_view option : options) {
    for (const Target& target : targets) {
      if (option == "--list") fmt::print("{}\n", target.name);
      if (option == fmt::format("--target={}", target.name)) chosen_target = target;
    }
    if (option == "--list") return false;
    if (option.starts_with("--seeds=") && chosen_target.seeds != nullptr) {
      write_seeds(option.substr(option.find('=') + 1));
      return false;
    }
  }
  if (chosen_target.run != nullptr) return true;
  fmt::print(stderr, "byway-fuzz: give --target=NAME, with a name from --list\n");
  std::exit(2);
}

}  // namespace
}  // namespace byway::fuzz

// NOLINTBEGIN(readability-identifier-naming,readability-non-const-parameter): libFuzzer's interface
extern "C" int LLVMFuzzerInitialize(int* argc, char*** argv) {
  if (!byway::fuzz::follow_options({*argv, static_cast<std::size_t>(*argc)})) std::exit(0);
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  byway::fuzz::chosen_target.run({data, size});
  return 0;
}
// NOLINTEND(readability-identifier-naming,readability-non-const-parameter)
