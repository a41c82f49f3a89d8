#include "control/daemon/bfd_thread.h"

#include <fmt/core.h>

#include <future>

#include "control/daemon/log.h"

#include "control/net/processors.h"

namespace byway::daemon {
namespace {

constexpr Duration understudys_patience = 2ms;
// Later than this for a step, both threads have been kept from running.
constexpr Duration shortest_pause = 5ms;

// On every second one of the processors that the daemon may use.
std::thread run_on_half(Loop& loop, const char* name, unsigned half) {
  return std::thread{[&loop, name, half] {
    pthread_setname_np(pthread_self(), name);
    raise_priority();
    keep_to_half_of_processors(half);
    loop.run();
  }};
}

}  // namespace

BfdThread::BfdThread(std::uint64_t seed, std::uint32_t fwmark,
                     std::function<void(const bfd::Change&)> on_change)
    : engine_{seed},
      fwmark_{fwmark},
      on_change_{std::move(on_change)},
      thread_{run_on_half(loop_, "bywayd-bfd", 0)},
      understudy_{run_on_half(understudys_loop_, "bywayd-bfd2", 1)} {}

BfdThread::~BfdThread() {
  loop_.post([this] { loop_.stop(); });  // after the last sessions have said goodbye
  thread_.join();
  understudys_loop_.stop();
  understudy_.join();
}

void BfdThread::set_sessions(bfd::Sessions sessions) {
  loop_.post([this, wanted = std::move(sessions)] { lead(&wanted); });
}

void BfdThread::set_fwmark(std::uint32_t fwmark) {
  loop_.post([this, fwmark] { fwmark_ = fwmark; });  // only that thread opens the socket
  snapshot();
}

BfdThread::Snapshot BfdThread::snapshot() {
  std::promise<Snapshot> answer;
  std::future<Snapshot> result = answer.get_future();
  loop_.post([&] {
    std::unique_lock lock{mutex_};
    Snapshot snapshot{engine_.sessions(), engine_.counters()};
    snapshot.counters["bfd_send_errors"] = socket_ ? socket_->send_errors() : 0;
    lock.unlock();
    answer.set_value(std::move(snapshot));
  });
  return result.get();
}

void BfdThread::open_socket() {
  try {
    socket_.emplace(loop_, LinkSocket::Protocol{"BFD", bfd::udp_port, true}, fwmark_,
                    [this] { lead(); });
  } catch (const std::system_error& error) {
    if (!std::exchange(told_of_refusal_, true)) {
      log_warning(fmt::format("{}; is another BFD daemon running?", error.what()));
    }
  }
}

void BfdThread::lead(const bfd::Sessions* wanted) {
  std::unique_lock lock{mutex_};
  if (wanted != nullptr) engine_.set_sessions(engine_time(), *wanted, effects_);
  step(true);
  const Deadline due = next_step();
  const bool would_oversleep =
      due && (!understudy_wakes_ || *understudy_wakes_ > *due + understudys_patience);
  if (would_oversleep) understudy_wakes_ = due;
  lock.unlock();
  if (would_oversleep) understudys_loop_.post([this] { stand_by(); });
  timer_.set(due);
}

void BfdThread::stand_by() {
  std::unique_lock lock{mutex_};
  if (const Deadline due = next_step(); due && *due + understudys_patience <= now()) step(false);
  Deadline wakes = next_step();
  if (wakes) *wakes += understudys_patience;
  understudy_wakes_ = wakes;
  lock.unlock();
  understudys_timer_.set(wakes);
}

// It stands still during a pause: a neighbour on the same host has been paused too, and is no more
// dead than we are.
Time BfdThread::engine_time() {
  const Time real = now();
  if (const Deadline due = next_step(); due && real - *due > shortest_pause) paused_ += real - *due;
  return real - paused_;
}

Deadline BfdThread::next_step() const {
  const Deadline due = engine_.next_deadline();
  return due ? Deadline{*due + paused_} : due;
}

// Reads first: after a pause, the packets that prove a neighbour alive are still in the socket.
void BfdThread::step(bool may_open_socket) {
  const Time time = engine_time();
  if (socket_) {
    socket_->receive(
        [&](const Datagram& datagram) { engine_.on_datagram(time, datagram, effects_); });
  }
  engine_.on_deadline(time, effects_);
  if (!socket_ && may_open_socket && !effects_.datagrams.empty()) open_socket();
  const bfd::Effects effects = std::exchange(effects_, {});
  for (const Datagram& datagram : effects.datagrams) {
    if (socket_) socket_->send(datagram);
  }
  for (const bfd::Change& change : effects.changes) on_change_(change);
}

}  // namespace byway::daemon
