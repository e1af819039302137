#include "simulation/model/model.hpp"

#include <fmt/format.h>

#include "core/assert.hpp"
#include "core/error.hpp"
#include "core/grid/mask.hpp"
#include "core/tolerances.hpp"
#include "core/trace.hpp"
#include "coupling/flow/water_balance.hpp"
#include "coupling/geometry/layout_overlap.hpp"
#include "cpu/fem/mesh_subdomain.hpp"
#include "numerics/pore_transport/subdomain.hpp"
#include "simulation/hosts.hpp"

namespace poreweave {
namespace {

std::unique_ptr<Subdomain> build_mesh(const Problem& problem, const RunState& run, MeshState& state,
                                      const LayoutOverlap& overlap) {
  return state.is_elsewhere() ? absent_mesh(problem)
                              : fem::make_mesh_subdomain(problem, run, state, overlap);
}

Subdomains build_subdomains(const Problem& problem, RunState& run, const Layout& layout,
                            std::deque<LayoutOverlap>& overlaps, const ComputeBackend& backend) {
  check_overlaps(layout);

  Subdomains subdomains;
  for (SubdomainState& state : run.subdomains) {
    const TraceRange range(state.name + ": build");
    const LayoutOverlap& overlap = overlaps.emplace_back(layout, subdomains.size());
    subdomains.push_back(state.resolves_pores
                             ? make_lattice_subdomain(problem, run, *state.lattice(), run.steps,
                                                      overlap, backend.engines.transport)
                             : build_mesh(problem, run, *state.mesh(), overlap));
  }
  return subdomains;
}

/// A probe samples the finest subdomain that has fluid at its point.
SamplePoint probe_sample(const RunState& run, const Layout& layout, const Subdomains& subdomains,
                         const Probe& probe) {
  std::string cause = "lies in no subdomain";
  for (auto subdomain = layout.coarse_to_fine().rbegin();
       subdomain != layout.coarse_to_fine().rend(); ++subdomain) {
    if (!layout.region(*subdomain).contains(probe.at, layout.tolerance())) continue;
    // Solid may have grown over a probe during the run.
    if (run.steps > 0 || ranks::any(!subdomains[*subdomain]
                                         ->interface()
                                         .interpolation(probe.at, layout.tolerance())
                                         .empty()))
      return {*subdomain, probe.at};
    cause = fmt::format("lies in the solid of \"{}\"", layout[*subdomain].name);
  }
  throw InputError(probe.origin, fmt::format("{} {}", to_string(probe.at), cause));
}

std::vector<SamplePoint> probe_samples(const Problem& problem, const RunState& run,
                                       const Layout& layout, const Subdomains& subdomains) {
  std::vector<SamplePoint> samples;
  for (const Probe& probe : problem.output.probes)
    samples.push_back(probe_sample(run, layout, subdomains, probe));

  return samples;
}

}  // namespace

Model::Model(const Problem& problem, RunState& run, const ComputeBackend& backend, bool concurrent)
    : problem_(problem),
      run_(run),
      layout_(run.geometries()),
      subdomains_(build_subdomains(problem, run, layout_, overlaps_, backend)),
      concurrent_(concurrent) {
  map_interfaces();
}

void Model::map_interfaces() {
  const Interfaces interfaces = interfaces_of(subdomains_);
  probes_ = probe_samples(problem_, run_, layout_, subdomains_);
  if (std::exchange(mapped_geometry_, run_.geometry_updates) != run_.geometry_updates) {
    mappings_ = build_mappings(layout_, interfaces);
    if (!layout_.windows().empty()) mortar_.emplace(layout_, interfaces);
  }
  data_ = std::make_unique<InterfaceData>(
      problem_, run_.clock, layout_, interfaces, mappings_, run_.exchange, concurrent_,
      std::span(probes_).first(ranks::is_root() ? probes_.size() : 0));
  if (layout_.windows().empty()) return;
  robin_ =
      std::make_unique<RobinExchange>(problem_, run_.clock, layout_, interfaces, *data_, *mortar_);
}

void Model::set_interface_terms(double t) {
  auto surplus = fluid_surplus(problem_, layout_, interfaces_of(subdomains_), data_->mappings(), t);
  for (std::size_t k = 0; k < subdomains_.size(); ++k) {
    InterfaceTerms terms{{}, std::move(surplus[k])};
    if (robin_) robin_->add_terms(k, terms);
    subdomains_[k]->stepping().set_interface_terms(terms);
  }
}

Description Model::description(std::size_t subdomain) const {
  Description facts = subdomains_[subdomain]->description();
  if (const auto host = run_.subdomains[subdomain].host) {
    std::apply([&](auto&... parts) { (ranks::broadcast(*host, parts), ...); },
               std::tie(facts.unknowns, facts.porosity, facts.substeps, facts.factorisations,
                        facts.scheme, facts.solver));
    std::size_t warnings = facts.warnings.size();
    ranks::broadcast(*host, warnings);
    facts.warnings.resize(warnings);
    for (Warning& warning : facts.warnings) {
      ranks::broadcast(*host, warning.topic);
      ranks::broadcast(*host, warning.details);
    }
  }
  if (const LatticeState* lattice = run_.subdomains[subdomain].lattice();
      lattice != nullptr && lattice->grid->mask)
    facts.porosity /= lattice->grid->mask->share;
  return facts;
}

template <class Field>
std::vector<double> Model::at_probes(const Field& field) const {
  std::vector<double> values;
  for (const SamplePoint& probe : probes_) {
    const SubdomainState& state = run_.subdomains[probe.subdomain];
    std::array<double, 2> sums{};
    for (const auto& [unknown, weight] : subdomains_[probe.subdomain]->interface().interpolation(
             probe.at, 2 * layout_.tolerance())) {
      sums[0] += weight * field(state, unknown);
      sums[1] += weight;
    }
    ranks::sum_in_place(sums);
    values.push_back(sums[0] / sums[1]);
  }
  return values;
}

std::vector<double> Model::probe_pressures() const {
  return at_probes([](const SubdomainState& state, std::size_t unknown) {
    return state.flow->fields.pressure[unknown];
  });
}

std::vector<double> Model::probe_derived(const std::string& field) const {
  return at_probes([&](const SubdomainState& state, std::size_t unknown) {
    const auto found = state.derived.find(field);
    if (found != state.derived.end()) return found->second[unknown];
    return state.resolves_pores ? 1.0 : NAN;
  });
}

SteadyLinks Model::steady_links(double t) {
  set_interface_terms(t);
  SteadyLinks links = data_->steady_links(t);
  if (robin_) robin_->add_steady_links(links);
  return links;
}

void Model::prepare() {
  set_interface_terms(0);
  prepare_subdomains();
}

void Model::prepare_subdomains() {
  for (const std::size_t k : layout_.coarse_to_fine()) {
    const std::string& name = layout_[k].name;
    const TraceRange range(name + ": prepare");
    in_subdomain(name, [&] { subdomains_[k]->stepping().prepare(data_->donors(k)); });
  }
}

std::vector<StoredFields> Model::stored_fields() const {
  std::vector<StoredFields> all;
  for (const auto& subdomain : subdomains_) all.push_back(subdomain->stored());
  return all;
}

void Model::couple() {
  map_ = std::make_unique<FixedPointMap>(problem_, layout_, subdomains_, *data_);
  schwarz_ = std::make_unique<Schwarz>(
      problem_, problem_.coupling,
      problem_.has_single_precision() ? Precision::single_precision : Precision::double_precision,
      subdomains_, *data_, *map_);
  if (robin_) robin_->start(map_->outputs());
}

StoredHistory Model::stored_history() {
  PW_ASSERT(schwarz_ != nullptr);
  StoredHistory history = schwarz_->stored();
  if (robin_) history.expected = &robin_->expected();
  return history;
}

// A reaction's product starts from zero, so its error is measured against its reactants' scale too.
double Model::exchange_error(std::span<const SpeciesLimits> limits) const {
  constexpr double least_share_of_group = 0.1;  // of the largest scale among those it reacts with
  std::vector<double> scales;
  for (std::size_t s = 0; s < limits.size(); ++s) {
    Totals totals;
    for (const StepSums& sums : map_->sums(s)) totals = totals + sums.totals;
    scales.push_back(std::max({limits[s].scale, totals.max, -totals.min, least_scale}));
  }
  double largest = 0;
  for (const std::vector<std::size_t>& group : data_->limiter_groups()) {
    double least = 0;
    for (const std::size_t s : group) least = std::max(least, least_share_of_group * scales[s]);
    for (const std::size_t s : group)
      largest = std::max(largest, robin_->error(map_->outputs(), s) / std::max(scales[s], least));
  }
  return largest / problem_.coupling.robin_tolerance;
}

ExchangeOutcome Model::advance(long exchange, std::span<const SpeciesLimits> limits) {
  PW_ASSERT(map_ != nullptr && limits.size() == problem_.species.size());
  constexpr int most_passes = 4;
  const TraceRange range("step");
  std::vector<Bounds> bounds;
  for (const SpeciesLimits& each : limits) bounds.push_back(each.bounds);
  if (problem_.flow_varies_in_time() && run_.is_coupled)
    set_interface_terms(data_->clock().time(static_cast<double>(exchange) + 0.5));
  schwarz_->begin_step(exchange);
  if (robin_) robin_->predict_meshes(map_->outputs());
  ExchangeOutcome outcome{schwarz_->converge(robin_ ? std::span<const Bounds>{} : bounds)};
  if (robin_) {
    do {
      robin_->feed_windows(map_->outputs(), bounds);
      map_->run_windows();
      robin_->correct_meshes(map_->outputs());
      outcome.iterations =
          std::max({outcome.iterations, ++outcome.passes, schwarz_->converge(bounds)});
      outcome.last_error = exchange_error(limits);
      if (outcome.passes == 1) outcome.first_error = outcome.last_error;
    } while (outcome.last_error > 1 && outcome.passes < most_passes);
    robin_->commit(map_->outputs());
  }
  schwarz_->commit();
  return outcome;
}

void Model::read_fields() {
  PW_ASSERT(map_ != nullptr);
  prepare_subdomains();
  map_->read_states();
  schwarz_->restart();
}

std::vector<KeptMeshFields> Model::mesh_fields() const {
  std::vector<KeptMeshFields> all;
  for (std::size_t k = 0; k < subdomains_.size(); ++k) {
    if (!layout_[k].resolves_pores) all.emplace_back(*subdomains_[k]);
  }
  return all;
}

void Model::update_layout(std::span<const KeptMeshFields> fields) {
  PW_ASSERT(fields.size() == run_.subdomains.meshes().size());
  layout_ = Layout(run_.geometries());
  check_overlaps(layout_);
  for (std::size_t k = 0; k < subdomains_.size(); ++k) {
    if (MeshState* mesh = run_.subdomains[k].mesh()) {
      subdomains_[k] = build_mesh(problem_, run_, *mesh, overlaps_[k]);
    } else {
      subdomains_[k]->update();
    }
  }
  map_interfaces();
  prepare();
  auto next = fields.begin();
  for (std::size_t k = 0; k < subdomains_.size(); ++k) {
    if (!layout_[k].resolves_pores) (next++)->write_to(*subdomains_[k], layout_.tolerance());
  }
  couple();
}

void Model::update() {
  PW_ASSERT(map_ != nullptr);
  for (const auto& subdomain : subdomains_) subdomain->update();
  const auto old_data = std::move(data_);
  const auto old_schwarz = std::move(schwarz_);
  const auto old_robin = std::move(robin_);
  map_interfaces();
  prepare();
  couple();
  schwarz_->inherit(*old_schwarz);
  if (robin_) robin_->inherit(*old_robin, map_->outputs());
}

}  // namespace poreweave
