// Algebraic stabilisation of one species' steady transport: the MUAS method of John and Knobloch
// (2022). An edge gets as much diffusion as keeps its ends from becoming extremes.
#pragma once

#include <Eigen/Core>
#include <array>

#include "core/bounds.hpp"
#include "cpu/sparse/sparse.hpp"

namespace poreweave::steady {

/// Two unknowns, of which one's equation has a positive entry for the other.
struct Edge {
  std::array<int, 2> ends;
  std::array<double, 2> entries;  // a₀₁ and a₁₀ of the transport matrix
  std::array<int, 2> rows;        // the system's row that takes each end's fluxes
  std::array<double, 2> weights;  // the factor of the fluxes in that row
};

class Limiter {
 public:
  Limiter() = default;
  Limiter(const fem::Sparse& transport, std::vector<Edge> edges);

  [[nodiscard]] bool is_empty() const { return edges_.empty(); }
  /// Sets `entries`, which have the pattern of `transport`, and adds to `supply`, which is by row.
  /// The entries form an M-matrix that conserves mass, and that gives the limited fluxes at
  /// `values`. If `values` is empty, the fluxes are fully upwinded.
  void linearise(const fem::Sparse& transport, std::span<const double> values, const Bounds& bounds,
                 std::span<double> entries, std::span<double> supply);

 private:
  /// By unknown: the shares of its rising and of its falling antidiffusion that it can take.
  [[nodiscard]] std::vector<std::array<double, 2>> shares(const fem::Sparse& transport,
                                                          std::span<const double> u) const;

  std::vector<Edge> edges_;
  std::vector<std::array<int, 4>> places_;  // by edge: [row][column]
  std::vector<double> diffusions_;          // by edge: the artificial diffusion of the last call
};

}  // namespace poreweave::steady
