// How a mesh's linear systems are solved.
#pragma once

namespace poreweave {

struct SolverChoice {
  bool iterative = false;
  int most_iterations = 1000;  // of one solve
  bool may_factorise = false;  // past that count, solve directly; otherwise the run fails
  double tolerance = 1e-10;    // of the residual, relative
};

}  // namespace poreweave
