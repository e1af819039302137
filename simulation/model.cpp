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

Subdomains build_subdomains(const Layout& layout, const ComputeBackend& backend) {
  check_overlaps(layout);
  const Problem& problem = layout.problem();
  Subdomains subdomains;
  for (const SubdomainSettings& settings : problem.subdomains) {
    const TraceRange range(settings.name + ": build");
    const LayoutOverlap neighbours(layout, subdomains.size());
    subdomains.push_back(
        is_elsewhere(settings) ? absent_mesh(problem)
        : settings.mesh() != nullptr
            ? fem::make_mesh_subdomain(problem, settings, neighbours)
            : make_lattice_subdomain(problem, settings, neighbours, backend.engines));
  }
  return subdomains;
}

/// From the finest subdomain that has fluid there.
SamplePoint probe_sample(const Layout& layout, const Subdomains& subdomains, const Probe& probe) {
  std::string cause = "lies in no subdomain";
  for (auto subdomain = layout.coarse_to_fine().rbegin();
       subdomain != layout.coarse_to_fine().rend(); ++subdomain) {
    if (!layout.region(*subdomain).contains(probe.at, layout.tolerance())) continue;
    // Solid may have grown over a probe during the run.
    if (layout.problem().first_step > 0 ||
        ranks::any(!subdomains[*subdomain]->interpolation(probe.at, layout.tolerance()).empty()))
      return {*subdomain, probe.at};
    cause =
        fmt::format("lies in the solid of \"{}\"", layout.problem().subdomains[*subdomain].name);
  }
  throw InputError(probe.origin, fmt::format("{} {}", to_string(probe.at), cause));
}

}  // namespace

Model::Model(const Problem& problem, const ComputeBackend& backend)
    : problem_(problem),
      layout_(problem),
      subdomains_(build_subdomains(layout_, backend)),
      mappings_(build_mappings(layout_, subdomains_)) {
  for (const Probe& probe : problem.output.probes) {
    const SamplePoint sample = probe_sample(layout_, subdomains_, probe);
    if (ranks::is_root()) probes_.push_back(mappings_.samples.add(sample));
  }
  mappings_.samples.connect(layout_, subdomains_);
}

Description Model::description(std::size_t subdomain) const {
  Description facts = subdomains_[subdomain]->description();
  const SubdomainSettings& settings = problem_.subdomains[subdomain];
  if (settings.mesh() != nullptr) share_from(settings.host, facts);
  return facts;
}

void Model::start(bool concurrent, const std::function<void()>& restore) {
  for (const std::size_t k : layout_.coarse_to_fine()) {
    const std::string& name = problem_.subdomains[k].name;
    const TraceRange range(name + ": prepare");
    in_subdomain(name, [&] { subdomains_[k]->prepare(mappings_.samples.donors(k)); });
  }
  if (restore) restore();
  map_ = std::make_unique<FixedPointMap>(layout_, subdomains_, std::move(mappings_), concurrent);
  schwarz_ = std::make_unique<Schwarz>(problem_, subdomains_, *map_);
}

std::vector<std::vector<double>> Model::probes() const {
  std::vector<std::vector<double>> values;
  for (const std::size_t sample : probes_) {
    values.emplace_back();
    for (std::size_t s = 0; s < problem_.species.size(); ++s)
      values.back().push_back(map_->read(sample, s));
  }
  return values;
}

}  // namespace poreweave
