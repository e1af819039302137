// What the run sets for all of its subdomains alike. They read it again in Subdomain::update.
#pragma once

#include "core/problem/boundary_kinds.hpp"
#include "core/run/clock.hpp"

namespace poreweave {

struct RunConditions {
  Clock clock;
  Exchange exchange = Exchange::flux;  // in overlaps
  bool is_coupled = false;  // it has several subdomains, so each may have to repeat a step
  int layout =
      0;  // counts the times that cells were switched, and so the subdomains own other parts
  /// By boundary: an outflow whose entering fluid is only what has just left through it.
  std::vector<bool> recirculates;
};

}  // namespace poreweave
