// A scenario that looks at r1 as its operator would: by its socket, its files and its metrics.
#pragma once

#include <netinet/in.h>
#include <sys/socket.h>

#include "netns-tests/network_scenario.h"
#include "tools/lab/netns.h"

namespace byway::lab {

using testing::ContainsRegex;
using testing::HasSubstr;
using testing::Not;

class Watching : public NetworkScenario {
 protected:
  Path file(const char* name) { return router_folder(spec(), r1) / name; }
  void append(const std::string& lines) {
    write_file(config_file(r1), read_file(config_file(r1)) + lines);
  }
  Output ask(const Words& command) { return lab().ask(r1, command); }
  bool costs(unsigned cost) {
    return !rows(r1, "interfaces", {{"name", "to2"}, {"cost", cost}}).empty();
  }
  void restart() {
    lab().stop(r1, SIGKILL);
    lab().start(r1);
    ASSERT_TRUE(eventually([&] { return ask({"show", "handover"}).status == 0; }));
  }

  // The lab's daemon on r1 gives way to one with `flags`.
  void restart_with(const Words& flags) {
    lab().stop(r1, SIGKILL);
    Words words{spec().programs / "bywayd", "--config", config_file(r1), "--socket", socket_path()};
    words.insert(words.end(), {"--state-dir", file("state"), "--pin-dir", pin_folder(r1)});
    words.insert(words.end(), flags.begin(), flags.end());
    start({words, router_netns(spec(), r1)}, file("other.log"), process_file(spec(), r1, "bywayd"));
  }

  Path socket_path() { return file("bywayd.sock"); }

  Process watch(const char* name, const Words& flags) {
    Words words{spec().programs / "byway", "--socket", socket_path(), "watch"};
    words.insert(words.end(), flags.begin(), flags.end());
    start({words}, file(name), process_file(spec(), r1, name));
    EXPECT_TRUE(comes_to_hold(name, "watching"));
    return Process::recorded_in(process_file(spec(), r1, name)).value();
  }

  testing::AssertionResult comes_to_hold(const char* name, const std::string& pattern) {
    if (eventually([&] { return testing::Value(read_file(file(name)), ContainsRegex(pattern)); })) {
      return testing::AssertionSuccess();
    }
    return testing::AssertionFailure() << "no " << pattern << " in:\n" << read_file(file(name));
  }

  // To r1's metrics.
  Descriptor call(const std::string& request) {
    Descriptor link;
    in_namespace(router_netns(spec(), r1),
                 [&] { link = Descriptor{socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)}; });
    const timeval limit{.tv_sec = 5};
    setsockopt(link.get(), SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit);
    const sockaddr_in to{AF_INET, htons(9567), {htonl(INADDR_LOOPBACK)}};
    if (connect(link.get(), reinterpret_cast<const sockaddr*>(&to), sizeof to) == 0) {
      send(link.get(), request.data(), request.size(), MSG_NOSIGNAL);
    }
    return link;
  }

  std::string scrape(const std::string& path = "/metrics") {
    const Descriptor link = call("GET " + path + " HTTP/1.1\r\nHost: r1\r\n\r\n");
    std::string page;
    std::array<char, 4096> block{};
    for (ssize_t size = 0; (size = recv(link.get(), block.data(), block.size(), 0)) > 0;) {
      page.append(block.data(), size);
    }
    return page;
  }

  bool comes_to_export(const std::string& line) {
    return eventually([&] { return scrape().find(line + '\n') != std::string::npos; });
  }
};

}  // namespace byway::lab
