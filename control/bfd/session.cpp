#include "control/bfd/session.h"

#include <algorithm>
#include <utility>

namespace byway::bfd {
namespace {

// Section 6.8.3: the fastest that a session may send while it is not up.
constexpr Duration idle_interval = 1s;
constexpr unsigned farewells = 3;
constexpr unsigned least_jitter_percent = 75;
// A full queue loses three packets in a row now and then, and twelve hardly ever.
constexpr unsigned detection_times_beside_echo = 4;

}  // namespace

Session::Session(Time now, std::uint32_t discriminator, const Settings& settings)
    : settings_{settings}, discriminator_{discriminator}, last_sent_{now}, send_at_{now} {
  renegotiate();
  if (settings.resume.ours == 0) return;
  resuming_ = true;
  peer_.my_discriminator = settings.resume.theirs;
  expires_at_ = now + std::max(settings.interval, idle_interval) * settings.multiplier;
  enter(now, State::up, Diagnostic::none);
}

void Session::configure(Time now, const Settings& settings) {
  if (settings == settings_ && !retired()) return;
  settings_ = settings;
  if (retired()) {
    peer_ = unknown_peer;  // it may have dropped its session since, and no timer would forget it
    enter(now, State::down, Diagnostic::none);
  }
  renegotiate();
  schedule_next_packet(now);
}

void Session::retire(Time now) {
  if (retired()) return;
  farewells_left_ = farewells;
  expires_at_.reset();
  failed_ = false;
  reported_ = {};
  enter(now, State::admin_down, Diagnostic::administratively_down);
}

void Session::receive(Time now, const Packet& packet) {
  if (retired()) return;
  peer_ = packet;
  // A Final that comes before our Poll has left answers an earlier one.
  if (packet.final && poll_ == Poll::sent) {
    poll_ = Poll::none;
    in_force_ = advertised_;
  }
  owes_final_ = owes_final_ || packet.poll;
  follow(now, packet.state);
  resuming_ = false;
  renegotiate();
  expires_at_ = now + detection_time();
  schedule_next_packet(now);
}

// The state machine of section 6.8.6.
void Session::follow(Time now, State peer_state) {
  if (peer_state == State::admin_down) {
    if (state_ != State::down) enter(now, State::down, Diagnostic::neighbor_signaled_down);
  } else if (state_ == State::up) {
    if (peer_state == State::down) fail(now, Diagnostic::neighbor_signaled_down);
  } else if (peer_state == State::init || (peer_state == State::up && state_ == State::init)) {
    enter(now, State::up, Diagnostic::none);
    failed_ = false;
  } else if (peer_state == State::down && state_ == State::down) {
    enter(now, State::init, diagnostic_);
  }
}

void Session::fail(Time now, Diagnostic diagnostic) {
  // A peer that gave up while no process ran says nothing about the link.
  if (!std::exchange(resuming_, false)) {
    failed_ = true;
    ++failures_;
  }
  enter(now, State::down, diagnostic);
}

void Session::enter(Time now, State state, Diagnostic diagnostic) {
  state_ = state;
  diagnostic_ = diagnostic;
  urgent_ = true;
  renegotiate();
  schedule_next_packet(now);
}

// Section 6.8.3. Until the peer confirms new intervals, we send at the faster rate of the old and
// the new, and expect the slower.
void Session::renegotiate() {
  if (state_ != State::up) {
    advertised_ = in_force_ = {std::max(settings_.interval, idle_interval), settings_.interval};
    poll_ = Poll::none;
    return;
  }
  const Intervals wanted{std::max(settings_.interval, settings_.silence / settings_.multiplier),
                         settings_.interval};
  if (poll_ != Poll::none || wanted == advertised_) return;
  advertised_ = wanted;
  in_force_ = {std::min(in_force_.tx, wanted.tx), std::max(in_force_.rx, wanted.rx)};
  poll_ = Poll::due;
}

// Section 6.8.7.
void Session::schedule_next_packet(Time now) {
  const bool peer_demands = peer_.demand && state_ == State::up && peer_.state == State::up;
  const bool periodic = peer_.required_min_rx != 0s && (!peer_demands || poll_ != Poll::none);
  if (urgent_ || owes_final_) {
    send_at_ = now;
  } else if (periodic && (!retired() || farewells_left_ > 0)) {
    send_at_ = std::max(now, last_sent_ + tx_interval() * jitter_percent_ / 100);
  } else {
    send_at_.reset();
  }
}

Deadline Session::expiry() const {
  if (!expires_at_ || !settings_.echo_returns || state_ != State::up) return expires_at_;
  return *expires_at_ + (detection_times_beside_echo - 1) * detection_time();
}

void Session::expire(Time now) {
  expires_at_.reset();
  if (state_ == State::up) fail(now, Diagnostic::detection_time_expired);
  if (state_ == State::init) enter(now, State::down, Diagnostic::detection_time_expired);
  peer_ = unknown_peer;
  schedule_next_packet(now);
}

void Session::join_others(Time now) {
  if (send_at_ && last_sent_ + tx_interval() * least_jitter_percent / 100 <= now) send_at_ = now;
}

std::optional<Packet> Session::run(Time now, std::uint32_t chance) {
  if (const Deadline due = expiry(); due && *due <= now) expire(now);
  if (!sends(now)) return std::nullopt;

  const Packet next = packet(owes_final_);
  if (!owes_final_) {
    last_sent_ = now;
    const unsigned most_percent = settings_.multiplier == 1 ? 90 : 100;
    jitter_percent_ = least_jitter_percent + chance % (most_percent - least_jitter_percent + 1);
    if (next.poll) poll_ = Poll::sent;
    if (retired()) --farewells_left_;
    urgent_ = false;
  }
  owes_final_ = false;
  schedule_next_packet(now);
  return next;
}

Packet Session::packet(bool final) const {
  return {.diagnostic = diagnostic_,
          .state = state_,
          .poll = poll_ != Poll::none && !final,
          .final = final,
          .detect_mult = settings_.multiplier,
          .my_discriminator = discriminator_,
          .your_discriminator = peer_.my_discriminator,
          .desired_min_tx = advertised_.tx,
          .required_min_rx = advertised_.rx,
          .required_min_echo_rx = settings_.min_echo_rx};
}

Duration Session::tx_interval() const { return std::max(in_force_.tx, peer_.required_min_rx); }
Duration Session::rx_interval() const { return std::max(in_force_.rx, peer_.desired_min_tx); }

std::optional<Status> Session::take_change() {
  const Status status{
      .state = state_,
      .failed = failed_,
      .peer_min_echo_rx = peer_.required_min_echo_rx,
      .discriminators = {discriminator_, peer_.my_discriminator},
      .may_fall_silent = settings_.silence != 0s && state_ == State::up && poll_ == Poll::none};
  if (retired() || status == reported_) return std::nullopt;
  return reported_ = status;
}

SessionReport Session::report(const rib::AdjacencyKey& key) const {
  return {.session = key,
          .state = state_,
          .peer_state = peer_.state,
          .diagnostic = diagnostic_,
          .discriminator = discriminator_,
          .peer_discriminator = peer_.my_discriminator,
          .tx_interval = tx_interval(),
          .rx_interval = rx_interval(),
          .detection_time = detection_time(),
          .peer_min_echo_rx = peer_.required_min_echo_rx,
          .failures = failures_};
}

}  // namespace byway::bfd
