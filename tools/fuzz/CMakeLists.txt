# Only tools/fuzz.sh builds it. Other builds know it so that it is linted.
add_executable(byway-fuzz EXCLUDE_FROM_ALL
  anycast.cpp bgp.cpp bgp_samples.cpp config.cpp control.cpp dv.cpp main.cpp mrt.cpp ospf.cpp
  ospf_neighbor.cpp probes.cpp router.cpp scenario.cpp scratch.cpp state.cpp target.cpp
  topology.cpp tree.cpp)
target_compile_definitions(byway-fuzz PRIVATE BYWAY_SOURCE="${PROJECT_SOURCE_DIR}")
if(NOT BYWAY_SANITIZE)
  return()
endif()
# Of two definitions the first counts, so libFuzzer's main() replaces the daemon's.
target_link_options(byway-fuzz PRIVATE -fsanitize=fuzzer LINKER:--allow-multiple-definition)

set(BYWAY_FUZZ_BESIDE "" CACHE PATH "An ordinary build, for all of the fuzzer but the parsers")
if(NOT BYWAY_FUZZ_BESIDE)
  target_link_libraries(byway-fuzz PRIVATE $<TARGET_OBJECTS:bywayd>
    byway_dv_command byway_papers byway_serve byway_sim_command byway_uplink
    systemd prometheus-cpp-core)
  return()
endif()

# For CI, which has no time to compile the tree twice. A library is replaced whole, since GCC lets
# the functions of one unit rely on each other's registers.
foreach(library anycast bfd bgp config dv marks membership net ospf qos stamp topology trees uplink)
  get_target_property(sources byway_${library} SOURCES)
  get_target_property(folder byway_${library} SOURCE_DIR)
  list(TRANSFORM sources PREPEND ${folder}/)
  target_sources(byway-fuzz PRIVATE ${sources})
  target_compile_definitions(byway-fuzz PRIVATE
    $<TARGET_PROPERTY:byway_${library},COMPILE_DEFINITIONS>)
endforeach()
# No target runs the functions that call these in their own libraries.
target_sources(byway-fuzz PRIVATE
  ../../control/router/memory.cpp ../dv/order.cpp ../papers/scenario.cpp ../serve/options.cpp
  ../sim/configuration.cpp ../sim/events.cpp ../sim/reader.cpp ../sim/traffic.cpp)

find_package(tomlplusplus REQUIRED)
file(GLOB_RECURSE libraries CONFIGURE_DEPENDS ${BYWAY_FUZZ_BESIDE}/libbyway_*.a)
file(GLOB_RECURSE daemon ${BYWAY_FUZZ_BESIDE}/control/daemon/CMakeFiles/bywayd.dir/*.o)
target_link_libraries(byway-fuzz PRIVATE ${daemon} -Wl,--start-group ${libraries} -Wl,--end-group
  bpf crypto fmt::fmt nl-3 nl-route-3 prometheus-cpp-core pugixml spdlog systemd
  tomlplusplus::tomlplusplus unistring z)
