// Runs a mechanism at many points on the host.
#pragma once

#include "core/reactions/mechanism.hpp"
#include "numerics/chemistry/lanes.hpp"

namespace poreweave {

/// Reacts `u` in place over `span`, from the time `from`. The arrays are [species of the
/// problem][point]. `supply` is the concentration that enters evenly over the span, and `dissolved`
/// the share of `u` that is not sorbed. With a `span` of 0 only the fast reactions take place, and
/// `supply` is not read. Throws RunError, naming the place.
void react(const Mechanism& mechanism, std::span<const Point> points, double from, double span,
           double* u, const double* supply, const double* dissolved = nullptr);

inline void equilibrate(const Mechanism& mechanism, std::span<const Point> points, double t,
                        double* u) {
  react(mechanism, points, t, 0, u, nullptr);
}

[[noreturn]] void chemistry_failed(const Point& at, double t);

}  // namespace poreweave
