#include "control/daemon/tcp_sockets.h"

#include <fmt/core.h>
#include <linux/pkt_sched.h>
#include <netinet/in.h>
#include <netinet/ip.h>
#include <netinet/tcp.h>
#include <sys/resource.h>

#include <cstring>

#include "control/bgp/wire.h"
#include "control/daemon/log.h"
#include "control/daemon/socket_message.h"
#include "netlink/connection.h"

namespace byway::daemon {
namespace {

// Some thousands of routes: a few milliseconds of work.
constexpr std::size_t tcp_bytes_per_turn = 16384;
constexpr int listen_backlog = 128;
// Closing with input unread would reset the connection, and so lose our NOTIFICATION.
constexpr Duration tcp_linger = 2s;
constexpr std::size_t most_lingering = 64;

bool set_int(const Descriptor& socket, int level, int option, int value) {
  return setsockopt(socket.get(), level, option, &value, sizeof value) == 0;
}

// An empty secret removes the key.
bool set_secret(const Descriptor& socket, const Address& remote, const std::string& secret) {
  tcp_md5sig key{.tcpm_addr = SocketAddress{remote, 0, {}}.storage,
                 .tcpm_keylen = static_cast<std::uint16_t>(secret.size())};
  std::ranges::copy(secret, std::begin(key.tcpm_key));
  return setsockopt(socket.get(), IPPROTO_TCP, TCP_MD5SIG, &key, sizeof key) == 0;
}

Descriptor open_tcp(Family family) {
  return Descriptor{
      socket(netlink::address_family(family), SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)};
}

// With the whole of `fwmark`, the programs never steer its packets onto another link.
bool tune(const Descriptor& socket, const bgp::Transport& transport, std::uint32_t fwmark) {
  const bool is_ipv4 = transport.remote.family() == Family::ipv4;
  const int level = is_ipv4 ? int{IPPROTO_IP} : int{IPPROTO_IPV6};
  const bool is_pinned = transport.link != IfIndex{};
  return set_int(socket, level, is_ipv4 ? IP_TTL : IPV6_UNICAST_HOPS, transport.ttl) &&
         set_int(socket, level, is_ipv4 ? IP_MINTTL : IPV6_MINHOPCOUNT, transport.least_ttl) &&
         set_int(socket, level, is_ipv4 ? IP_TOS : IPV6_TCLASS, IPTOS_CLASS_CS6) &&
         set_int(socket, SOL_SOCKET, SO_PRIORITY, TC_PRIO_CONTROL) &&
         set_int(socket, IPPROTO_TCP, TCP_NODELAY, 1) &&
         set_int(socket, SOL_SOCKET, SO_MARK, is_pinned ? static_cast<int>(fwmark) : 0) &&
         (!is_pinned ||
          set_int(socket, SOL_SOCKET, SO_BINDTOIFINDEX, static_cast<int>(transport.link)));
}

// Empty if the kernel lacks the family.
Descriptor listen_on(Family family, std::uint32_t fwmark) {
  Descriptor opened = open_tcp(family);
  if (!opened && errno == EAFNOSUPPORT) return opened;
  const SocketAddress any{Address::any(family), bgp::tcp_port, {}};
  if (!opened || !set_int(opened, SOL_SOCKET, SO_REUSEADDR, 1) ||
      (family == Family::ipv6 && !set_int(opened, IPPROTO_IPV6, IPV6_V6ONLY, 1)) ||
      !tune(opened, {Address::any(family)}, 0) ||
      !set_int(opened, SOL_SOCKET, SO_MARK, static_cast<int>(fwmark)) ||
      bind(opened.get(), any.get(), any.size) != 0 || listen(opened.get(), listen_backlog) != 0) {
    throw InputError{fmt::format("[bgp]: cannot listen on TCP port {} in {}: {}", bgp::tcp_port,
                                 to_string(family), std::strerror(errno))};
  }
  return opened;
}

Address local_address(const Descriptor& socket) {
  SocketAddress local;
  getsockname(socket.get(), reinterpret_cast<sockaddr*>(&local.storage), &local.size);
  return local.address();
}

std::map<Address, std::string> secrets_of(const config::Config& config) {
  std::map<Address, std::string> secrets;
  if (!config.bgp) return secrets;
  for (const config::BgpNeighbor& neighbor : config.bgp->neighbors) {
    if (!neighbor.session.secret.empty())
      secrets[neighbor.session.address] = neighbor.session.secret;
  }
  return secrets;
}

}  // namespace

TcpSockets::TcpSockets(Loop& loop, const config::Config& config, Handle handle)
    : loop_{loop}, handle_{std::move(handle)}, fwmark_{config.dataplane.fwmark_mask} {
  prepare(config);
  configure(config);
}

void TcpSockets::prepare(const config::Config& config) {
  if (!config.bgp) return;
  // On sockets that are thrown away: a key that is refused must not leave its neighbour open.
  const std::array trials{open_tcp(Family::ipv4), open_tcp(Family::ipv6)};
  for (const auto& [address, secret] : secrets_of(config)) {
    if (set_secret(trials[index_of(address.family())], address, secret)) continue;
    throw InputError{fmt::format("[bgp]: Linux refuses the TCP MD5 secret for {}: {}",
                                 to_string(address), std::strerror(errno))};
  }
  if (listeners_[index_of(Family::ipv4)].socket) return;
  listeners_ = {Listener{listen_on(Family::ipv4, fwmark_)},
                Listener{listen_on(Family::ipv6, fwmark_)}};
  buffer_.resize(tcp_bytes_per_turn);
  // A connection takes up to three descriptors, and the usual soft limit is 1,024.
  if (rlimit files{}; getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
  }
}

void TcpSockets::configure(const config::Config& config) {
  fwmark_ = config.dataplane.fwmark_mask;
  const auto old = std::exchange(secrets_, secrets_of(config));
  if (!config.bgp) listeners_ = {};
  const auto set = [&](const Address& address, const std::string& secret) {
    return set_secret(listeners_[index_of(address.family())].socket, address, secret);
  };
  for (const auto& [address, secret] : old) {
    if (!secrets_.contains(address)) set(address, {});
  }
  for (const auto& [address, secret] : secrets_) {
    if (!set(address, secret)) log_warning("Linux refused the secret for " + to_string(address));
  }
  // What has come in meanwhile was not checked against these keys.
  for (const Listener& listener : listeners_) {
    while (old != secrets_ && Descriptor{::accept(listener.socket.get(), nullptr, nullptr)}) {
    }
  }
  if (config.bgp) housekeep();
}

void TcpSockets::housekeep() {
  std::erase_if(streams_, [](const auto& entry) {
    return entry.second.lingers_until && *entry.second.lingers_until <= now();
  });
  for (const Family family : families) {
    Listener& listener = listeners_[index_of(family)];
    if (!listener.socket || listener.watch) continue;
    listener.watch =
        loop_.watch(listener.socket.get(), [this, family] { handle_([&] { accept(family); }); });
  }
}

void TcpSockets::accept(Family family) {
  Listener& listener = listeners_[index_of(family)];
  SocketAddress remote;
  Descriptor socket{accept4(listener.socket.get(), reinterpret_cast<sockaddr*>(&remote.storage),
                            &remote.size, SOCK_NONBLOCK | SOCK_CLOEXEC)};
  if (!socket) {
    if (errno == EMFILE || errno == ENFILE) listener.watch = {};  // until the housekeeping
    return;
  }
  const auto as_ipv6 = netlink::copy_of<sockaddr_in6>(netlink::bytes_of(remote.storage));
  const IfIndex scope{family == Family::ipv6 ? as_ipv6.sin6_scope_id : 0};
  const auto connection = events_->on_accept(remote.address(), scope, local_address(socket));
  if (!connection) return;
  if (!tune(socket, connection->transport, fwmark_))
    return lose(connection->id, std::strerror(errno));
  streams_[connection->id].socket = std::move(socket);
  watch_reading(connection->id);
}

void TcpSockets::dial(const bgp::Connection& connection) {
  const auto& [id, transport] = connection;
  const Family family = transport.remote.family();
  const SocketAddress from{transport.source.value_or(Address::any(family)), 0, transport.link};
  const SocketAddress to{transport.remote, transport.port, transport.link};
  Descriptor socket = open_tcp(family);
  if (socket && tune(socket, transport, fwmark_) &&
      (transport.secret.empty() || set_secret(socket, transport.remote, transport.secret)) &&
      bind(socket.get(), from.get(), from.size) == 0 &&
      (connect(socket.get(), to.get(), to.size) == 0 || errno == EINPROGRESS)) {
    streams_[id] = {std::move(socket), true};
    return watch_writing(id);
  }
  loop_.post([this, id = id, why = std::string{std::strerror(errno)}] {
    handle_([&] { lose(id, why); });
  });
}

std::vector<bgp::ConnectionId> TcpSockets::carry_out(const bgp::Effects& effects) {
  for (const bgp::Connection& connection : effects.dials) dial(connection);
  std::vector<bgp::ConnectionId> blocked;
  for (const auto& [id, bytes] : effects.sends) {
    const auto stream = streams_.find(id);
    if (stream == streams_.end()) continue;
    Bytes& unsent = stream->second.unsent;
    unsent.insert(unsent.end(), bytes.begin(), bytes.end());
    flush(id);
    if (!unsent.empty()) blocked.push_back(id);
  }
  for (const bgp::ConnectionId id : effects.closes) {
    const auto stream = streams_.find(id);
    if (stream == streams_.end()) continue;
    const auto lingering = static_cast<std::size_t>(std::ranges::count_if(
        streams_, [](const auto& entry) { return entry.second.lingers_until.has_value(); }));
    if (stream->second.is_connecting || lingering >= most_lingering) {
      streams_.erase(stream);
      continue;
    }
    stream->second.lingers_until = now() + tcp_linger;
    flush(id);
  }
  return blocked;
}

// An error shows in the next read, after what the other end had to say.
void TcpSockets::flush(bgp::ConnectionId id) {
  Stream& stream = streams_.at(id);
  const ssize_t sent =
      send(stream.socket.get(), stream.unsent.data(), stream.unsent.size(), MSG_NOSIGNAL);
  const bool is_broken = sent < 0 && errno != EAGAIN && errno != EINTR;
  if (sent > 0) stream.unsent.erase(stream.unsent.begin(), stream.unsent.begin() + sent);
  if (!stream.unsent.empty() && !is_broken) return watch_writing(id);
  stream.unsent = Bytes{};
  if (stream.lingers_until) shutdown(stream.socket.get(), SHUT_WR);
}

void TcpSockets::watch_reading(bgp::ConnectionId id) {
  Stream& stream = streams_.at(id);
  stream.readable =
      loop_.watch(stream.socket.get(), [this, id] { handle_([&] { on_readable(id); }); });
}

void TcpSockets::watch_writing(bgp::ConnectionId id) {
  Stream& stream = streams_.at(id);
  if (stream.writable) return;
  stream.writable =
      loop_.watch_writable(stream.socket.get(), [this, id] { handle_([&] { on_writable(id); }); });
}

void TcpSockets::read_all() {
  for (auto next = streams_.begin(); next != streams_.end();) {
    const auto& [id, stream] = *next++;
    if (!stream.is_connecting) on_readable(id);
  }
}

void TcpSockets::on_readable(bgp::ConnectionId id) {
  const Stream& stream = streams_.at(id);
  const ssize_t size = recv(stream.socket.get(), buffer_.data(), buffer_.size(), 0);
  if (size == 0) return lose(id, "it closed the connection");
  if (size < 0 && errno != EAGAIN && errno != EINTR) return lose(id, std::strerror(errno));
  if (size > 0 && !stream.lingers_until) events_->on_bytes(id, ByteView{buffer_}.first(size));
}

void TcpSockets::on_writable(bgp::ConnectionId id) {
  Stream& stream = streams_.at(id);
  if (!std::exchange(stream.is_connecting, false)) {
    flush(id);
    if (!stream.unsent.empty()) return;
    stream.writable = {};
    return events_->on_writable(id);
  }
  int error = 0;
  socklen_t size = sizeof error;
  getsockopt(stream.socket.get(), SOL_SOCKET, SO_ERROR, &error, &size);
  if (error != 0) return lose(id, std::strerror(error));
  stream.writable = {};
  watch_reading(id);
  events_->on_connected(id, local_address(stream.socket));
}

void TcpSockets::lose(bgp::ConnectionId id, const std::string& why) {
  streams_.erase(id);
  events_->on_closed(id, why);
}

}  // namespace byway::daemon
