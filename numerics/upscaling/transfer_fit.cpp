#include "numerics/upscaling/transfer_fit.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>
#include <vector>

namespace poreweave {
namespace {

/// The mean concentration of all the water over the mobile water's, at the Laplace variable s.
double storage(double s, double share, double exchange) { return 1 - share * s / (s + exchange); }

/// Where `cost` is least between 0 and 1: the best of some samples, refined by golden sections.
template <class Cost>
double least_at(int samples, const Cost& cost) {
  constexpr int sections = 20;
  std::vector<double> costs;
  for (int k = 0; k <= samples; ++k) costs.push_back(cost(1.0 * k / samples));
  const auto best = static_cast<double>(std::ranges::min_element(costs) - costs.begin());
  double near = std::max(0.0, best - 1) / samples;
  double far = std::min(1.0, (best + 1) / samples);
  double inner = std::lerp(near, far, 2 - std::numbers::phi);
  double least = cost(inner);
  for (int section = 0; section < sections; ++section) {
    const double tried = std::lerp(inner, far, 2 - std::numbers::phi);
    if (const double found = cost(tried); found < least) {
      near = std::exchange(inner, tried);
      least = found;
    } else {
      far = std::exchange(near, tried);
    }
  }
  return least < std::ranges::min(costs) ? inner : best / samples;
}

/// `model(k, length, storage)` is to give `targets[k]`, and `length_for(storage)` makes it do so
/// for the middle one. The other two choose the immobile water. Their misfit has long flat valleys,
/// so it is searched along one line at a time.
template <class Model, class Length>
TransferFit fit(const Transforms& targets, const Model& model, const Length& length_for) {
  constexpr double most_share = 0.9;
  // Penalises immobile water a little, so that of two models that fit alike the simpler wins.
  constexpr double share_penalty = 1e-6;
  const auto exchange_at = [](double place) { return 0.1 * std::pow(1000, place); };
  const auto misfit = [&](double share, double exchange) {
    const double length = length_for(storage(transfer_shifts[1], share, exchange));
    double sum = share_penalty * share * share;
    for (int k = 0; k < 3; ++k)
      sum +=
          std::pow(model(k, length, storage(transfer_shifts[k], share, exchange)) - targets[k], 2);
    return sum;
  };
  const auto exchange_for = [&](double share) {
    return exchange_at(
        least_at(12, [&](double place) { return misfit(share, exchange_at(place)); }));
  };
  const double share = most_share * least_at(18, [&](double place) {
                         return misfit(most_share * place, exchange_for(most_share * place));
                       });
  const double exchange = exchange_for(share);
  return {length_for(1.0), length_for(storage(transfer_shifts[1], share, exchange)), share,
          exchange};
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
