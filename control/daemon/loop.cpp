#include "control/daemon/loop.h"

#include <fcntl.h>
#include <sched.h>
#include <sys/resource.h>

#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>

namespace byway::daemon {
namespace {

namespace asio = boost::asio;
using boost::system::error_code;

struct Readiness {
  asio::posix::stream_descriptor descriptor;
  asio::posix::descriptor_base::wait_type awaited;
  Loop::Task task;
};

// Each new wait makes Asio poll the descriptor afresh, so what a task leaves unread wakes it again.
void wait_on(const std::shared_ptr<Readiness>& readiness) {
  readiness->descriptor.async_wait(readiness->awaited,
                                   [weak = std::weak_ptr{readiness}](error_code error) {
                                     const auto watched = weak.lock();
                                     if (error || !watched) return;
                                     wait_on(watched);
                                     watched->task();
                                   });
}

Loop::Watch watch_for(asio::posix::descriptor_base::wait_type awaited, asio::io_context& context,
                      int fd, Loop::Task task) {
  // Asio closes what it is given.
  auto readiness = std::make_shared<Readiness>(
      Readiness{{context, fcntl(fd, F_DUPFD_CLOEXEC, 0)}, awaited, std::move(task)});
  wait_on(readiness);
  return readiness;
}

struct Signals {
  Signals(asio::io_context& context, std::function<void(int)> on_signal)
      : set{context}, task{std::move(on_signal)} {}
  asio::signal_set set;
  std::function<void(int)> task;
};

void wait_on(const std::shared_ptr<Signals>& signals) {
  signals->set.async_wait([weak = std::weak_ptr{signals}](error_code error, int number) {
    const auto watched = weak.lock();
    if (error || !watched) return;
    wait_on(watched);
    watched->task(number);
  });
}

}  // namespace

Time now() { return std::chrono::time_point_cast<Duration>(std::chrono::steady_clock::now()); }

std::chrono::nanoseconds since_1970() {
  return std::chrono::system_clock::now().time_since_epoch();
}

void raise_priority() {
  const sched_param lowest{.sched_priority = 1};
  if (sched_setscheduler(0, SCHED_RR | SCHED_RESET_ON_FORK, &lowest) == 0) return;
  setpriority(PRIO_PROCESS, gettid(), -10);
}

Loop::Loop() : context_{std::make_unique<asio::io_context>(1)} {}

Loop::~Loop() = default;

void Loop::run() {
  const auto even_when_idle = asio::make_work_guard(*context_);
  context_->run();
}

void Loop::stop() { context_->stop(); }

void Loop::post(Task task) { asio::post(*context_, std::move(task)); }

Loop::Watch Loop::watch(int fd, Task task) {
  return watch_for(asio::posix::descriptor_base::wait_read, *context_, fd, std::move(task));
}

Loop::Watch Loop::watch_writable(int fd, Task task) {
  return watch_for(asio::posix::descriptor_base::wait_write, *context_, fd, std::move(task));
}

Loop::Watch Loop::watch_signals(const std::vector<int>& numbers, std::function<void(int)> task) {
  auto signals = std::make_shared<Signals>(*context_, std::move(task));
  for (const int number : numbers) signals->set.add(number);
  wait_on(signals);
  return signals;
}

struct Timer::State {
  asio::steady_timer timer;
  Loop::Task task;
  Deadline deadline;
};

Timer::Timer(Loop& loop, Loop::Task task)
    : state_{new State{asio::steady_timer{loop.context()}, std::move(task), {}}} {}

Timer::~Timer() = default;

void Timer::set(Deadline deadline) {
  if (std::exchange(state_->deadline, deadline) == deadline) return;
  if (!deadline) {
    state_->timer.cancel();
    return;
  }
  state_->timer.expires_at(*deadline);
  state_->timer.async_wait([state = state_.get()](error_code error) {
    if (error) return;
    state->deadline.reset();
    state->task();
  });
}

}  // namespace byway::daemon
