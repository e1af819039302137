#include "simulation/media/window_calibration.hpp"

#include <fmt/format.h>

#include "core/assert.hpp"
#include "core/grid/slabs.hpp"
#include "simulation/flow/flow_solver.hpp"
#include "simulation/media/medium_cells.hpp"
#include "simulation/upscaling/permeameter.hpp"

namespace poreweave {
namespace {

/// Relative. Spacings or volumes that agree so well are the same, typed to fewer digits.
constexpr double size_margin = 1e-6;

bool is_crop_of(const Grid& scan, const Grid& grid) {
  if (!grid.voxels || std::abs(grid.spacing / scan.spacing - 1) > size_margin) return false;
  Index3 lower{};
  Index3 upper{};
  for (int axis = 0; axis < scan.dimension; ++axis) {
    const double offset = (grid.bounds.min[axis] - scan.bounds.min[axis]) / scan.spacing;
    if (offset < -0.5 || offset + grid.size[axis] > scan.size[axis] + 0.5) return false;
    lower[axis] = static_cast<int>(std::lround(offset));
    upper[axis] = scan.size[axis] - lower[axis] - grid.size[axis];
  }
  Grid crop = trimmed(scan, lower, upper);
  crop.footprint = grid.footprint;
  return digest_of(crop) == digest_of(grid);
}

/// The windows' share of the scan, or 0 if the domain is anything else.
double resolved_share(const RunState& run, const MeshState& mesh) {
  const Grid& scan = *mesh.scan;
  const Box domain = bounds_of(run.subdomains);
  if (norm(domain.min - scan.bounds.min) + norm(domain.max - scan.bounds.max) > scan.spacing / 2)
    return 0;
  double resolved = 0;
  for (const SubdomainState& other : run.subdomains) {
    if (&other == &mesh) continue;
    if (!other.is_window || !is_crop_of(scan, *other.lattice()->grid)) return 0;
    resolved += other.lattice()->grid->volume();
  }
  const double volume = scan.bounds.volume(scan.dimension);
  return resolved + mesh.region->measure() > (1 - size_margin) * volume ? resolved / volume : 0;
}

/// The flow with which `upscale` measures a permeability: Stokes flow of unit viscosity between
/// sealed sides, under a unit drop of pressure along the axis.
FlowProblem permeameter(const FlowProblem& flow, int axis) {
  constexpr double tolerance = 1e-4;  // well below the mismatch that the calibration aims at
  FlowProblem problem{flow.origin, 1, 1, tolerance};
  problem.equations = FlowEquations::stokes;
  problem.is_renewed_often = true;  // so that its solve stops at the tolerance
  problem.boundaries.resize(flow.boundaries.size());
  for (const int side : {2 * axis, 2 * axis + 1}) {
    problem.boundaries[side].kind = BoundaryKind::dirichlet;
    problem.boundaries[side].pressure = 1 - side % 2;
  }
  return problem;
}

}  // namespace

// The hybrid's resistance is nearly linear in the mesh's, so the secant method finds the factor in
// a step or two. Its step from a small mismatch needs no solve to confirm it.
void calibrate_to_windows(const Problem& problem, RunState& run, MeshState& state,
                          const ComputeBackend& backend) {
  PW_ASSERT(state.settings->medium && state.upscaled);
  constexpr double least_resolved = 0.02;    // of the scan's volume; smaller windows are left alone
  constexpr double aimed_mismatch = 0.005;   // of the scan's resistance
  constexpr double notable_mismatch = 0.05;  // if this much is left, the user is warned
  constexpr double least_slope = 0.05;       // a flatter secant would throw the factor far off
  const MediumSource& source = *state.settings->medium;
  Upscaled& medium = *state.upscaled;
  if (!problem.flow || !state.scan || medium.blocks.empty() || source.periodic ||
      state.wraps != std::array<bool, 3>{})
    return;
  const std::optional<int> axis = flooded_axis(*problem.flow, problem.dimension);
  const double share = resolved_share(run, state);
  if (!axis || !(medium.permeability[*axis] > 0) || share < least_resolved) return;

  const FlowProblem flood = permeameter(*problem.flow, *axis);
  const Box& box = state.scan->bounds;
  const double wanted =
      *medium.permeability[*axis] * box.volume(problem.dimension) / std::pow(box.size()[*axis], 2);
  const auto excess_resistance = [&] {
    return wanted / FlowSolver(flood, run, backend).rates()[2 * *axis + 1] - 1;
  };
  const double first = excess_resistance();
  double resistance = 1;  // of the mesh, over what it was
  double excess = first;
  for (int round = 0; round < 3 && std::abs(excess) > aimed_mismatch; ++round) {
    const double slope =
        round == 0 ? 1 - share : std::max(least_slope, (excess - first) / (resistance - 1));
    const double next = std::clamp(resistance - excess / slope, 0.5, 2.0);
    for (Properties& block : medium.blocks[0].properties) {
      for (std::optional<double>& value : block.permeability) {
        if (value) *value *= resistance / next;
      }
    }
    assign_conductivities(source, problem.dimension, state);
    const bool is_sure = round > 0 && std::abs(excess) < notable_mismatch && next > 0.5 && next < 2;
    resistance = next;
    excess = is_sure ? 0 : excess_resistance();
  }
  medium.notes = {
      fmt::format("with its windows it conducted {:+.1f}% off the scan along {}, so its "
                  "permeabilities are scaled by {:.3f}",
                  100 / (1 + first) - 100, "xyz"[*axis], 1 / resistance)};
  if (std::abs(excess) > notable_mismatch) {
    run.warnings.add(
        source.origin,
        {fmt::format("with its windows the mesh conducts {:+.0f}% off the scan; use larger "
                     "windows, or larger blocks",
                     100 / (1 + excess) - 100)});
  }
}

}  // namespace poreweave
