// What the targets for BGP and for MRT share.
#pragma once

#include "control/bgp/table.h"
#include "control/bgp/update.h"

namespace byway::fuzz {

// Whole messages, which among them have every attribute that we read.
std::vector<Bytes> sample_updates(bgp::Asn sender, const Address& address,
                                  const bgp::Dialect& dialect);

// As `byway show bgp` does.
void report_routes(const bgp::Table& table);

}  // namespace byway::fuzz
