#include "cpu/steady/newton.hpp"

#include <fmt/format.h>

#include "core/error.hpp"
#include "core/parallel/status.hpp"
#include "core/trace.hpp"
#include "numerics/backend/host_backend.hpp"

namespace poreweave::steady {
namespace {

// The reach of the rate laws in the fluid, in cell times: see ReactionRates.
constexpr double cold_reach = 1e3;    // at a cold start, where it softens the kink of a law
constexpr double short_reach = 1e-3;  // below it, the reach falls faster
constexpr double least_reach = 1e-6;  // in a solution, whose rates it hardly changes

BlockMatrix pattern_of(const System& system) {
  const int* first = system.volumes.outerIndexPtr();
  BlockMatrix pattern;
  pattern.first.assign(first, first + system.unknowns() + 1);
  pattern.columns.assign(system.volumes.innerIndexPtr(),
                         system.volumes.innerIndexPtr() + pattern.first.back());
  return pattern;
}

BlockSolver solver_of(const System& system, const BlockMatrix& pattern,
                      const BlockEngineFactory& make_engine) {
  GraphLaplacian graph;
  graph.split = graph.symmetric = false;
  graph.diagonal.resize(graph.halo.own = system.unknowns());
  std::vector<char> is_smoothed;
  const double* entries = system.species[0].transport.valuePtr();
  // Relative to the largest entry. It keeps each edge's weight positive in single precision.
  constexpr double least_weight = 1e-20;
  const double unit =
      Eigen::VectorXd::Map(entries, pattern.first.back()).lpNorm<Eigen::Infinity>() +
      fem::divisor_guard;
  for (int row = 0; row < std::ssize(system.positions); ++row) {
    is_smoothed.push_back(system.lattices[row] >= 0 ? 1 : 0);
    for (int k = pattern.first[row];
         k < pattern.first[row + 1] && is_smoothed[row] > system.is_fixed[row]; ++k) {
      const int other = pattern.columns[k];
      if (other == row || system.lattices[other] != system.lattices[row] ||
          system.is_fixed[other] != 0)
        continue;
      graph.neighbours.push_back(other);
      graph.weights.push_back(static_cast<float>(std::abs(entries[k]) / unit + least_weight));
    }
    graph.first.push_back(graph.neighbours.size());
  }
  return {pattern, std::move(graph), std::move(is_smoothed), make_engine};
}

}  // namespace

Newton::Newton(const TransportProblem& problem, System& system,
               std::span<const SpeciesLimits> limits, double t,
               const BlockEngineFactory& make_engine)
    : problem_(problem),
      system_(system),
      limits_(limits),
      time_(t),
      groups_(Group::all_of(problem)),
      rates_(problem, system),
      linearised_(problem.species.size()),
      jacobian_(pattern_of(system)),
      solver_(solver_of(system, jacobian_, make_engine)),
      species_scales_(problem.species.size()) {}

// A row that sums to rounding is made to sum to 0, so that a uniform field has no residual at all.
void Newton::linearise(std::size_t species, std::span<const double> values) {
  System::SpeciesTerms& given = system_.species[species];
  Linearised& own = linearised_[species];
  own.entries.resize(given.transport.nonZeros());
  own.supply = given.supply;
  given.limiter.linearise(given.transport, values, limits_[species].bounds, own.entries,
                          own.supply);
  own.row_sums.resize(own.supply.size());
  constexpr double rounded_sum = 1e-14;  // relative to the sum of the row's magnitudes
  const int* first = given.transport.outerIndexPtr();
  parallel_for(own.row_sums.size(), threaded_rows, [&](std::size_t row) {
    const auto entries =
        Eigen::ArrayXd::Map(own.entries.data() + first[row], first[row + 1] - first[row]);
    own.row_sums[row] =
        std::abs(entries.sum()) > rounded_sum * entries.abs().sum() ? entries.sum() : 0;
  });
}

double Newton::residuals(std::size_t species, const Fields& values,
                         std::vector<double>& rows) const {
  const System::SpeciesTerms& given = system_.species[species];
  const Linearised& own = linearised_[species];
  const std::vector<double>& u = values[species];
  const std::vector<double>& reacted = rates_.gains(species);
  const int* first = system_.volumes.outerIndexPtr();
  const int* columns = system_.volumes.innerIndexPtr();
  const double* volumes = system_.volumes.valuePtr();
  // The residual that is allowed, relative to all that is supplied, made, lost and let out.
  constexpr double real_tolerance = 1e-8;
  constexpr double steady_tolerance = 1e-10;
  // A few roundings of each transport term, below which no residual can be computed.
  constexpr double unit_rounding = 1e-15;
  rows.resize(own.supply.size());
  return HostBackend::sum(rows.size(), [&](std::size_t row) {
    const double level = row < u.size() ? u[row] : 0;
    double carried = own.row_sums[row] * level - given.supply[row];
    double gained = own.supply[row] - given.supply[row];
    double gross = row < u.size() && system_.is_fixed[row] != 0 ? 0 : std::abs(given.supply[row]);
    double rounding = 0;
    for (int k = first[row]; k < first[row + 1]; ++k) {
      const int j = columns[k];
      carried += own.entries[k] * (u[j] - level);
      rounding += std::abs(own.entries[k] * u[j]);
      if (volumes[k] == 0) continue;
      const double lost = given.retardation[j] *
                          ((u[j] - before_[species][j]) / step_.length + given.decay[j] * u[j]);
      const double made = reacted.empty() ? 0 : reacted[j];
      gained += volumes[k] * (made - lost);
      gross += std::abs(volumes[k]) * (std::abs(made) + std::abs(lost));
    }
    rows[row] = carried - gained;
    if (row >= u.size()) gross += std::abs(rows[row]);
    return (step_.is_real ? real_tolerance : steady_tolerance) * gross + unit_rounding * rounding;
  });
}

std::vector<double> Newton::outward(std::size_t species, const Fields& values) const {
  std::vector<double> rows;
  residuals(species, values, rows);
  return {rows.begin() + std::ssize(system_.positions), rows.end()};
}

double Newton::find_residuals(const Group& group, const Fields& values) {
  const std::size_t m = group.components().size();
  right_side_.assign(system_.unknowns() * m, 0);
  std::vector<double> allowed(m);
  std::vector<double> rows;
  for (const std::size_t s : group.species()) {
    const double own = residuals(s, values, rows);
    for (std::size_t a = 0; a < m; ++a) {
      for (const auto& [term, weight] : group.components()[a].terms) {
        if (term != s) continue;
        const double factor = weight / scales_[a];
        allowed[a] += std::abs(factor) * own;
        for (std::size_t i = 0; i < system_.unknowns(); ++i)
          right_side_[i * m + a] -= factor * rows[i];
      }
    }
  }
  // The signed sum of the residuals is the error of the mass balance, so it is held ten times as
  // tight.
  double size = 0;
  for (std::size_t a = 0; a < m; ++a) {
    Totals totals;
    for (std::size_t k = a; k < right_side_.size(); k += m)
      totals = totals + Totals::of(right_side_[k], 1);
    const double own = std::max(totals.absolute_mass, 10 * std::abs(totals.mass)) /
                       (allowed[a] + fem::divisor_guard);
    if (!(own <= size)) size = own;
  }
  return size;
}

void Newton::find_scales(const Group& group, const Fields& values) {
  std::vector<double> scales;
  for (const Component& component : group.components()) {
    double& scale = scales.emplace_back();
    for (const auto& [s, weight] : component.terms)
      scale +=
          std::abs(weight) *
          std::max(limits_[s].scale, Eigen::VectorXd::Map(values[s].data(), std::ssize(values[s]))
                                         .lpNorm<Eigen::Infinity>());
  }
  // Of the largest scale. It bounds the ratios by which the Jacobian's blocks are scaled.
  constexpr double least_share = 1e-3;
  const double largest = std::ranges::max(scales);
  for (double& scale : scales) scale = largest > 0 ? std::max(scale, least_share * largest) : 1;
  for (const std::size_t s : group.species()) species_scales_[s] = largest;
  const auto is_near = [](double now, double then) { return now < 4 * then && then < 4 * now; };
  if (std::ranges::equal(scales, scales_, is_near)) return;
  scales_ = std::move(scales);
  fresh_iterations_ = -1;
}

void Newton::assemble(const Group& group, std::span<const double> reacting) {
  const std::size_t m = jacobian_.size = group.components().size();

  const double* volumes = system_.volumes.valuePtr();
  jacobian_.values.resize(jacobian_.columns.size() * m * m);
  parallel_for(jacobian_.columns.size(), threaded_rows, [&](std::size_t k) {
    const std::size_t j = jacobian_.columns[k];
    for (std::size_t a = 0; a < m; ++a) {
      double* row = &jacobian_.values[(k * m + a) * m];
      for (std::size_t b = 0; b < m; ++b)
        row[b] =
            reacting.empty() || volumes[k] == 0 ? 0 : -volumes[k] * reacting[(j * m + a) * m + b];
      for (const auto& [s, weight] : group.components()[a].terms) {
        double entry = linearised_[s].entries[k];
        if (volumes[k] != 0)
          entry += volumes[k] * system_.species[s].retardation[j] *
                   (1 / step_.length + system_.species[s].decay[j]);
        for (std::size_t b = 0; b < m; ++b) row[b] += weight * entry * group.slope(j, s, b);
      }
      for (std::size_t b = 0; b < m && m > 1; ++b) row[b] *= scales_[b] / scales_[a];
    }
  });
}

// A mesh's LU factors are kept until a solve takes half as many iterations again as with new ones.
// With lattices alone the levels cost little, and are renewed for each solve.
bool Newton::solve_linear(double tolerance, std::vector<double>& changes) {
  const double norm =
      std::sqrt(HostBackend::dot(right_side_.size(), right_side_.data(), right_side_.data()));
  const double digits = -std::log10(tolerance);
  if (std::ranges::count(system_.lattices, -1) == 0) fresh_iterations_ = -1;
  for (;;) {
    const bool is_fresh = fresh_iterations_ < 0;
    changes.assign(right_side_.size(), 0);
    const KrylovResult result =
        solver_.solve(jacobian_, is_fresh, right_side_, changes,
                      {tolerance * norm,
                       is_fresh ? 150 : static_cast<int>(8 + 2 * fresh_iterations_ * digits), 6});
    const double pace = result.iterations / digits;
    if (is_fresh) fresh_iterations_ = pace;
    if (!result.converged || pace > 1.5 * fresh_iterations_ + 1) fresh_iterations_ = -1;
    if (result.converged || is_fresh) return result.residual <= norm / 2;
  }
}

double Newton::apply_update(const Group& group, std::span<double> changes, bool keeps_signs,
                            Fields& values) {
  const std::size_t m = group.components().size();
  const auto largest =
      std::ranges::max_element(changes, {}, [](double change) { return std::abs(change); });
  const double size = std::abs(*largest);
  worst_ = (largest - changes.begin()) / m;
  std::vector<char> stays_positive;
  for (const SpeciesLimits& each : limits_)
    stays_positive.push_back(keeps_signs && each.bounds.low >= 0 ? 1 : 0);
  const double failures = HostBackend::sum(system_.unknowns(), [&](std::size_t i) {
    for (std::size_t a = 0; a < m; ++a) changes[i * m + a] *= scales_[a];
    return group.move(values, i, &changes[i * m],
                      system_.is_limited[i] != 0 ? stays_positive : std::span<const char>{})
               ? 0
               : 1;
  });
  return failures == 0 && std::isfinite(size) ? size : HUGE_VAL;
}

bool Newton::is_guarded(const Group& group) const {
  const Network& network = problem_.mechanism.network();
  return group.sets_rates() && (network.kinetic.guarded | network.wall.guarded) != 0;
}

// From a cold start, a rate law with a kink is first softened by a long reach. Otherwise the edge
// of a region without reactant would move only one cell in each iteration.
Newton::Progress Newton::first_progress(const Group& group) const {
  const bool in_fluid = problem_.mechanism.network().kinetic.guarded != 0 ||
                        std::ranges::count(system_.lattices, -1) > 0;
  const bool has_edges = !std::ranges::all_of(
      group.species(), [&](std::size_t s) { return system_.species[s].limiter.is_empty(); });
  return {step_.is_cold && is_guarded(group) && in_fluid ? cold_reach : least_reach,
          has_edges && step_.limiter_tolerance < HUGE_VAL};
}

void Newton::renew_limiters(const Group& group, const Fields& values, Progress& progress) {
  progress.renews_limiter = progress.renews_limiter && progress.iteration < step_.limiter_rounds &&
                            (progress.iteration < 2 || progress.change > step_.limiter_tolerance);
  const bool upwinds = step_.is_cold && progress.iteration == 0;
  for (const std::size_t s : group.species()) {
    if (progress.renews_limiter || linearised_[s].entries.empty())
      linearise(s, upwinds ? std::span<const double>{} : values[s]);
  }
}

bool Newton::iterate(Group& group, double residual, Fields& values, Progress& progress) {
  // These two are relative to the components' scales.
  constexpr double small_change = 0.1;      // after a smaller update, old slopes may serve
  constexpr double rounded_change = 1e-13;  // an update this small is rounding

  // With fast reactions, the rates' slopes cost more than the rest of an iteration. So they are
  // kept for as long as the iteration converges fast.
  const bool keeps_slopes = group.has_fast() && progress.change < small_change &&
                            (progress.renews_limiter || residual < progress.residual / 20);
  group.linearise(values);
  if (group.sets_rates() && !keeps_slopes) progress.slopes = rates_.slopes(values, group, scales_);
  assemble(group, progress.slopes);
  progress.residual = progress.renews_limiter ? HUGE_VAL : residual;
  // Inexact Newton: the linear solve aims at a fifth of the residual that counts as solved. Its
  // relative tolerance is kept between the next two values. With rate laws it need be no tighter
  // than the last change, up to `loosest_floor`, since the linearisation is no better than that.
  constexpr double aimed_residual = 0.2;
  constexpr double tightest = 1e-7;
  constexpr double loosest = 1e-2;
  constexpr double loosest_floor = 1e-3;
  constexpr double while_limiting = 3e-2;  // the next limiter will change the matrix anyway
  const double least_tolerance =
      group.sets_rates() ? std::clamp(progress.change, tightest, loosest_floor) : tightest;
  std::vector<double> changes;
  if (!solve_linear(progress.renews_limiter
                        ? while_limiting
                        : std::clamp(aimed_residual / residual, least_tolerance, loosest),
                    changes) &&
      !(residual <= 1))
    return false;
  const bool keeps_signs = progress.keeps_signs &&
                           (is_guarded(group) || (group.sets_rates() && progress.iteration < 30));
  progress.change = apply_update(group, changes, keeps_signs, values);
  progress.stalled = progress.change <= rounded_change ? progress.stalled + 1 : 0;
  progress.reach = std::max(least_reach, progress.reach / (progress.reach > short_reach ? 4 : 100));
  return progress.change < HUGE_VAL;
}

// Beside a mesh without a limiter, the solution itself may be a little negative. Each update is
// then undone by keeping the signs, so they are let go.
bool Newton::watch(double residual, Progress& progress) {
  constexpr double same_residual = 1e-3;  // relative
  constexpr int before_letting_go = 2;
  constexpr int before_giving_up = 10;
  const bool is_same = std::abs(residual - residual_) <= same_residual * residual;
  progress.stuck =
      is_same && progress.reach == least_reach && !progress.renews_limiter ? progress.stuck + 1 : 0;
  progress.keeps_signs = progress.keeps_signs && progress.stuck < before_letting_go;
  residual_ = residual;
  post_status(fmt::format("steady state: Newton iteration {}, residual {:.1e} times its tolerance",
                          iterations_, residual));
  allow_interruption();
  return progress.stuck < before_giving_up;
}

bool Newton::solve_group(Group& group, Fields& values) {
  const int most_iterations = is_guarded(group) ? 200 : 80;
  // Relative to the components' scales. A steady state needs a small update as well as a small
  // residual.
  constexpr double settled_change = 1e-5;
  // Times the allowed residual. It is accepted once the updates are only rounding.
  constexpr double stalled_residual = 30;
  scales_.clear();
  for (Progress progress = first_progress(group); progress.iteration < most_iterations;
       ++progress.iteration, ++iterations_) {
    renew_limiters(group, values, progress);
    if (group.sets_rates() &&
        !rates_.evaluate(values, {time_, step_.is_real ? step_.length : 0, progress.reach}))
      return false;
    find_scales(group, values);
    const double residual = find_residuals(group, values);
    const bool is_solved =
        (residual <= 1 && (step_.is_real || progress.change <= settled_change)) ||
        (progress.stalled > 3 && residual < stalled_residual);
    if (is_solved && !progress.renews_limiter && progress.reach == least_reach) return true;
    if (!watch(residual, progress) || !iterate(group, residual, values, progress)) return false;
  }
  return false;
}

bool Newton::solve(const Step& step, Fields& values) {
  const TraceRange range("steady state");
  step_ = step;
  before_ = values;
  if ((groups_.empty() || !groups_[0].sets_rates()) &&
      !rates_.evaluate(values, {time_, step.is_real ? step.length : 0, least_reach}))
    return false;
  try {
    return std::ranges::all_of(groups_, [&](Group& group) { return solve_group(group, values); });
  } catch (const DeviceError&) {
    throw;
  } catch (const RunError&) {  // a singular Jacobian
    return false;
  }
}

}  // namespace poreweave::steady
