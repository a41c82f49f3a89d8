#include "control/daemon/metrics_socket.h"

#include <fmt/core.h>
#include <netinet/in.h>

#include <charconv>
#include <cstring>
#include <map>

#include "control/daemon/socket_message.h"
#include "control/dataplane/descriptor.h"
#include "netlink/connection.h"

namespace byway::daemon {
namespace {

constexpr std::size_t most_scrapers = 16;
constexpr std::size_t longest_http_request = 8192;
constexpr Duration longest_scrape = 10s;
constexpr Duration between_sweeps = 1s;
constexpr int page_life_per_making = 20;  // so scrapes take at most 5% of the daemon's time

using Response = std::shared_ptr<const std::string>;

Response http_response(std::string_view status, std::string_view body) {
  return std::make_shared<std::string>(
      fmt::format("HTTP/1.1 {}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
                  "Content-Length: {}\r\nConnection: close\r\n\r\n{}",
                  status, body.size(), body));
}

Descriptor listen_for_scrapers(const Endpoint& endpoint) {
  Descriptor opened{socket(netlink::address_family(endpoint.address.family()),
                           SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)};
  const SocketAddress local{endpoint.address, endpoint.port, {}};
  const int on = 1;
  if (!opened || setsockopt(opened.get(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0 ||
      bind(opened.get(), local.get(), local.size) != 0 || listen(opened.get(), SOMAXCONN) != 0) {
    const char* why = std::strerror(errno);
    throw std::runtime_error{fmt::format("--metrics: cannot listen on {}, port {}: {}",
                                         to_string(endpoint.address), endpoint.port, why)};
  }
  return opened;
}

}  // namespace

std::optional<Endpoint> parse_endpoint(std::string_view text) {
  std::string_view host = "127.0.0.1";
  if (const std::size_t colon = text.rfind(':'); colon != std::string_view::npos) {
    host = text.substr(0, colon);
    text.remove_prefix(colon + 1);
    if (host.starts_with('[') && host.ends_with(']')) {
      host = host.substr(1, host.size() - 2);
    } else if (host.find(':') != std::string_view::npos) {
      return std::nullopt;
    }
  }
  std::uint16_t port = 0;
  const char* const end = text.data() + text.size();
  const auto address = Address::parse(std::string{host});
  if (std::from_chars(text.data(), end, port).ptr != end || port == 0 || !address) {
    return std::nullopt;
  }
  return Endpoint{*address, port};
}

class MetricsSocket::Server {
 public:
  Server(Loop& loop, const Endpoint& endpoint, std::function<std::string()> make_page)
      : loop_{loop}, make_page_{std::move(make_page)}, listener_{listen_for_scrapers(endpoint)} {
    sweep();
  }

  std::uint64_t evictions = 0;

 private:
  struct Scraper {
    Descriptor socket;
    Time leaves_at;
    Loop::Watch watch;
    std::string request;
    Response response;
    std::size_t sent = 0;
  };

  void sweep() {
    std::erase_if(scrapers_, [](const auto& entry) { return entry.second.leaves_at <= now(); });
    if (!accepting_) accepting_ = loop_.watch(listener_.get(), [this] { accept(); });
    if (!scrapers_.empty()) sweep_.set(now() + between_sweeps);
  }

  void accept() {
    if (scrapers_.empty()) sweep_.set(now() + between_sweeps);
    Descriptor socket{accept4(listener_.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC)};
    if (!socket) {
      if (errno == EMFILE || errno == ENFILE) accepting_ = {};  // until the sweep
      return;
    }
    // The oldest goes, so that idle clients cannot keep Prometheus out.
    if (scrapers_.size() == most_scrapers) {
      scrapers_.erase(scrapers_.begin());
      ++evictions;
    }
    const std::uint64_t id = next_id_++;
    try {
      Loop::Watch watch = loop_.watch(socket.get(), [this, id] { on_readable(id); });
      scrapers_[id] = {std::move(socket), now() + longest_scrape, std::move(watch)};
    } catch (const std::runtime_error&) {
      accepting_ = {};  // a watch takes a descriptor too
    }
  }

  void on_readable(std::uint64_t id) {
    Scraper& scraper = scrapers_.at(id);
    std::array<char, 2048> block{};
    const ssize_t size = recv(scraper.socket.get(), block.data(), block.size(), 0);
    if (size < 0 && errno == EAGAIN) return;
    if (size <= 0 || scraper.request.size() + size > longest_http_request) {
      scrapers_.erase(id);
      return;
    }
    scraper.request.append(block.data(), size);
    if (!scraper.request.ends_with("\r\n\r\n") && !scraper.request.ends_with("\n\n")) return;
    try {
      scraper.response = response_to(scraper.request);
      scraper.watch = loop_.watch_writable(scraper.socket.get(), [this, id] { on_writable(id); });
    } catch (const std::runtime_error&) {
      scrapers_.erase(id);  // a failed scrape must not end the router
    }
  }

  void on_writable(std::uint64_t id) {
    Scraper& scraper = scrapers_.at(id);
    const std::string_view rest = std::string_view{*scraper.response}.substr(scraper.sent);
    const ssize_t size = send(scraper.socket.get(), rest.data(), rest.size(), MSG_NOSIGNAL);
    if (size < 0 && errno == EAGAIN) return;
    if (size >= 0 && static_cast<std::size_t>(size) < rest.size()) {
      scraper.sent += size;
    } else {
      scrapers_.erase(id);
    }
  }

  Response response_to(const std::string& request) {
    if (!request.starts_with("GET /metrics ") && !request.starts_with("GET /metrics?")) {
      return http_response("404 Not Found", "bywayd answers only GET /metrics\n");
    }
    if (const Time began = now(); began >= page_expires_) {
      page_ = http_response("200 OK", make_page_());
      page_expires_ = now() + (now() - began) * page_life_per_making;
    }
    return page_;
  }

  Loop& loop_;
  std::function<std::string()> make_page_;
  Descriptor listener_;
  Loop::Watch accepting_;
  std::map<std::uint64_t, Scraper> scrapers_;
  std::uint64_t next_id_ = 0;
  Response page_;
  Time page_expires_;
  Timer sweep_{loop_, [this] { sweep(); }};
};

MetricsSocket::MetricsSocket(Loop& loop, const std::optional<Endpoint>& endpoint,
                             std::function<std::string()> make_page)
    : server_{endpoint ? std::make_unique<Server>(loop, *endpoint, std::move(make_page))
                       : nullptr} {}

MetricsSocket::~MetricsSocket() = default;

std::uint64_t MetricsSocket::evictions() const { return server_ ? server_->evictions : 0; }

}  // namespace byway::daemon
