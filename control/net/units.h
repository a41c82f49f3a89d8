// Time and bandwidth, and how people write them.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace byway {

using Duration = std::chrono::microseconds;
// Engines are told the time. In the daemon it is the steady clock's; in the simulator, virtual.
using Time = std::chrono::time_point<std::chrono::steady_clock, Duration>;
using namespace std::chrono_literals;

constexpr double in_ms(Duration span) { return static_cast<double>(span.count()) / 1000; }
constexpr double in_seconds(Duration span) { return static_cast<double>(span.count()) / 1e6; }

// When an engine next wants to run; nothing if it only waits for input.
using Deadline = std::optional<Time>;

constexpr Deadline earliest(Deadline a, Deadline b) {
  if (!a || !b) return a ? a : b;
  return *a < *b ? a : b;
}

// Bits per second.
enum class Bandwidth : std::uint64_t {};

// A number and one of us, ms, s, m (or min), h: "10ms", "1.5 s".
std::optional<Duration> parse_duration(std::string_view text);
// A number and one of bit, kbit, Mbit, Gbit, Tbit, in any case: "100Mbit", "2.5Gbit".
std::optional<Bandwidth> parse_bandwidth(std::string_view text);

// Both print text that parses back to the same value.
std::string to_string(Duration duration);
std::string to_string(Bandwidth bandwidth);

}  // namespace byway
