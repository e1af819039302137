// Extrapolates interface data to the end of the next step, as a first guess.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "core/assert.hpp"
#include "core/ranks/collectives.hpp"

namespace poreweave {

class Predictor {
 public:
  explicit Predictor(std::size_t max_degree) : max_degree_(max_degree) {}

  /// Adds the data at the end of a step.
  void record(std::vector<double> values) {
    PW_ASSERT(differences_.empty() || values.size() == differences_[0].size());
    for (std::vector<double>& difference : differences_) {
      std::swap(values, difference);
      std::ranges::transform(difference, values, values.begin(), std::minus{});
    }
    if (differences_.size() < max_degree_ + 2) differences_.push_back(std::move(values));
  }

  /// Extrapolates by Newton's backward differences, to the degree that would have predicted the
  /// last step best. At least one `record` must come first. All ranks call it together.
  [[nodiscard]] std::vector<double> predict() const {
    PW_ASSERT(!differences_.empty());
    std::size_t degree = 0;
    double least = HUGE_VAL;
    for (std::size_t next = 1; next < differences_.size(); ++next) {
      const double miss = ranks::max(
          std::accumulate(differences_[next].begin(), differences_[next].end(), 0.0,
                          [](double most, double x) { return std::max(most, std::abs(x)); }));
      if (miss < least) degree = next - 1;
      least = std::min(least, miss);
    }
    std::vector<double> guess = differences_[0];
    for (std::size_t k = 1; k <= degree; ++k) {
      std::ranges::transform(guess, differences_[k], guess.begin(), std::plus{});
    }
    return guess;
  }

  [[nodiscard]] std::vector<std::vector<double>>& differences() { return differences_; }

 private:
  std::size_t max_degree_;
  std::vector<std::vector<double>> differences_;  // [order, from 0][unknown]
};

}  // namespace poreweave
