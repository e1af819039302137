// Steady diffusion through an image.
#pragma once

#include "numerics/linalg/laplace_engine.hpp"
#include "numerics/voxel/pore_flux.hpp"

namespace poreweave {

/// The free fluid's conductance over the image's, along an axis, to about 1e-10. The values are
/// fixed on the two end faces, unless the axis is periodic. Some pores must span the image.
/// Also gives the `flux`.
double formation_factor(const Topology& topology, int axis, PoreFlux& flux,
                        const LaplaceEngineFactory& make_engine);

}  // namespace poreweave
