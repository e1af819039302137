// Whether an image's staircase is to be taken as cubes, or as the picture of a smooth wall.
#pragma once

#include "core/grid/topology.hpp"

namespace poreweave {

/// From 0 for cubes to 1. Cubes add resistance, which makes up for some of what the grid misses in
/// narrow throats. In wide pores it is the larger error. Splitting the voxels changes nothing.
double wall_smoothness(const Topology& topology);

}  // namespace poreweave
