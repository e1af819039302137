// The readers of a case file's larger sections.
#pragma once

#include "core/problem.hpp"
#include "io/case/entry.hpp"

namespace poreweave {

/// These fill all but the name, the origin and `wraps`.
SubdomainSettings read_mesh_subdomain(const Entry& table);
SubdomainSettings read_lattice_subdomain(const Entry& table);

/// After the species and the subdomains. Also sets the subdomains' `wraps`.
void read_boundaries(const Entry& tables, Problem& problem);

/// A table with `min` and `max`, and its number of coordinates.
std::pair<Box, int> read_box(const Entry& table);

/// Fails if a key that the case format reserves for `feature` is there.
inline void refuse(const Entry& entry, const std::string& feature) {
  if (entry) entry.fail("this version of poreweave does not support " + feature);
}

inline constexpr int max_count = 1'000'000'000;

}  // namespace poreweave
