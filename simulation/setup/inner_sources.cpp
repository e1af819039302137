#include "simulation/setup/inner_sources.hpp"

#include <fmt/format.h>

#include "core/error.hpp"

namespace poreweave {
namespace {

void require_outside_lattices(const Named& source, const Box& extent, const RunState& run) {
  for (const LatticeState& state : run.subdomains.lattices()) {
    const std::vector<Box> boxes = state.grid->boxes();
    const auto met = std::ranges::find_if(boxes, [&](const Box& box) { return box.meets(extent); });
    if (met == boxes.end()) continue;
    throw InputError(source.origin,
                     fmt::format("at {} it lies in the lattice \"{}\", and only a mesh can hold it",
                                 to_string(extent.within(*met).centre()), state.name));
  }
}

void check_well(const FlowBoundary& boundary, const RunState& run) {
  constexpr double whole_screen = 1 - 1e-4;  // its ends may be typed to only a few digits
  const Well& well = *boundary.well;
  const Box extent = well.extent(bounds_of(run.subdomains));
  require_outside_lattices(boundary, extent, run);
  bool held = false;
  for (const SubdomainState& state : run.subdomains) {
    double length = 0;
    for (const ScreenPoint& point : screen_points(well, *state.region)) length += point.length;
    if (length == 0) continue;
    held = true;
    if (!well.screen || length > whole_screen * extent.size()[2] ||
        (!std::isfinite(well.screen->first) && run.subdomains.size() == 1))
      continue;
    throw InputError(boundary.origin,
                     fmt::format("only {:.4g} of its screen, from z = {:g} to {:g}, lies in the "
                                 "mesh \"{}\"; give it a screen that lies wholly in one",
                                 length, extent.min[2], extent.max[2], state.name));
  }
  if (held) return;
  const Box domain = bounds_of(run.subdomains);
  throw InputError(
      boundary.origin,
      fmt::format("{} lies outside the mesh; the domain's box is from {} to {}",
                  to_string(extent.centre()), to_string(domain.min), to_string(domain.max)));
}

void check_inner_boundary(const Boundary& boundary, const Mesh& mesh, const RunState& run) {
  for (const auto& [key, group] : mesh.inner_groups) {
    if (std::ranges::count(mesh.groups[group], boundary.name) == 0) continue;
    Box extent;
    for (const int vertex : key) extent.include(mesh.nodes[vertex < 0 ? key[0] : vertex]);
    require_outside_lattices(boundary, extent, run);
  }
}

}  // namespace

void check_inner_sources(const Problem& problem, const RunState& run) {
  for (std::size_t k = 0; k < problem.boundaries.size(); ++k) {
    const Boundary& boundary = problem.boundaries[k];
    if (boundary.role == BoundaryRole::well) check_well(problem.flow->boundaries[k], run);
    for (const SubdomainState& state : run.subdomains) {
      if (boundary.lies_inside) check_inner_boundary(boundary, state.region->mesh(), run);
    }
  }
}

}  // namespace poreweave
