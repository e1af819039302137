// Accelerates a fixed-point iteration x = H(x) by interface quasi-Newton (IQN-ILS).
//
// It learns how H answers changes of the residual r = H(x) - x. While H's linear part stays the
// same, that knowledge serves every later step. Each rank has its part of all vectors.
#pragma once

#include <span>
#include <vector>

#include "core/subdomain/stored_state.hpp"

namespace poreweave {

/// Call `begin_step` for each new H, and then `improve` after each evaluation of it. All ranks call
/// `improve` together.
class QuasiNewton {
 public:
  /// With `same_response`, only the constant part of H has changed, and the columns are kept.
  void begin_step(bool same_response);

  /// Returns the next x, from the last one and `mapped` = H(x). `noise` is the absolute error of an
  /// entry of H; smaller changes are not learnt from.
  [[nodiscard]] std::vector<double> improve(std::span<const double> x,
                                            std::span<const double> mapped, double noise);

  /// The secants that were learnt. Their residuals are orthonormal.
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
