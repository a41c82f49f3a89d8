#include "tools/control/client.h"

#include <fmt/core.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <array>
#include <cstring>
#include <nlohmann/json.hpp>

#include "control/daemon/requests.h"
#include "control/dataplane/descriptor.h"
#include "control/net/result.h"
#include "control/net/text.h"

namespace byway::control {
namespace {

constexpr timeval patience{.tv_sec = 20};

std::runtime_error unreachable(const std::string& path, int error) {
  const char* hint = error == EACCES   ? "run as root, or join the socket's group"
                     : error == EAGAIN ? "is it stopped?"
                                       : "is it running? --socket names another path";
  return std::runtime_error{fmt::format("no answer from bywayd at {}: {} ({})", path,
                                        std::strerror(error == EAGAIN ? ETIMEDOUT : error), hint)};
}

std::string round_trip(const std::string& path, const std::string& line) {
  sockaddr_un address{.sun_family = AF_UNIX};
  if (path.size() >= sizeof address.sun_path) throw InputError{"--socket: the path is too long"};
  path.copy(address.sun_path, path.size());
  const Descriptor link{socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0)};
  for (const int option : {SO_SNDTIMEO, SO_RCVTIMEO}) {
    setsockopt(link.get(), SOL_SOCKET, option, &patience, sizeof patience);
  }
  if (connect(link.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 ||
      send(link.get(), line.data(), line.size(), MSG_NOSIGNAL) < 0) {
    throw unreachable(path, errno);
  }
  std::string reply;
  std::array<char, 65536> block{};
  for (;;) {
    const ssize_t size = recv(link.get(), block.data(), block.size(), 0);
    if (size == 0) return reply;
    if (size < 0) throw unreachable(path, errno);
    reply.append(block.data(), size);
  }
}

}  // namespace

Json ask(const std::string& socket_path, Json request) {
  request["version"] = daemon::control_version;
  Json reply = Json::parse(round_trip(socket_path, request.dump() + '\n'), nullptr, false);
  if (reply.contains("result")) return std::move(reply["result"]);
  if (!reply.contains("error")) throw unreachable(socket_path, EPROTO);
  const std::string message = printable(reply["error"].get<std::string>());
  if (reply["status"] == 2) throw InputError{message};
  throw std::runtime_error{message};
}

}  // namespace byway::control
