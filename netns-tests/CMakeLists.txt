find_package(nlohmann_json REQUIRED)

byway_library(scenario SOURCES courier.cpp fixture.cpp network_scenario.cpp tun_link.cpp
              LINKS byway_lab nlohmann_json::nlohmann_json GTest::gmock)
target_compile_options(byway_scenario PRIVATE -Og)
target_compile_definitions(byway_scenario PUBLIC
  BYWAY_PROGRAMS="${PROJECT_BINARY_DIR}" BYWAY_SOURCE="${PROJECT_SOURCE_DIR}")
add_dependencies(byway_scenario byway bywayd)

byway_test(edge SOURCES bad_link_test.cpp edge_test.cpp queues_test.cpp LINKS byway_scenario)

byway_test(dv SOURCES dv_command_test.cpp dv_process.cpp dv_test.cpp LINKS byway_scenario)

byway_test(links SOURCES carriage_test.cpp shape_test.cpp LINKS byway_scenario)
byway_test(peers SOURCES peers_test.cpp plan_live_test.cpp reload_test.cpp watching_test.cpp
                   guards_test.cpp trace_test.cpp trust_test.cpp
           LINKS byway_control byway_scenario)

byway_test(netns
  SOURCES
    armed_test.cpp
    failover_test.cpp
    handover_test.cpp
    healing_test.cpp
    host_rules_test.cpp
    interfaces_test.cpp
    interop_test.cpp
    lab_command_test.cpp
    lab_test.cpp
    lifecycle_test.cpp
    malformed_test.cpp
    mixed_test.cpp
    operation_test.cpp
    own_traffic_test.cpp
    path_choice_test.cpp
    restart_test.cpp
    simulator_test.cpp
    traffic_test.cpp
  # These count every packet, or hold other vendors to fast BFD.
  ALONE "Handover.*:Restart.*:*/Restart*:Interop.*"
  LINKS byway_scenario
)

byway_test(uplinks SOURCES conversation.cpp uplink_scenario.cpp uplinks_test.cpp
           LINKS byway_netlink byway_scenario)

byway_test(classes SOURCES classes_test.cpp
  # These need the lab's delays to be the only ones.
  ALONE "Degraded.*"
  LINKS byway_scenario
)

byway_test(anycast SOURCES agent_test.cpp anycast_paths_test.cpp
  anycast_scenario.cpp groups_test.cpp membership_test.cpp
  LINKS byway_membership byway_scenario
)

byway_test(bgp_netns SOURCES bgp_peers_test.cpp bgp_scenario.cpp bgp_table_test.cpp mrt_test.cpp
  # These count every packet, or hold other vendors to BFD.
  ALONE "BgpPeers.Carries*:BgpPeers.Restarts*:BgpPeers.Drains*:BgpTable.*"
  LINKS byway_bgp byway_scenario
)

byway_test(exits SOURCES exits_test.cpp LINKS byway_scenario)

byway_test(bgp_classes_netns SOURCES bgp_classes_test.cpp bgp_scenario.cpp
  # These need the lab's delays to be the only ones.
  ALONE "BetweenDomains.*"
  LINKS byway_scenario
)
