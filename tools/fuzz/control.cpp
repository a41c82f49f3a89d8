// Requests to a real daemon, through its control socket and its metrics socket. The daemon runs on
// a thread of this process, in a network namespace of its own, which takes root.
#include <net/if.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/un.h>

#include <csignal>
#include <cstring>
#include <future>
#include <thread>

#include "control/daemon/daemon.h"
#include "control/daemon/log.h"
#include "control/daemon/socket_message.h"
#include "tools/fuzz/scratch.h"
#include "tools/fuzz/target.h"

namespace byway::fuzz {
namespace {

constexpr std::string_view asked_config = R"(
router-id = "10.255.0.1"
ospf = {}
interface = [{ name = "lo" }]
static = [{ prefix = "198.18.0.0/24", blackhole = true }]
class = [{ name = "voice", dscp = [46], prefer = "delay" }]
anycast = [{ address = "192.0.2.1", members = ["10.0.0.0/8"] }]
bgp = { as = 65001, announce = ["198.18.0.0/24"] }
)";
constexpr std::size_t longest_line = 4000;

const daemon::Endpoint scraped{Address::ipv4(0x7f000001), 9567};

void enter_own_network() {
  require(unshare(CLONE_NEWNET) == 0, "this target has root");
  const Descriptor any{socket(AF_INET, SOCK_DGRAM, 0)};
  ifreq loopback{.ifr_ifrn = {"lo"}};
  loopback.ifr_flags = IFF_UP;
  require(ioctl(any.get(), SIOCSIFFLAGS, &loopback) == 0, "the loopback comes up");
}

class RunningDaemon {
 public:
  RunningDaemon() {
    enter_own_network();
    daemon::log_info("a daemon starts");  // the log then outlives us
    struct sigaction fuzzers {};
    sigaction(SIGINT, nullptr, &fuzzers);
    thread_ = std::thread{[this] {
      const dataplane::NamespaceLock lock;
      daemon::Daemon router{
          lock, options_, {std::string{asked_config}, config::parse(asked_config, "f")}};
      listening_.set_value();
      router.run();
    }};
    listening_.get_future().wait();
    for (const int number : {SIGINT, SIGTERM}) sigaction(number, &fuzzers, nullptr);
  }
  RunningDaemon(const RunningDaemon&) = delete;
  RunningDaemon& operator=(const RunningDaemon&) = delete;
  ~RunningDaemon() {
    raise(SIGUSR1);
    thread_.join();
  }

  [[nodiscard]] const std::string& socket() const { return options_.socket; }

 private:
  daemon::Options options_{write_scratch("bywayd.toml", asked_config),
                           scratch_folder() / "socket",
                           {scratch_folder(), {}},
                           scraped};
  std::promise<void> listening_;
  std::thread thread_;
};

// libFuzzer's alarm may interrupt any call that waits.
std::string exchange(const sockaddr* address, socklen_t size, std::string_view request) {
  const Descriptor client{socket(address->sa_family, SOCK_STREAM, 0)};
  while (connect(client.get(), address, size) != 0) {
    const int error = errno;
    require(error == EINTR, std::string{"the daemon listens: "} + std::strerror(error));
  }
  send(client.get(), request.data(), request.size(), MSG_NOSIGNAL);
  shutdown(client.get(), SHUT_WR);
  std::string reply;
  std::array<char, 4096> block{};
  for (ssize_t got = 0; (got = recv(client.get(), block.data(), block.size(), 0)) != 0;) {
    if (got < 0 && errno != EINTR) break;
    if (got > 0) reply.append(block.data(), got);
  }
  return reply;
}

// One that begins with a capital is for the metrics socket.
void run_control(ByteView input) {
  static const RunningDaemon asked;
  const std::string text{text_of(input)};
  if (!text.empty() && std::isupper(input[0]) != 0) {
    std::ignore = daemon::parse_endpoint(text.substr(1));
    const daemon::SocketAddress address{scraped.address, scraped.port, {}};
    const std::string reply = exchange(address.get(), address.size, text);
    require(reply.empty() || reply.starts_with("HTTP/1.1 "), "a scraper gets HTTP or nothing");
    return;
  }
  sockaddr_un address{AF_UNIX};
  asked.socket().copy(address.sun_path, sizeof address.sun_path - 1);
  const std::string reply = exchange(reinterpret_cast<const sockaddr*>(&address), sizeof address,
                                     text.substr(0, longest_line) + '\n');
  require(reply.starts_with(R"({"result":)") || reply.starts_with(R"({"error":)"),
          "each request is answered");
}

std::vector<Bytes> control_seeds() {
  std::vector<Bytes> seeds{bytes_of("GET /metrics HTTP/1.1\r\n\r\n"), bytes_of("E[::1]:9567")};
  for (const std::string request : {R"("show neighbors")",
                                    R"("show routes")",
                                    R"("show repairs")",
                                    R"("show interfaces")",
                                    R"("show handover")",
                                    R"("show classes")",
                                    R"("show links")",
                                    R"("show queues")",
                                    R"("show counters")",
                                    R"("show uplinks")",
                                    R"("show anycast","address":"192.0.2.1")",
                                    R"("show topology","family":"ipv4")",
                                    R"("resolve","address":"192.0.2.1")",
                                    R"("show bgp")",
                                    R"("show bgp","prefix":"198.18.0.0/24")",
                                    R"("show bgp","routes":true,"brief":true,"from":1)",
                                    R"("mrt write","time":1,"from":1,"peers":1,"sequence":1)",
                                    R"("route get","address":"198.18.0.1","dscp":46)",
                                    R"("watch","run":1,"from":1)",
                                    R"("trace","prefix":"198.18.0.0/24","rate":20,"dscp":4.6e1)",
                                    R"("trace end","id":1)",
                                    R"("reload")",
                                    R"("reload dry-run")",
                                    R"("reload trial","confirm_ms":1000)",
                                    R"("confirm")",
                                    R"("drain","interface":"lo")",
                                    R"("undrain")"}) {
    seeds.push_back(bytes_of(R"({"version":1,"command":)" + request + '}'));
  }
  return seeds;
}

}  // namespace

Target control_target() { return {"control", run_control, control_seeds}; }

}  // namespace byway::fuzz
