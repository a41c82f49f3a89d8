// What the scenarios about forwarding and operating share: a small network, and short ways to
// change it and to ask about it.
#pragma once

#include <string_view>

#include "netns-tests/fixture.h"

namespace byway::lab {

// Its routers hold a repair for longer than any test, so OSPF never comes to a repair's aid.
Spec network(std::string_view links, config::Mode mode = config::Mode::automatic);

//  r1 --1-- r2     r3 reaches r2 through r1, so r1 repairs toward r2 by a signalled path.
//    1     5       r2 repairs toward r1 by an LFA.
//      r3
inline constexpr std::string_view triangle = "r1 r2 1\nr1 r3 1\nr3 r2 5";

bool eventually(const std::function<bool()>& condition);

class NetworkScenario : public Scenario {
 protected:
  // Runs each line, split at spaces, and returns what they print. Throws if one fails.
  std::string at(const Place& place, const std::string& lines);
  std::string on(RouterIndex router, const std::string& lines) { return at({router, true}, lines); }
  // The same, with the daemon stopped meanwhile. `ip ... flush` deletes until it finds nothing, and
  // fails if a running daemon keeps putting its entries back.
  void on_paused(RouterIndex router, const std::string& lines);

  // The rows of `show WHAT` that have all the fields of `pattern`. A key may be a path:
  // "bfd/state".
  Json rows(RouterIndex router, const std::string& what, const Json& pattern);
  testing::AssertionResult comes_to_show(RouterIndex router, const std::string& what,
                                         const Json& pattern, std::size_t count);
  std::uint64_t counter(RouterIndex router, const std::string& name);
  // For each of that many BFD sessions, once they are up and have slowed down beside the echo.
  // Until then a busy machine can end one, so compare two of these rather than expect zeros.
  Json bfd_failures(RouterIndex router, std::size_t sessions);
  // `byway route get --json`
  Json route_get(RouterIndex router, const Address& address, unsigned dscp = 0);

  // Waits until full-size packets arrive, and go this way.
  testing::AssertionResult comes_to_go(const Ends& ends, const std::string& path,
                                       unsigned dscp = 0);
  // The same from host to host, in both families.
  testing::AssertionResult comes_to_go(RouterIndex from, RouterIndex to, const std::string& path,
                                       unsigned dscp = 0);

  void cut(RouterIndex a, RouterIndex b, Cut how) { lab().cut(spec().ports_between(a, b), how); }
  void pause_all();
  // Restores every link, resumes every daemon, and waits until all is as it was.
  void mend();

  Path config_file(RouterIndex router);
  Path pin_folder(RouterIndex router);
  // Replaces every `from`, of which there must be one.
  void edit_config(RouterIndex router, const std::string& from, const std::string& to);
  void reload(RouterIndex router);
};

class NetworkModeScenario : public NetworkScenario,
                            public testing::WithParamInterface<config::Mode> {};

}  // namespace byway::lab
