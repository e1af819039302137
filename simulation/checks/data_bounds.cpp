#include "simulation/checks/data_bounds.hpp"

#include <numeric>

#include "core/assert.hpp"
#include "core/expression/interval.hpp"
#include "core/expression/sampled_field.hpp"
#include "core/expression/time_quadrature.hpp"
#include "core/reactions/invariant_region.hpp"
#include "simulation/flow/boundary_flow.hpp"

namespace poreweave {
namespace {

/// The times at which to sample data: evenly spread, and wherever the `terms` have a feature.
std::vector<double> times_in(std::span<const Expression> terms, double from, double to) {
  constexpr int parts = 16;
  std::vector<double> times{to};
  for (int k = 0; k < parts && !terms.empty(); ++k)
    times.push_back(std::lerp(from, to, 1.0 * k / parts));
  for (const TimePoint& point : time_quadrature(terms, from, to)) times.push_back(point.t);
  return times;
}

void include_values(const Expression& value, std::span<const Point> points, double from, double to,
                    SpeciesLimits& limits) {
  const SampledField field(value,
                           value.varies_in_space() || points.empty() ? points : points.first(1));
  Totals range;
  for (const double t : times_in(field.time_terms(), from, to)) {
    for (const double each : field.at(t)) {
      if (std::isfinite(each)) range = range + Totals::of(each, 0);
    }
  }
  range = ranks::sum(range);
  if (range.min > range.max) return;
  for (const double extreme : {range.min, range.max}) {
    limits.bounds.include(extreme);
    limits.ceiling = std::max(limits.ceiling, std::abs(extreme));
    limits.scale = std::max(limits.scale, std::abs(extreme));
  }
}

/// `gain` is the range of what a source or a flux brings in.
void include_gain(const Interval& gain, Bounds& bounds) {
  constexpr double interval_rounding = 1e-12;  // relative: an end this close to 0 has no sign
  const double rounding =
      std::isfinite(gain.magnitude()) ? interval_rounding * gain.magnitude() : 0;
  if (gain.low < -rounding) bounds.low = -HUGE_VAL;
  if (gain.high > rounding) bounds.high = HUGE_VAL;
}

/// Whether the boundary's value enters the domain between the two times, and so widens the bounds.
bool imposes_value(const Problem& problem, const Subdomains& subdomains, const RunState& run,
                   std::size_t boundary, double from, double to) {
  const BoundaryType type = problem.boundaries[boundary].type;
  if (type != BoundaryType::outflow)
    return type == BoundaryType::value || type == BoundaryType::inflow;
  if (run.recirculates[boundary]) return false;
  constexpr double least_inflow = 1e-12;  // of the speed's integral; any less is rounding
  return std::ranges::any_of(std::array{from, std::midpoint(from, to), to}, [&](double t) {
    const BoundaryFlow flow = boundary_flow(problem, run, subdomains, boundary, t);
    return flow.gross_inward > least_inflow * flow.speed_integral;
  });
}

void include_boundary(const Problem& problem, const Subdomains& subdomains, RunState& run,
                      std::size_t index, double from, double to) {
  const Boundary& boundary = problem.boundaries[index];
  for (std::size_t s = 0; s < run.limits.size() && boundary.type == BoundaryType::flux; ++s) {
    const Interval gain = enclose(-1 * boundary.values[s], bounds_of(run.subdomains), from, to);
    include_gain(gain, run.limits[s].bounds);
    if (gain.magnitude() != 0) run.limits[s].ceiling = HUGE_VAL;
  }
  if (!imposes_value(problem, subdomains, run, index, from, to)) return;
  std::vector<Point> points;
  for (const auto& subdomain : subdomains)
    std::ranges::copy(subdomain->fields().data_points(index), std::back_inserter(points));
  for (std::size_t s = 0; s < run.limits.size(); ++s) {
    if (problem.species[s].mobile)
      include_values(boundary.values[s], points, from, to, run.limits[s]);
  }
}

double largest_scale(std::span<const std::size_t> species, std::span<const SpeciesLimits> limits) {
  double largest = 0;
  for (const std::size_t s : species) largest = std::max(largest, limits[s].scale);
  return largest;
}

/// Species that react share a limiter. Their tolerance is wider, so that the rounding of one does
/// not limit them all.
void set_tolerances(const Problem& problem, std::span<SpeciesLimits> limits) {
  // The limiters leave alone a value that is outside its bounds by this share of its scale.
  constexpr double inert_tolerance = 1e-10;
  constexpr double reacting_tolerance = 1e-9;
  constexpr double trace_share = 1e-3;  // of the largest reacting scale: the least that counts
  for (SpeciesLimits& each : limits) each.bounds.tolerance = inert_tolerance * each.scale;
  const std::vector<std::size_t> reacting =
      problem.phreeqc ? problem.limiter_groups()[0] : problem.mechanism.species();
  const double largest = largest_scale(reacting, limits);
  for (const std::size_t s : reacting)
    limits[s].bounds.tolerance =
        reacting_tolerance * std::max(limits[s].scale, trace_share * largest);
}

/// Rounding in a lattice can make a zero slightly negative. Rate laws give no bounds for negative
/// concentrations, so such a lower bound is set to 0.
void clip_rounded_zeros(const Problem& problem, std::span<SpeciesLimits> limits) {
  // A negative value within this share of the largest reacting scale is a rounded zero.
  constexpr double single_margin = 1e-5;
  constexpr double double_margin = 1e-8;
  const double margin = problem.has_single_precision() ? single_margin : double_margin;
  const double largest = largest_scale(problem.mechanism.species(), limits);
  for (const std::size_t s : problem.mechanism.species()) {
    double& low = limits[s].bounds.low;
    if (low < 0 && low > -margin * largest) low = 0;
  }
}

}  // namespace

void include_fields(const Problem& problem, const Subdomains& subdomains, RunState& run) {
  PW_ASSERT(run.balances.size() == problem.species.size());
  run.limits.resize(run.balances.size(), {{HUGE_VAL, -HUGE_VAL}});
  for (std::size_t s = 0; s < run.limits.size(); ++s) {
    for (const double extreme : {run.balances[s].min, run.balances[s].max})
      include_values(extreme, std::array{Point{}}, 0, 0, run.limits[s]);
  }
  clip_rounded_zeros(problem, run.limits);
  const double now = problem.time(static_cast<double>(run.steps));
  for (std::size_t index = 0; index < problem.boundaries.size(); ++index)
    include_boundary(problem, subdomains, run, index, now, now);
}

void include_next_step(const Problem& problem, const Subdomains& subdomains, RunState& run) {
  PW_ASSERT(run.limits.size() == problem.species.size());  // after include_fields
  const double from = problem.time(static_cast<double>(run.steps));
  // A lattice takes its data as means over half a substep each way.
  const double to =
      problem.time(static_cast<double>(run.steps) + (problem.has_lattice() ? 1.5 : 1));
  const Box domain = bounds_of(run.subdomains);
  // A new flow may enter through a boundary whose value the bounds do not have yet.
  const bool flow_has_changed = problem.flow_varies_in_time() || run.counters.flow_solves > 1;
  for (std::size_t index = 0; index < problem.boundaries.size(); ++index) {
    if (flow_has_changed ||
        std::ranges::any_of(problem.boundaries[index].values, &Expression::varies_in_time))
      include_boundary(problem, subdomains, run, index, from, to);
  }
  const bool concentrates = run.compresses || (problem.moves_walls() && problem.is_transient());
  std::vector<Bounds> bounds;
  for (std::size_t s = 0; s < run.limits.size(); ++s) {
    const Interval source = enclose(problem.species[s].source, domain, from, to);
    include_gain(source, bounds.emplace_back(run.limits[s].bounds));
    if (concentrates) bounds[s].keep_sign_only();
    if (!problem.species[s].decay.is_zero() || problem.moves_walls()) bounds[s].include(0);
    run.limits[s].ceiling += source.magnitude() * (to - from);
    if (concentrates || problem.reacts(s) || (!problem.is_transient() && source.magnitude() > 0))
      run.limits[s].ceiling = HUGE_VAL;
  }
  widen_to_invariant_region(problem.mechanism, domain, from, to, bounds);
  for (std::size_t s = 0; s < bounds.size(); ++s) run.limits[s].bounds = bounds[s];
  set_tolerances(problem, run.limits);
}

}  // namespace poreweave
