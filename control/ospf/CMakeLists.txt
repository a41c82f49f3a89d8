find_package(OpenSSL REQUIRED COMPONENTS Crypto)

byway_library(ospf
  SOURCES adjacency.cpp body.cpp configure.cpp describe.cpp election.cpp engine.cpp exchange.cpp
          extension.cpp externals.cpp flooding.cpp graph.cpp hello.cpp instance.cpp lsa.cpp lsdb.cpp
          origination.cpp reading.cpp receive.cpp report.cpp restart.cpp seal.cpp status.cpp
          transmit.cpp wire.cpp
  LINKS byway_net OpenSSL::Crypto)
target_compile_definitions(byway_ospf PRIVATE OPENSSL_API_COMPAT=10101)

byway_test(ospf SOURCES adjacency_test.cpp flooding_test.cpp restart_test.cpp wire_test.cpp
  LINKS byway_ospf)
