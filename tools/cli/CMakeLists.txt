find_package(CLI11 REQUIRED)

byway_library(cli SOURCES command.cpp output_file.cpp table.cpp LINKS byway_net)
target_link_libraries(byway_cli PRIVATE CLI11::CLI11)
# Parsing a command line needs no speed, and optimising CLI11 triples its build time.
set_source_files_properties(command.cpp PROPERTIES
  COMPILE_OPTIONS -O0 COMPILE_DEFINITIONS BYWAY_VERSION="${PROJECT_VERSION}")
byway_test(cli SOURCES command_test.cpp output_file_test.cpp table_test.cpp LINKS byway_cli)

add_executable(byway main.cpp)
target_link_libraries(byway PRIVATE
  byway_bench
  byway_cli
  byway_control
  byway_doctor
  byway_dv_command
  byway_lab_command
  byway_packaging
  byway_papers
  byway_plan
  byway_serve
  byway_sim_command
)
