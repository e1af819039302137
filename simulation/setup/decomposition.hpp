// Makes the subdomains' meshes and grids from a problem, and shares them among the ranks.
#pragma once

#include "core/problem/problem.hpp"
#include "core/run/state.hpp"

namespace poreweave {

/// Reads this rank's slab. Adds notes on how the input was taken. Throws InputError.
Grid read_pores(const PoreSpace& pores, std::vector<std::string>& notes);

/// The state before any solve. It refers to the problem, which must outlive it. Throws InputError.
RunState decompose(const Problem& problem);

}  // namespace poreweave
