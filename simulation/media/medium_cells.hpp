// Gives a mesh's material the coefficients of its upscaled medium, cell by cell if that has blocks.
#pragma once

#include "core/problem/problem.hpp"
#include "core/run/state.hpp"

namespace poreweave {

/// Assigns the porosity, the formation factors and the permeabilities of `mesh.upscaled`. Returns
/// whether its blocks cover all of the mesh's cells.
bool assign_conductivities(const MediumSource& source, int dimension, MeshState& mesh);

/// After the conductivities: assigns the dispersivities and the immobile water, if the medium has a
/// dispersion. The porosity becomes the mobile one.
void assign_dispersion(const MediumSource& source, MeshState& mesh);

}  // namespace poreweave
