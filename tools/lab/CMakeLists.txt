byway_library(lab
  SOURCES
    answer.cpp callers.cpp converge.cpp delay_line.cpp ends.cpp flow.cpp lab.cpp lan.cpp layout.cpp
    machine.cpp netns.cpp network.cpp process.cpp record.cpp routes.cpp server.cpp shape.cpp
    spec.cpp suite.cpp suite_bird.cpp suite_byway.cpp suite_frr.cpp system.cpp tally.cpp tap.cpp
    transfer.cpp wait.cpp
  LINKS byway_config byway_net byway_topology nlohmann_json::nlohmann_json Threads::Threads
)
byway_library(lab_command
  SOURCES command.cpp command_flow.cpp command_up.cpp demo.cpp demo_anycast.cpp status.cpp
  LINKS byway_chaos byway_cli byway_lab
)
byway_test(lab SOURCES layout_test.cpp process_test.cpp routes_test.cpp spec_test.cpp tally_test.cpp
           LINKS byway_lab)
