// A factor is read once in each solve, so memory bandwidth sets the speed. Its columns are too
// short for the hardware's prefetcher, least of all when they are read from last to first. But
// panels lie in memory in the order of their use, so each load also prefetches what lies a fixed
// distance further on. BLAS's products cannot do that.
#include "cpu/sparse/panel.hpp"

#include <Eigen/Core>
#include <algorithm>

#include "core/portable.hpp"

namespace poreweave::fem {
namespace {

constexpr int columns_at_once = 4;
constexpr int line = 8;                      // values in a line of cache
constexpr std::ptrdiff_t least_ahead = 768;  // values
using Line = Eigen::Array<double, line, 1>;

/// `Count` columns of a panel, from their diagonal down.
template <int Count>
struct Columns {
  const double* values;
  std::ptrdiff_t pitch;
  std::ptrdiff_t height;
  std::ptrdiff_t ahead;

  Columns(const Panel& panel, int first, int sense)
      : values(panel.values + first * (panel.pitch + 1)),
        pitch(panel.pitch),
        height(std::ssize(panel.rows) - first),
        ahead(sense * std::max<std::ptrdiff_t>(columns_at_once * pitch, least_ahead)) {}

  [[nodiscard]] double at(std::ptrdiff_t i, int j) const { return values[j * pitch + i]; }
  [[gnu::always_inline]] void fetch(std::ptrdiff_t i) const {
    for (int j = 0; j < Count; ++j) __builtin_prefetch(values + j * pitch + i + ahead);
  }

  /// Solves for the first `Count` values of `x`, and subtracts their terms from the others.
  [[gnu::flatten]] void forward(double* x) const {
    double own[Count];
    fetch(0);
    unroll<Count>([&](auto j) {
      own[j] = x[j];
      unroll<j>([&](auto k) { own[j] -= at(j, k) * own[k]; });
      x[j] = own[j] *= 1 / at(j, j);
    });
    std::ptrdiff_t i = Count;
    for (; i + line <= height; i += line) {
      fetch(i + line);
      Line sum = Line::Map(x + i);
      unroll<Count>([&](auto j) { sum -= own[j] * Line::Map(values + j * pitch + i); });
      Line::Map(x + i) = sum;
    }
    for (; i < height; ++i) unroll<Count>([&](auto j) { x[i] -= own[j] * at(i, j); });
  }

  /// Solves the transposed equations for the first values of `x`, given the others.
  [[gnu::flatten]] void back(double* x) const {
    using Half = Eigen::Array<double, line / 2, 1>;
    Half sums[Count];
    unroll<Count>([&](auto j) { sums[j].setZero(); });
    fetch(0);
    std::ptrdiff_t i = height;
    for (; i - line >= Count; i -= line) {  // the last rows have been known the longest
      fetch(i - 1);
      unroll<2>([&](auto half) {
        const std::ptrdiff_t from = i - line + half * line / 2;
        const Half known = Half::Map(x + from);
        unroll<Count>([&](auto j) { sums[j] += known * Half::Map(values + j * pitch + from); });
      });
    }
    fetch(i - 1);
    double own[Count];
    unroll<Count>([&](auto j) { own[j] = x[j] - sums[j].sum(); });
    while (i-- > Count) unroll<Count>([&](auto j) { own[j] -= x[i] * at(i, j); });
    unroll<Count>([&](auto from_last) {
      constexpr int j = Count - 1 - from_last;
      x[j] = own[j] *= 1 / at(j, j);
      unroll<j>([&](auto k) { own[k] -= at(j, k) * own[j]; });
    });
  }
};

/// Calls `body` with the columns from `first` on.
template <class Body>
void with_columns(const Panel& panel, int first, int sense, const Body& body) {
  const int count = std::min(columns_at_once, panel.width - first);
  // What lies ahead of a small panel is another, whose triangle is elsewhere.
  for (int j = first; j < first + count && columns_at_once * panel.pitch < least_ahead; ++j) {
    const double* column = panel.values + j * panel.pitch + sense * least_ahead;
    for (std::ptrdiff_t i = std::ssize(panel.rows) - panel.pitch; i <= first + columns_at_once;
         i += line)
      __builtin_prefetch(column + i);
  }
  unroll<columns_at_once>([&](auto fewer) {
    if (count == columns_at_once - fewer)
      body(Columns<columns_at_once - fewer>(panel, first, sense));
  });
}

}  // namespace

void forward_substitute(const Panel& panel, double* x, double* updates, const int* entries,
                        double* scratch) {
  const std::int64_t start = panel.first;
  const std::ptrdiff_t below = std::ssize(panel.rows) - panel.width;
  for (int i = 0; i < panel.width; ++i) scratch[i] = x[start + i] - updates[start + i];
  for (std::ptrdiff_t i = 0; i < below; i += 2 * line) __builtin_prefetch(entries + i + 128);
  std::fill_n(scratch + panel.width, below, 0.0);
  for (int j = 0; j < panel.width; j += columns_at_once)
    with_columns(panel, j, 1, [&](const auto& columns) { columns.forward(scratch + j); });
  for (int i = 0; i < panel.width; ++i) x[start + i] = scratch[i];
  for (std::ptrdiff_t i = 0; i < below; ++i) updates[entries[i]] -= scratch[panel.width + i];
}

void back_substitute(const Panel& panel, double* x, double* scratch) {
  for (std::size_t i = 0; i < panel.rows.size(); i += line)
    __builtin_prefetch(&panel.rows[i] - 128);
  for (std::size_t i = 0; i < panel.rows.size(); ++i) scratch[i] = x[panel.rows[i]];
  for (int j = (panel.width - 1) / columns_at_once * columns_at_once; j >= 0; j -= columns_at_once)
    with_columns(panel, j, -1, [&](const auto& columns) { columns.back(scratch + j); });
  for (int i = 0; i < panel.width; ++i) x[panel.rows[0] + i] = scratch[i];
}

}  // namespace poreweave::fem
