// What a processor must do for Stokes flow on a staggered grid. See passes.hpp for the equations.
#pragma once

#include <span>

#include "core/ranks/halo.hpp"
#include "numerics/engines.hpp"
#include "numerics/stokes/passes.hpp"

namespace poreweave {

/// The pores come first among a rank's own rows. The others hold the faces on the lower sides.
struct StokesMatrix {
  std::size_t pores = 0;
  Halo halo;
  int longest_edge = 0;          // of the box, in cells
  std::vector<int> neighbours;   // see StokesStencil; the solid's row follows the ghosts
  std::vector<Quadf> diagonals;  // with those rows
  /// By row, a bit for each direction that stays within a cube of 2 × 2 × 2 sites.
  std::vector<std::uint8_t> in_cube;
  std::vector<OpenFaces> open;  // by row

  // See SideEquations.
  std::vector<std::size_t> unknowns;
  std::vector<std::size_t> first{0};
  std::vector<std::size_t> columns;
  std::vector<double> entries;
};

struct StokesLoads {
  Quad<double> force{};         // on the faces of the stencil
  std::vector<double> sides;    // by side equation
  double size = 0;              // roughly their Euclidean norm, over all ranks
  double of_last_solution = 0;  // the multiple of it to start from
};

struct StokesResult {
  long iterations = 0;
  double error = 0;  // of the velocities in the energy norm, relative, as the residual tells it
  double work = 0;   // of the residual on the solution, r·x
  bool converged = false;
};

class StokesEngine {
 public:
  virtual ~StokesEngine() = default;

  /// With a tolerance that rounding does not allow, it goes as far as it can.
  virtual StokesResult solve(const StokesLoads& loads, double tolerance, long max_iterations) = 0;
  /// In place of its last one, by row and ghost.
  virtual void set_solution(std::span<const Quad<double>> values) = 0;
  /// By row and ghost. After the `last`, it has freed its memory and cannot solve again.
  virtual std::vector<Quad<double>> solution(bool last) = 0;
};

}  // namespace poreweave
