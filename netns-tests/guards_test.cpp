// A host on an edge port that knows every key and nonce still cannot steer traffic.
#include <arpa/inet.h>
#include <linux/if_packet.h>
#include <net/if.h>

#include <cstring>

#include "bpf/maps.h"
#include "control/dataplane/udp_frame.h"
#include "control/net/checksum.h"
#include "netlink/connection.h"
#include "netns-tests/watching_scenario.h"

namespace byway::lab {
namespace {

using dataplane::UdpFrame;

class Guards : public Watching, public testing::WithParamInterface<config::Mode> {
 protected:
  struct Wire {
    Place place;
    std::string port;
  };
  const Wire edge{{r1}, "eth0"};
  const Wire core{{r1, true}, "to2"};

  Mac mac_of(const Wire& wire) {
    Mac mac;
    const std::string text =
        Json::parse(at(wire.place, "ip -j link show " + wire.port))[0]["address"];
    for (std::size_t i = 0; i < mac.bytes.size(); ++i) {
      mac.bytes[i] = static_cast<std::uint8_t>(std::stoul(text.substr(3 * i, 2), nullptr, 16));
    }
    return mac;
  }

  // Past the sender's own tc egress.
  void put_on(const Wire& wire, const Bytes& frame) {
    in_namespace(netns_of(spec(), wire.place), [&] {
      const Descriptor raw_socket{socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0)};
      set_option(raw_socket, SOL_PACKET, PACKET_QDISC_BYPASS, 1);
      const sockaddr_ll to{AF_PACKET, 0, static_cast<int>(if_nametoindex(wire.port.c_str()))};
      checked(sendto(raw_socket.get(), frame.data(), frame.size(), 0,
                     reinterpret_cast<const sockaddr*>(&to), sizeof to),
              "send a frame");
    });
  }

  Json map_entry(RouterIndex router, const char* map, unsigned index) {
    return Json::parse(
               must_run({{"bpftool", "-j", "map", "lookup", "pinned", pin_folder(router) / map,
                          "key", std::to_string(index), "0", "0", "0"}}))
        .at("formatted")
        .at("value");
  }

  std::uint64_t arrivals(RouterIndex router, const std::string& reason) {
    const Json all = show(router, "counters").at("counters");
    return all.at("xdp_" + reason).get<std::uint64_t>() +
           all.at("tc_ingress_" + reason).get<std::uint64_t>();
  }
  bool comes_to_count(RouterIndex router, const std::string& reason, std::uint64_t count) {
    return eventually([&] { return arrivals(router, reason) == count; });
  }

  // From r1's host to r3's, to which both r1 and r2 have a route of byway's.
  UdpFrame plain(Family family) {
    return {.to_mac = mac_of({{r1, true}, "host"}),
            .from_mac = mac_of(edge),
            .from = address_of(spec(), {r1}, family),
            .to = address_of(spec(), {r3}, family),
            .from_port = 50000,
            .to_port = 9,
            .size = 100};
  }

  // With a repair mark that nobody has granted, which its router counts if it opens it.
  Bytes wrapped_for(RouterIndex router, UdpFrame outer) {
    Writer payload;
    payload.u32(unknown_mark());
    payload.u32(map_entry(router, "settings", 0).at("tunnel_key").get<std::uint32_t>() ^
                bpf::TUNNEL_VERSION << 8 ^ bpf::TUNNEL_REPAIRED);
    payload.append(ByteView{encode(outer)}.subspan(14));
    outer.to = loopback_address(router, outer.to.family());
    outer.to_port = bpf::TUNNEL_PORT;
    outer.payload = payload.view();
    Bytes frame = encode(outer);
    const std::size_t checksum = dataplane::payload_offset(outer.to.family()) - 2;
    frame[checksum] = frame[checksum + 1] = 0;
    return frame;
  }

  // r1 and r2 grant none in this network.
  static std::uint8_t unknown_mark() { return 77; }
  static Mac marked_as(const Mac& sender) {
    return {{0xb6, bpf::sender_tag_of(sender.bytes.data()), 0, 0, 0, unknown_mark()}};
  }

  void check_marks_and_tunnels(Family family) {
    const std::uint64_t believed = arrivals(r2, "unknown_mark");
    const std::uint64_t forged = arrivals(r1, "forged");
    UdpFrame posing = plain(family);
    posing.from_mac = marked_as(mac_of({{r2, true}, "to1"}));
    put_on(edge, encode(posing));
    put_on(edge, wrapped_for(r1, plain(family)));
    put_on(edge, wrapped_for(r2, plain(family)));
    EXPECT_TRUE(comes_to_count(r1, "forged", forged + 2));
    EXPECT_EQ(arrivals(r1, "unknown_mark"), 0U);
    EXPECT_EQ(arrivals(r2, "unknown_mark"), believed);

    // The same two do work from a router.
    UdpFrame genuine = plain(family);
    genuine.to_mac = mac_of({{r2, true}, "to1"});
    genuine.from_mac = marked_as(mac_of(core));
    put_on(core, encode(genuine));
    EXPECT_TRUE(eventually([&] { return arrivals(r2, "unknown_mark") > believed; }));
    const std::uint64_t by_mac = arrivals(r2, "unknown_mark");
    genuine.from_mac = mac_of(core);
    put_on(core, wrapped_for(r2, genuine));
    EXPECT_TRUE(eventually([&] { return arrivals(r2, "unknown_mark") > by_mac; }));
  }
};

INSTANTIATE_TEST_SUITE_P(, Guards, every_mode, mode_label);

TEST_P(Guards, AHostsMarksTunnelsAndEchoesCountForNothing) {
  raise(network("r1 r2 1\nr1 r3 1\nr3 r2 1", GetParam()));
  for (const Family family : families) check_marks_and_tunnels(family);

  // As if from r1, to r2's end of their link.
  UdpFrame hello = plain(Family::ipv4);
  hello.from = *Address::parse("10.0.1.1");
  hello.to = *Address::parse("10.0.1.2");
  Bytes ospf = encode(hello);
  ospf[23] = 89;
  ospf[24] = ospf[25] = 0;
  const std::uint16_t sum = htons(internet_checksum(ByteView{ospf}.subspan(14, 20)));
  std::memcpy(&ospf[24], &sum, sizeof sum);
  put_on(edge, ospf);
  EXPECT_TRUE(comes_to_count(r1, "forged", 5));

  const Json to_r2 = route_get(r1, loopback_address(r2, Family::ipv4));
  const unsigned slot = to_r2.at("next_hops").at(0).at("adjacency");
  const Json nonce = map_entry(r1, "echoes", slot).at("nonce");
  const bpf::probe_payload payload{
      htonl(bpf::ECHO_MAGIC), static_cast<std::uint16_t>(slot), 0, {nonce[0], nonce[1]}};
  UdpFrame answer = hello;
  std::swap(answer.from, answer.to);
  answer.from_port = bpf::ECHO_PORT;
  answer.to_port = bpf::ECHO_ANSWER_PORT;
  answer.ttl = 255;
  answer.payload = netlink::bytes_of(payload);
  // By way of r3 it arrives on a router's port, but with less than the whole TTL.
  UdpFrame from_afar = answer;
  from_afar.to_mac = mac_of({{r3, true}, "host"});
  from_afar.to = loopback_address(r1, Family::ipv4);
  std::jthread forger{[&](const std::stop_token& token) {
    for (; !token.stop_requested(); std::this_thread::sleep_for(2ms)) {
      put_on(edge, encode(answer));
      put_on({{r3}, "eth0"}, encode(from_afar));
    }
  }};
  EXPECT_TRUE(eventually([&] { return arrivals(r1, "echo_refused") >= 10; }));
  cut(r1, r2, Cut::silent);
  EXPECT_TRUE(comes_to_show(r1, "neighbors", {{"interface", "to2"}, {"echo/state", "down"}}, 2));
}

class SourceChecks : public Watching {
 protected:
  // A packet from an address that r1 routes elsewhere.
  bool passes_spoofed(const Address& destination) {
    const Descriptor receiver = open_socket(host_netns(spec(), r2), Family::ipv4, SOCK_DGRAM);
    const Endpoint to{destination, bind_to(receiver, destination)};
    const auto arrives_from = [&](const Address& source, int patience_ms) {
      const Descriptor sender = open_socket(host_netns(spec(), r1), Family::ipv4, SOCK_DGRAM);
      set_option(sender, IPPROTO_IP, IP_TRANSPARENT, 1);
      bind_to(sender, source);
      checked(sendto(sender.get(), "", 0, 0, to.get(), to.size()), "send a packet");
      return is_readable(receiver, patience_ms) && recv(receiver.get(), nullptr, 0, 0) == 0;
    };
    EXPECT_TRUE(arrives_from(address_of(spec(), {r1}, Family::ipv4), 20'000));
    return arrives_from(*Address::parse("10.100.2.77"), 200);
  }
};

TEST_F(SourceChecks, AStrictRpFilterOnAnEdgePortHoldsUnderAuto) {
  raise(network("r1 r2 1"));
  on(r1, "ip link add lan type veth peer name lan netns " + host_netns(spec(), r2) +
             "\nip address add 192.0.2.1/24 dev lan\nip link set lan up");
  at({r2}, "ip address add 192.0.2.2/24 dev lan\nip link set lan up");
  const std::array destinations{address_of(spec(), {r2}, Family::ipv4),
                                *Address::parse("192.0.2.2")};
  for (const Address& to : destinations)
    EXPECT_TRUE(eventually([&] { return passes_spoofed(to); }));

  on(r1, "sysctl -qw net.ipv4.conf.host.rp_filter=1");
  ASSERT_TRUE(comes_to_show(r1, "interfaces",
                            {{"mode", "kernel"}, {"reason", "it has a strict rp_filter"}}, 1));
  for (const Address& to : destinations) EXPECT_FALSE(passes_spoofed(to)) << to_string(to);
  const std::uint64_t redirected = counter(r1, "tc_ingress_forwarded");
  EXPECT_TRUE(comes_to_go(r1, r2, "r1 > r2"));
  EXPECT_EQ(counter(r1, "tc_ingress_forwarded"), redirected);
  EXPECT_EQ(rows(r1, "interfaces", {{"name", "to2"}, {"mode", "tc"}}).size(), 1U);
}

}  // namespace
}  // namespace byway::lab
