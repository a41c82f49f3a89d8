// Sockets for protocols that talk to neighbours: each datagram names its port and its source. One
// with port 0 is routed.
#pragma once

#include <array>
#include <functional>

#include "control/daemon/loop.h"
#include "control/daemon/socket_message.h"
#include "control/dataplane/descriptor.h"

namespace byway::daemon {

// One protocol's sockets, in both families.
class LinkSocket {
 public:
  struct Protocol {
    const char* name;
    std::uint16_t udp_port = 0;  // 0: OSPF, straight over IP
    bool sends_from_dynamic_port = false;
    bool timestamps_arrivals = false;
    bool timestamps_departures = false;
    bool is_client = false;  // `udp_port` is only the peer's; we take any
  };
  using Receiver = std::function<void(const Datagram&)>;

  // BPF programs, or -1.
  struct Filters {
    int ospf = -1;
    int udp = -1;
  };
  // For all sockets that are opened from now on. No other thread may be opening one.
  static void filter_with(Filters filters);

  // `fwmark` tells the egress program to leave these packets on their link. `on_readable` should
  // call receive(). Throws if another program has the port.
  LinkSocket(Loop& loop, const Protocol& protocol, std::uint32_t fwmark,
             const Loop::Task& on_readable);

  // A datagram that the kernel refuses is counted and lost, as the link might have lost it.
  void send(const Datagram& datagram);
  // To any UDP port. Gives the time at which it was queued on its port, or zero.
  std::chrono::nanoseconds send_to(const Datagram& datagram, std::uint16_t peer_port);
  // Takes a bounded number of those that wait, so that a flood cannot hold the loop.
  void receive(const Receiver& receiver);
  void receive_all(const std::function<void(Arrival)>& receiver);

  [[nodiscard]] std::uint64_t send_errors() const { return send_errors_; }

 private:
  struct Ends {
    Descriptor in;
    Descriptor out;  // only where it differs
    Loop::Watch watch;
  };

  Protocol protocol_;
  std::array<Ends, families.size()> ends_;
  Bytes buffer_;
  std::uint64_t send_errors_ = 0;
};

// On every socket of the process that has it, whichever protocol owns it.
void replace_fwmark(std::uint32_t before, std::uint32_t after);

// Keeps the host in OSPF's multicast groups on one port while it lives. A socket may join only
// twenty groups, so each port has its own. Empty if the port has gone.
Descriptor join_ospf_groups(IfIndex port, Family family);

}  // namespace byway::daemon
