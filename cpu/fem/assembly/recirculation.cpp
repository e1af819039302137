#include "cpu/fem/assembly/recirculation.hpp"

namespace poreweave::fem {

void recirculate(Weights& leaving, std::span<const Point> positions, SparseBuilder& stiffness) {
  // Relative to the largest flow. A smaller inflow is taken for rounding, and is not paired.
  constexpr double negligible = 1e-12;
  double rounding = 0;
  for (const Weight& each : leaving)
    rounding = std::max(rounding, negligible * std::abs(each.value));

  for (Weight& entering : leaving) {
    while (entering.value < -rounding) {
      Weight& nearest = *std::ranges::min_element(leaving, {}, [&](const Weight& other) {
        const Point apart = positions[other.index] - positions[entering.index];
        return other.value > 0 ? dot(apart, apart) : HUGE_VAL;
      });
      if (nearest.value <= 0) return;
      const double rate = std::min(nearest.value, -entering.value);
      stiffness.add(std::array{static_cast<int>(nearest.index), static_cast<int>(entering.index)},
                    Eigen::MatrixXd{{rate, 0}, {-rate, 0}});
      nearest.value -= rate;
      entering.value += rate;
    }
  }
}

}  // namespace poreweave::fem
