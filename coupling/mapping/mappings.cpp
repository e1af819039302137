#include "coupling/mapping/mappings.hpp"

namespace poreweave {
namespace {

SamplePoint dirichlet_sample(const Layout& layout, std::size_t receiver,
                             const DirichletPoint& point) {
  auto donor = layout.other_holder(receiver, layout.past(point.at, point.outward));
  if (!donor) donor = layout.other_holder(receiver, point.at);
  return {donor.value(), point.at, layout[receiver].resolves_pores ? 0 : layout[receiver].spacing};
}

}  // namespace

Mappings build_mappings(const Layout& layout, const Interfaces& interfaces) {
  Mappings mappings;
  for (std::size_t k = 0; k < interfaces.size(); ++k) {
    std::vector<std::size_t>& samples = mappings.values.emplace_back();
    for (const DirichletPoint& point : interfaces[k]->coupling_mesh().dirichlet_points)
      samples.push_back(mappings.samples.add(dirichlet_sample(layout, k, point)));
    mappings.targets.push_back(find_flux_targets(layout, interfaces, k, mappings.conservative));
  }
  return mappings;
}

}  // namespace poreweave
