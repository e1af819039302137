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

  /// Improves `x`, which has room for its ghosts.
  virtual KrylovResult solve(std::span<const double> b, std::span<double> x,
                             const KrylovControls& controls) = 0;
};

/// The multigrid is made of `matrix`. If there is a `system` too, that is what is solved.
using LaplaceEngineFactory = std::function<std::unique_ptr<LaplaceEngine>(
    GraphLaplacian matrix, std::optional<GraphLaplacian> system)>;

LaplaceEngineFactory host_laplace_engines();

}  // namespace poreweave
