#include "control/daemon/stamp_sockets.h"

#include <fmt/core.h>

#include <system_error>

#include "control/daemon/log.h"

namespace byway::daemon {

StampSockets::StampSockets(Loop& loop, std::uint32_t fwmark,
                           const std::function<void(stamp::Role)>& on_readable) {
  for (const stamp::Role role : {stamp::Role::sender, stamp::Role::reflector}) {
    const bool is_sender = role == stamp::Role::sender;
    const LinkSocket::Protocol protocol{
        .name = "STAMP",
        .udp_port = is_sender ? stamp::sender_port : stamp::reflector_port,
        .timestamps_arrivals = true,
        .timestamps_departures = is_sender};
    try {
      sockets_[raw(role)].emplace(loop, protocol, fwmark, [=] { on_readable(role); });
    } catch (const std::system_error& error) {
      log_warning(fmt::format(
          "{}; {}", error.what(),
          is_sender ? "no link is measured"
                    : "neighbours can measure their links only if another reflector answers"));
    }
  }
}

std::optional<stamp::Packet> StampSockets::send(stamp::Packet packet) {
  std::optional<LinkSocket>& socket = sockets_[raw(packet.role)];
  if (!socket) return std::nullopt;
  const auto sent = since_1970();
  stamp::set_timestamp(packet.datagram.payload, stamp::timestamp_of(sent));
  const auto departure = socket->send_to(packet.datagram, packet.peer_port);
  if (departure < sent) return std::nullopt;
  packet.at = stamp::timestamp_of(departure);
  return packet;
}

void StampSockets::receive(stamp::Role role,
                           const std::function<void(const stamp::Packet&)>& receiver) {
  sockets_[raw(role)]->receive_all([&](Arrival arrival) {
    receiver({role, arrival.peer_port, std::move(arrival.datagram),
              stamp::timestamp_of(arrival.at != 0ns ? arrival.at : since_1970())});
  });
}

std::uint64_t StampSockets::send_errors() const {
  std::uint64_t errors = 0;
  for (const auto& socket : sockets_) errors += socket ? socket->send_errors() : 0;
  return errors;
}

}  // namespace byway::daemon
