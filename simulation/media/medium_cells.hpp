// Gives a mesh's material the coefficients of its upscaled medium, cell by cell if that has blocks.
#pragma once

#include "core/problem/problem.hpp"
#include "core/run/state.hpp"

namespace poreweave {

/// The porosity, formation factors and permeabilities. Says whether the blocks cover the mesh.
bool hand_over_conductivities(const MediumSource& source, int dimension, MeshState& mesh);

/// The dispersivities and the immobile water, if the medium has an entry. The porosity becomes the
/// mobile one.
void hand_over_dispersion(const MediumSource& source, MeshState& mesh);

}  // namespace poreweave
