// How much a staggered grid's permeability exceeds that of the same voxels on a far finer one.
#pragma once

#include "numerics/voxel/pore_flux.hpp"

namespace poreweave {

/// An estimate from the flow alone, relative to the finer grid's value.
double permeability_grid_error(const Topology& topology, const PoreFlux& flow);

}  // namespace poreweave
