#include "simulation/model.hpp"

#include <fmt/format.h>

#include "core/error.hpp"
#include "core/trace.hpp"
#include "coupling/layout_overlap.hpp"
#include "cpu/fem/mesh_subdomain.hpp"
#include "numerics/lbm/transport/subdomain.hpp"
#include "simulation/hosts.hpp"

namespace poreweave {
namespace {

Subdomains build_subdomains(const Problem& problem, RunState& run, const Layout& layout,
                            std::deque<LayoutOverlap>& overlaps, const ComputeBackend& backend) {
  check_overlaps(layout);

  Subdomains subdomains;
  for (const SubdomainSettings& settings : problem.subdomains) {
    SubdomainState& state = run.subdomains[subdomains.size()];
    const TraceRange range(settings.name + ": build");
    const LayoutOverlap& overlap = overlaps.emplace_back(layout, subdomains.size());
    subdomains.push_back(state.is_elsewhere() ? absent_mesh(problem)
                         : settings.mesh() != nullptr
                             ? fem::make_mesh_subdomain(problem, *settings.mesh(), state, overlap)
                             : make_lattice_subdomain(problem, *settings.lattice(), state,
                                                      run.steps, overlap, backend.engines));
  }
  return subdomains;
}

/// From the finest subdomain that has fluid there.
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
  if (!ranks::is_root()) samples.clear();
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
  data_ =
      std::make_unique<InterfaceData>(problem_, layout_, interfaces_of(subdomains_), concurrent_,
                                      probe_samples(problem_, run_, layout_, subdomains_));
}

Description Model::description(std::size_t subdomain) const {
  Description facts = subdomains_[subdomain]->description();
  if (const auto host = run_.subdomains[subdomain].host) {
    std::apply([&](auto&... parts) { (ranks::broadcast(*host, parts), ...); },
               std::tie(facts.unknowns, facts.porosity, facts.substeps, facts.factorisations,
                        facts.scheme, facts.warnings));
  }
  return facts;
}

void Model::prepare() {
  for (const std::size_t k : layout_.coarse_to_fine()) {
    const std::string& name = problem_.subdomains[k].name;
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
  schwarz_ = std::make_unique<Schwarz>(problem_, subdomains_, *data_, *map_);
}

void Model::update() {
  for (const auto& subdomain : subdomains_) subdomain->update();
  const auto old_data = std::move(data_);
  const auto old_schwarz = std::move(schwarz_);
  map_interfaces();
  prepare();
  couple();
  schwarz_->inherit(*old_schwarz);
}

}  // namespace poreweave
