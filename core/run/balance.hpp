// The run's account of each species.
#pragma once

#include <cmath>
#include <vector>

#include "core/bounds.hpp"

namespace poreweave {

/// One species, over the whole domain.
struct SpeciesBalance {
  double mass = 0;
  double initial_mass = 0;
  double min = 0;
  double max = 0;
  double produced = 0;  // by sources and reactions, since the start
  double mass_balance_error = 0;
  std::vector<double> outward_rate;  // by boundary: the mean over the last step
  std::vector<double> outward_total;
  double largest_mass = 0;  // that it has held: the scale of the error
  double remainder = 0;     // the magnitude of what meshes have yet to take up; `mass` has its sum
  double largest_remainder = 0;
  double trapped = 0;         // by pores that have closed; `mass` has it too
  double run_min = HUGE_VAL;  // over all steps
  double run_max = -HUGE_VAL;
};

/// What one species' data so far allow it.
struct SpeciesLimits {
  Bounds bounds;
  double ceiling = 0;  // of its magnitude, with all that sources can have added
  double scale = 0;    // its largest magnitude while it kept to both
};

}  // namespace poreweave
