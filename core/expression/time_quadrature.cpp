#include "core/expression/time_quadrature.hpp"

#include <numbers>
#include <numeric>

#include "core/expression/interval.hpp"

namespace poreweave {
namespace {

// The distance of the two Gauss points from the middle of a span, over its length.
constexpr double gauss = 0.5 / std::numbers::sqrt3;
constexpr int most_splits = 4000;
constexpr double shortest = 1e-12;  // of the whole span; it bounds the halving towards a jump

/// What five samples and an enclosure say of one function over a span.
struct Survey {
  double size = 0;
  double trapezoid_error = 0;
  double gauss_error = 0;
  double unseen = 0;  // how far it may go past the samples, beyond what their spread suggests
  bool jumps = false;

  Survey(const Expression& term, double from, double to) {
    const auto at = [&](double fraction) { return term({}, std::lerp(from, to, fraction)); };
    const std::array values{at(0), at(0.5 - gauss), at(0.5), at(0.5 + gauss), at(1)};
    const auto [least, greatest] = std::ranges::minmax(values);
    const Interval range = enclose(term, {{}, {}}, from, to);
    const double mean = (values[1] + values[3]) / 2;
    size = std::max(std::abs(least), std::abs(greatest));
    trapezoid_error = std::abs((values[0] + values[4]) / 2 - mean);
    gauss_error = std::abs((values[0] + 4 * values[2] + values[4]) / 6 - mean);
    if (std::isfinite(range.width())) unseen = range.width() - 4 * (greatest - least);
    jumps = range.jumps;
  }

  [[nodiscard]] bool abrupt() const { return jumps || unseen > 0.5 * size; }
};

class Splitter {
 public:
  Splitter(std::span<const Expression> terms, double from, double to)
      : terms_(terms), length_(to - from), sizes_(terms.size()) {
    add(from, to);
  }

  std::vector<TimePoint> rule;

 private:
  void add(double from, double to) {  // NOLINT(misc-no-recursion): it halves, at most 40 times
    // Both are relative to the largest value that the function has shown.
    constexpr double hidden_pulse = 0.1;
    constexpr double gauss_tolerance = 1e-6;
    bool splits = false;
    for (std::size_t k = 0; k < terms_.size(); ++k) {
      const Survey survey(terms_[k], from, to);
      sizes_[k] = std::max(sizes_[k], survey.size);
      splits = splits || survey.jumps || survey.unseen > hidden_pulse * sizes_[k] ||
               survey.gauss_error > gauss_tolerance * sizes_[k];
    }
    if (splits && to - from > shortest * length_ && ++splits_ < most_splits) {
      add(from, std::midpoint(from, to));
      add(std::midpoint(from, to), to);
      return;
    }
    for (const double side : {-gauss, gauss})
      append(std::lerp(from, to, 0.5 + side), (to - from) / (2 * length_));
  }

  /// Adds a point to the rule. If no function has changed since the last point, that point gets the
  /// weight instead.
  void append(double t, double weight) {
    const bool same = !rule.empty() && std::ranges::all_of(terms_, [&](const Expression& term) {
      return term({}, t) == term({}, rule.back().t);
    });
    (same ? rule.back() : rule.emplace_back(TimePoint{t, 0})).weight += weight;
  }

  std::span<const Expression> terms_;
  double length_;
  std::vector<double> sizes_;  // by function: the largest value met
  int splits_ = 0;
};

}  // namespace

std::vector<TimePoint> time_quadrature(std::span<const Expression> terms, double from, double to) {
  constexpr double trapezoid_tolerance = 0.01;  // relative to the function's largest sample
  const bool rough = std::ranges::any_of(terms, [&](const Expression& term) {
    const Survey survey(term, from, to);
    return survey.abrupt() || survey.trapezoid_error > trapezoid_tolerance * survey.size;
  });
  return rough ? Splitter(terms, from, to).rule : std::vector<TimePoint>{};
}

bool is_abrupt(std::span<const Expression> terms, double from, double to) {
  return std::ranges::any_of(
      terms, [&](const Expression& term) { return Survey(term, from, to).abrupt(); });
}

}  // namespace poreweave
