// An experiment's TOML file. docs/papers.md has the keys.
#pragma once

#include <functional>
#include <optional>

#include "tools/papers/cer.h"
#include "tools/papers/qos_bgp.h"
#include "tools/papers/tap.h"
#include "tools/papers/weighted.h"

namespace byway::papers {

using Experiment = std::variant<CerExperiment, TapExperiment, WeightedExperiment, QosBgpExperiment>;

// It may throw.
using OnInput = std::function<void(const std::string& path)>;

// The topology that the text names is looked for beside `file`, and then in $BYWAY_DATA, unless
// `topology` gives another; `on_input` is told which. Throws InputError, "FILE:LINE: cause".
Experiment read_experiment(std::string_view text, const std::string& file,
                           const std::optional<std::string>& topology = {},
                           const OnInput& on_input = {});

Report reproduce(const Experiment& experiment);

}  // namespace byway::papers
