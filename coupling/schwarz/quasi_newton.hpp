// Accelerates a fixed-point iteration x = H(x) by interface quasi-Newton (IQN-ILS).
//
// It learns how H answers changes of the residual r = H(x) - x. While H's linear part stays the
// same, that knowledge serves every later step. Each rank has its part of all vectors.
#pragma once

#include <span>
#include <vector>

#include "core/subdomain/stored_state.hpp"

namespace poreweave {

class QuasiNewton {
 public:
  /// The constant part of H changes. Unless `same_response`, so does the rest.
  void begin_step(bool same_response);

  /// A better x, given the last one and its image. Entries of H are uncertain by `noise`.
  [[nodiscard]] std::vector<double> improve(std::span<const double> x,
                                            std::span<const double> mapped, double noise);

  /// Their residuals are orthonormal.
  [[nodiscard]] std::vector<Secant>& columns() { return columns_; }
  /// Columns from before H changed a little. They serve only for the part of a residual that the
  /// others do not span: mixed with those, their error would be magnified.
  [[nodiscard]] std::vector<Secant>& prior() { return prior_; }

 private:
  void learn(Secant change, double noise);

  std::vector<Secant> columns_;
  std::vector<Secant> prior_;
  std::optional<Secant> last_;  // r and H(x) of the previous iteration of this step
  double least_residual_ = 0;
  int stalled_ = 0;
  bool same_response_ = true;
  bool inherited_ = false;  // whether columns come from earlier steps
};

}  // namespace poreweave
