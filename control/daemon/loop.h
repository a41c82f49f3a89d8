// An event loop. Boost.Asio runs it, but is slow to compile, so it stays behind this header.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "control/net/units.h"

namespace boost::asio {
class io_context;
}

namespace byway::daemon {

Time now();
// The wall clock, by which the kernel stamps packets.
std::chrono::nanoseconds since_1970();
// Of the calling thread alone: to real time, or else a little. Both need CAP_SYS_NICE.
void raise_priority();

class Loop {
 public:
  using Task = std::function<void()>;
  // Ends the watch when it goes.
  using Watch = std::shared_ptr<void>;

  Loop();
  Loop(const Loop&) = delete;
  Loop& operator=(const Loop&) = delete;
  ~Loop();

  // Until stop(). These two and post() may be called from any thread.
  void run();
  void stop();
  void post(Task task);

  // Calls `task` whenever there is something to read, which it need not read all of.
  [[nodiscard]] Watch watch(int fd, Task task);
  [[nodiscard]] Watch watch_writable(int fd, Task task);
  [[nodiscard]] Watch watch_signals(const std::vector<int>& numbers, std::function<void(int)> task);

  [[nodiscard]] boost::asio::io_context& context() const { return *context_; }

 private:
  std::unique_ptr<boost::asio::io_context> context_;
};

class Timer {
 public:
  Timer(Loop& loop, Loop::Task task);
  Timer(const Timer&) = delete;
  Timer& operator=(const Timer&) = delete;
  ~Timer();

  // Replaces the deadline. The task may also run once when none is due.
  void set(Deadline deadline);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace byway::daemon
