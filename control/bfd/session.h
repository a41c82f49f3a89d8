// One BFD session: the state machine and the timers of RFC 5880, section 6.8.
#pragma once

#include <cstdint>
#include <optional>

#include "control/bfd/types.h"
#include "control/bfd/wire.h"

namespace byway::bfd {

class Session {
 public:
  Session(Time now, std::uint32_t discriminator, const Settings& settings);

  void configure(Time now, const Settings& settings);
  // Goes to AdminDown. The session is finished() once the peer has had its chances to hear so.
  void retire(Time now);
  void receive(Time now, const Packet& packet);
  // Runs the timers, and returns a packet if one is due. Call it until it returns nothing.
  // `chance` sets the jitter: sessions that get the same stay together.
  std::optional<Packet> run(Time now, std::uint32_t chance);
  // Makes the next periodic packet due now, if the jitter of section 6.8.7 could have.
  void join_others(Time now);
  // The status, if it differs from the one last taken.
  std::optional<Status> take_change();

  [[nodiscard]] Deadline next_deadline() const { return earliest(send_at_, expiry()); }
  [[nodiscard]] bool sends(Time now) const { return send_at_ && *send_at_ <= now; }
  [[nodiscard]] bool retired() const { return state_ == State::admin_down; }
  [[nodiscard]] bool finished() const { return retired() && !send_at_; }
  [[nodiscard]] std::uint32_t discriminator() const { return discriminator_; }
  [[nodiscard]] const Address& local() const { return settings_.local; }
  [[nodiscard]] SessionReport report(const rib::AdjacencyKey& key) const;

 private:
  struct Intervals {
    Duration tx{};
    Duration rx{};
    friend bool operator==(const Intervals&, const Intervals&) = default;
  };

  enum class Poll : std::uint8_t { none, due, sent };

  static constexpr Packet unknown_peer{.required_min_rx = 1us};  // section 6.8.1

  void follow(Time now, State peer_state);
  void fail(Time now, Diagnostic diagnostic);
  void expire(Time now);
  void enter(Time now, State state, Diagnostic diagnostic);
  void renegotiate();
  void schedule_next_packet(Time now);
  [[nodiscard]] Deadline expiry() const;
  [[nodiscard]] Packet packet(bool final) const;
  [[nodiscard]] Duration tx_interval() const;
  [[nodiscard]] Duration rx_interval() const;
  [[nodiscard]] Duration detection_time() const { return rx_interval() * peer_.detect_mult; }

  Settings settings_;
  std::uint32_t discriminator_;
  State state_ = State::down;
  Diagnostic diagnostic_ = Diagnostic::none;
  Packet peer_ = unknown_peer;  // the last one accepted

  Intervals advertised_;
  Intervals in_force_;  // they differ while a poll sequence runs
  Poll poll_ = Poll::none;
  bool owes_final_ = false;
  bool urgent_ = true;  // the state has changed, and the peer has not been told

  Time last_sent_;
  unsigned jitter_percent_ = 100;
  unsigned farewells_left_ = 0;
  Deadline send_at_;
  Deadline expires_at_;

  bool resuming_ = false;  // it is Up only from memory
  bool failed_ = false;
  std::uint64_t failures_ = 0;
  Status reported_;
};

}  // namespace byway::bfd
