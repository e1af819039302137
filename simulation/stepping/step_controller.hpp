// Divides each step of the problem into parts, by the errors that the coupling and the solids
// report.
//
// A transient step has equal parts, the clock's exchanges. Their number changes only by powers of
// two, since each new length costs the meshes a factorisation. A quasi-steady part has no such
// cost, so its length follows the pace of the walls.
#pragma once

#include "core/problem/problem.hpp"
#include "core/run/state.hpp"
#include "simulation/model/model.hpp"

namespace poreweave {

/// Each error is divided by the most that one part may have, so 1 is the limit.
struct PartErrors {
  double wall_movement = 0;       // see EvolvingSolid::movement
  ExchangeOutcome exchange = {};  // of a transient part
  std::string failure = {};       // why a quasi-steady part has no steady state
};

/// A step is `begin_step`, then `next` and `accept` until it `is_done`, and then `end_step`. Any
/// call may change the run's clock, and the model must then be updated before the next part.
class StepController {
 public:
  struct Part {
    long exchange = 0;  // its number in the whole run, if it is transient
    double from = 0;
    double length = 0;
  };

  StepController(const Problem& problem, RunState& run) : problem_(problem), run_(run) {}

  /// Between two steps, after each new flow: raises the number of exchanges to the fewest that the
  /// cells beside the windows allow. That least number never falls.
  void limit_exchanges();

  void begin_step();
  [[nodiscard]] bool is_done() const;
  [[nodiscard]] Part next() const;
  /// Says whether that part stands. If not it is to be taken back, and the next one is shorter.
  /// Throws RunError if no part is short enough.
  bool accept(const PartErrors& errors);
  /// After a transient part that stands: whether the walls' nodes should be converted now, and not
  /// at the end of the step.
  bool claim_conversion();
  /// The share of a transient step that is left.
  [[nodiscard]] double share_left() const { return 1 - 1.0 * done_ / run_.clock.exchanges; }
  /// Chooses the next step's exchanges. Warns if this one's stopped far from their tolerance.
  void end_step();

  // The Robin exchanges of the present step, and their passes. Both are 0 without windows.
  [[nodiscard]] int exchanges() const { return exchanges_; }
  [[nodiscard]] int passes() const { return worst_.exchange.passes; }

 private:
  bool accept_exchange(const PartErrors& errors);
  bool accept_steady_part(const PartErrors& errors);
  void warn_if_unsettled();

  const Problem& problem_;
  RunState& run_;
  double start_ = 0;  // the time at which the step begins
  double left_ = 0;   // of a quasi-steady step's length

  // Of a transient step.
  int done_ = 0;    // exchanges that were accepted, counted at the present length
  int fewest_ = 1;  // exchanges that it may come down to
  int calm_ = 0;    // exchanges in a row that could have been far longer
  double last_movement_ = 0;
  double unconverted_ = 0;  // the movement since the pores last changed
  int exchanges_ = 0;       // with windows
  PartErrors worst_;        // the largest errors, and the sum of the passes
};

}  // namespace poreweave
