#include "numerics/upscaling/transfer_fit.hpp"

#include <algorithm>
#include <cmath>

namespace poreweave {
namespace {

/// The mean concentration of all the water over the mobile water's, at the Laplace variable s.
double storage(double s, double share, double exchange) { return 1 - share * s / (s + exchange); }

/// `model(k, length, storage)` is to give `targets[k]`, and `length_for(storage)` makes it do so
/// for the middle one. The other two choose the immobile water from a table, since least squares
/// has long flat valleys here.
template <class Model, class Length>
TransferFit fit(const Transforms& targets, const Model& model, const Length& length_for) {
  constexpr int shares = 36;  // up to 0.9
  constexpr int rates = 24;   // from 0.1 to 100
  // Penalises immobile water a little, so that of two models that fit alike the simpler wins.
  constexpr double share_penalty = 1e-6;
  TransferFit best{length_for(1.0)};
  double least = HUGE_VAL;
  for (int i = 0; i <= shares; ++i) {
    for (int j = 0; j <= (i > 0 ? rates : 0); ++j) {
      const double share = 0.9 * i / shares;
      const double exchange = 0.1 * std::pow(1000, 1.0 * j / rates);
      const double length = length_for(storage(transfer_shifts[1], share, exchange));
      double misfit = share_penalty * share * share;
      for (int k = 0; k < 3; ++k)
        misfit += std::pow(
            model(k, length, storage(transfer_shifts[k], share, exchange)) - targets[k], 2);
      if (misfit < least) best = {best.length, length, share, exchange};
      least = std::min(least, misfit);
    }
  }
  return best;
}

}  // namespace

// Danckwerts' column: 4 q exp(Pe (1 - q) / 2) / ((1 + q)² - (1 - q)² exp(-Pe q)).
TransferFit fit_column(const Transforms& outlet, double column, double least) {
  const auto model = [&](int k, double length, double stored) {
    const double peclet = column / length;
    const double q = std::sqrt(1 + 4 * transfer_shifts[k] * stored / peclet);
    return 4 * q * std::exp(peclet * (1 - q) / 2) /
           ((1 + q) * (1 + q) - (1 - q) * (1 - q) * std::exp(-peclet * q));
  };
  return fit(outlet, model, [&](double stored) {
    double low = least;
    double high = least + 10 * column;
    for (int halving = 0; halving < 40; ++halving) {
      const double middle = std::sqrt(low * high);
      (model(1, middle, stored) < outlet[1] ? low : high) = middle;
    }
    return low;
  });
}

// The flux-weighted concentration is c (1 + length λ) where c falls as exp(-λ x), and the balance
// of mass gives λ = s ratio / travel.
TransferFit fit_block(const Transforms& ratios, double travel, double least, double most) {
  const auto decay = [&](int k) { return transfer_shifts[k] * ratios[k] / travel; };
  return fit(
      ratios, [&](int k, double length, double stored) { return stored / (1 + length * decay(k)); },
      [&](double stored) { return std::clamp((stored / ratios[1] - 1) / decay(1), least, most); });
}

}  // namespace poreweave
