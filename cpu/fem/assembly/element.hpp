// One cell's part of the weak form, with test functions w = N + τ q·∇N:
//
//   (w, φ du/dt) + (∇N, D ∇u − q u) + (τ q·∇N, div(q u − D ∇u)) + ⟨N, outward flux⟩ = (w, φ s)
#pragma once

#include "cpu/fem/space/cell_values.hpp"
#include "cpu/fem/space/medium.hpp"

namespace poreweave::fem {

class Element {
 public:
  Element(const Space& space, const Medium& medium)
      : space_(space), medium_(medium), at_(space), at_nodes_(space) {}

  /// Sets `mass`, `stiffness`, `source` and `points` for the rule's cell, at time `t`.
  void integrate(const CellRule& rule, double t);

  [[nodiscard]] const std::vector<Point>& points() const { return at_.x; }

  Eigen::MatrixXd mass;  // [test function][trial function], as is `stiffness`
  Eigen::MatrixXd stiffness;
  Eigen::MatrixXd source;      // [function][point]: what a unit source at the point gives
  double greatest_peclet = 0;  // of all the cells so far, over the spacing of their nodes

 private:
  using Fluxes = std::array<Eigen::MatrixXd, 3>;

  /// Sets `transport_`, and `fluxes` to D ∇N, at the points of `at`.
  void find_diffusive_fluxes(std::size_t cell, const CellValues& at, double t, Fluxes& fluxes);
  /// SUPG's τ at one point of the rule. Also raises `greatest_peclet`.
  double upwind_time(std::size_t cell, Eigen::Index point);
  /// Serves until the flow is solved: checks the ranges of the coefficients, and integrates only
  /// the lumped mass.
  void integrate_volumes(std::size_t cell, double t);
  void make_skew_symmetric();
  void stabilize(std::size_t cell, double t);

  const Space& space_;
  const Medium& medium_;
  CellValues at_;
  CellValues at_nodes_;
  std::vector<Transport> transport_;  // by point
  Fluxes fluxes_;                     // D ∇N, by axis
  Eigen::MatrixXd advected_;          // q·∇N
  Eigen::MatrixXd weighted_;
  Eigen::VectorXd upwind_;  // τ
};

}  // namespace poreweave::fem
