byway_library(router
  SOURCES core.cpp detection.cpp hold.cpp instance.cpp port_view.cpp reporting.cpp router.cpp
          damping.cpp externals.cpp handover.cpp memory.cpp restart.cpp settings.cpp standing.cpp
          enrolment.cpp lane.cpp ranking.cpp
          borders.cpp class_history.cpp class_reports.cpp loads.cpp measuring.cpp probing.cpp
          anycast_view.cpp anycasting.cpp member_routes.cpp
          dv_settings.cpp dv_source.cpp succession.cpp
  LINKS byway_config byway_dv byway_membership byway_ospf byway_rib byway_stamp byway_trees)
byway_test(borders SOURCES borders_test.cpp LINKS byway_router)
