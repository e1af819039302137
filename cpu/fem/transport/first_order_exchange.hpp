// A store that trades one species with the mobile water at each unknown: immobile water, or the
// sites of kinetic sorption.
//
// Over a substep in which u is linear in time, dv/dt = k (u - v) gives exactly
//
//   v' = (1 - γ) w + γ u',    w = v + (a - γ) / (1 - γ) (u - v),
//
// with a = 1 - exp(-k Δt) and γ = 1 - a / (k Δt). So the share γ of the store joins the mobile
// water's mass matrix, and the rest, w, is a source for it. That is right at any k Δt.
#pragma once

#include <Eigen/Core>

namespace poreweave::fem {

/// Arrays are by unknown.
struct FirstOrderExchange {
  Eigen::ArrayXd ratios;     // r: its capacity over the mobile water's
  Eigen::ArrayXd rates;      // k
  Eigen::ArrayXd exchanged;  // a
  Eigen::ArrayXd joined;     // γ

  /// Sets a and γ. The mobile water trades with so many `stores`, whose sources together must not
  /// take more than it holds. That sets a lower limit on γ.
  void set_substep(double substep, int stores) {
    // Of z = k Δt. The cap keeps 1 - γ, which is about 1 / z and is a divisor, well above rounding.
    constexpr double largest_z = 1e8;
    // Below this, 1 - a / z loses digits by cancellation, and its limit a / 2 takes its place.
    constexpr double small_z = 1e-6;
    const Eigen::ArrayXd z = (rates * substep).min(largest_z);
    exchanged = -(-z).expm1();
    joined = (z < small_z)
                 .select(exchanged / 2, 1 - exchanged / z)
                 .max(exchanged - 1 / (stores * ratios));
  }

  /// The a that is exact in a closed vessel for any γ, at `z` = k Δt.
  [[nodiscard]] Eigen::ArrayXd exchanged_at(const Eigen::ArrayXd& z) const {
    return (-(1 + ratios * joined) / (1 + ratios) * (-(1 + ratios) * z).expm1()).max(joined);
  }

  /// Turns v into w, and gives the amount that the mobile water gains, over its capacity.
  Eigen::ArrayXd begin(const Eigen::ArrayXd& mobile, const Eigen::ArrayXd& a,
                       Eigen::ArrayXd& store) const {
    const Eigen::ArrayXd gaps = mobile - store;
    store += (a - joined) / (1 - joined) * gaps;
    return -ratios * a * gaps;
  }

  /// Returns v', from u' in `mobile` and w in `store`.
  [[nodiscard]] Eigen::ArrayXd end(const Eigen::ArrayXd& mobile,
                                   const Eigen::ArrayXd& store) const {
    return store + joined * (mobile - store);
  }
};

}  // namespace poreweave::fem
