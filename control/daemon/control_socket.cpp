#include "control/daemon/control_socket.h"

#include <fmt/core.h>
#include <grp.h>
#include <sys/stat.h>

#include <boost/asio/io_context.hpp>
#include <boost/asio/local/stream_protocol.hpp>
#include <boost/asio/read_until.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>

#include <charconv>
#include <deque>

#include "control/daemon/log.h"
#include "control/net/result.h"

namespace byway::daemon {
namespace {

namespace asio = boost::asio;
using Stream = asio::local::stream_protocol;
using boost::system::error_code;

constexpr std::size_t longest_request = 4096;
constexpr auto longest_visit = 30s;
constexpr std::size_t most_clients = 64;
constexpr const char* usual_group = "byway";

}  // namespace

struct ControlClient {
  Stream::socket socket;
  asio::steady_timer timeout;
  std::string text;
};

namespace {

void serve(const std::shared_ptr<ControlClient>& client, const ControlSocket::Answerer& answerer) {
  client->timeout.expires_after(longest_visit);
  client->timeout.async_wait([weak = std::weak_ptr{client}](error_code error) {
    if (const auto idle = weak.lock(); idle && !error) idle->socket.close(error);
  });
  asio::async_read_until(client->socket, asio::dynamic_buffer(client->text, longest_request), '\n',
                         [client, &answerer](error_code error, std::size_t length) {
                           if (error) return;
                           client->text = answerer(client->text.substr(0, length)) + '\n';
                           asio::async_write(client->socket, asio::buffer(client->text),
                                             [client](error_code, std::size_t) {});
                         });
}

void clear_the_way(asio::io_context& context, const std::filesystem::path& path) {
  if (path.native().size() >= sizeof sockaddr_un{}.sun_path) {
    throw InputError{fmt::format("--socket: {} is longer than the {} bytes that Linux allows",
                                 path.string(), sizeof sockaddr_un{}.sun_path - 1)};
  }
  if (path.has_parent_path() && std::filesystem::create_directories(path.parent_path())) {
    chmod(path.parent_path().c_str(), 0755);  // whatever the umask, the group must get through
  }
  if (!std::filesystem::exists(path)) return;
  if (!std::filesystem::is_socket(path)) {
    throw InputError{fmt::format("--socket: {} exists, and is not a socket", path.string())};
  }
  error_code error;
  Stream::socket{context}.connect(path.native(), error);
  if (!error) throw std::runtime_error{fmt::format("another daemon listens on {}", path.string())};
  std::filesystem::remove(path);
}

std::optional<gid_t> find_group(const std::string& name) {
  if (const group* entry = getgrnam(name.c_str())) return entry->gr_gid;
  gid_t number = 0;
  const auto [end, error] = std::from_chars(name.data(), name.data() + name.size(), number);
  if (error != std::errc{} || end != name.data() + name.size()) return std::nullopt;
  return number;
}

// Gives the failure, if there is one.
std::optional<std::string> give_to_group(const std::filesystem::path& path,
                                         const std::string& name) {
  const auto group = find_group(name);
  if (!group) return fmt::format("there is no group {}", name);
  if (lchown(path.c_str(), static_cast<uid_t>(-1), *group) == 0) return std::nullopt;
  return fmt::format("cannot give {} to the group {}, which takes CAP_CHOWN or membership: {}",
                     path.string(), name, std::strerror(errno));
}

// Between bind() and listen(), while nobody can connect.
void restrict_access(const std::filesystem::path& path, const std::optional<std::string>& group) {
  std::filesystem::permissions(path, static_cast<std::filesystem::perms>(0660));
  if (!group && !find_group(usual_group)) return;
  const auto failure = give_to_group(path, group.value_or(usual_group));
  if (!failure) return;
  if (!group) return log_warning(*failure);
  unlink(path.c_str());
  throw InputError{"--socket-group: " + *failure};
}

}  // namespace

struct ControlSocket::Listener {
  // The oldest goes, so that idle clients cannot keep the operator out.
  void make_room() {
    std::erase_if(clients, [](const auto& client) { return client.expired(); });
    if (clients.size() < most_clients) return;
    error_code ignored;
    clients.front().lock()->socket.close(ignored);
    clients.pop_front();
    ++evictions;
  }

  void accept() {
    acceptor.async_accept([this](error_code error, Stream::socket socket) {
      if (error == asio::error::operation_aborted) return;
      if (error) {  // out of descriptors, most likely
        pause.expires_after(100ms);
        pause.async_wait([this](error_code cancelled) {
          if (!cancelled) accept();
        });
        return;
      }
      asio::steady_timer timeout{acceptor.get_executor()};
      make_room();
      const auto client =
          std::make_shared<ControlClient>(ControlClient{std::move(socket), std::move(timeout), {}});
      clients.push_back(client);
      serve(client, answerer);
      accept();
    });
  }

  Stream::acceptor acceptor;
  asio::steady_timer pause;
  Answerer answerer;
  std::deque<std::weak_ptr<ControlClient>> clients;
  std::uint64_t evictions = 0;
};

ControlSocket::ControlSocket(Loop& loop, std::filesystem::path path,
                             const std::optional<std::string>& group, Answerer answerer)
    : path_{std::move(path)},
      listener_{new Listener{Stream::acceptor{loop.context(), Stream{}},
                             asio::steady_timer{loop.context()}, std::move(answerer)}} {
  clear_the_way(loop.context(), path_);
  error_code error;
  listener_->acceptor.bind(path_.native(), error);
  if (error) {
    throw std::runtime_error{
        fmt::format("cannot listen on {}: {}", path_.string(), error.message())};
  }
  restrict_access(path_, group);
  listener_->acceptor.listen();
  listener_->accept();
}

ControlSocket::~ControlSocket() { unlink(path_.c_str()); }

std::uint64_t ControlSocket::evictions() const { return listener_->evictions; }

}  // namespace byway::daemon
