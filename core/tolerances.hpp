// The tolerances that several parts share. Any other stands beside its one use.
#pragma once

#include <cmath>

namespace poreweave {

/// Relative. It is far above the rounding of a few operations in double precision, and far below
/// any difference that a user means, so numbers that agree so well count as equal.
inline constexpr double rounding_margin = 1e-9;

/// The least scale that an amount is measured against. Its ratios are clear of underflow.
inline constexpr double least_scale = 1e-280;

/// The whole number of parts for that `ratio` of lengths. Rounding alone adds none.
inline double parts_needed(double ratio) { return std::ceil(ratio * (1 - rounding_margin)); }

}  // namespace poreweave
