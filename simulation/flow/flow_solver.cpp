#include "simulation/flow/flow_solver.hpp"

#include <numeric>

#include "core/assert.hpp"
#include "core/error.hpp"
#include "core/trace.hpp"
#include "coupling/flow/flow_coupling.hpp"
#include "coupling/flow/joint_flow.hpp"
#include "cpu/fem/darcy/darcy.hpp"
#include "cpu/sparse/cholesky.hpp"
#include "numerics/pore_flow/subdomain.hpp"
#include "simulation/hosts.hpp"
#include "simulation/upscaling/permeameter.hpp"
#include "simulation/upscaling/upscaling.hpp"

namespace poreweave {

namespace {

/// The axis of a lattice's mean flow. Where nothing flows, it is the first with both sides open.
int main_axis(const FlowProblem& problem, const LatticeState& lattice, const SolvedFlow& flow) {
  const int dimension = lattice.grid->dimension;
  std::vector<double> fluxes;
  double speeds = 0;
  for (const std::vector<double>& component : std::span(flow.fields.velocity).first(dimension)) {
    fluxes.push_back(std::abs(ranks::sum(std::reduce(component.begin(), component.end()))));
    for (const double speed : component) speeds += std::abs(speed);
  }
  const auto greatest = std::ranges::max_element(fluxes);
  constexpr double least_net_flow = 1e-6;  // of the sum of the speeds; any less has no direction
  if (*greatest > least_net_flow * ranks::sum(speeds))
    return static_cast<int>(greatest - fluxes.begin());
  return flooded_axis(problem, dimension).value_or(0);
}

}  // namespace

FlowSolver::FlowSolver(const FlowProblem& problem, RunState& run, const ComputeBackend& backend,
                       bool keeps_lattices)
    : problem_(problem),
      keeps_lattices_(keeps_lattices),
      run_(run),
      backend_(backend),
      layout_(run.geometries()),
      subdomains_(run.subdomains.size()),
      permeameters_(run.subdomains.size()) {
  for (std::size_t k = 0; k < subdomains_.size(); ++k) overlaps_.emplace_back(layout_, k);
}

FlowSolver::~FlowSolver() = default;

void FlowSolver::forget(std::size_t subdomain) {
  PW_ASSERT(!layout_[subdomain].resolves_pores);
  joint_.reset();
  subdomains_[subdomain].reset();
}

PoreFlowSubdomain& FlowSolver::lattice(std::size_t subdomain) const {
  return dynamic_cast<PoreFlowSubdomain&>(*subdomains_[subdomain]);
}

std::optional<double> FlowSolver::permeability_beside(std::size_t subdomain, const Point& at,
                                                      int axis) const {
  const auto coarse = layout_.holder(layout_.coarser(subdomain), at);
  if (!coarse || layout_[*coarse].resolves_pores) return std::nullopt;
  const Region& region = layout_.region(*coarse);
  const auto found = region.locate(at, 2 * layout_.tolerance());
  if (!found) return std::nullopt;
  const GroupField& permeability = run_.subdomains[*coarse].mesh()->material.permeability[axis];
  return permeability[region.mesh().cells[found->cell].group].checked(at, 0, Range::positive);
}

void FlowSolver::build_missing() {
  for (std::size_t k = 0; k < subdomains_.size(); ++k) {
    if (subdomains_[k]) continue;
    const SubdomainState& state = run_.subdomains[k];
    const LayoutOverlap& overlap = overlaps_[k];
    if (state.is_elsewhere()) {
      subdomains_[k] = absent_flow_mesh();
    } else if (state.resolves_pores) {
      subdomains_[k] = make_pore_flow_subdomain(
          problem_, *state.lattice(), overlap,
          [this, k](const Point& at, int axis) { return permeability_beside(k, at, axis); },
          backend_.engines);
    } else {
      subdomains_[k] = fem::make_darcy_subdomain(problem_, state, state.mesh()->material,
                                                 state.mesh()->flow_solver, overlap);
    }
  }
}

void FlowSolver::set_conditions() {
  for (const auto& subdomain : subdomains_) {
    if (subdomain) subdomain->set_conditions();
  }
}

void FlowSolver::check() {
  build_missing();
  const FlowCoupling coupling(problem_, layout_, subdomains_, {});
}

std::vector<double> FlowSolver::rates() {
  build_missing();
  if (FlowCoupling coupling(problem_, layout_, subdomains_, {}); !solve_jointly(coupling))
    coupling.solve();
  joint_.reset();
  std::vector<double> sums(problem_.boundaries.size());
  for (const auto& subdomain : std::exchange(subdomains_, FlowSubdomains(subdomains_.size()))) {
    const std::vector<double> own = subdomain->solution(0).fluid_rates;
    std::ranges::transform(own, sums, sums.begin(), std::plus{});
  }
  ranks::sum_in_place(sums);
  return sums;
}

void FlowSolver::measure_permeabilities() {
  for (std::size_t k = 0; k < subdomains_.size(); ++k) {
    LatticeState* lattice = run_.subdomains[k].lattice();
    Permeameter& meter = permeameters_[k];
    if (lattice == nullptr) continue;
    if (problem_.is_renewed_often)
      meter.due = {lattice->grid, main_axis(problem_, *lattice, *lattice->flow)};
    if (!meter.due.pores || meter.due == meter.measured) continue;
    in_subdomain(lattice->name, [&] {
      lattice->permeability =
          lattice_permeability(*meter.due.pores, lattice->wraps, meter.due.axis, backend_);
    });
    meter.measured = meter.due;
  }
}

void FlowSolver::forget_last_flow() {
  run_.flow_pressures = {};
  for (LatticeState& lattice : run_.subdomains.lattices()) lattice.flow.reset();
  set_conditions();
}

bool FlowSolver::solve_jointly(FlowCoupling& coupling) {
  if (layout_.windows().empty() || coupling.has_overlaps() ||
      std::ranges::any_of(run_.subdomains.meshes(),
                          [](const MeshState& mesh) { return mesh.flow_solver.iterative; }))
    return false;
  std::vector<StokesFlow*> windows(subdomains_.size());
  std::vector<const SolvedFlow*> last;
  for (std::size_t k = 0; k < subdomains_.size(); ++k) {
    last.push_back(run_.subdomains[k].flow.get());
    if (!layout_[k].resolves_pores) continue;
    windows[k] = layout_[k].is_window ? lattice(k).creeping_flow() : nullptr;
    if (windows[k] == nullptr) return false;
  }
  if (!joint_)
    joint_ = std::make_unique<JointFlow>(problem_, subdomains_, windows, coupling.mortar(),
                                         backend_.engines.stokes, fem::projected_cholesky);
  joint_->start(last, run_.flow_pressures, keeps_lattices_);
  // A flow that is renewed often stops at its tolerance and is projected, if the meshes bear that.
  for (const bool to_rounding : {false, true}) {
    if (!to_rounding && !problem_.is_renewed_often) continue;
    const FlowPressures found =
        joint_->solve(to_rounding ? StokesFlow::to_rounding : problem_.tolerance);
    if (std::ranges::any_of(layout_.windows(),
                            [&](std::size_t k) { return lattice(k).needs_inertia(); })) {
      coupling.set_pressures(found);
      break;
    }
    if (coupling.adopt(found, to_rounding)) return true;
  }
  joint_.reset();
  return false;
}

void FlowSolver::find_flow(bool solves) {
  const TraceRange range("flow");
  build_missing();
  const std::optional<double> at_rest = pressure_at_rest(problem_, subdomains_);
  if (at_rest) {
    // A pump that is off at first may start later, and its fault should be known now.
    if (run_.counters.flow_solves == 0)
      FlowCoupling(problem_, layout_, subdomains_, {}).require_paths();
    forget_last_flow();  // from there the solvers would come near to rest, but never reach it
  }
  FlowCoupling coupling(problem_, layout_, subdomains_, run_.flow_pressures, at_rest);
  if (!solves || at_rest || !solve_jointly(coupling)) {
    if (solves || at_rest) coupling.solve();
    coupling.project();
  }
  if (!keeps_lattices_) joint_.reset();
  run_.flow_pressures = coupling.pressures();
  run_.counters.flow_solves += solves ? 1 : 0;
  for (std::size_t k = 0; k < subdomains_.size(); ++k) {
    const auto solved = std::make_shared<SolvedFlow>(subdomains_[k]->solution(at_rest.value_or(0)));
    solved->fluid_rates.resize(problem_.boundaries.size());
    ranks::sum_in_place(solved->fluid_rates);
    SubdomainState& state = run_.subdomains[k];
    if (LatticeState* lattice = state.lattice()) {
      if (solves) lattice->flow_staleness = 0;
      lattice->inflow_speed = coupling.inflow_speed(k);
      lattice->regime = solved->regime;
      if (solves) permeameters_[k].due = {lattice->grid, main_axis(problem_, *lattice, *solved)};
      if (keeps_lattices_)
        solved->iterate = subdomains_[k]->iterate();
      else
        subdomains_[k].reset();
    }
    state.flow = solved;
  }
}

}  // namespace poreweave
