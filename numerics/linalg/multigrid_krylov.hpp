// A LaplaceEngine on any processor: conjugate gradients, or without symmetry conjugate residuals,
// with multigrid.
#pragma once

#include "core/assert.hpp"
#include "numerics/backend/mirror.hpp"
#include "numerics/linalg/conjugate_gradients.hpp"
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
        is_split_(matrix.split),
        multigrid_(backend_, std::move(matrix)) {
    if (system) system_.emplace(backend_, std::move(*system));
    PW_ASSERT(!system_ || system_->size() == multigrid_.matrix().size());
    backend_.require_memory();
  }

  KrylovResult solve(std::span<const double> b, std::span<double> x,
                     const KrylovControls& controls) override {
    Preconditioned system{system_ ? *system_ : multigrid_.matrix(),
                          [this](const double* r, double* z) {
                            if (is_split_) allow_collective_interruption();
                            multigrid_.precondition(r, z);
                          }};
    PW_ASSERT(b.size() >= system.rows() && x.size() >= system.size());
    b_.send(backend_, b);
    x_.send(backend_, x);
    const KrylovResult result =
        symmetric_ ? conjugate_gradients(backend_, system, b_.data(), x_.data(), controls)
                   : conjugate_residuals(backend_, system, b_.data(), x_.data(), controls);
    x_.give_back(backend_, x);
    return result;
  }

 private:
  Backend backend_;
  bool symmetric_;
  bool is_split_;  // over the ranks
  LaplaceMultigrid<Backend> multigrid_;
  std::optional<LaplaceOperator<Backend>> system_;
  Mirror<Backend, const double> b_;
  Mirror<Backend, double> x_;
};

}  // namespace poreweave
