byway_library(sim_command
  SOURCES command.cpp configuration.cpp events.cpp flow.cpp improvise.cpp json_report.cpp pcap.cpp
          reader.cpp run.cpp scenario.cpp stage.cpp text_report.cpp timeline.cpp traffic.cpp
          values.cpp
  LINKS byway_cli byway_lab byway_loop byway_sim nlohmann_json::nlohmann_json
)
byway_test(sim_command SOURCES reader_test.cpp run_test.cpp LINKS byway_sim_command)
if(BYWAY_TESTS)
  target_compile_definitions(sim_command_test PRIVATE BYWAY_EXAMPLES="${CMAKE_CURRENT_SOURCE_DIR}/examples")
endif()
