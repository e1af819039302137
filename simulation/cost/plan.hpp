// What the user is told before a run and after it.
#pragma once

#include <filesystem>
#include <iosfwd>

#include "simulation/cost/estimate.hpp"
#include "simulation/stepping/simulation.hpp"

namespace poreweave {

std::string plan_text(const Simulation& simulation);
std::string memory_estimate_text(const Simulation& simulation);
/// What only the start could tell: upscaled media, the flow, and the substeps that it needs.
std::string started_text(const Simulation& simulation);
std::string outcome_text(const Problem& problem, const Results& results,
                         const std::filesystem::path& folder);

/// Prints the plan and its cost, by a trial where that fits the time. It took `setting_up` seconds
/// to make the simulation, which is then of no further use.
Estimate check(Simulation& simulation, double setting_up, double trial_seconds, std::ostream& out);

/// Formats a permeability in m² as "1.3e-12 m2 (1317 mD)".
std::string permeability_text(double permeability);

}  // namespace poreweave
