// What the run sets for all of its subdomains alike. They read it again in Subdomain::update.
#pragma once

#include <cmath>

#include "core/problem/boundary_kinds.hpp"
#include "core/run/clock.hpp"

namespace poreweave {

struct RunConditions {
  Clock clock;
  Exchange exchange = Exchange::flux;  // in overlaps
  bool is_coupled = false;  // the run has several subdomains, so each may have to repeat a step
  /// Counts the times that a mesh's cells were switched, which changes what each subdomain owns.
  int layout = 0;
  /// By boundary: whether it is an outflow whose entering fluid is only what has just left through
  /// it.
  std::vector<bool> recirculates;
  /// With windows and a solved flow: the mean of v² over the water of the whole domain.
  double mean_square_speed = HUGE_VAL;
};

}  // namespace poreweave
