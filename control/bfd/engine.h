// Asynchronous single-hop BFD (RFC 5880, 5881). It stands apart from the router, so that a driver
// can give it a thread that route computation never delays.
#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "control/bfd/session.h"
#include "control/bfd/types.h"
#include "control/net/effects.h"
#include "control/net/random.h"

namespace byway::bfd {

// RFC 5881, section 4. Packets leave with TTL 255, from one source port of 49152 to 65535.
inline constexpr std::uint16_t udp_port = 3784;

struct Effects {
  std::vector<Datagram> datagrams;
  std::vector<Change> changes;  // for Router::on_bfd
};

class Engine {
 public:
  explicit Engine(std::uint64_t seed) : random_{seed} {}

  // Starts, changes and ends sessions so that these remain. One that ends says AdminDown at once,
  // and again a few times.
  void set_sessions(Time now, const Sessions& wanted, Effects& out);
  void on_datagram(Time now, const Datagram& datagram, Effects& out);
  void on_deadline(Time now, Effects& out);
  [[nodiscard]] Deadline next_deadline() const;

  [[nodiscard]] std::vector<SessionReport> sessions() const;
  [[nodiscard]] const Counters& counters() const { return counters_; }

 private:
  using SessionMap = std::map<rib::AdjacencyKey, Session>;

  SessionMap::iterator find_session(const Datagram& datagram, std::uint32_t discriminator);
  std::uint32_t new_discriminator();
  void run(Time now, const rib::AdjacencyKey& key, Session& session, std::uint32_t chance,
           Effects& out);
  std::uint32_t draw() { return random_.between<std::uint32_t>(0, UINT32_MAX); }

  Random random_;
  SessionMap sessions_;
  Counters counters_;
};

}  // namespace byway::bfd
