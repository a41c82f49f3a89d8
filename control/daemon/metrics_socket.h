// Serves `GET /metrics`. Nothing blocks, and clients are few and short-lived and share one page.
#pragma once

#include <string>

#include "control/daemon/loop.h"
#include "control/net/address.h"

namespace byway::daemon {

struct Endpoint {
  Address address;
  std::uint16_t port = 0;
};

// "PORT", which is on 127.0.0.1, "ADDRESS:PORT" or "[ADDRESS]:PORT".
std::optional<Endpoint> parse_endpoint(std::string_view text);

class MetricsSocket {
 public:
  // Listens only if there is an endpoint, and throws if it cannot.
  MetricsSocket(Loop& loop, const std::optional<Endpoint>& endpoint,
                std::function<std::string()> make_page);
  MetricsSocket(const MetricsSocket&) = delete;
  MetricsSocket& operator=(const MetricsSocket&) = delete;
  ~MetricsSocket();

  // The clients that were closed to make room for others.
  [[nodiscard]] std::uint64_t evictions() const;

 private:
  class Server;
  std::unique_ptr<Server> server_;
};

}  // namespace byway::daemon
