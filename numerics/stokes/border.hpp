// The border's part in the Stokes solver's operator. With its pressures y the system is
//
//   [ A   G   C ] [u]   [ f ]
//   [ Gᵀ  0   0 ] [p] = [ g ]        C = -diag(inward) F M
//   [ Cᵀ  0  -K ] [y]   [-q ]
//
// where q are the flows into the border. Multigrid takes p and y together, as Darcy's flow.
#pragma once

#include <numeric>

#include "numerics/linalg/minres.hpp"
#include "numerics/linalg/quad_multigrid.hpp"
#include "numerics/stokes/engine.hpp"

namespace poreweave {

/// Each inner product that it gives is this rank's part.
template <ArrayBackend Backend>
class StokesBorder {
  static_assert(BorderCycle<Backend>::lane == pressure_lane);

 public:
  StokesBorder(Backend& backend, const StokesMatrix& matrix)
      : backend_(backend),
        border_(*matrix.border),
        faces_(matrix.border_faces),
        velocities_(backend, unknowns_of(matrix)) {
    PW_ASSERT(faces_.size() == border_.matrix().links.size());
    for (const BorderMatrix::Link& link : border_.matrix().links)
      shares_.push_back(faces_[shares_.size()].open_area / matrix.open[link.row].area);
  }

  [[nodiscard]] std::size_t size() const { return border_.size(); }

  /// Joins the border to the multigrid, once that has the matrix `blocks` of so many `rows`.
  void prepare(QuadMultigrid<Backend>& multigrid, const DiagonalBlocks& blocks, std::size_t rows) {
    std::vector<float> values(rows);
    backend_.read(blocks.outer_terms, std::span(values));
    std::vector<double> weights;
    for (const BorderMatrix::Link& link : border_.matrix().links)
      weights.push_back(shares_[weights.size()] * values[link.row]);
    backend_.read(blocks.inverse_roots, std::span(values));
    for (const int row : border_.rows(0)) scales_.push_back(values[row]);
    border_.set_weights(weights, scales_);
    std::vector<double> inverses = multigrid.border_cycle().read(0, blocks.stencil.diagonals);
    for (double& value : inverses) value = 1 / value;
    multigrid.border_cycle().set_inverse_diagonals(0, std::move(inverses));
    multigrid.factorise_border();
  }

  /// Completes q = K z, and gives what that adds to z·q.
  double complete_product(Bordered<float> z, Bordered<float> q) {
    const std::vector<double> velocities = velocities_.read(z.rows);
    const std::vector<double> forces = inward(border_.at_links(z.border), -1);
    velocities_.add(forces, q.rows);
    std::ranges::transform(border_.outflows(z.border, inward(velocities)), q.border.begin(),
                           std::negate{});
    return inner(velocities, forces) + inner(z.border, q.border);
  }

  /// Completes z = M r after LastSweep, and gives what that adds to r·z.
  double complete_cycle(QuadMultigrid<Backend>& multigrid, Bordered<float> r, Bordered<float> z) {
    BorderCycle<Backend>& cycle = multigrid.border_cycle();
    std::vector<double> missed = multigrid.missed_by_last_sweep();
    std::ranges::transform(missed, scales_, missed.begin(), std::multiplies{});
    cycle.add(0, missed, z.rows);
    std::ranges::copy(cycle.result(), z.border.begin());
    return inner(cycle.read(0, r.rows), missed) + inner(r.border, z.border);
  }

  /// Sets the border's part `r` of factor (b - K x), and moves its pressures to the `side_loads`.
  void residual(std::span<const double> inflows, double factor, Bordered<double> x,
                std::span<double> r, std::span<double> side_loads) {
    PW_ASSERT(inflows.size() == size());
    border_.fill_values(x.border);
    for (std::size_t k = 0; const double force : inward(border_.at_links(x.border)))
      side_loads[faces_[k++].equation] += force;
    std::ranges::transform(border_.outflows(x.border, inward(velocities_.read(x.rows))), inflows,
                           r.begin(), std::minus{});
    border_.fold(r);
    for (double& value : r) value *= factor;
  }

  /// Over all ranks.
  [[nodiscard]] double norm(std::span<const double> x) const {
    constexpr double share = 1e-2;  // a pressure's rounding is far below a converged residual
    double sum = 0;
    for (std::size_t k = border_.matrix().values; k < x.size(); ++k)
      sum += border_.diagonal()[k] * x[k] * x[k];
    return share * std::sqrt(ranks::sum(sum));
  }

 private:
  static std::vector<std::size_t> unknowns_of(const StokesMatrix& matrix) {
    std::vector<std::size_t> unknowns;
    for (const StokesMatrix::BorderFace& face : matrix.border_faces)
      unknowns.push_back(matrix.unknowns[face.equation]);
    return unknowns;
  }
  static double inner(std::span<const double> a, std::span<const double> b) {
    return std::transform_reduce(a.begin(), a.end(), b.begin(), 0.0);
  }
  /// Multiplies values by face with the faces' inward areas.
  [[nodiscard]] std::vector<double> inward(std::vector<double> values, double sign = 1) const {
    for (std::size_t k = 0; k < values.size(); ++k) values[k] *= sign * faces_[k].inward;
    return values;
  }

  Backend& backend_;
  Border& border_;
  std::vector<StokesMatrix::BorderFace> faces_;
  QuadSelection<Backend> velocities_;  // of the faces
  std::vector<double> shares_;         // by face: its share of its pore's open area
  std::vector<double> scales_;         // by pore with such faces; see DiagonalBlocks::scales
};

}  // namespace poreweave
