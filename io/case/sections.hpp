// The readers of a case file's larger sections.
#pragma once

#include "core/problem.hpp"
#include "io/case/entry.hpp"

namespace poreweave {

/// These come after the species, the reactions and the flow. A mesh comes after all lattices, from
/// which it may take its medium.
LatticeSettings read_lattice_subdomain(const Entry& table, const Problem& problem);
MeshSettings read_mesh_subdomain(const Entry& table, const Problem& problem);
void read_medium(const Entry& table, const Problem& problem, MeshSettings& settings);

Mechanism read_reactions(const Entry& tables, const Problem& problem);

/// After the species and the subdomains.
void read_boundaries(const Entry& tables, Problem& problem);

/// A table with `min` and `max`, and its number of coordinates.
std::pair<Box, int> read_box(const Entry& table);

inline constexpr const char* concentration_units = "mol/m3|kg/m3|1";
inline constexpr int max_count = 1'000'000'000;

}  // namespace poreweave
