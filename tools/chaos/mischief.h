// The faults. Which come, and when within a round, depends on the seed alone.
#pragma once

#include <functional>

#include "control/net/random.h"
#include "tools/chaos/settings.h"

namespace byway::chaos {

class Mischief {
 public:
  // Hears of each event before it happens.
  using Witness = std::function<void(const std::string& kind, const std::string& text)>;

  // Starts the daemons.
  Mischief(lab::Lab& lab, std::uint64_t seed, Witness witness);

  // A few events in quick succession. Links may stay cut, and routers down.
  void play_round();
  // Back to the first state.
  void mend();

  [[nodiscard]] const std::vector<Settings>& settings() const { return settings_; }
  // Its daemon is never ended, so that a leak can show.
  [[nodiscard]] RouterIndex spared() const { return spared_; }

 private:
  template <typename Items>
  auto any_of(const Items& items) {
    return *std::next(std::begin(items), random_.between<std::ptrdiff_t>(0, std::ssize(items) - 1));
  }
  bool one_in(unsigned chances) { return random_.between(1U, chances) == 1; }
  void linger(Duration longest);
  [[nodiscard]] std::vector<RouterIndex> running() const;
  [[nodiscard]] std::string name_of(const Port& port) const;

  void cut();
  void flap();
  void restore(const Port& port);
  void end_daemon();
  void start(RouterIndex router);
  void change_settings();
  void reload(RouterIndex router, const std::string& change);
  void reload_bad_file();
  void delete_state();

  lab::Lab& lab_;
  const lab::Spec& spec_;
  Random random_;
  Witness witness_;
  std::vector<Settings> settings_;
  RouterIndex spared_;
  std::map<std::size_t, Port> cuts_;   // by link
  std::map<RouterIndex, bool> ended_;  // true: it must be back before the round is over
};

}  // namespace byway::chaos
