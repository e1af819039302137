// The flow's boundary condition at each of a lattice's open faces.
#pragma once

#include "numerics/lbm/flow/pore_flow.hpp"

namespace poreweave {

/// Along an axis, in a coarser continuum that holds the point, if there is one.
using PermeabilityAt = std::function<std::optional<double>(const Point&, int axis)>;

/// Each Dirichlet point is moved outwards by the length L of its Robin condition. Throws
/// InputError, naming `origin`.
FlowSetting flow_setting(const Topology& topology, BoundaryFaces& boundary_faces,
                         const FlowProblem& problem, const std::string& origin,
                         const OverlapGeometry& overlap, const PermeabilityAt& permeability);

}  // namespace poreweave
