// Which configuration is in force: reloads, dry runs, and trials that roll back unless confirmed.
//
// The operator's file is never written. A trial leaves a record in the state folder instead, so
// that a daemon that starts with a file that was never confirmed goes by the one that was.
#pragma once

#include <filesystem>

#include "control/config/config.h"
#include "control/config/difference.h"
#include "control/daemon/loop.h"

namespace byway::daemon {

struct Edition {
  std::string text;
  config::Config config;
  bool is_rolled_back = false;  // the file says something else, which was not confirmed
};

// What a daemon starts with, given what its file says.
Edition starting_edition(Edition in_file, const std::string& path,
                         const std::filesystem::path& state_folder);

class Reloader {
 public:
  class Target {
   public:
    virtual ~Target() = default;
    // These two throw InputError. The first changes nothing, and abandon() undoes the second.
    virtual void check() const = 0;
    virtual void prepare(const config::Config& config) = 0;
    virtual void abandon() = 0;
    virtual void commit(config::Config config) = 0;
    // Runs a task as one event of the daemon's.
    virtual void handle(const Loop::Task& event) = 0;
  };
  struct Preview {
    std::vector<config::Difference> changes;
    std::string refusal;  // empty if nothing speaks against them
  };

  Reloader(Loop& loop, Target& target, std::string path, const std::filesystem::path& state_folder,
           const Edition& edition);

  // These throw InputError, and then have changed nothing.
  [[nodiscard]] Preview preview() const;
  // With `trial`, the clock starts anew. Without, one that runs goes on: a stray SIGHUP must not
  // confirm a change that has locked the operator out.
  void reload(std::optional<Duration> trial);
  void confirm();

  [[nodiscard]] std::optional<Duration> rollback_in() const;
  [[nodiscard]] bool is_rolled_back() const { return is_rolled_back_; }
  [[nodiscard]] bool last_reload_failed() const { return last_reload_failed_; }

 private:
  struct Trial {
    std::string confirmed;
    Time ends;
  };

  // `last_step` may throw too.
  void apply(const std::string& text, const Loop::Task& last_step);
  void on_deadline();

  Target& target_;
  std::string path_;
  std::filesystem::path record_;
  std::string running_;
  std::optional<Trial> trial_;
  bool is_rolled_back_;
  bool last_reload_failed_ = false;
  Timer deadline_;
};

}  // namespace byway::daemon
