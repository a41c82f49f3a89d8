byway_library(packaging SOURCES command.cpp completion.cpp man_page.cpp LINKS byway_cli)

# The lab looks for bywayd beside byway.
install(TARGETS byway bywayd DESTINATION bin)
install(FILES 80-byway.preset DESTINATION lib/systemd/system-preset)
install(FILES bywayd.bash DESTINATION share/bash-completion/completions RENAME bywayd)
install(FILES bywayd.toml DESTINATION share/byway)
install(FILES ../topology/abilene.txt ../topology/ring6.txt DESTINATION share/byway/topology)
install(FILES ../prometheus/alerts.yml DESTINATION share/byway/prometheus)
install(DIRECTORY ../sim/examples DESTINATION share/byway/sim)
install(DIRECTORY ../papers DESTINATION share/byway FILES_MATCHING PATTERN *.toml)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs DESTINATION share/doc/byway)
install(FILES ${PROJECT_SOURCE_DIR}/README.md DESTINATION share/doc/byway)
install(FILES ${PROJECT_SOURCE_DIR}/LICENSE DESTINATION share/doc/byway RENAME copyright)
install(CODE "set(byway \"$<TARGET_FILE:byway>\")
              set(bywayd \"$<TARGET_FILE:bywayd>\")
              set(version ${PROJECT_VERSION})")
install(SCRIPT generate.cmake)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The byway maintainers" CACHE STRING "The package's Maintainer field")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "router with fast repair, traffic classes and anycast")
set(CPACK_PACKAGE_DESCRIPTION
"byway speaks OSPF, BGP and BFD, and keeps an emergency path for each next hop
ready in XDP and tc programs. The package holds the daemon, its command, the
lab, the planner and the simulator. Installing it starts nothing.")
# So that generate.cmake sees the prefix that the files will have.
set(CPACK_SET_DESTDIR ON)
set(CPACK_INSTALL_PREFIX /usr)
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION net)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS iproute2)
# `byway serve` loads it for a check by URL.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS libcurl4)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "bash-completion, bpftool, ethtool, graphviz, wireguard-tools")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA conffiles postinst postrm prerm)
list(TRANSFORM CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/debian/)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)

if(BYWAY_TESTS AND NOT BYWAY_SANITIZE)
  add_test(NAME Install.WorksAndTheDoctorFindsFaults
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/install_test.sh ${PROJECT_BINARY_DIR})
  set_tests_properties(Install.WorksAndTheDoctorFindsFaults PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 300)
  add_test(NAME Manual.HoldsForAnInstalledByway
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/manual_test.sh ${PROJECT_BINARY_DIR})
  set_tests_properties(Manual.HoldsForAnInstalledByway PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 600)
endif()
