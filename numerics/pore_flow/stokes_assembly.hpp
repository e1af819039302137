// The finite-volume equations of Stokes flow on a staggered grid.
#pragma once

#include "core/grid/connectivity.hpp"
#include "numerics/pore_flow/staggered_grid.hpp"

namespace poreweave {

/// What the right side of the side equations is made of. Velocities are as μ u / h.
struct SideLoads {
  /// An equation that takes the pressure beyond an open face.
  struct Pressure {
    std::size_t equation = 0;
    std::size_t condition = 0;  // of the setting
    double factor = 0;
    double open_area = 0;  // its part of its pore's OpenFaces::area; set only with the matrix
  };

  std::vector<double> fixed;  // by equation: from given velocities and the body force
  std::vector<Pressure> pressures;
};

/// Assembles the loads alone, for a matrix that is already there.
SideLoads assemble_side_loads(const FlowSetting& setting);

StokesMatrix assemble_stokes(const StaggeredGrid& grid, const FlowSetting& setting,
                             const Clusters& clusters, SideLoads& loads);

}  // namespace poreweave
