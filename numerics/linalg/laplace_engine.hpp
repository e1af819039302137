// What a processor must do to solve with a graph Laplacian.
#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "numerics/linalg/graph_laplacian.hpp"
#include "numerics/linalg/krylov.hpp"

namespace poreweave {

class LaplaceEngine {
 public:
  virtual ~LaplaceEngine() = default;

  /// Improves `x` towards A⁻¹ b, and may be called again with another b. Both lie on the host. `b`
  /// has at least this rank's rows. `x` has room for the ghosts too, which come back out of date.
  /// If the matrix is split, all ranks call this together.
  virtual KrylovResult solve(std::span<const double> b, std::span<double> x,
                             const KrylovControls& controls) = 0;
};

/// The multigrid is made of `matrix`. If there is a `system` too, with the same rows and ghosts,
/// the engine solves with that, and `matrix` only preconditions it.
using LaplaceEngineFactory = std::function<std::unique_ptr<LaplaceEngine>(
    GraphLaplacian matrix, std::optional<GraphLaplacian> system)>;

LaplaceEngineFactory host_laplace_engines();

}  // namespace poreweave
