// A Border's part in the cycle of QuadMultigrid, on the last of the four lanes.
//
// The border's unknowns are never merged or smoothed. They ride down to the direct level, where the
// host solves for them and for that level's rows at once. On the levels above, they are 0 during
// the first sweeps, and a part of the right side during the last.
#pragma once

#include <deque>
#include <numeric>

#include "numerics/linalg/border.hpp"
#include "numerics/linalg/quad_selection.hpp"

namespace poreweave {

template <ArrayBackend Backend>
class BorderCycle {
 public:
  static constexpr int lane = 3;

  /// The `border` must have its levels. The last is the direct one, and has `direct_rows`.
  BorderCycle(Backend& backend, Border& border, std::size_t direct_level, std::size_t direct_rows)
      : border_(border) {
    std::vector<int> all(direct_rows);
    std::iota(all.begin(), all.end(), 0);
    for (std::size_t level = 0; level <= direct_level; ++level) {
      std::vector<std::size_t> lanes;
      for (const int row : level < direct_level ? border.rows(level) : all)
        lanes.push_back(4UL * row + lane);
      levels_.push_back({{backend, lanes}});
    }
  }

  [[nodiscard]] std::size_t direct_level() const { return levels_.size() - 1; }
  /// The lane's values at the level's rows that have links. On the direct level, at all rows.
  std::vector<double> read(std::size_t level, const Quadf* x) {
    return levels_[level].rows.read(x);
  }
  /// By those rows.
  void set_inverse_diagonals(std::size_t level, std::vector<double> values) {
    levels_[level].inverse_diagonals = std::move(values);
  }

  // These two are the border's part of the finest level's right side, and of a cycle's result.
  void set_right_side(std::span<const double> b) { levels_[0].b.assign(b.begin(), b.end()); }
  [[nodiscard]] const std::vector<double>& result() const { return levels_[0].x; }

  // One visit to a level above the direct one makes these three calls, the last for each sweep.

  /// `x` are the level's rows, after the first sweeps.
  void restrict_from(std::size_t level, const Quadf* x) {
    levels_[level + 1].b = levels_[level].b;
    border_.add_from_rows(level, read(level, x), levels_[level + 1].b);
  }
  void prolong_to(std::size_t level, double factor) {
    Level& here = levels_[level];
    here.x = scaled(factor, levels_[level + 1].x);
    here.sweep = border_.to_rows(level, here.x);
    std::ranges::transform(here.sweep, here.inverse_diagonals, here.sweep.begin(),
                           std::multiplies{});
  }
  /// What a Jacobi sweep with this damping has missed of the right side, by row with links.
  [[nodiscard]] std::vector<double> missed(std::size_t level, double damping) const {
    return scaled(damping, levels_[level].sweep);
  }
  void add(std::size_t level, std::span<const double> values, Quadf* x) {
    levels_[level].rows.add(values, x);
  }

  // Richardson's iteration takes two cycles on a level, and scales each by the `factor`.

  /// `x` are the level's rows after the first step, and `b` their residual without the border.
  void begin_second_step(std::size_t level, double factor, const Quadf* x, Quadf* b) {
    Level& here = levels_[level];
    here.first_step = scaled(factor, here.x);
    border_.add_from_rows(level, read(level, x), here.b);
    border_.subtract_product(here.first_step, here.b);
    add(level, border_.to_rows(level, here.first_step), b);
  }
  void end_second_step(std::size_t level, double factor) {
    Level& here = levels_[level];
    for (std::size_t k = 0; k < here.x.size(); ++k)
      here.x[k] = here.first_step[k] + factor * here.x[k];
  }

  /// `b` is the direct level's right side, as `read` gave it. Sets the lane in `x`.
  void solve(std::vector<double> b, Quadf* x) {
    Level& last = levels_.back();
    last.x = last.b;
    border_.solve(b, last.x);
    last.rows.replace(b, x);
  }

 private:
  struct Level {
    QuadSelection<Backend> rows;
    // These two are by row with links.
    std::vector<double> inverse_diagonals = {};
    std::vector<double> sweep = {};  // D⁻¹ C y
    // These are border vectors.
    std::vector<double> b = {};
    std::vector<double> x = {};
    std::vector<double> first_step = {};
  };

  static std::vector<double> scaled(double factor, std::vector<double> values) {
    for (double& value : values) value *= factor;
    return values;
  }

  Border& border_;
  std::deque<Level> levels_;
};

}  // namespace poreweave
