cmake_minimum_required(VERSION 3.25)

find_program(CCACHE ccache)
if(CCACHE)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CCACHE})
endif()

project(byway VERSION 0.1.0 LANGUAGES CXX)

option(BYWAY_TESTS "Build the tests" ON)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
# Assertions guard against our own bugs, so a release keeps them.
set(CMAKE_CXX_FLAGS_RELEASE "-O2")
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
# Each target compiles as one unit, so that the compiler and clang-tidy parse the standard library
# once for it. File-local names must therefore differ within a folder.
option(CMAKE_UNITY_BUILD "Compile each target as one unit" ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

add_compile_options(-Wall -Wextra -Wshadow -Wconversion -Wno-sign-conversion
                    -Wno-missing-field-initializers -Werror)
include_directories(${PROJECT_SOURCE_DIR})

# It needs clang. tools/test-sanitized.sh and tools/fuzz.sh set it.
option(BYWAY_SANITIZE "Compile with ASan and UBSan, and build the fuzzer" OFF)
if(BYWAY_SANITIZE)
  add_compile_options(-fsanitize=address,undefined,fuzzer-no-link -fno-sanitize-recover=all
                      -fno-omit-frame-pointer -gline-tables-only -gdwarf-4)
  # ASan alone misses an index that is past a container's size but within its capacity.
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=address,undefined)
endif()

find_package(fmt REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)

if(BYWAY_TESTS)
  enable_testing()
  find_package(GTest REQUIRED)
endif()

# byway_library(NAME SOURCES file... [LINKS target...]) makes the static library byway_NAME.
function(byway_library name)
  cmake_parse_arguments(ARG "" "" "SOURCES;LINKS" ${ARGN})
  add_library(byway_${name} STATIC ${ARG_SOURCES})
  target_link_libraries(byway_${name} PUBLIC ${ARG_LINKS})
endfunction()

# byway_test(NAME SOURCES file... [LINKS target...]) makes the test program build/tests/NAME_test.
# The tests that match the GoogleTest filter after ALONE get the machine to themselves.
function(byway_test name)
  if(NOT BYWAY_TESTS)
    return()
  endif()
  cmake_parse_arguments(ARG "" "ALONE" "SOURCES;LINKS" ${ARGN})
  add_executable(${name}_test ${ARG_SOURCES})
  set_target_properties(${name}_test PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  target_compile_options(${name}_test PRIVATE $<IF:$<BOOL:${BYWAY_SANITIZE}>,-O0,-Og>)
  target_link_libraries(${name}_test PRIVATE ${ARG_LINKS} GTest::gmock GTest::gtest_main)
  gtest_discover_tests(${name}_test DISCOVERY_MODE PRE_TEST TEST_FILTER "*-${ARG_ALONE}"
                       PROPERTIES TIMEOUT 300)
  if(ARG_ALONE)
    gtest_discover_tests(${name}_test DISCOVERY_MODE PRE_TEST TEST_FILTER "${ARG_ALONE}"
                         PROPERTIES TIMEOUT 300 RUN_SERIAL TRUE)
  endif()
endfunction()

add_subdirectory(bpf)
add_subdirectory(netlink)
add_subdirectory(control)
add_subdirectory(tools)
# Under the sanitizers, daemons would miss the scenarios' timers.
if(BYWAY_TESTS AND NOT BYWAY_SANITIZE)
  add_subdirectory(netns-tests)
endif()
