find_package(pugixml REQUIRED)

byway_library(papers
  SOURCES anycast_network.cpp cer.cpp chart.cpp command.cpp compare.cpp graphs.cpp mrc.cpp
          qos_bgp.cpp report.cpp rivals.cpp scenario.cpp tap.cpp transfers.cpp weighted.cpp
  LINKS byway_bgp_internet byway_cli byway_loop byway_paths byway_sim byway_topology
        nlohmann_json::nlohmann_json pugixml::pugixml
)
byway_test(papers SOURCES experiments_test.cpp rivals_test.cpp LINKS byway_papers)
if(BYWAY_TESTS)
  target_compile_definitions(papers_test PRIVATE BYWAY_SCENARIOS="${CMAKE_CURRENT_SOURCE_DIR}")
endif()
