find_package(nlohmann_json REQUIRED)

byway_library(dataplane
  SOURCES adjacency_maps.cpp cleanup.cpp cover.cpp helper_device.cpp hooks.cpp inspect.cpp
          journal.cpp libbpf_warnings.cpp maps.cpp mirror.cpp ports.cpp pins.cpp placement.cpp
          precedence.cpp advice.cpp class_maps.cpp echo_memory.cpp encapsulation.cpp queues.cpp
          prefix_table.cpp program.cpp reconciler.cpp requirements.cpp route_maps.cpp
          route_writer.cpp udp_frame.cpp uplink_flows.cpp uplink_maps.cpp uplink_routing.cpp
          exterior_routes.cpp gates.cpp tracer.cpp
          anycast_flows.cpp anycast_maps.cpp exit_maps.cpp group_entry.cpp
  LINKS byway_config byway_netlink)
target_link_libraries(byway_dataplane PRIVATE byway_skeleton gate_skeleton
                                              nlohmann_json::nlohmann_json)

byway_library(testbed SOURCES testbed.cpp LINKS byway_dataplane PkgConfig::LIBBPF)

byway_test(dataplane
  SOURCES class_test.cpp classify_test.cpp cover_test.cpp echo_test.cpp forwarding_test.cpp
          patience_test.cpp precedence_test.cpp prefix_table_test.cpp
          anycast_test.cpp exits_test.cpp steering_test.cpp full_maps_test.cpp tracer_test.cpp
          journal_test.cpp
  LINKS byway_testbed)
