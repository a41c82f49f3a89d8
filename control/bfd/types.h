// The values that pass between the router and the BFD engine, which run on different threads.
#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "control/net/address.h"
#include "control/net/units.h"
#include "control/rib/forwarding.h"

namespace byway::bfd {

// RFC 5880, section 4.1.
enum class State : std::uint8_t { admin_down, down, init, up };

enum class Diagnostic : std::uint8_t {
  none = 0,
  detection_time_expired = 1,
  neighbor_signaled_down = 3,
  administratively_down = 7,
};

std::string to_string(State state);
std::string to_string(Diagnostic diagnostic);

struct Discriminators {
  std::uint32_t ours = 0;
  std::uint32_t theirs = 0;
  friend bool operator==(const Discriminators&, const Discriminators&) = default;
};

struct Settings {
  Address local;
  Duration interval{};  // both Desired Min TX and Required Min RX
  std::uint8_t multiplier = 3;
  Duration min_echo_rx{};  // zero: send us no echoes
  // Unless zero, Desired Min TX grows until the peer will bear a silence this long.
  Duration silence{};
  // Unless zero, a new session starts Up, as an earlier process left it.
  Discriminators resume;
  // The link is known to work, so a silent peer gets several detection times.
  bool echo_returns = false;
  friend bool operator==(const Settings&, const Settings&) = default;
};

using Sessions = std::map<rib::AdjacencyKey, Settings>;

// What the router needs to know of a session.
struct Status {
  State state = State::down;
  // It was up, and then went down without an AdminDown (RFC 5882, section 3.2).
  bool failed = false;
  Duration peer_min_echo_rx{};
  Discriminators discriminators;
  bool may_fall_silent = false;  // the peer has confirmed Settings::silence
  friend bool operator==(const Status&, const Status&) = default;
};

struct Change {
  rib::AdjacencyKey session;
  Status status;
};

struct SessionReport {
  rib::AdjacencyKey session;
  State state = State::down;
  State peer_state = State::down;
  Diagnostic diagnostic = Diagnostic::none;
  std::uint32_t discriminator = 0;
  std::uint32_t peer_discriminator = 0;
  // As negotiated.
  Duration tx_interval{};
  Duration rx_interval{};
  Duration detection_time{};
  Duration peer_min_echo_rx{};
  std::uint64_t failures = 0;
};

}  // namespace byway::bfd
