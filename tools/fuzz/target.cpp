#include "tools/fuzz/target.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>

#include "control/net/result.h"

namespace byway::fuzz {
namespace {

constexpr std::string_view step_separator = "\xf5\xf6\xf7";
constexpr std::size_t most_steps = 200;
constexpr int most_wakings = 24;

}  // namespace

void require(bool holds, std::string_view rule) {
  if (holds) return;
  fmt::print(stderr, "A rule is broken: {}\n", rule);
  std::abort();
}

void require_printable(std::string_view text) {
  const auto is_control = [](unsigned char c) { return c < ' ' || c == 0x7f; };
  if (std::ranges::any_of(text, is_control))
    require(false, fmt::format("this is printable: {}", text));
}

bool accepts(const std::function<void()>& read) {
  try {
    read();
    return true;
  } catch (const InputError& error) {
    require_printable(error.what());
    return false;
  }
}

Script script_of(ByteView input) {
  Script script;
  for (std::string_view rest = text_of(input); !rest.empty() && script.size() < most_steps;) {
    const std::string_view step = rest.substr(0, rest.find(step_separator));
    rest.remove_prefix(std::min(rest.size(), step.size() + step_separator.size()));
    if (step.empty()) continue;
    script.push_back({static_cast<std::uint8_t>(step[0]), bytes_of(step.substr(1))});
  }
  return script;
}

Bytes input_of(const Script& script) {
  Writer out;
  for (const Step& step : script) {
    if (out.size() > 0) out.append(bytes_of(step_separator));
    out.u8(step.verb);
    out.append(step.bytes);
  }
  return out.finish();
}

std::vector<Bytes> whole_and_each(const Script& script) {
  std::vector<Bytes> seeds{input_of(script)};
  for (const Step& step : script) seeds.push_back(input_of({step}));
  return seeds;
}

Bytes bytes_of(std::string_view text) { return {text.begin(), text.end()}; }

std::string_view text_of(ByteView bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

void pass_time(Time& now, Duration span, const std::function<Deadline()>& next_deadline,
               const std::function<void()>& wake) {
  const Time end = now + span;
  for (int wakings = 1; wakings <= most_wakings; ++wakings) {
    const Deadline due = next_deadline();
    if (!due || *due > end) break;
    now = wakings == most_wakings ? end : std::max(now, *due);
    wake();
  }
  now = end;
}

Duration span_of(ByteView bytes) { return 1ms * (1 << Reader{bytes}.u8() % 23); }

Bytes bytes_of(Duration span) {
  Bytes bytes{0};
  while (span_of(bytes) < span) ++bytes[0];
  return bytes;
}

}  // namespace byway::fuzz
