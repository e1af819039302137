// The passes of the Stokes solver, in units of the cell and the viscosity.
//
// A row is a pore: the velocities on its three upper faces, and its pressure. A face with solid on
// either side has no unknown, and holds 0. So does one more row, which stands for all solid. Then
//
//   [ A   G ] [u]   [f]
//   [ Gᵀ  0 ] [p] = [g]
//
// is one seven-point stencil on four lanes, but for the few equations at the sides of the box.
#pragma once

#include "numerics/linalg/quad_passes.hpp"

namespace poreweave {

inline constexpr int pressure_lane = 3;

struct StokesStencil {
  const int* neighbours;  // [row][+x, -x, +y, -y, +z, -z]
  /// By row: the diagonal of A, and in the last lane that of DiagonalBlocks. It is 0 where there is
  /// no unknown.
  Quadf* diagonals;

  template <class Real>
  PW_CELL Quad<Real> neighbour_sum(std::size_t row, const Quad<Real>* x) const {
    const int* near = neighbours + 6 * row;
    return (x[near[0]] + x[near[1]]) + (x[near[2]] + x[near[3]]) + (x[near[4]] + x[near[5]]);
  }

  /// A u, and 0 in the last lane.
  template <class Real>
  PW_CELL Quad<Real> viscous(std::size_t row, const Quad<Real>* x) const {
    const Quadf present = indicator(diagonals[row]) * Quadf{1, 1, 1, 0};
    return present.as<Real>() * (diagonals[row].as<Real>() * x[row] - neighbour_sum(row, x));
  }

  template <class Real>
  PW_CELL Quad<Real> product(std::size_t row, const Quad<Real>* x) const {
    const int* near = neighbours + 6 * row;
    const Quad<Real> own = x[row];
    const Real p = own[pressure_lane];
    const Quad<Real> ahead{x[near[0]][pressure_lane], x[near[2]][pressure_lane],
                           x[near[4]][pressure_lane],
                           x[near[1]][0] + x[near[3]][1] + x[near[5]][2]};
    const Quad<Real> behind{p, p, p, own[0] + own[1] + own[2]};
    return viscous(row, x) + indicator(diagonals[row]).as<Real>() * (ahead - behind);
  }
};

/// The equations that the stencil does not have right. An unknown is 4 row + lane.
struct SideEquations {
  const std::size_t* unknowns;
  const std::size_t* first;  // by equation, into the two below
  const std::size_t* columns;
  const double* entries;

  template <class Real>
  PW_CELL static Real& at(Quad<Real>* x, std::size_t unknown) {
    return x[unknown / 4].lane(unknown % 4);
  }
  template <class Real>
  PW_CELL double product(std::size_t equation, Quad<Real>* x) const {
    double sum = 0;
    for (std::size_t k = first[equation]; k < first[equation + 1]; ++k)
      sum += entries[k] * at(x, columns[k]);
    return sum;
  }
};

// These two set q = K z, and sum to z·q.
struct StencilProduct {
  StokesStencil stencil;
  const Quadf* z;
  Quadf* q;

  PW_CELL double operator()(std::size_t row) const {
    const Quadf product = stencil.product(row, z);
    q[row] = product;
    return dot(z[row], product);
  }
};

struct SideProduct {
  SideEquations sides;
  Quadf* z;
  Quadf* q;

  PW_CELL double operator()(std::size_t equation) const {
    float& product = SideEquations::at(q, sides.unknowns[equation]);
    const double before = product;
    product = static_cast<float>(sides.product(equation, z));
    return (product - before) * SideEquations::at(z, sides.unknowns[equation]);
  }
};

// These two set r = factor (b - K x).
struct StencilResidualPass {
  StokesStencil stencil;
  Quad<double> force;
  double factor;
  const Quad<double>* x;
  Quadf* r;

  PW_CELL void operator()(std::size_t row) const {
    const Quad<double> load = indicator(stencil.diagonals[row]).as<double>() * force;
    r[row] = (factor * (load - stencil.product(row, x))).as<float>();
  }
};

struct SideResidualPass {
  SideEquations sides;
  const double* loads;
  double factor;
  Quad<double>* x;
  Quadf* r;

  PW_CELL void operator()(std::size_t equation) const {
    SideEquations::at(r, sides.unknowns[equation]) =
        static_cast<float>(factor * (loads[equation] - sides.product(equation, x)));
  }
};

/// Sums to u·A u.
struct Dissipation {
  StokesStencil stencil;
  const Quad<double>* x;

  PW_CELL double operator()(std::size_t row) const { return dot(x[row], stencil.viscous(row, x)); }
};

/// Sums to r·x.
struct Work {
  const Quadf* r;
  const Quad<double>* x;

  PW_CELL double operator()(std::size_t row) const { return dot(r[row].as<double>(), x[row]); }
};

struct ScalePass {
  double factor;
  Quad<double>* x;

  PW_CELL void operator()(std::size_t row) const { x[row] = factor * x[row]; }
};

/// What multigrid inverts: A, and for the pressure Darcy's operator Gᵀ W G, where the mobility W of
/// a face between two pores is s s'. For y = s p that has the stencil of A, with other diagonals.
struct DiagonalBlocks {
  StokesStencil stencil;
  const float* inverse_roots;  // 1 / s by row, or 0
  const float* outer_terms;    // by row: the conductance to given pressures
  float least_term;            // so that A has an inverse where no wall holds the fluid
  int solid;                   // the row that stands for all solid

  [[nodiscard]] PW_CELL Quadf scales(std::size_t row) const {
    return {1, 1, 1, inverse_roots[row]};
  }
  [[nodiscard]] PW_CELL Quadf basis(std::size_t row) const {
    const Quadf diagonal = stencil.diagonals[row];
    return diagonal / (diagonal * scales(row) + all_lanes(empty_lane_guard));
  }
  [[nodiscard]] PW_CELL Quadf inverse_diagonal(std::size_t row) const {
    return pseudoinverse(stencil.diagonals[row]);
  }
  PW_CELL Quadf right_side(std::size_t row, const Quadf* b) const { return scales(row) * b[row]; }
  PW_CELL Quadf residual(std::size_t row, const Quadf* b, const Quadf* y) const {
    return right_side(row, b) + stencil.neighbour_sum(row, y) - stencil.diagonals[row] * y[row];
  }

  template <class Visit>
  PW_CELL void for_each_link(std::size_t row, const Visit& visit) const {
    const Quadf own = basis(row);
    for (int direction = 0; direction < 6; ++direction) {
      const int other = stencil.neighbours[6 * row + direction];
      if (other != solid) visit(other, own * basis(other));
    }
  }
  [[nodiscard]] PW_CELL Quadf term(std::size_t row) const {
    Quadf sum = stencil.diagonals[row];
    for_each_link(row, [&](int /*other*/, const Quadf& weights) { sum = sum - weights; });
    sum = sum + least_term * indicator(stencil.diagonals[row]);
    sum.lane(pressure_lane) = outer_terms[row];
    return sum;
  }
};

/// The last sweep of the cycle. The Schur complement's inverse is taken as I/4 + (Gᵀ W G)⁻¹, where
/// the first term serves open pores and the second tight rock. Sums to r·z.
struct LastSweep {
  JacobiPass<DiagonalBlocks> sweep;

  PW_CELL double operator()(std::size_t row) const {
    const Quadf r = sweep.b[row];
    const Quadf z = sweep.matrix.scales(row) * sweep.swept(row) + Quadf{0, 0, 0, 0.25F} * r;
    sweep.out[row] = z;
    return dot(r, z);
  }
};

struct UnitForcePass {
  StokesStencil stencil;
  Quadf* force;

  PW_CELL void operator()(std::size_t row) const { force[row] = indicator(stencil.diagonals[row]); }
};

/// A pore's faces that have a pressure beyond them.
struct OpenFaces {
  float area = 0;
  float resistance = 0;  // of the Robin condition, for a unit of area
};

/// Sets the last lane of `roots` to s: the root of the mean of w = A⁻¹ 1 over the pore's faces.
struct MobilityPass {
  StokesStencil stencil;
  const Quadf* w;
  Quadf* roots;

  PW_CELL void operator()(std::size_t pore) const {
    constexpr float least_mobility = 0.1F;  // that of a lone face, with walls all round it
    float sum = 0;
    float faces = 0;
    for (int side = 0; side < 6; ++side) {
      const std::size_t row = side % 2 == 0 ? pore : stencil.neighbours[6 * pore + side];
      if (stencil.diagonals[row][side / 2] == 0) continue;
      sum += ::fmaxf(w[row][side / 2], least_mobility);
      ++faces;
    }
    roots[pore] = {0, 0, 0, faces > 0 ? ::sqrtf(sum / faces) : 0};
  }
};

/// Completes DiagonalBlocks, for rows and ghosts. The diagonals' ghosts must then be fetched.
struct DarcyPass {
  StokesStencil stencil;
  std::size_t rows;
  const Quadf* roots;
  const OpenFaces* open;
  float* inverse_roots;
  float* outer_terms;

  PW_CELL void operator()(std::size_t row) const {
    const float s = roots[row][pressure_lane];
    if (s == 0) return;
    inverse_roots[row] = 1 / s;
    if (row >= rows) return;
    outer_terms[row] = open[row].area / (0.5F / (s * s) + open[row].resistance);
    stencil.diagonals[row].lane(pressure_lane) =
        (stencil.neighbour_sum(row, roots)[pressure_lane] + outer_terms[row] / s) / s;
  }
};

}  // namespace poreweave
