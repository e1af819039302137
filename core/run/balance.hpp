// The run's account of each species.
#pragma once

#include <cmath>
#include <vector>

#include "core/bounds.hpp"

namespace poreweave {

/// One species, over the whole domain. Masses are amounts, and rates are amounts per unit time.
struct SpeciesBalance {
  double mass = 0;
  double initial_mass = 0;
  double min = 0;
  double max = 0;
  double produced = 0;  // by sources and reactions, since the start
  double mass_balance_error = 0;
  std::vector<double> outward_rate;   // by boundary: the mean over the last step
  std::vector<double> outward_total;  // by boundary: the amount that has left since the start
  double largest_mass = 0;            // the largest mass so far, which is the scale of the error
  /// The sum of the magnitudes of the amounts that meshes have yet to take up. `mass` includes
  /// their signed sum.
  double remainder = 0;
  double largest_remainder = 0;
  double trapped = 0;         // the amount in pores that have closed; `mass` includes it
  double run_min = HUGE_VAL;  // over all steps
  double run_max = -HUGE_VAL;
};

/// The range that a species' initial values, boundary values and sources allow it so far.
struct SpeciesLimits {
  Bounds bounds;
  double ceiling = 0;  // an upper bound of |u|, with all that sources can have added
  double scale = 0;    // the largest |u| while it kept to the bounds and the ceiling
};

}  // namespace poreweave
