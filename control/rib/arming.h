// Joins a plan with the marks that are signalled so far.
#pragma once

#include <functional>
#include <map>
#include <optional>

#include "control/marks/engine.h"
#include "control/rib/plan.h"

namespace byway::rib {

// Adds those that mark signalling may talk to.
void add_neighbors(const Plan& plan, marks::Neighbors& neighbors);

using Destinations = std::map<DestinationId, Destination>;

// Each next hop gets its repair if that is signalled, or else its stand-in. The plan's destinations
// are taken out of `before`, which spares making them anew. False if it had them all just so.
bool add_destinations(const Plan& plan, const marks::Engine& marks, Destinations& before,
                      Destinations& destinations);

// Whether every destination behind the failed adjacency has a repair through a working one, or
// could not be reached by converging either. A repair of the `moving` classes counts while it is
// being signalled: that is quicker than converging, and disturbs no other class.
bool is_covered(const Plan& plan, const marks::Engine& marks, const AdjacencyKey& failed,
                const std::function<bool(const AdjacencyKey&)>& works, ClassSet moving = {});

}  // namespace byway::rib
