// The scheme that flux correction falls back on: lumped masses, discrete upwinding and implicit
// Euler. Its matrix is an M-matrix, so it keeps the bounds in any step, on any cell.
#pragma once

#include <array>

#include "core/bounds.hpp"
#include "cpu/fem/assembly/semi_discrete.hpp"
#include "cpu/fem/limiting/flux_limiter.hpp"
#include "cpu/sparse/linear_solver.hpp"

namespace poreweave::fem {

/// What the high-order scheme did with one species in a stage, by unknown.
struct HighOrderStage {
  Eigen::VectorXd before;
  Eigen::VectorXd mean;         // at which the fluxes were taken
  Eigen::VectorXd transported;  // the change, without the reactions'
  Eigen::VectorXd loads;        // the rates from sources, boundaries and interfaces
};

/// Of the high-order matrices, with positive lumped masses.
NodeGraph node_graph(const Operators& high, const Sparse& interface_stiffness,
                     std::span<const int> fixed);

class LowOrderScheme {
 public:
  LowOrderScheme(MatrixKind kind, const SolverChoice& choice, Eigen::Index size,
                 std::span<const int> fixed)
      : fixed_(fixed), solver_(kind, choice, size, fixed) {}

  /// From the high-order matrices, which must outlast it. Unless `near_the_last`, it is factorised
  /// anew.
  void assemble(const NodeGraph& graph, const Operators& high, const Sparse& interface_stiffness,
                double substep, bool near_the_last);

  [[nodiscard]] LinearSolver& solver() { return solver_; }

  /// How far the loads would move each value, if no neighbour took part of them.
  [[nodiscard]] Eigen::VectorXd load_changes(const HighOrderStage& stage) const;
  /// Solves with these `shares` of the loads, and gives the fluxes that lead from there to
  /// `target`. That holds the fixed values too.
  [[nodiscard]] AntidiffusiveFluxes fluxes(const HighOrderStage& stage, double length,
                                           const Eigen::VectorXd& shares,
                                           const Eigen::VectorXd& target, const Bounds& bounds);

 private:
  /// Of an edge from i to j: the entries (i, j) and (j, i).
  struct Entries {
    double mass_ij, mass_ji, stiffness_ij, stiffness_ji;
    int ij, ji;  // their places

    [[nodiscard]] double diffusion() const { return std::max({0.0, stiffness_ij, stiffness_ji}); }
  };

  /// Calls `visit(edge, i, j, entries)`.
  template <class Visit>
  void for_each_edge(const Visit& visit) const;

  std::span<const int> fixed_;
  LinearSolver solver_;
  double substep_ = 0;
  const NodeGraph* graph_ = nullptr;
  const Sparse* mass_ = nullptr;
  const Sparse* stiffness_ = nullptr;
  std::array<Sparse, 2> widened_;  // those two, where interfaces or recirculation add entries
  Eigen::SparseMatrix<double> fixed_columns_;
  // By unknown.
  Eigen::VectorXd row_sums_;   // of its matrix
  Eigen::VectorXd outflow_;    // the rate of the fluid that leaves through outer boundaries
  Eigen::VectorXd withdrawn_;  // and of that whose solute is in the loads
};

}  // namespace poreweave::fem
