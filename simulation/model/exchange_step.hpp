// How many Robin exchanges a step of the problem has.
#pragma once

#include "core/problem/problem.hpp"
#include "core/run/state.hpp"

namespace poreweave {

/// What the exchanges of one step took.
struct ExchangeEffort {
  int exchanges = 0;
  double wall_movement = 0;  // the most in one of them; see EvolvingSolid
  int passes = 0;
  double error = 0;       // the largest estimate after a first pass, over the tolerance
  double last_error = 0;  // and after a last one
};

// Both say whether the number has changed: the model must then be updated.
/// From the cells beside the windows, and the flow so far. It never falls.
bool choose_exchanges(const Problem& problem, RunState& run);
bool set_exchanges(int count, RunState& run);
/// Doubles it where passes had to be repeated, and halves it again where none was near that.
bool adapt_exchanges(const Problem& problem, const ExchangeEffort& effort, RunState& run);

/// Warns, once, if the passes of the last step stopped far from their tolerance.
void check_exchanges(const Problem& problem, const ExchangeEffort& effort, RunState& run);

}  // namespace poreweave
