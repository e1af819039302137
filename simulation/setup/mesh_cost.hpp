// What a mesh will take of time and memory, known before it is made, and so which solvers suit it.
#pragma once

#include "core/problem/problem.hpp"
#include "core/solver_choice.hpp"

namespace poreweave {

struct MeshSize {
  CellType type = CellType::interval;  // the commonest
  double cells = 0;
  Point proportions;  // the numbers of cells along the axes, up to a common factor
};

MeshSize size_of(const Mesh& mesh);

struct MeshCost {
  SolverChoice transport;
  SolverChoice limiter;
  SolverChoice flow;
  double memory = 0;  // bytes, at its peak
};

MeshCost mesh_cost(const Problem& problem, const MeshSettings& settings, const MeshSize& size);

}  // namespace poreweave
