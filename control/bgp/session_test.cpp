#include "control/bgp/testing.h"

namespace byway::bgp {
namespace {

using Sessions = Bench;

const Nlri first_route{net("198.18.0.0/24")};
const Nlri second_route{net("198.18.1.0/24")};

void offer_restart(Open& open) { open.restart = {false, 30s, {true, false}, {true, false}}; }

TEST_F(Sessions, AnswersEachBadOpeningWithItsNotification) {
  start(neighbor(1, 65002));
  const auto open = [&](const std::function<void(Open&)>& amend) {
    Open bad = open_of(1);
    amend(bad);
    return encode(bad);
  };
  for (const auto& [bytes, error] : std::vector<std::pair<Bytes, Error>>{
           {Bytes(header_size), Error::not_synchronized},
           {frame(MessageType::keepalive, Bytes(1)), Error::bad_message_length},
           {frame(MessageType::update, Bytes(4096)), Error::bad_message_length},
           {frame(MessageType{9}), Error::bad_message_type},
           {frame(MessageType::keepalive), Error::unexpected_in_open_sent},
           {frame(MessageType::open, hex("03 fdea 005a 00000001 00")), Error::unsupported_version},
           {frame(MessageType::open, hex("04 fdea 005a 00000001 02 0100")),
            Error::unsupported_parameter},
           {frame(MessageType::open, hex("04 fdea 005a 00000001 04 0202 4104")),
            Error::malformed_open},
           {open([](Open& o) { o.as = 7; }), Error::bad_peer_as},
           {open([](Open& o) { o.hold = 2s; }), Error::unacceptable_hold_time},
           {open([](Open& o) { o.id = {}; }), Error::bad_identifier},
           {open([](Open& o) {
              o.carries = {false, true};
            }),
            Error::unsupported_capability}}) {
    const ConnectionId id = accept(1);
    for (const std::uint8_t& byte : bytes) send(id, {&byte, 1});
    EXPECT_EQ(ends[id].error, error);
    EXPECT_TRUE(ends[id].closed);
  }
  EXPECT_FALSE(engine().on_accept(now, address_of(2), {}, address_of(2, 1), out));
}

TEST_F(Sessions, KeepsTheConnectionThatTheHigherIdOpened) {
  start(neighbor(1, 65002) + neighbor(9, 65009));
  pass(0s);
  for (const auto& [number, ours] : {std::pair{1U, dials.at(0)}, {9U, dials.at(1)}}) {
    engine().on_connected(now, ours, address_of(number, 1), out);
    const ConnectionId theirs = accept(number);
    send(ours, encode(open_of(number)));
    send(theirs, encode(open_of(number)));
    const auto [kept, lost] = number < 5 ? std::pair{ours, theirs} : std::pair{theirs, ours};
    EXPECT_EQ(ends[lost].error, Error::connection_collision);
    send(kept, frame(MessageType::keepalive));
    EXPECT_TRUE(ends[kept].end_of_rib);

    const ConnectionId late = establish(number);
    EXPECT_EQ(ends[late].error, Error::connection_collision);
    EXPECT_FALSE(ends[kept].closed);
  }
}

TEST_F(Sessions, EstablishesNoConnectionThatACollisionIsAboutToEnd) {
  start(neighbor(1, 65002) + neighbor(2, 65003) + neighbor(3, 65004) + neighbor(4, 65005));
  pass(0s);
  // Our id is the higher, but the neighbour's connection is the quicker.
  const auto collide = [&](unsigned number) {
    engine().on_connected(now, dials.at(number - 1), address_of(number, 1), out);
    const ConnectionId theirs = establish(number);
    EXPECT_EQ(ends[theirs].keepalives, 0U);
    return std::pair{dials.at(number - 1), theirs};
  };
  const auto [winner, loser] = collide(1);
  send(winner, encode(open_of(1)));
  send(winner, frame(MessageType::keepalive));
  EXPECT_EQ(ends[loser].error, Error::connection_collision);
  EXPECT_TRUE(ends[winner].end_of_rib);

  const auto [refused, heir] = collide(2);
  engine().on_closed(now, refused, "reset", out);
  pass(0s);
  EXPECT_TRUE(ends[heir].end_of_rib);

  const ConnectionId patient = collide(3).second;
  pass(1s);
  EXPECT_TRUE(ends[patient].end_of_rib) << "ours never gets an answer";

  send(accept(4), encode(open_of(4)));
  engine().on_connected(now, dials.at(3), address_of(4, 1), out);
  settle();
  EXPECT_TRUE(ends[dials.at(3)].closed && ends[dials.at(3)].raw.empty());
  for (const NeighborReport& report : engine().neighbors(now))
    EXPECT_LE(report.times_established, 1U);
}

TEST_F(Sessions, BearsWithANeighbourThatMakesItsBfdSessionAnewAtTheStart) {
  start(neighbor(1, 65002, R"(bfd = { interval = "10ms", multiplier = 3 })"));
  const auto tell = [&](const bfd::Status& status) {
    engine().on_bfd(now, {{IfIndex{1}, address_of(1)}, status}, out);
    settle();
  };
  const bfd::Status up{.state = bfd::State::up, .discriminators{1, 2}};
  const bfd::Status told_down{.failed = true, .discriminators{1, 2}};
  const bfd::Status silent{.failed = true, .discriminators{1, 0}};
  ConnectionId id = establish(1);
  tell(told_down);
  pass(2s);
  tell(up);
  pass(5s);
  EXPECT_FALSE(ends[id].closed);
  tell(told_down);
  EXPECT_EQ(ends[id].error, Error::bfd_down) << "it is past its start";

  tell(up);
  id = establish(1);
  tell(silent);
  EXPECT_EQ(ends[id].error, Error::bfd_down);

  tell(up);
  id = establish(1);
  tell(told_down);
  pass(3s);
  EXPECT_EQ(ends[id].error, Error::bfd_down) << "no new one has come up";
}

TEST_F(Sessions, RunsItsTimers) {
  start(neighbor(1, 65002, "hold = \"9s\""));
  const ConnectionId id = establish(1, offer_restart);
  announce(id, {first_route}, via({65002}));
  pass(8999ms);
  EXPECT_EQ(ends[id].keepalives, 3U);
  pass(1ms);
  EXPECT_EQ(ends[id].error, Error::hold_timer_expired);
  EXPECT_TRUE(kernel.empty());
  pass(500ms);
  EXPECT_EQ(dials.size(), 1U);

  // It talks, but never reads.
  const ConnectionId deaf = establish(1);
  engine().on_blocked(now, deaf, true, out);
  for (const Time until = now + 8min; now < until; pass(5s)) {
    EXPECT_FALSE(ends[deaf].closed);
    send(deaf, frame(MessageType::keepalive));
  }
  EXPECT_EQ(ends[deaf].error, Error::send_hold_timer_expired);
  EXPECT_EQ(ends[deaf].keepalives, 1U);
}

TEST_F(Sessions, WithoutAHoldTimeStillGivesUpAnOpeningThatStalls) {
  start(neighbor(1, 65002, "hold = \"0s\"") + neighbor(2, 65003, "hold = \"0s\""));
  const ConnectionId stalled = accept(1);
  send(stalled, encode(open_of(1)));
  const ConnectionId quiet = establish(2);
  pass(4min);
  EXPECT_EQ(ends[stalled].error, Error::hold_timer_expired);
  EXPECT_EQ(ends[stalled].keepalives, 1U);
  EXPECT_FALSE(ends[quiet].closed);
}

TEST_F(Sessions, AShutdownMessageStaysText) {
  start(neighbor(1, 65002));
  send(establish(1),
       encode(Notification{Error::administrative_shutdown, {5, 'a', '\n', 0x1b, 0xc2, 0x9b}}));
  EXPECT_THAT(engine().neighbors(now).at(0).last_error, testing::EndsWith(R"(a\x0a\x1b\xc2\x9b)"));
}

TEST_F(Sessions, BarsANeighbourWithTooManyPrefixes) {
  start(neighbor(1, 65002, "max-prefixes = 1"));
  const ConnectionId id = establish(1);
  announce(id, {first_route}, via({65002}));
  announce(id, {first_route}, via({65002, 7}));
  EXPECT_FALSE(ends[id].closed);
  announce(id, {second_route}, via({65002}));
  EXPECT_EQ(ends[id].error, Error::too_many_prefixes);
  EXPECT_EQ(engine().counters().at("bgp_prefix_limit"), 1U);
  EXPECT_TRUE(kernel.empty());
  pass(299s);
  EXPECT_FALSE(engine().on_accept(now, address_of(1), {}, address_of(1, 1), out));
  EXPECT_TRUE(dials.empty());
  pass(1s);
  EXPECT_EQ(dials.size(), 1U);
}

TEST_F(Sessions, KeepsARestartingNeighboursRoutesOnlyAsLongAsItShould) {
  start(neighbor(1, 65002) + neighbor(2, 65003, "hold = \"0s\""));
  const ConnectionId watcher = establish(2);
  ConnectionId id = establish(1, offer_restart);
  announce(id, {first_route, second_route}, via({65002}));
  const std::size_t updates = ends[watcher].updates;
  pass(1s);

  id = establish(1, offer_restart);  // we never saw the first connection end
  announce(id, {first_route}, via({65002}));
  EXPECT_EQ(ends[watcher].updates, updates);
  EXPECT_TRUE(route(second_route.prefix).paths.at(0).is_stale);
  send(id, end_of_rib(Family::ipv4));
  EXPECT_EQ(kernel.size(), 1U);

  engine().on_closed(now, id, "reset", out);
  pass(29s);
  EXPECT_EQ(ends[watcher].routes.size(), 1U);
  pass(1s);
  EXPECT_TRUE(ends[watcher].routes.empty());

  id = establish(1, offer_restart);
  announce(id, {first_route}, via({65002}));
  engine().on_closed(now, id, "reset", out);
  establish(1, [](Open& open) { open.restart = {true, 30s, {true, false}}; });
  EXPECT_TRUE(kernel.empty()) << "it has not kept its forwarding state";
}

TEST_F(Sessions, SaysNothingAfterItsOwnRestartUntilItHasHeardAll) {
  start(neighbor(1, 65002) + neighbor(2, 65003) + neighbor(3, 65004), true);
  const ConnectionId one = establish(1, offer_restart);
  const ConnectionId two = establish(2, offer_restart);
  EXPECT_EQ(ends[one].open.restart, (GracefulRestart{true, 120s, {true, false}, {true, false}}));
  announce(one, {first_route}, via({65002}));
  send(two, end_of_rib(Family::ipv4));
  pass(25s);  // the third is given up
  EXPECT_FALSE(engine().synced());
  EXPECT_EQ(ends[two].updates, 0U);
  EXPECT_TRUE(kernel.empty());
  send(one, end_of_rib(Family::ipv4));
  EXPECT_TRUE(engine().synced() && ends[two].end_of_rib);
  EXPECT_EQ(ends[two].routes.size(), 1U);
  EXPECT_EQ(kernel.size(), 1U);
}

TEST_F(Sessions, AReloadDisturbsOnlyWhatDiffers) {
  const std::string kept = neighbor(1, 65002);
  start(kept + neighbor(2, 65003) + neighbor(3, 65004) + neighbor(4, 65005));
  const std::array ids{establish(1), establish(2), establish(3), establish(4)};
  announce(ids[0], {first_route}, via({65002}));
  announce(ids[3], {second_route}, via({65005}));
  ports[0].addresses.insert(ports[0].addresses.begin(), {address_of(1, 9), {address_of(1), 24}});
  engine().set_ports(now, ports, out);
  configure(kept + neighbor(2, 65003, "export = \"none\"\ndefault-route = true") +
            neighbor(3, 65004, "hold = \"9s\""));
  EXPECT_FALSE(ends[ids[0]].closed || ends[ids[1]].closed);
  EXPECT_THAT(ends[ids[1]].routes, testing::ElementsAre(testing::Key(Nlri{})));
  EXPECT_EQ(ends[ids[2]].error, Error::configuration_change);
  EXPECT_EQ(ends[ids[3]].error, Error::peer_deconfigured);
  EXPECT_EQ(kernel.size(), 1U);
  configure(kept + neighbor(2, 65003));
  EXPECT_THAT(ends[ids[1]].routes, testing::ElementsAre(testing::Key(first_route)));

  ends[ids[1]].routes.clear();
  send(ids[1], frame(MessageType::route_refresh, hex("0001 00 01")));
  EXPECT_EQ(ends[ids[1]].routes.size(), 1U);
}

}  // namespace
}  // namespace byway::bgp
