// Runs a mechanism at many points on the host.
#pragma once

#include "core/reactions/mechanism.hpp"
#include "numerics/chemistry/lanes.hpp"

namespace poreweave {

/// The arrays are [species of the problem][point]; see Batch. With no `span` only the fast
/// reactions take place, and there is no supply. Throws RunError, naming the place.
void react(const Mechanism& mechanism, std::span<const Point> points, double from, double span,
           double* u, const double* supply, const double* dissolved = nullptr);

inline void equilibrate(const Mechanism& mechanism, std::span<const Point> points, double t,
                        double* u) {
  react(mechanism, points, t, 0, u, nullptr);
}

[[noreturn]] void chemistry_failed(const Point& at, double t);

}  // namespace poreweave
