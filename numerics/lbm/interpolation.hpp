// Values between a lattice's nodes.
#pragma once

#include "core/grid/topology.hpp"
#include "core/subdomain/subdomain.hpp"

namespace poreweave {

/// Multilinear in open fluid, and over the pores alone beside a grain. See
/// Subdomain::interpolation.
Weights interpolate(const Topology& topology, const Point& at, double reach);

/// The pores' shares of a window centred on `at`, as wide as the grid allows up to `width`.
Weights window_average(const Topology& topology, const Point& at, double width);

}  // namespace poreweave
