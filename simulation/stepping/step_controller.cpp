#include "simulation/stepping/step_controller.hpp"

#include <bit>
#include <fmt/format.h>

#include "core/assert.hpp"
#include "core/tolerances.hpp"
#include "simulation/setup/windows.hpp"

namespace poreweave {

namespace {

constexpr double aimed_movement = 0.5;   // a part that moves walls by more than 1 is taken again
constexpr double ample_margin = 0.2;     // below this error, a part of twice the length would pass
constexpr int calm_exchanges = 4;        // in a row, before their length is doubled within a step
constexpr double most_division = 64;     // of an exchange, at one go
constexpr int most_refinement = 16;      // for the Robin exchange, over the fewest exchanges
constexpr double most_exchanges = 1e7;   // in a step
constexpr double shortest_part = 1e-10;  // of a step, in a quasi-steady part

/// The longest Robin exchange beside a window. In it, solute must not diffuse across a mesh's cell
/// of depth h, nor the flow replace half of the cell's water: Δt ≤ h²/D, and Δt ≤ φ h / (2 q).
double longest_step(const Problem& problem, const RunState& run, const LatticeState& window) {
  double step = HUGE_VAL;
  for (const CellBeside& cell : cells_beside(run, window)) {
    const double depth = std::max(cell.depth / cell.mesh->degree, 2 * window.spacing);
    for (const Species& species : problem.species)
      step =
          std::min(step, depth * depth / species.diffusivity(window.grid->bounds.clamp(cell.at)));
    const double speed = window.inflow_speed + norm(problem.velocity_at(cell.at, 0));
    step = std::min(step, cell.mesh->material.porosity[cell.group](cell.at) * depth / (2 * speed));
  }
  return step;
}

}  // namespace

void StepController::limit_exchanges() {
  for (const LatticeState& window : run_.subdomains.lattices()) {
    if (!window.is_window || !problem_.is_transient()) continue;
    const double step = problem_.coupling.step.value_or(longest_step(problem_, run_, window));
    // A coefficient that is out of range is reported when the subdomains are built.
    const double count = step > 0 ? parts_needed(problem_.step() / step) : 1;
    run_.least_exchanges =
        std::max(run_.least_exchanges, static_cast<int>(std::min(count, most_exchanges)));
  }
  run_.clock.exchanges = std::max(run_.least_exchanges, run_.clock.exchanges);
}

void StepController::begin_step() {
  start_ = problem_.time(static_cast<double>(run_.steps));
  left_ = run_.clock.problem_step();
  fewest_ = run_.subdomains.has_windows() ? run_.clock.exchanges : 1;
  done_ = calm_ = exchanges_ = 0;
  unconverted_ = 0;
  worst_ = {};
}

bool StepController::is_done() const {
  return problem_.is_transient() ? done_ == run_.clock.exchanges : left_ == 0;
}

StepController::Part StepController::next() const {
  PW_ASSERT(!is_done());
  const Clock& clock = run_.clock;
  if (problem_.is_transient()) {
    const long exchange = run_.steps * clock.exchanges + done_;
    return {exchange, clock.time(static_cast<double>(exchange)), clock.step()};
  }
  const double parts = std::max(1.0, std::ceil(left_ * run_.wall_pace / aimed_movement));
  return {0, start_ + clock.problem_step() - left_, left_ / parts};
}

bool StepController::accept(const PartErrors& errors) {
  PW_ASSERT(!is_done());
  return problem_.is_transient() ? accept_exchange(errors) : accept_steady_part(errors);
}

bool StepController::accept_exchange(const PartErrors& errors) {
  int& count = run_.clock.exchanges;
  const double movement = errors.wall_movement;
  if (movement > 1) {
    const auto parts = static_cast<int>(
        std::bit_ceil(static_cast<unsigned>(std::min(movement / aimed_movement, most_division))));
    if (count > most_exchanges / parts) {
      throw RunError(
          fmt::format("in the step from t = {:g} the walls move too fast to follow in {:g} parts; "
                      "check the units of molar_volume, or shorten time.step",
                      start_, most_exchanges));
    }
    count *= parts;
    done_ *= parts;
    calm_ = 0;
    return false;
  }
  ++done_;
  exchanges_ += errors.exchange.passes > 0 ? 1 : 0;
  worst_.wall_movement = std::max(worst_.wall_movement, movement);
  worst_.exchange.passes += errors.exchange.passes;
  worst_.exchange.first_error = std::max(worst_.exchange.first_error, errors.exchange.first_error);
  worst_.exchange.last_error = std::max(worst_.exchange.last_error, errors.exchange.last_error);
  if (!problem_.moves_walls()) return true;
  unconverted_ += last_movement_ = movement;
  calm_ = movement < aimed_movement / 4 ? calm_ + 1 : 0;
  if (calm_ >= calm_exchanges && !is_done() && done_ % 2 == 0 && count % 2 == 0 &&
      count >= 2 * fewest_) {
    count /= 2;
    done_ /= 2;
    calm_ = 0;
  }
  return true;
}

// The next exchange is taken to move the walls as far as the last did.
bool StepController::claim_conversion() {
  if (is_done() || unconverted_ + last_movement_ <= aimed_movement) return false;
  unconverted_ = 0;
  return true;
}

// The pace falls by at most half at a time, so a part is at most twice as long as the one before.
bool StepController::accept_steady_part(const PartErrors& errors) {
  constexpr double shortening = 8;  // of a part that is taken again for want of a steady state
  const Part part = next();
  if (part.length < shortest_part * run_.clock.problem_step()) {
    throw RunError(
        fmt::format("no steady state was found at t = {:g}: {}", part.from,
                    errors.failure.empty() ? "the walls move too fast to follow" : errors.failure));
  }
  if (!errors.failure.empty()) {
    run_.wall_pace = shortening * aimed_movement / part.length;
    return false;
  }
  const double last_pace = std::exchange(run_.wall_pace, errors.wall_movement / part.length);
  if (errors.wall_movement > 1) return false;
  run_.wall_pace = std::max(run_.wall_pace, last_pace / 2);
  left_ -= part.length;
  return true;
}

// The number of exchanges is doubled if over a quarter of them needed another pass. It is halved if
// both the first passes' errors and the walls' movement were far below their limits.
void StepController::end_step() {
  if (!problem_.is_transient()) return;
  warn_if_unsettled();
  int& count = run_.clock.exchanges;
  const bool follows_exchange = exchanges_ > 0 && !problem_.coupling.step;
  if (follows_exchange && passes() > count + count / 4 + 1 &&
      count < most_refinement * run_.least_exchanges) {
    count *= 2;
  } else if (worst_.wall_movement < ample_margin &&
             (!follows_exchange || worst_.exchange.first_error < ample_margin)) {
    count = std::max(count / 2, run_.least_exchanges);
  }
}

void StepController::warn_if_unsettled() {
  constexpr double notable_error = 2;  // times the tolerance, since the error is only an estimate
  if (worst_.exchange.last_error <= notable_error) return;
  const double tolerance = problem_.coupling.robin_tolerance;
  run_.warnings.add(
      std::ranges::find(run_.subdomains.lattices(), true, &LatticeState::is_window)->origin,
      {"the Robin exchange did not settle",
       fmt::format(" in the step to t = {:g}: its error is about {:.2g} of a species' scale, "
                   "and coupling.robin_tolerance is {:g}; set coupling.step below {:.3g}",
                   problem_.time(static_cast<double>(run_.steps)),
                   worst_.exchange.last_error * tolerance, tolerance,
                   problem_.step() / exchanges_)});
}

}  // namespace poreweave
