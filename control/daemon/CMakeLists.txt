find_package(Boost 1.81 CONFIG REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(spdlog REQUIRED)
pkg_check_modules(LIBSYSTEMD REQUIRED IMPORTED_TARGET libsystemd)
pkg_check_modules(prometheus REQUIRED IMPORTED_TARGET prometheus-cpp-core)

# What `byway serve` shares with the daemon.
byway_library(loop SOURCES files.cpp link_socket.cpp log.cpp loop.cpp socket_message.cpp
  LINKS byway_config byway_netlink Boost::headers spdlog::spdlog Threads::Threads)

add_executable(bywayd bfd_thread.cpp control_socket.cpp daemon.cpp dv_socket.cpp kernel_routes.cpp
                      main.cpp requests.cpp restart_file.cpp
                      class_requests.cpp stamp_sockets.cpp ping_socket.cpp uplinks.cpp
                      uplinks_json.cpp anycast_requests.cpp bgp_driver.cpp bgp_requests.cpp
                      chronicle.cpp log_limit.cpp metrics.cpp metrics_socket.cpp observer.cpp
                      operation_requests.cpp reloader.cpp state_file.cpp
                      border_driver.cpp tcp_sockets.cpp topology_request.cpp
                      limits.cpp trace_request.cpp)
target_compile_definitions(bywayd PRIVATE BYWAY_VERSION="${PROJECT_VERSION}")
target_link_libraries(bywayd PRIVATE byway_bfd byway_bgp byway_dataplane byway_loop byway_router
                                     byway_uplink Boost::headers nlohmann_json::nlohmann_json
                                     PkgConfig::LIBSYSTEMD PkgConfig::prometheus spdlog::spdlog
                                     Threads::Threads)
