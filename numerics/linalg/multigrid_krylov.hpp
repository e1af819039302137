// A LaplaceEngine on any processor: conjugate gradients, or without symmetry conjugate residuals,
// with multigrid.
#pragma once

#include "numerics/backend/mirror.hpp"
#include "numerics/linalg/conjugate_residuals.hpp"
#include "numerics/linalg/laplace_engine.hpp"
#include "numerics/linalg/laplace_multigrid.hpp"

namespace poreweave {

template <VectorBackend Backend>
class MultigridKrylov final : public LaplaceEngine {
 public:
  /// The other arguments are the back end's.
  template <class... Arguments>
  MultigridKrylov(GraphLaplacian matrix, std::optional<GraphLaplacian> system,
                  Arguments... arguments)
      : backend_(std::move(arguments)...),
        symmetric_(matrix.symmetric),
        multigrid_(backend_, std::move(matrix)) {
    if (system) system_.emplace(backend_, std::move(*system));
    backend_.require_memory();
  }

  KrylovResult solve(std::span<const double> b, std::span<double> x,
                     const KrylovControls& controls) override {
    LaplaceOperator<Backend>& a = system_ ? *system_ : multigrid_.matrix();
    b_.take(backend_, b);
    x_.take(backend_, x);
    const auto [tolerance, most, restart] = controls;
    const KrylovResult result =
        symmetric_
            ? conjugate_gradients(backend_, a, multigrid_, b_.data(), x_.data(), tolerance, most)
            : conjugate_residuals(backend_, a, multigrid_, b_.data(), x_.data(), tolerance, most,
                                  restart);
    x_.give_back(backend_, x);
    return result;
  }

 private:
  Backend backend_;
  bool symmetric_;
  LaplaceMultigrid<Backend> multigrid_;
  std::optional<LaplaceOperator<Backend>> system_;
  Mirror<Backend, const double> b_;
  Mirror<Backend, double> x_;
};

}  // namespace poreweave
