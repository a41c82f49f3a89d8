// The files of `byway sim` and of `byway reproduce`. They are read, and not run.
#include "tools/papers/scenario.h"

#include "tools/fuzz/scratch.h"
#include "tools/fuzz/target.h"
#include "tools/fuzz/tree.h"
#include "tools/sim/reader.h"
#include "tools/topology/encoding.h"

namespace byway::fuzz {
namespace {

constexpr std::string_view small_ring = "a b 1\nb c 1\nc d 1\nd e 1\ne f 1\nf a 1\n";

// An input must not make us read the machine's files.
bool leaves_its_folder(const config::Value& root) {
  std::optional<config::Value> file = root.find("topology");
  if (file && file->is_table()) file = file->find("file");
  return file && file->is_text() && file->text().find('/') != std::string::npos;
}

void run_scenario(ByteView input) {
  static const std::string map = write_scratch("ring.txt", small_ring);
  accepts([&] {
    std::vector<std::string> assumptions;
    const std::string text = topology::decode(text_of(input), "f", assumptions);
    const config::Document document{text, "f"};
    if (document.root().find("experiment")) {
      papers::read_experiment(text, "f", map);
    } else if (!leaves_its_folder(document.root())) {
      scenario::load(write_scratch("s.toml", text_of(input)));
    }
  });
}

std::vector<Bytes> scenario_seeds() {
  std::vector<Bytes> seeds;
  for (const std::string& text : files_in("tools/papers", ".toml")) seeds.push_back(bytes_of(text));
  for (const auto& texts : {files_in("tools/sim/examples", ".toml"), manual_examples(),
                            literals_in("tools/sim", "_test.cpp")}) {
    for (const std::string& text : texts) {
      if (text.find('=') == std::string::npos) continue;
      const bool is_whole = text.find("topology") != std::string::npos;
      seeds.push_back(bytes_of(is_whole ? text : "topology = 'ring.txt'\n" + text));
    }
  }
  return seeds;
}

}  // namespace

Target scenario_target() { return {"scenario", run_scenario, scenario_seeds}; }

}  // namespace byway::fuzz
