// The cheap methods, ExplicitStep and SecantStep. Each call says whether it has left any lane open,
// for open_lanes.hpp to finish. They are inlined where that pays: in the CPU's vectors, and in a
// GPU's kernels of a fixed size. Elsewhere all precisions share one copy.
#pragma once

#include "numerics/chemistry/explicit.hpp"
#include "numerics/chemistry/secant.hpp"

namespace poreweave {

template <int Lanes, class Size>
PW_CELL bool try_in_fluid(const ChemistryOf<Size>& chemistry, ReactingPoints<Lanes, Size>& points,
                          double from, double span) {
  return ExplicitStep<Lanes, Size>(chemistry, points).react(from, span);
}

template <int Lanes, class Size>
PW_CELL bool try_on_walls(const ChemistryOf<Size>& chemistry, ReactingPoints<Lanes, Size>& points,
                          double t) {
  return SecantStep<Lanes, Size>(chemistry, points).solve(t);
}

template <int Species, int Reactions>
PW_ROUTINE bool try_in_fluid(const ChemistryOf<UpTo<Species, Reactions>>& chemistry,
                             ReactingPoints<1, UpTo<Species, Reactions>>& points, double from,
                             double span) {
  return ExplicitStep<1, UpTo<Species, Reactions>>(chemistry, points).react(from, span);
}

template <int Species, int Reactions>
PW_ROUTINE bool try_on_walls(const ChemistryOf<UpTo<Species, Reactions>>& chemistry,
                             ReactingPoints<1, UpTo<Species, Reactions>>& points, double t) {
  return SecantStep<1, UpTo<Species, Reactions>>(chemistry, points).solve(t);
}

}  // namespace poreweave
