// Unknowns y that border a graph Laplacian L, and stay on the host: a mesh's pressures beside a
// lattice's. They meet the Laplacian's rows x through a few values m = M y, and through links. Link
// j has the weight g_j, and joins its row to the value (F m)_j. The energy of the whole is
//
//   x·L x + Σ g_j (x_j - (F m)_j)² + y·K y
//
// The root rank has y, K and M. Each rank has all of m, and its own links.
//
// A border vector is m followed by y. In a right side or a residual, the first part holds this
// rank's amounts on the values, which stand for Mᵀ times their sum over the ranks. So the inner
// product of the two kinds is the sum over the ranks of their plain inner products.
#pragma once

#include <functional>

#include "core/matrix_entries.hpp"
#include "numerics/linalg/graph_laplacian.hpp"

namespace poreweave {

/// Solves in place with a factorised matrix.
using DirectSolver = std::function<void(std::span<double>)>;
/// Factorises Tᵀ A T, which must be positive definite without its `pinned` rows and columns. T is
/// `basis`, and has `size` columns. The solver gives 0 for the pinned unknowns.
using CholeskyFactory =
    std::function<DirectSolver(const MatrixEntries& matrix, const MatrixEntries& basis, int size,
                               std::span<const int> pinned)>;

/// Rows and columns are numbered by their places in a border vector.
struct BorderMatrix {
  struct Link {
    int row = 0;
    /// Whether one of the unknowns shifts all of the row's connected part of the Laplacian, so that
    /// the part's own constant is free.
    bool floats = false;
  };

  int values = 0;
  int size = 0;             // of a border vector on this rank
  MatrixEntries stiffness;  // K
  MatrixEntries means;      // M
  MatrixEntries weights;    // F, by link, with each link's entries together
  std::vector<Link> links;
  std::vector<int> pinned;  // one unknown of each part whose constant is free
  CholeskyFactory factorise;
};

/// The border's own algebra, and its coupling to each level of a multigrid. To set up the levels,
/// call `add_level` for each coarse one, then `set_weights`, and then `factorise`. All ranks make
/// each call together.
class Border {
 public:
  explicit Border(BorderMatrix matrix);

  [[nodiscard]] const BorderMatrix& matrix() const { return matrix_; }
  [[nodiscard]] std::size_t size() const { return matrix_.size; }

  /// Sets m = M y.
  void fill_values(std::span<double> x) const;
  /// Moves a residual's amounts from the values to the unknowns. Near a solution the two parts
  /// cancel, and only their sum is small.
  void fold(std::span<double> residual) const;
  /// F m, by link.
  [[nodiscard]] std::vector<double> at_links(std::span<const double> x) const;
  /// K y + Fᵀ `amounts`, as a residual. The amounts are by link.
  [[nodiscard]] std::vector<double> outflows(std::span<const double> x,
                                             std::span<const double> amounts) const;
  /// The diagonal of K + Mᵀ Fᵀ F M, roughly. It gives each unknown its scale.
  [[nodiscard]] const std::vector<double>& diagonal() const { return diagonal_; }

  /// `aggregates` are by row of the last level: its row on the new one, or -1.
  void add_level(std::span<const int> aggregates);
  /// The rows that links end on, rising. The lists below go by them.
  [[nodiscard]] const std::vector<int>& rows(std::size_t level) const {
    return levels_[level].rows;
  }
  /// `weights` are g, by link. The finest level's unknowns are x over `scales`, by its `rows`.
  void set_weights(std::span<const double> weights, std::span<const double> scales);
  /// `coarsest` is the last level's matrix, whole, with the links' weights in its diagonal.
  void factorise(const GraphLaplacian& coarsest);

  // With its border a level's matrix is [L, -C; -Cᵀ, S].

  /// C y
  [[nodiscard]] std::vector<double> to_rows(std::size_t level, std::span<const double> x) const;
  /// `residual` += Cᵀ `rows`
  void add_from_rows(std::size_t level, std::span<const double> rows,
                     std::span<double> residual) const;
  /// `residual` -= S y
  void subtract_product(std::span<const double> x, std::span<double> residual) const;
  /// Solves with the last level and its border, in place. `rows` are all of that level's.
  void solve(std::span<double> rows, std::span<double> border) const;

 private:
  struct Level {
    std::vector<int> rows;
    std::vector<int> places;  // by link: into `rows`, or -1 once its row has been dropped
    MatrixEntries coupling;   // C
  };

  void add_rows(const std::vector<int>& by_link);
  /// The rows to leave out of the last level, so that no constant is free.
  [[nodiscard]] std::vector<int> pinned_rows(const GraphLaplacian& coarsest) const;

  BorderMatrix matrix_;
  std::vector<double> diagonal_;
  std::vector<Level> levels_;
  MatrixEntries link_terms_;  // Fᵀ g F, over this rank's links
  DirectSolver solver_;       // on the root rank
};

}  // namespace poreweave
