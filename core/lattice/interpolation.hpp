// Values between a lattice's nodes.
#pragma once

#include "core/lattice/topology.hpp"
#include "core/subdomain.hpp"

namespace poreweave {

/// Multilinear in open fluid, and over the pores alone beside a grain. Inside a grain it is the
/// mean of the nearest pores, if there are any within `reach`.
Weights interpolate(const Topology& topology, const Point& at, double reach);

}  // namespace poreweave
