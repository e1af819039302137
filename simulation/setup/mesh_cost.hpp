// What a mesh will take of time and memory, known before it is made, and so which solvers suit it.
#pragma once

#include "core/problem/problem.hpp"
#include "core/solver_choice.hpp"

namespace poreweave {

struct MeshSize {
  CellType type = CellType::interval;  // the commonest
  double cells = 0;
  Point proportions;  // of the cells along each axis
};

MeshSize size_of(const Mesh& mesh);

/// Times are seconds on the reference processor: see MachineSpeed.
struct MeshCost {
  SolverChoice transport;
  SolverChoice limiter;
  SolverChoice flow;
  double memory = 0;        // bytes, at its peak
  double before_steps = 0;  // set-up and flow
  double rebuild = 0;       // assembly and factorisations, of all species
  double substep = 0;       // likewise
  double flow_solve = 0;    // with its factors at hand
};

/// Of the steps: those before which the walls, the flow or the step's length change.
double share_of_changes(const Problem& problem);

MeshCost mesh_cost(const Problem& problem, const MeshSettings& settings, const MeshSize& size);

}  // namespace poreweave
