// The properties of a mesh's porous medium.
#pragma once

#include "core/flow/flow_problem.hpp"
#include "core/upscaled.hpp"

namespace poreweave {

struct Material {
  GroupField porosity;
  std::array<GroupField, 3> formation_factor;  // by axis
  Permeability permeability;
  GroupField longitudinal_dispersivity;
  GroupField transverse_dispersivity;

  /// Takes the coefficients that `medium` has, for all its cells.
  void adopt(const Upscaled& medium, int dimension) {
    std::ranges::fill(porosity, medium.porosity);
    for (int axis = 0; axis < dimension; ++axis) {
      if (medium.formation_factor[axis])
        std::ranges::fill(formation_factor[axis], *medium.formation_factor[axis]);
      if (medium.permeability[axis])
        std::ranges::fill(permeability[axis], *medium.permeability[axis]);
    }
  }
};

}  // namespace poreweave
