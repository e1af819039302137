#include "coupling/flow/flow_coupling.hpp"

#include <fmt/format.h>
#include <numeric>
#include <ranges>

#include "core/assert.hpp"
#include "core/error.hpp"
#include "core/parallel/status.hpp"
#include "core/trace.hpp"

namespace poreweave {
namespace {

constexpr int most_iterations = 200;

/// Relative. No subdomain is solved more loosely, even while the interfaces are far from agreeing.
constexpr double loosest_flow_tolerance = 1e-3;

/// Relative. Direct solves and projections are taken this far, which stays clear of their rounding.
constexpr double tightest_flow_tolerance = 1e-11;

/// Over the tolerance. The interface residual also holds the errors of the subdomains' solves.
constexpr double residual_slack = 10;

/// The first guess of all pressures: one that a boundary is given, since that may be far from zero.
double given_level(const FlowProblem& problem, const Layout& layout) {
  double level = 0;
  for (const FlowBoundary& boundary : problem.boundaries) {
    if (!boundary.pressure || boundary.flow_rate) continue;
    if (const double given = (*boundary.pressure)(layout.bounds().centre()); std::isfinite(given))
      level = given;
  }
  return level;
}

}  // namespace

std::optional<double> pressure_at_rest(const FlowProblem& problem,
                                       const FlowSubdomains& subdomains) {
  FlowDrive all{{}, std::ranges::any_of(problem.boundaries, [](const FlowBoundary& boundary) {
                  return boundary.flow_rate && (*boundary.flow_rate)() != 0;
                })};
  for (const auto& subdomain : subdomains) {
    const FlowDrive own = subdomain->drive();
    all = {all.pressures + own.pressures, all.pushes || own.pushes};
  }
  const Totals given = ranks::sum(all.pressures);
  if (ranks::any(all.pushes) || given.min < given.max) return std::nullopt;
  return given.min == given.max ? given.min : 0;  // a closed domain has no given pressure
}

FlowCoupling::FlowCoupling(const FlowProblem& problem, const Layout& layout,
                           const FlowSubdomains& subdomains, FlowPressures pressures,
                           std::optional<double> at_rest)
    : problem_(problem),
      layout_(layout),
      subdomains_(subdomains),
      at_rest_(at_rest),
      mappings_(build_mappings(layout, interfaces_of(subdomains))),
      order_(layout, Exchange::flux, false),
      unknowns_(interfaces_of(subdomains), mappings_, order_, {}),
      mortar_(layout, interfaces_of(subdomains)),
      partition_(unknowns_.partition()),
      rates_(problem, subdomains, pressures.boundaries,
             at_rest ? 0 : given_level(problem, layout)) {
  PW_ASSERT(!at_rest || (pressures.interfaces.empty() && pressures.boundaries.empty()));
  for (int boundary = 0; at_rest && boundary < std::ssize(problem.boundaries); ++boundary) {
    for (const auto& subdomain : subdomains) subdomain->set_pressure(boundary, 0);
  }
  partition_.add_block(ranks::is_root() ? mortar_.nodes().size() : 0);
  mappings_.samples.connect(layout, interfaces_of(subdomains), 1);
  pressures.interfaces.resize(partition_.whole_size(), at_rest ? 0 : given_level(problem, layout));
  guess_ = partition_.own(pressures.interfaces);
  find_floating_parts();
}

FlowPressures FlowCoupling::pressures() const {
  FlowPressures all{partition_.whole(guess_), rates_.pressures()};
  for (double& pressure : all.interfaces) pressure += at_rest_.value_or(0);
  for (double& pressure : all.boundaries) pressure += at_rest_.value_or(0);
  return all;
}

void FlowCoupling::find_floating_parts() {
  for (std::size_t k = 0; k < subdomains_.size(); ++k) {
    const std::span<FloatingPart> hosted = subdomains_[k]->floating_parts();
    const std::size_t count = ranks::sum(hosted.size());
    for (std::size_t i = 0; i < count; ++i)
      floating_.push_back({k, hosted.empty() ? nullptr : &hosted[i], {}, {}});
  }
  if (floating_.empty()) return;
  std::vector<SamplePoint> own;
  for (std::size_t k = 0; k < unknowns_.size(); ++k)
    own.push_back(mappings_.samples[mappings_.values[unknowns_[k].subdomain][unknowns_[k].index]]);
  for (std::size_t node = 0; own.size() < guess_.size(); ++node)
    own.push_back({mortar_.nodes()[node].mesh, mortar_.nodes()[node].at});
  const std::size_t first = ranks::starts(own.size())[ranks::self()];
  std::vector<double> found;  // one more than the floating part's number
  for (const SamplePoint& sample : ranks::concatenated(own)) {
    const FloatingPart* part = subdomains_[sample.subdomain]->floating_part_at(sample.at);
    const auto place = std::ranges::find(floating_, part, &Floating::hosted) - floating_.begin();
    found.push_back(part != nullptr ? static_cast<double>(place + 1) : 0);
  }
  ranks::sum_in_place(found);
  for (std::size_t unknown = 0; unknown < own.size(); ++unknown) {
    if (const auto number = static_cast<std::size_t>(found[first + unknown]); number > 0)
      floating_[number - 1].unknowns.push_back(unknown);
  }
}

FlowOutput FlowCoupling::solve_one(std::size_t subdomain, std::span<const double> pressures,
                                   std::span<const double> inflows,
                                   const SolverControls& controls) {
  const TraceRange range(layout_[subdomain].name + ": solve the flow");
  FlowOutput output;
  in_subdomain(layout_[subdomain].name, [&] {
    output = subdomains_[subdomain]->solve(pressures, inflows, controls);
    if (!std::isfinite(std::reduce(output.pressure.begin(), output.pressure.end())))
      throw RunError("the pressure is not finite");
  });
  output.outward.resize(problem_.boundaries.size());
  ranks::sum_in_place(output.outward);
  return output;
}

InterfaceValues FlowCoupling::solve_windows(const SolverControls& controls,
                                            std::span<FlowOutput> outputs) {
  std::vector<double> means(guess_.begin() + static_cast<std::ptrdiff_t>(unknowns_.size()),
                            guess_.end());
  ranks::broadcast(0, means);
  const InterfaceValues pressures = mortar_.to_faces(means);
  InterfaceValues rates(outputs.size());
  for (const std::size_t k : layout_.windows()) {
    outputs[k] = solve_one(k, pressures[k], {}, controls);
    rates[k] = outputs[k].released;
  }
  InterfaceValues inflows = mortar_.spread(rates);
  for (double& rate : std::views::join(rates)) rate = std::max(-rate, 0.0);
  inflows_ = mortar_.from_faces(rates);
  return inflows;
}

double FlowCoupling::inflow_speed(std::size_t window) const {
  double speed = 0;
  for (std::size_t k = 0; const Mortar::Node& node : mortar_.nodes()) {
    if (node.window == window) speed = std::max(speed, inflows_[k] / node.area);
    ++k;
  }
  return speed;
}

std::vector<FlowOutput> FlowCoupling::solve_subdomains(const SolverControls& controls) {
  std::vector<FlowOutput> outputs(subdomains_.size());
  InterfaceValues from_windows = solve_windows(controls, outputs);
  for (const std::size_t k : order_) {
    std::vector<double> pressures;
    for (const std::size_t unknown : unknowns_.of_values(k)) {
      pressures.push_back(unknown != InterfaceUnknowns::none
                              ? guess_[unknown]
                              : mappings_.samples.read(mappings_.values[k][pressures.size()], 0));
    }
    std::vector<double>& inflows = from_windows[k];
    inflows.resize(subdomains_[k]->interface().coupling_mesh().loads);
    for (const auto& [donor, receiver, matrix] : mappings_.conservative) {
      if (receiver != k) continue;
      std::vector<double> loads(inflows.size());
      matrix.spread({&outputs[donor].released, 1}, {&loads, 1});
      std::ranges::transform(inflows, loads, inflows.begin(), std::plus{});
    }
    outputs[k] = solve_one(k, pressures, inflows, controls);
    std::vector<double> donors;
    for (const std::size_t donor : mappings_.samples.donors(k))
      donors.push_back(outputs[k].pressure[donor]);
    mappings_.samples.refresh(k, std::array{std::span<const double>(donors)});
  }
  return outputs;
}

FlowCoupling::Residual FlowCoupling::apply_map(const SolverControls& controls,
                                               std::vector<double>& mapped) {
  const std::vector<FlowOutput> outputs = solve_subdomains(controls);
  mapped.clear();
  for (std::size_t k = 0; k < unknowns_.size(); ++k)
    mapped.push_back(
        mappings_.samples.read(mappings_.values[unknowns_[k].subdomain][unknowns_[k].index], 0));
  std::vector<std::span<const double>> fields;
  for (const FlowOutput& output : outputs) fields.push_back(output.pressure);
  const std::vector<double> means = mortar_.from_meshes(fields);
  if (ranks::is_root()) mapped.insert(mapped.end(), means.begin(), means.end());
  Residual residual;
  // A floating part keeps its guessed mean pressure, plus net inflow / conductance.
  for (auto& [unused, hosted, part, unknowns] : floating_) {
    part = hosted != nullptr ? *hosted : FloatingPart{};
    std::array sums{part.conductance, part.surplus, 0.0, static_cast<double>(unknowns.size())};
    for (const std::size_t k : unknowns) sums[2] += guess_[k] - mapped[k];
    ranks::sum_in_place(sums);
    part = {sums[0], sums[1], sums[2] / std::max(1.0, sums[3])};
    if (hosted != nullptr) hosted->level = part.level;
    for (const std::size_t k : unknowns) mapped[k] += part.level + part.surplus / part.conductance;
    residual.volume += std::abs(part.surplus);
  }
  Totals pressures;
  double through = 0;
  outward_.assign(problem_.boundaries.size(), 0);
  for (std::size_t k = 0; k < subdomains_.size(); ++k) {
    for (const double rate : outputs[k].outward) through += std::abs(rate);
    std::ranges::transform(outward_, outputs[k].outward, outward_.begin(), std::plus{});
    if (std::ranges::count(floating_, k, &Floating::subdomain) > 0) continue;
    for (const double pressure : outputs[k].pressure)
      pressures = pressures + Totals::of(pressure, 1);
  }
  for (std::size_t k = 0; k < guess_.size(); ++k) {
    pressures = pressures + Totals::of(mapped[k], 1);
    residual.pressure = std::max(residual.pressure, std::abs(mapped[k] - guess_[k]));
  }
  pressures = ranks::sum(pressures);
  residual.pressure = ranks::max(residual.pressure);
  // A nearly uniform pressure is measured against this share of its magnitude, not its rounding.
  constexpr double least_range = 1e-8;
  residual.range = std::max(pressures.max - pressures.min,
                            least_range * std::max(pressures.max, -pressures.min));
  if (residual.pressure > 0) residual.pressure /= residual.range;
  // Where no fluid crosses the boundaries, this share of a floating part's possible flow is the
  // scale.
  constexpr double least_flow = 1e-9;
  for (const Floating& each : floating_)
    through += least_flow * each.state.conductance * residual.range;
  if (residual.volume > 0) residual.volume /= through;
  return residual;
}

FlowRates::Outcome FlowCoupling::converge(SolverControls controls) {
  constexpr double inner_share = 1e-3;    // inexact inner solves: of the last interface residual
  constexpr double warm_residual = 1e-2;  // assumed at first if a solve without inertia came before
  constexpr double pressure_noise = 1e-14;  // the rounding of a solve, over the range of pressures
  const double wanted = controls.tolerance;
  accelerator_.begin_step(true);
  std::vector<double> mapped;
  double worst = partition_.whole_size() == 0 ? 0 : controls.inertia ? warm_residual : 1;
  for (int iterations = 0; iterations < most_iterations; ++iterations) {
    allow_collective_interruption();
    controls.tolerance = std::clamp(inner_share * worst, std::min(wanted, loosest_flow_tolerance),
                                    loosest_flow_tolerance);
    const Residual residual = apply_map(controls, mapped);
    worst = std::max(residual.pressure, residual.volume);
    if (worst <= residual_slack * wanted && controls.tolerance <= wanted)
      return {outward_, guess_, residual.range};
    guess_ = accelerator_.improve(guess_, mapped, pressure_noise * residual.range);
  }
  throw RunError(fmt::format(
      "the flow did not converge: after {} iterations its subdomains disagree by {:.2g}, "
      "and {:g} is allowed; widen the overlap or raise flow.tolerance",
      most_iterations, worst, residual_slack * wanted));
}

SolverControls FlowCoupling::last_controls() const {
  if (std::ranges::any_of(subdomains_, &FlowSubdomain::is_iterative))
    return {problem_.tolerance, true, false};
  return {std::min(problem_.tolerance, tightest_flow_tolerance), false, false};
}

FlowRates::Outcome FlowCoupling::differentiate() {
  constexpr double derivative_tolerance = 1e-5;  // an inexact Jacobian only slows Newton's method
  const SolverControls last = last_controls();
  const double tolerance =
      !last.inertia || problem_.is_renewed_often ? last.tolerance : derivative_tolerance;
  const auto without_inertia = [&] { return converge({tolerance, false, false}); };
  return rates_.differentiate(without_inertia(), without_inertia);
}

bool FlowCoupling::has_overlaps() const {
  return ranks::any(!mappings_.conservative.empty() ||
                    std::ranges::any_of(subdomains_, [](const auto& subdomain) {
                      return !subdomain->interface().coupling_mesh().dirichlet_points.empty();
                    }));
}

void FlowCoupling::set_pressures(const FlowPressures& pressures) {
  guess_ = partition_.own(pressures.interfaces);
  rates_.set_pressures(pressures.boundaries);
}

bool FlowCoupling::adopt(const FlowPressures& pressures, bool to_rounding) {
  set_pressures(pressures);
  std::vector<double> mapped;
  const Residual residual =
      apply_map({to_rounding ? 0 : problem_.tolerance, true, true, true}, mapped);
  return residual.pressure <= residual_slack * problem_.tolerance &&
         residual.volume <= tightest_flow_tolerance;
}

void FlowCoupling::require_paths() {
  if (!rates_.pressures().empty()) differentiate();
}

void FlowCoupling::solve() {
  constexpr double rate_slack = 30;  // over the tolerance: a rate is no surer than its solve
  constexpr int most_corrections = 30;
  const SolverControls last = last_controls();
  if (rates_.pressures().empty() || at_rest_) {
    if (last.inertia) converge({loosest_flow_tolerance, false, false});
    converge(last);
    return;
  }
  FlowRates::Outcome found = differentiate();
  rates_.correct(found.outward, guess_);
  // A lattice needs the speed of the flow before it can take inertia.
  if (last.inertia) converge({loosest_flow_tolerance, false, false});
  for (int corrections = 0; corrections < most_corrections; ++corrections) {
    found = converge(last);
    if (rates_.error(found.outward) <= rate_slack * last.tolerance) return;
    rates_.correct(found.outward, guess_);
  }
  throw RunError(
      fmt::format("the flow did not converge: its rates are off by {:.2g} of the whole flow",
                  rates_.error(found.outward)));
}

// In a projection, Stokes flow still responds to a change of pressure, so the given flow rates can
// be met to rounding. Flow with inertia does not.
void FlowCoupling::project() {
  balance_volumes();
  if (!rates_.can_correct() || (problem_.is_renewed_often && subdomains_.size() == 1) ||
      std::ranges::any_of(subdomains_, &FlowSubdomain::has_inertia))
    return;
  for (int corrections = 0; corrections < 3 && rates_.error(outward_) > tightest_flow_tolerance;
       ++corrections) {
    rates_.correct(outward_, guess_);
    balance_volumes();
  }
}

// Only the floating parts' pressure levels move now, and the map is linear in them.
void FlowCoupling::balance_volumes() {
  const std::vector<double> base = guess_;
  std::vector<double> shifts(floating_.size());
  std::vector<double> mapped;
  QuasiNewton accelerator;
  accelerator.begin_step(false);
  for (std::size_t iterations = 0;
       apply_map({0, true, true}, mapped).volume > tightest_flow_tolerance &&
       iterations < 2 * shifts.size() + 4;
       ++iterations) {
    std::vector<double> next = shifts;
    for (std::size_t k = 0; k < next.size(); ++k)
      next[k] += floating_[k].state.surplus / floating_[k].state.conductance;
    shifts = accelerator.improve(shifts, next, 0);
    for (std::size_t k = 0; k < shifts.size(); ++k) {
      for (const std::size_t unknown : floating_[k].unknowns)
        guess_[unknown] = base[unknown] + shifts[k];
    }
  }
}

}  // namespace poreweave
