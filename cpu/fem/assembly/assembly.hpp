// The matrices of `mass du/dt + stiffness u = supplies`, over a whole mesh or a part of it.
#pragma once

#include "cpu/fem/space/medium.hpp"
#include "cpu/fem/space/rules.hpp"
#include "cpu/sparse/sparse.hpp"

namespace poreweave::fem {

/// Turns a field's values at points into rates at the unknowns.
struct Supply {
  std::vector<Point> points;
  Sparse spread;  // [unknown][point]
};

struct Operators {
  Sparse mass;
  Sparse stiffness;
  Sparse outflow;  // [boundary][unknown]: the part of `stiffness` that leaves with the fluid
  /// Each boundary's, then the source's. Those that are not needed have no points.
  std::vector<Supply> supplies;
  double greatest_peclet = 0;
};

/// The supplies are for those `species`. It fills `operators`, since Eigen would copy them to
/// return them.
void assemble(const Space& space, const Medium& medium, const Domain& domain, double t,
              std::span<const std::size_t> species, Operators& operators);

/// The volume of fluid that each unknown stands for.
Eigen::VectorXd fluid_volumes(const Operators& operators);

}  // namespace poreweave::fem
