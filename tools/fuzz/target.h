// What a fuzz target is, and the form of its inputs. docs/fuzzing.md lists the targets.
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "control/net/bytes.h"
#include "control/net/units.h"

namespace byway::fuzz {

struct Target {
  std::string_view name;
  void (*run)(ByteView input) = nullptr;
  std::vector<Bytes> (*seeds)() = nullptr;
};

Target anycast_target();
Target bgp_target();
Target config_target();
Target control_target();
Target dv_target();
Target mrt_target();
Target ospf_target();
Target probes_target();
Target router_target();
Target scenario_target();
Target state_target();
Target topology_target();

// Ends the run as a finding.
void require(bool holds, std::string_view rule);
// For text that goes to a log or a terminal.
void require_printable(std::string_view text);

// Runs a reader of what a user wrote. It may refuse only by an InputError that is safe to print.
bool accepts(const std::function<void()>& read);

// A packet, a record or a file. The target gives the verb its meaning.
struct Step {
  std::uint8_t verb = 0;
  Bytes bytes;  // a block of its own, so that ASan sees a read past its end
};

// An input's steps are set apart by a word, not by lengths, so that a mutation that inserts or
// removes bytes changes one step only.
using Script = std::vector<Step>;
Script script_of(ByteView input);
Bytes input_of(const Script& script);
// Seeds: the script, and each of its steps alone.
std::vector<Bytes> whole_and_each(const Script& script);

Bytes bytes_of(std::string_view text);
std::string_view text_of(ByteView bytes);

// Lets `span` go by, calling `wake` at each of the engine's deadlines, but only so often that a
// fast timer does not slow the search.
void pass_time(Time& now, Duration span, const std::function<Deadline()>& next_deadline,
               const std::function<void()>& wake);
// From a millisecond to over an hour.
Duration span_of(ByteView bytes);
// The least that span_of() reads as `span` or more.
Bytes bytes_of(Duration span);

}  // namespace byway::fuzz
