// Whether a flow in pores has inertia.
#pragma once

#include "numerics/pore_flow/face_conditions.hpp"

namespace poreweave {

inline constexpr double greatest_stokes_reynolds = 1;

/// ρ v ℓ / μ. The mean speed v is weighted by the flow, so that dead pores have no say. ℓ is twice
/// the pores' volume over their walls' area, which is the gap between plates.
double reynolds_number(const FlowSetting& setting, const FlowFields& fields);

}  // namespace poreweave
