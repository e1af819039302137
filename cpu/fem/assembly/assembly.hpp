// The matrices of `mass du/dt + stiffness u = supplies`, over a whole mesh or a part of it.
#pragma once

#include "cpu/fem/space/medium.hpp"
#include "cpu/fem/space/rules.hpp"
#include "cpu/sparse/sparse.hpp"

namespace poreweave::fem {

/// The quadrature of a source or of a boundary's data. `spread` times the field's values at
/// `points` gives the amount a time that each unknown receives.
struct Supply {
  std::vector<Point> points;
  Sparse spread;  // [unknown][point]
};

struct Operators {
  Sparse mass;       // [unknown][unknown]: volumes of fluid, times Storage::factors
  Sparse stiffness;  // [unknown][unknown]: volumes a time, by advection and dispersion
  Sparse outflow;    // [boundary][unknown]: the part of `stiffness` that leaves with the fluid
  /// One for each boundary, and last one for the source. A supply that is not needed has no points.
  std::vector<Supply> supplies;
  double greatest_peclet = 0;
};

/// Assembles the Galerkin matrices, with SUPG, over `domain` at time `t`. The supplies' points
/// resolve the data of the given `species`. `operators` is filled in place, since Eigen would copy
/// sparse matrices to return them.
void assemble(const Space& space, const Medium& medium, const Domain& domain, double t,
              std::span<const std::size_t> species, Operators& operators);

/// The volume of fluid that each unknown stands for.
Eigen::VectorXd fluid_volumes(const Operators& operators);

}  // namespace poreweave::fem
