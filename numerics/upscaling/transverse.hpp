// Dispersion across an image's flow, from one steady solve.
#pragma once

#include "numerics/upscaling/rock_flow.hpp"

namespace poreweave {

/// The dispersion coefficient of the rock's pore water across the flow, over the diffusivity. It is
/// taken along the image's widest other axis. Throws RunError.
double transverse_coefficient(const RockFlow& flow);

}  // namespace poreweave
