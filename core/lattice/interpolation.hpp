// Values between a lattice's nodes.
#pragma once

#include "core/lattice/topology.hpp"
#include "core/subdomain.hpp"

namespace poreweave {

/// Multilinear in open fluid, and over the pores alone beside a grain. Inside a grain it is the
/// mean of the nearest pores, if there are any within `reach`.
Weights interpolate(const Topology& topology, const Point& at, double reach);

/// The mean over the pores in a window centred on `at`, as wide as the grid allows up to `width`.
/// Empty if the window is all pore or all solid.
Weights window_average(const Topology& topology, const Point& at, double width);

}  // namespace poreweave
