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
  Eigen::VectorXd mean;         // the θ-weighted values, at which the fluxes were taken
  Eigen::VectorXd transported;  // the change, without the reactions'
  Eigen::VectorXd loads;        // the rates from sources, boundaries and interfaces
};

/// The graph of the high-order stiffness matrix, with positive lumped masses.
NodeGraph node_graph(const Operators& high, const Sparse& interface_stiffness,
                     std::span<const int> fixed);

class LowOrderScheme {
 public:
  LowOrderScheme(MatrixKind kind, const SolverChoice& choice, Eigen::Index size,
                 std::span<const int> fixed)
      : fixed_(fixed), solver_(kind, choice, size, fixed) {}

  /// Builds the matrix from `high`, and must precede the calls below. `graph` and `high` must
  /// outlast those calls. With `near_the_last` the old factors may stay: see Factorisation::update.
  void assemble(const NodeGraph& graph, const Operators& high, const Sparse& interface_stiffness,
                double substep, bool near_the_last);

  [[nodiscard]] LinearSolver& solver() { return solver_; }

  /// How far the loads would move each value, if no neighbour took part of them.
  [[nodiscard]] Eigen::VectorXd load_changes(const HighOrderStage& stage) const;
  /// Solves the low-order scheme with these `shares` of each node's loads. Returns the fluxes that
  /// lead from its solution to the high-order values `target`, which also give the fixed values.
  [[nodiscard]] AntidiffusiveFluxes fluxes(const HighOrderStage& stage, double length,
                                           const Eigen::VectorXd& shares,
                                           const Eigen::VectorXd& target, const Bounds& bounds);

 private:
  /// The matrices' entries (i, j) and (j, i), for an edge from i to j.
  struct Entries {
    double mass_ij, mass_ji, stiffness_ij, stiffness_ji;
    int ij, ji;  // their places in the arrays of values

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
  /// Copies of the stiffness and the mass on one pattern, where interfaces or recirculation add
  /// entries.
  std::array<Sparse, 2> widened_;
  Eigen::SparseMatrix<double> fixed_columns_;
  // By unknown.
  Eigen::VectorXd row_sums_;   // of its matrix
  Eigen::VectorXd outflow_;    // the rate of the fluid that leaves through outer boundaries
  Eigen::VectorXd withdrawn_;  // the rate of the fluid whose solute the loads take out
};

}  // namespace poreweave::fem
