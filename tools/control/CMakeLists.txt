find_package(ZLIB REQUIRED)

byway_library(control
  SOURCES anycast_graph.cpp client.cpp command.cpp graphviz.cpp render.cpp render_anycast.cpp
          render_classes.cpp render_uplinks.cpp mrt_command.cpp show_bgp.cpp
          reload_command.cpp trace_command.cpp watch_command.cpp
  LINKS byway_bgp byway_cli byway_dataplane byway_lab nlohmann_json::nlohmann_json ZLIB::ZLIB)
