// How a mesh meets the rest of the problem: what holds on each facet, and what seniors cover.
#pragma once

#include "cpu/fem/rules.hpp"

namespace poreweave::fem {

struct Outline {
  Domain whole;
  Domain covered;
  /// The unknowns whose values are given: the value points', then each boundary's.
  std::vector<int> fixed;
  std::vector<std::size_t> first_fixed;  // by boundary, and one past the last
  std::vector<SurfacePoint> seam;
  /// A load goes to the unknown of the same number, and a patch's id is its cell.
  Ports ports;

  [[nodiscard]] std::span<const int> fixed_on(std::size_t boundary) const {
    return std::span(fixed).subspan(first_fixed[boundary],
                                    first_fixed[boundary + 1] - first_fixed[boundary]);
  }
};

/// Throws InputError where two declared boundaries name one facet.
Outline trace_outline(const Space& space, const Problem& problem, const Surroundings& surroundings);

}  // namespace poreweave::fem
