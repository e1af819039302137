#include "numerics/stokes/solver.hpp"

#include <fmt/format.h>

namespace poreweave {

GraphLaplacian graph_of(const StokesMatrix& matrix) {
  constexpr float between_cubes = 0.1F;  // against 1 within a cube, so pairs form there first
  GraphLaplacian graph;
  graph.halo = matrix.halo;
  graph.first.reserve(matrix.halo.own + 1);
  graph.neighbours.reserve(matrix.neighbours.size());
  graph.weights.reserve(matrix.neighbours.size());
  const auto solid = static_cast<int>(matrix.halo.size());
  for (int row = 0; row < static_cast<int>(matrix.halo.own); ++row) {
    for (int direction = 0; direction < 6; ++direction) {
      const int other = matrix.neighbours[6UL * row + direction];
      if (other == solid || other == row) continue;
      graph.neighbours.push_back(other);

      graph.weights.push_back((matrix.in_cube[row] >> direction & 1U) != 0 ? 1 : between_cubes);
    }
    graph.first.push_back(graph.neighbours.size());
  }

  graph.diagonal.resize(matrix.halo.own);
  return graph;
}

void post_stokes_status(const StokesResult& so_far, double tolerance) {
  if (so_far.iterations % 8 != 0) return;
  allow_collective_interruption();
  post_status(fmt::format("flow: iteration {}, error about {:.2g}, going to {:.1e}",
                          so_far.iterations, so_far.error, tolerance));
}

}  // namespace poreweave
