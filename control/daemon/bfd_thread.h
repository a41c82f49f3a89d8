// Runs the BFD engine on a thread of its own, so that computing or writing routes cannot make a
// neighbour take us for dead.
//
// Priority alone is not enough. Unless the kernel is fully preemptible, one new route can keep a
// processor for 200 ms, while Linux resizes the trie of a full table. So an understudy waits on the
// other half of the processors, and takes any step that the first thread is late for.
#pragma once

#include <mutex>
#include <thread>

#include "control/bfd/engine.h"
#include "control/daemon/link_socket.h"

namespace byway::daemon {

class BfdThread {
 public:
  struct Snapshot {
    std::vector<bfd::SessionReport> sessions;
    Counters counters;
  };

  // `on_change` is called on either thread.
  BfdThread(std::uint64_t seed, std::uint32_t fwmark,
            std::function<void(const bfd::Change&)> on_change);
  BfdThread(const BfdThread&) = delete;
  BfdThread& operator=(const BfdThread&) = delete;
  ~BfdThread();

  void set_sessions(bfd::Sessions sessions);
  // For a socket that is opened after this returns.
  void set_fwmark(std::uint32_t fwmark);
  // Waits for the thread's answer.
  Snapshot snapshot();

 private:
  void open_socket();
  void lead(const bfd::Sessions* wanted = nullptr);
  void stand_by();
  // With the mutex.
  Time engine_time();
  [[nodiscard]] Deadline next_step() const;
  void step(bool may_open_socket);

  Loop loop_;
  Loop understudys_loop_;
  Timer timer_{loop_, [this] { lead(); }};
  Timer understudys_timer_{understudys_loop_, [this] { stand_by(); }};

  std::mutex mutex_;  // for all below. Only these two threads take it
  Duration paused_{};
  Deadline understudy_wakes_;
  bfd::Engine engine_;
  bfd::Effects effects_;
  std::uint32_t fwmark_;
  std::function<void(const bfd::Change&)> on_change_;
  // Opened with the first session: a host that wants no BFD of us may run another program's.
  std::optional<LinkSocket> socket_;
  bool told_of_refusal_ = false;
  std::thread thread_;
  std::thread understudy_;
};

}  // namespace byway::daemon
