#include "tools/lab/process.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sched.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cassert>
#include <sstream>

#include "control/net/text.h"
#include "tools/lab/netns.h"
#include "tools/lab/wait.h"

namespace byway::lab {
namespace {

// Fields of /proc/PID/stat, as proc(5) numbers them.
constexpr int state_field = 3;
constexpr int start_time_field = 22;

std::string stat_field(pid_t pid, int number) {
  const std::string stat = read_file(fmt::format("/proc/{}/stat", pid));
  std::istringstream after_name{stat.substr(stat.rfind(')') + 1)};
  std::string field;
  for (int at = state_field; at <= number; ++at) after_name >> field;
  return field;
}

Descriptor memory_file(std::string_view content) {
  Descriptor file{checked(memfd_create("byway-lab", MFD_CLOEXEC), "make a file in memory")};
  write_all(file, content);
  lseek(file.get(), 0, SEEK_SET);
  return file;
}

std::string content_of(const Descriptor& file) {
  return read_file(fmt::format("/proc/self/fd/{}", file.get()));
}

Path program_of(const Words& words) {
  if (const auto program = find_program(words.front())) return *program;
  throw std::runtime_error{"cannot find the program " + printable(words.front())};
}

std::vector<char*> argv_of(const Words& words) {
  std::vector<char*> argv;
  for (const std::string& word : words) argv.push_back(const_cast<char*>(word.c_str()));
  argv.push_back(nullptr);
  return argv;
}

// Affects only the calling thread and its children.
void make_run_private(const Path& folder) {
  checked(unshare(CLONE_NEWNS), "make a mount namespace");
  checked(mount(nullptr, "/", nullptr, MS_REC | MS_SLAVE, nullptr), "make mounts private");
  for (const char* target : {"/var/tmp", "/run"}) {
    checked(mount(folder.c_str(), target, nullptr, MS_BIND, nullptr), "mount a private folder");
  }
}

pid_t spawn_here(const Launch& launch, const Descriptor& out, const Descriptor& err) {
  const Path program = program_of(launch.words);
  const std::vector<char*> argv = argv_of(launch.words);
  const Descriptor in = memory_file(launch.input);

  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, in.get(), STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&files, out.get(), STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&files, err.get(), STDERR_FILENO);
  posix_spawn_file_actions_addclosefrom_np(&files, STDERR_FILENO + 1);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID);

  pid_t pid = 0;
  const int error = posix_spawn(&pid, program.c_str(), &files, &attributes, argv.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  if (error == 0) return pid;
  throw std::system_error{error, std::generic_category(), "cannot run " + program.string()};
}

pid_t spawn(const Launch& launch, const Descriptor& out, const Descriptor& err) {
  assert(launch.private_run.empty() || !launch.netns.empty());
  if (launch.netns.empty()) return spawn_here(launch, out, err);
  pid_t pid = 0;
  in_namespace(launch.netns, [&] {
    if (!launch.private_run.empty()) make_run_private(launch.private_run);
    pid = spawn_here(launch, out, err);
  });
  return pid;
}

// Some programs, ip among them, end with their complaint on the standard output.
std::string complaint_of(const Output& output) {
  const auto trimmed = [](const std::string& text) {
    return text.substr(0, text.find_last_not_of('\n') + 1);
  };
  if (!output.err.empty()) return trimmed(output.err);
  const std::string out = trimmed(output.out);
  if (out.empty()) return fmt::format("status {}", output.status);
  return printable(out.substr(out.rfind('\n') + 1));
}

}  // namespace

std::optional<Path> find_program(const std::string& name) {
  const auto is_runnable = [](const Path& path) { return access(path.c_str(), X_OK) == 0; };
  if (name.find('/') != std::string::npos) {
    return is_runnable(name) ? std::optional<Path>{name} : std::nullopt;
  }
  const char* const search = std::getenv("PATH");
  std::istringstream folders{std::string{search ? search : "/usr/bin:/bin"} + ":/usr/sbin:/sbin"};
  for (std::string folder; std::getline(folders, folder, ':');) {
    if (!folder.empty() && is_runnable(Path{folder} / name)) return Path{folder} / name;
  }
  return std::nullopt;
}

Output run(const Launch& launch) {
  const Descriptor out = memory_file({});
  const Descriptor err = memory_file({});
  int status = 0;
  checked(waitpid(spawn(launch, out, err), &status, 0), "wait for a program");
  return {.status = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status),
          .out = content_of(out),
          .err = content_of(err)};
}

std::string must_run(const Launch& launch) {
  Output output = run(launch);
  if (output.status == 0) return std::move(output.out);
  std::string command;
  for (const std::string& word : launch.words) command += printable(word) + ' ';
  throw std::runtime_error{fmt::format("{}failed: {}", command, complaint_of(output))};
}

void run_batch(const std::string& program, const std::string& netns, const std::string& lines) {
  if (!lines.empty()) must_run({.words = {program, "-batch", "-"}, .netns = netns, .input = lines});
}

void become(const Words& words) {
  execv(program_of(words).c_str(), argv_of(words).data());
  throw std::system_error{errno, std::generic_category(), "cannot run " + words.front()};
}

void start(const Launch& launch, const Path& log, const Path& pid_file) {
  const Descriptor out = open_file(log, O_WRONLY | O_CREAT | O_APPEND);
  const pid_t pid = spawn(launch, out, out);
  record_process(pid, pid_file);
  const sched_param lowest{.sched_priority = 1};
  if (launch.real_time) sched_setscheduler(pid, SCHED_RR, &lowest);
}

void record_process(pid_t pid, const Path& pid_file) {
  write_file(pid_file, fmt::format("{} {}\n", pid, stat_field(pid, start_time_field)));
}

std::optional<Process> Process::recorded_in(const Path& pid_file) {
  pid_t pid = 0;
  std::string start_time;
  if (!(std::istringstream{read_file(pid_file)} >> pid >> start_time)) return std::nullopt;
  // The handle comes first: if the start time matches after that, the handle is the right one.
  Process process{pid, Descriptor{static_cast<int>(syscall(SYS_pidfd_open, pid, 0))}};
  if (process.handle_.get() < 0 || stat_field(pid, start_time_field) != start_time) {
    return std::nullopt;
  }
  if (process.wait_for_end(0s)) return std::nullopt;
  return process;
}

bool Process::is_stopped() const { return stat_field(id_, state_field) == "T"; }

void Process::signal(int number) const {
  const long result = syscall(SYS_pidfd_send_signal, handle_.get(), number, nullptr, 0);
  if (result < 0 && errno != ESRCH) checked(result, "signal a process");
}

bool Process::wait_for_end(Duration timeout) const {
  // Not wait_until(): cleaning up after Ctrl-C needs this too.
  const Time deadline = now() + timeout;
  while (!is_readable(handle_, timeout > 0s ? 10 : 0)) {
    if (now() >= deadline) return false;
  }
  waitpid(id_, nullptr, WNOHANG);  // in case it is our child
  return true;
}

}  // namespace byway::lab
