byway_library(chaos SOURCES command.cpp judge.cpp mischief.cpp settings.cpp trial.cpp
              LINKS byway_cli byway_control byway_lab)

# ASan keeps what is freed, so memory would never look flat.
if(BYWAY_TESTS AND NOT BYWAY_SANITIZE)
  add_test(NAME Chaos.OneMinute COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/minute_test.sh $<TARGET_FILE:byway>)
  set_tests_properties(Chaos.OneMinute PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 300)
endif()
