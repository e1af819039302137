// What a processor must do for Stokes flow on a staggered grid. See passes.hpp for the equations.
#pragma once

#include <span>

#include "core/ranks/halo.hpp"
#include "numerics/engines.hpp"
#include "numerics/linalg/border.hpp"
#include "numerics/stokes/passes.hpp"

namespace poreweave {

/// One rank's part of the matrix, in units of the cell and the viscosity. The pores come first
/// among its own rows. The other own rows hold the faces on the lower sides of the box. The ghosts
/// follow, and then one row for all solid.
struct StokesMatrix {
  std::size_t pores = 0;
  Halo halo;
  int longest_edge = 0;          // of the box, in cells
  std::vector<int> neighbours;   // [own row][6]; see StokesStencil
  std::vector<Quadf> diagonals;  // by own row, ghost and the solid's row
  /// By row, a bit for each direction that stays within a cube of 2 × 2 × 2 sites.
  std::vector<std::uint8_t> in_cube;
  std::vector<OpenFaces> open;  // by own row

  // The equations at the sides of the box, in compressed rows; see SideEquations.
  std::vector<std::size_t> unknowns;
  std::vector<std::size_t> first{0};
  std::vector<std::size_t> columns;
  std::vector<double> entries;

  /// An open face that takes a pressure from the border. Its equation gains -`inward` (F m), and
  /// the border loses the flow `inward` u through it.
  struct BorderFace {
    std::size_t equation = 0;
    double inward = 0;     // its area, with the sign of a velocity that enters
    double open_area = 0;  // its part of its pore's OpenFaces::area
  };
  /// Pressures beyond the lattice that are solved for with it, or null. It must outlive the engine.
  Border* border = nullptr;
  std::vector<BorderFace> border_faces;  // by link of the border, whose row is the face's pore
};

/// The matrix of several lattices side by side, none of which has a border. `rows` gets each one's
/// own rows among the whole's. Their side equations follow each other.
StokesMatrix side_by_side(std::vector<StokesMatrix> parts, std::vector<std::vector<int>>& rows);

/// The right side b, in units of a pressure.
struct StokesLoads {
  Quad<double> force{};             // on the faces of the stencil
  std::vector<double> sides;        // by side equation
  double size = 0;                  // roughly their Euclidean norm, over all ranks
  double of_last_solution = 0;      // the solve starts from the last solution times this
  std::vector<double> border = {};  // the flows into the border, as a right side of that
};

struct StokesResult {
  long iterations = 0;
  double error = 0;  // of the velocities in the energy norm, relative, as the residual tells it
  double work = 0;   // of the residual on the solution, r·x
  bool converged = false;
};

/// Solves with one matrix, for any number of loads: `solve`, and then `solution`. It keeps its last
/// solution, which is zero at first. A row of that is three velocities, as μ u / h, and a pressure.
/// All ranks solve together.
class StokesEngine {
 public:
  virtual ~StokesEngine() = default;

  /// Iterates until StokesResult::error is at most the `tolerance`. If rounding does not allow
  /// that, it goes as far as it can.
  virtual StokesResult solve(const StokesLoads& loads, double tolerance, long max_iterations) = 0;
  /// Replaces the last solution, by row and ghost.
  virtual void set_solution(std::span<const Quad<double>> values) = 0;
  /// The border's part of the last solution, to read or to replace.
  virtual std::span<double> border_solution() = 0;
  /// The solution, by row and ghost. With `last` the engine first frees its matrix, and cannot
  /// solve again.
  virtual std::vector<Quad<double>> solution(bool last) = 0;
};

}  // namespace poreweave
