// What the user is told before a run and after it.
#pragma once

#include <filesystem>

#include "simulation/estimate.hpp"
#include "simulation/simulation.hpp"

namespace poreweave {

std::string plan_text(const Simulation& simulation);
std::string estimate_text(const Problem& problem, const Estimate& estimate);
/// What only the start could tell: upscaled media, the flow, and the substeps that it needs.
std::string started_text(const Simulation& simulation);
std::string outcome_text(const Problem& problem, const Results& results,
                         const std::filesystem::path& folder);

/// As "1.3e-12 m2 (1317 mD)".
std::string permeability_text(double permeability);

}  // namespace poreweave
