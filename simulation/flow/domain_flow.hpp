// What a solved flow amounts to over the whole domain. All ranks call these together.
#pragma once

#include "core/problem/problem.hpp"
#include "core/run/state.hpp"

namespace poreweave {

/// The mean of v² over the water of all subdomains. A mesh's water has its mean pore velocity.
double mean_square_pore_speed(const RunState& run);

/// k = μ Q L² / (V Δp), for a domain of the length L and the volume V. There is none unless the
/// only open boundaries are two opposite sides. It is NaN while no water flows.
std::optional<double> domain_permeability(const RunState& run);

}  // namespace poreweave
