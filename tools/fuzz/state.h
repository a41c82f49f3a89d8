// restart.bin, for the target that reads it and for the one that takes over from it.
#pragma once

#include "control/router/memory.h"

namespace byway::fuzz {

// Of the router that ospf_neighbor.h describes. It has every field.
Bytes sample_record();
// With the checksum mended.
Result<router::Record, router::RecordError> mended_record(ByteView bytes);

}  // namespace byway::fuzz
