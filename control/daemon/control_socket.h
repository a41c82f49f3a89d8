// The daemon's end of the control socket: a client sends one line, reads the answer, and is closed.
#pragma once

#include <filesystem>

#include "control/daemon/loop.h"

namespace byway::daemon {

class ControlSocket {
 public:
  using Answerer = std::function<std::string(const std::string& request)>;

  // Only the daemon's own user and one group may connect: the one that is named, or else `byway`,
  // or else the daemon's. Replaces the socket of a dead daemon, and throws if the path is a live
  // one's, or some other file.
  ControlSocket(Loop& loop, std::filesystem::path path, const std::optional<std::string>& group,
                Answerer answerer);
  ControlSocket(const ControlSocket&) = delete;
  ControlSocket& operator=(const ControlSocket&) = delete;
  ~ControlSocket();

  // The clients that were closed to make room for others.
  [[nodiscard]] std::uint64_t evictions() const;

 private:
  struct Listener;

  std::filesystem::path path_;
  std::unique_ptr<Listener> listener_;
};

}  // namespace byway::daemon
