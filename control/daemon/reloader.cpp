#include "control/daemon/reloader.h"

#include <fcntl.h>
#include <fmt/core.h>

#include <cstring>

#include "control/daemon/files.h"
#include "control/daemon/json.h"
#include "control/daemon/log.h"
#include "control/daemon/state_file.h"

namespace byway::daemon {
namespace {

constexpr const char* trial_record_name = "unconfirmed.json";
constexpr int trial_record_version = 1;
constexpr std::size_t largest_trial_record = 1 << 30;
constexpr Duration shortest_trial = 1s;
constexpr Duration longest_trial = 24h;
constexpr Duration between_rollbacks = 5s;

void write_trial_record(const std::filesystem::path& record, const std::string& tried,
                        const std::string& confirmed) {
  const std::string text =
      Json{{"version", trial_record_version}, {"tried", tried}, {"confirmed", confirmed}}.dump();
  if (replace_file(record, Bytes(text.begin(), text.end()), Outlasts::a_power_cut)) return;
  throw InputError{fmt::format("cannot write {}, so a restart would not roll back: {}",
                               record.string(), std::strerror(errno))};
}

void remove_trial_record(const std::filesystem::path& record) {
  if (unlink(record.c_str()) == 0) {
    sync_folder_of(record);
  } else if (const int error = errno; access(record.c_str(), F_OK) == 0) {
    throw InputError{fmt::format("cannot remove {}, so a restart would roll back: {}",
                                 record.string(), std::strerror(error))};
  }
}

}  // namespace

Edition starting_edition(Edition in_file, const std::string& path,
                         const std::filesystem::path& state_folder) {
  const std::filesystem::path record = state_folder / trial_record_name;
  const auto text = read_file(record, largest_trial_record, O_NONBLOCK);
  if (!text && text.error() == ENOENT) return in_file;
  try {
    const Json found = Json::parse(text ? *text : "");
    if (found.at("version") != trial_record_version) throw InputError{"another version"};
    if (found.at("tried") != in_file.text) {
      unlink(record.c_str());
      return in_file;
    }
    const std::string confirmed = found.at("confirmed");
    Edition edition{confirmed, config::parse(confirmed, record), true};
    log_warning(path +
                " was never confirmed, so the configuration before it is in force; `byway reload` "
                "applies the file");
    return edition;
  } catch (const std::exception&) {  // its text may quote a secret
    log_warning(
        fmt::format("{} is damaged, or of a later byway: starting with {}", record.string(), path));
    return in_file;
  }
}

Reloader::Reloader(Loop& loop, Target& target, std::string path,
                   const std::filesystem::path& state_folder, const Edition& edition)
    : target_{target},
      path_{std::move(path)},
      record_{state_folder / trial_record_name},
      running_{edition.text},
      is_rolled_back_{edition.is_rolled_back},
      deadline_{loop, [this] { target_.handle([this] { on_deadline(); }); }} {}

Reloader::Preview Reloader::preview() const {
  const std::string text = read_config(path_);
  static_cast<void>(config::parse(text, path_));
  Preview preview{config::differences(running_, text)};
  try {
    target_.check();
  } catch (const InputError& error) {
    preview.refusal = error.what();
  }
  return preview;
}

void Reloader::apply(const std::string& text, const Loop::Task& last_step) {
  config::Config config = config::parse(text, path_);
  target_.check();
  try {
    target_.prepare(config);
    last_step();
  } catch (const std::runtime_error&) {
    target_.abandon();
    throw;
  }
  target_.commit(std::move(config));
  running_ = text;
}

void Reloader::reload(std::optional<Duration> trial) {
  if (trial && (*trial < shortest_trial || *trial > longest_trial)) {
    throw InputError{"--confirm: expected a time from 1s to 24h"};
  }
  last_reload_failed_ = true;
  const std::string text = read_config(path_);
  std::optional<Trial> next = trial_;
  if (trial && !next) next = Trial{running_};
  apply(text, [&] {
    next ? write_trial_record(record_, text, next->confirmed) : remove_trial_record(record_);
  });
  last_reload_failed_ = is_rolled_back_ = false;
  trial_ = std::move(next);
  if (!trial_) return log_info("reloaded " + path_);
  if (trial) trial_->ends = now() + *trial;
  deadline_.set(trial_->ends);
  log_info(fmt::format("reloaded {}; it rolls back in {} unless confirmed", path_,
                       to_string(std::chrono::ceil<std::chrono::seconds>(*rollback_in()))));
}

void Reloader::confirm() {
  if (!trial_) {
    throw InputError{is_rolled_back_ ? "too late: the change has been rolled back"
                                     : "no reload waits to be confirmed"};
  }
  remove_trial_record(record_);
  trial_.reset();
  log_info("the configuration is confirmed");
}

std::optional<Duration> Reloader::rollback_in() const {
  if (!trial_) return std::nullopt;
  return std::max(trial_->ends - now(), Duration{});
}

void Reloader::on_deadline() {
  if (!trial_ || now() < trial_->ends) return;
  try {
    apply(trial_->confirmed, [] {});
  } catch (const std::runtime_error& error) {
    log_warning(fmt::format("cannot roll back: {}; still trying", error.what()));
    return deadline_.set(now() + between_rollbacks);
  }
  trial_.reset();
  is_rolled_back_ = true;
  log_warning(fmt::format("rolled back, as {} was not confirmed; the file is unchanged", path_));
}

}  // namespace byway::daemon
