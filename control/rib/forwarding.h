// The desired forwarding state: one plain value, which the router computes and the reconciler
// (or the simulator) carries out.
//
//   address --routes--> destination --(class)--> next hops, each with its repair
//   repair mark --> adjacency, next mark          steering mark --> destination
#pragma once

#include <array>
#include <bitset>
#include <chrono>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <vector>

#include "control/net/address.h"
#include "control/net/units.h"

namespace byway::rib {

inline constexpr std::size_t max_classes = 8;  // besides the default class
inline constexpr std::size_t max_next_hops = 16;
inline constexpr std::uint16_t max_mark = 16383;

// 0 is the default class; the configured ones follow in the order of the file.
enum class ClassId : std::uint8_t { best_effort };
using ClassSet = std::bitset<max_classes + 1>;  // by ClassId

// Names a vector to the router that receives it, and is that router's choice: 1 to max_mark.
enum class Mark : std::uint16_t { none };

// Stays the same for as long as the same owners announce a prefix, and is never reused.
enum class DestinationId : std::uint32_t {};

// A random number, not zero, that each byway router floods. It opens only the encapsulated packets
// that bear its own, so hosts, which cannot read the LSAs, cannot send it marks.
enum class TunnelKey : std::uint32_t { none };

struct AdjacencyKey {
  IfIndex port{};
  Address gateway;
  friend auto operator<=>(const AdjacencyKey&, const AdjacencyKey&) = default;
};

struct EchoTimers {
  Duration interval{};
  std::uint8_t multiplier = 0;
  friend bool operator==(const EchoTimers&, const EchoTimers&) = default;
};

// A next router in one family: an OSPF neighbour, or a static route's gateway.
struct Adjacency {
  Address local;                     // our address toward it
  std::optional<RouterId> neighbor;  // nothing for a mere gateway
  bool is_byway = false;             // it reads and writes marks, and reflects echoes
  TunnelKey tunnel_key{};  // a byway neighbour's, for a link on which marks need the encapsulation
  std::optional<EchoTimers> echo;
  bool bfd_alive = true;  // false while BFD decides, and has lost it
  friend bool operator==(const Adjacency&, const Adjacency&) = default;
};

// What the kernel has found out about an adjacency.
struct Liveness {
  enum class Echo : std::uint8_t { off, up, down };  // `off` until the first answers arrive
  bool carrier = true;
  Echo echo = Echo::off;
  friend bool operator==(const Liveness&, const Liveness&) = default;
};

// Carries a marked packet across routers without byway, in the family of the packet.
struct Tunnel {
  Address source;       // one of ours that those routers have a route to
  Address destination;  // one that only the next byway router announces
  TunnelKey key{};      // that router's
  friend auto operator<=>(const Tunnel&, const Tunnel&) = default;
};

// Where a repaired packet goes, and the mark that it carries there.
struct Exit {
  AdjacencyKey adjacency;
  Mark mark = Mark::none;  // with a tunnel, the choice of the router at its end
  std::optional<Tunnel> tunnel;
  friend auto operator<=>(const Exit&, const Exit&) = default;
};

// Names a router in steering marks, to all the area. Each family has its own numbers.
enum class RouterNumber : std::uint16_t { none };
inline constexpr std::uint16_t max_router_number = 2047;
inline constexpr std::uint8_t max_steering_index = 127;

struct SteeringMark {
  RouterNumber router{};
  std::uint8_t index = 0;  // that router's choice: a member of the packet's group, or an exit
  friend auto operator<=>(const SteeringMark&, const SteeringMark&) = default;
};

struct NextHop {
  AdjacencyKey adjacency;
  std::optional<Exit> repair;
  // Toward an exit from the domain that is at another router. Without a number, no mark holds it.
  std::optional<SteeringMark> steering;
  friend auto operator<=>(const NextHop&, const NextHop&) = default;
};

// An exit's index is its number, and this bit if the packet's class has exits of its own.
inline constexpr std::uint8_t max_exit_number = 63;
inline constexpr std::uint8_t exit_of_class = 64;

// What stands beside a class's next hops where they lead out of the domain.
struct Alternatives {
  struct Classless {
    std::vector<NextHop> next_hops;  // none: the class is strict, and its packets are dropped
    std::vector<NextHop> backup;
    friend bool operator==(const Classless&, const Classless&) = default;
  };
  std::vector<NextHop> backup;  // to the second-best exit
  // For senders that know only the default class's path, where the class has another.
  std::optional<Classless> classless;
  friend bool operator==(const Alternatives&, const Alternatives&) = default;
};

struct Destination {
  // Indexed by ClassId. A class whose entry is missing or empty takes the default class's, unless
  // it is strict: then its packets are dropped.
  std::vector<std::vector<NextHop>> next_hops;
  // The subnet of a point-to-point link. Linux has its own route and delivers while the one next
  // hop lives; only the repair, toward the link's other end, is ours.
  bool on_link = false;
  bool discards = false;  // a blackhole: it has no next hops, and Linux drops its packets
  std::vector<Alternatives> alternatives;  // by ClassId; only BGP's have any
  friend bool operator==(const Destination&, const Destination&) = default;
};

// Where the steering marks of one family lead.
struct Steering {
  struct Target {
    DestinationId destination{};
    std::optional<Tunnel> tunnel;  // to it, for where the next router lacks byway
    RouterId router{};
    friend bool operator==(const Target&, const Target&) = default;
  };
  RouterNumber own{};
  std::map<RouterNumber, Target> targets;
  friend bool operator==(const Steering&, const Steering&) = default;
};

// This router's part of the domain's edge.
struct Border {
  // By family and number: where the steering marks that name us lead.
  std::array<std::map<std::uint8_t, AdjacencyKey>, families.size()> exits;
  std::set<IfIndex> ports;  // with external neighbours
  // What arrives by these takes the default class's exits, as does what OSPF neighbours send
  // unmarked.
  std::set<IfIndex> classless_ports;
  std::set<AdjacencyKey> class_peers;  // all but these, which are sent each class's path
};

struct Route {
  Prefix prefix;
  DestinationId destination{};
  friend bool operator==(const Route&, const Route&) = default;
};

struct Forwarding {
  std::map<AdjacencyKey, Adjacency> adjacencies;  // holds every key that is named below
  std::map<DestinationId, Destination> destinations;
  // Sorted by prefix, one each. Shared, so that an unchanged table is neither copied nor compared.
  std::shared_ptr<const std::vector<Route>> routes = std::make_shared<std::vector<Route>>();
  std::map<Mark, Exit> marks;
  std::array<Steering, families.size()> steering;
  Border border;
  TunnelKey tunnel_key{};  // our own
  std::array<ClassId, 64> class_of_dscp{};
  ClassSet strict;
  // The strict classes that must not leave by a port, whoever has routed them there.
  std::map<IfIndex, ClassSet> barred;
};

// What has left by a port since some moment in the past, in bytes of whole frames. It may start
// again from zero.
using SentBytes = std::array<std::uint64_t, max_classes + 1>;  // by ClassId
using SentRates = std::array<std::uint64_t, max_classes + 1>;  // in bits per second

// Nothing if no time has passed, or a count has started again.
inline std::optional<SentRates> rates_between(const SentBytes& before, const SentBytes& after,
                                              std::chrono::duration<double> passed) {
  if (passed.count() <= 0) return std::nullopt;
  SentRates rates{};
  for (std::size_t id = 0; id < rates.size(); ++id) {
    if (after[id] < before[id]) return std::nullopt;
    rates[id] = static_cast<std::uint64_t>(static_cast<double>(after[id] - before[id]) * 8 /
                                           passed.count());
  }
  return rates;
}

}  // namespace byway::rib
