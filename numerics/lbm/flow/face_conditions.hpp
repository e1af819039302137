// Works out what drives the flow at each of a lattice's open faces.
#pragma once

#include "numerics/lbm/flow/pore_flow.hpp"

namespace poreweave {

/// `problem` is one of pressure; see flow_problem. An interface's value point is moved into its
/// mesh, to the far end of the resistance through which the face draws. Throws InputError.
FlowSetting flow_setting(const Topology& topology, BoundaryFaces& boundary_faces,
                         const Problem& problem, const SubdomainSettings& settings,
                         const OverlapGeometry& overlap);

}  // namespace poreweave
