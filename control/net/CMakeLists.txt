byway_library(net SOURCES address.cpp bytes.cpp checksum.cpp text.cpp units.cpp LINKS fmt::fmt)
byway_test(net SOURCES address_test.cpp bytes_test.cpp text_test.cpp units_test.cpp LINKS byway_net)
