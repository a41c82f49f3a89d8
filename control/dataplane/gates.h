// Socket filters that hold each protocol to a rate on each port: see bpf/gate.bpf.c.
#pragma once

#include <cstdint>
#include <memory>

struct gate_bpf;

namespace byway::dataplane {

class Gates {
 public:
  // Datagrams that may come at once. A socket's queue holds as many of full size.
  static constexpr unsigned burst = 5000;

  // Throws if the kernel refuses the programs.
  Gates();

  // For SO_ATTACH_BPF.
  [[nodiscard]] int ospf_filter() const;
  [[nodiscard]] int udp_filter() const;

  // Port 0 stands for OSPF. One that has no rate is not limited.
  void set_rate(std::uint32_t udp_port, unsigned per_second);
  [[nodiscard]] std::uint64_t dropped(std::uint32_t udp_port) const;

 private:
  std::unique_ptr<gate_bpf, void (*)(gate_bpf*)> object_;
};

}  // namespace byway::dataplane
