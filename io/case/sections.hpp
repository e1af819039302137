// The readers of a case file's larger sections.
#pragma once

#include "core/problem/problem.hpp"
#include "io/case/entry.hpp"

namespace poreweave {

/// These come after the species, the reactions and the flow. A mesh comes after all lattices, from
/// which it may take its medium.
LatticeSettings read_lattice_subdomain(const Entry& table, const Problem& problem,
                                       std::span<const Entry> subdomains);
MeshSettings read_mesh_subdomain(const Entry& table, const Problem& problem);
void read_medium(const Entry& table, const Problem& problem, MeshSettings& settings);

/// A mesh's `medium`, if that is an image. It comes before the mesh, whose box it may give.
std::optional<MediumSource> read_scan(const Entry& medium, const Mechanism& mechanism);

using NodeMemory = std::function<double(int dimension)>;  // bytes
/// Without an origin, a crop of a scan that is the medium of one of the `subdomains` lies where it
/// does in that scan.
PoreSpace read_image_pores(const Entry& table, const NodeMemory& node_memory,
                           std::span<const Entry> subdomains, const Mechanism& mechanism);

/// After the flow.
Species read_species(const Entry& table, const Problem& problem);
/// After the reactions and the subdomains.
void check_sorption(const Entry& root, const Problem& problem);
/// See Problem::is_molar.
bool counts_moles(const Entry& root);
/// The reactions and their activities, after the species.
void read_chemistry(const Entry& root, Problem& problem);
/// A reaction's `equilibrium` as it is written: in SI units if it has a unit, or the plain number.
double read_equilibrium(const Entry& table, const Reaction& reaction);
/// Settles the rates and the equilibrium constants whose meaning depends on the units of the
/// concentrations. Call it after the boundaries and the wells, which may alone give those units.
void interpret_reaction_units(const Entry& root, Problem& problem);
/// Before the other species.
void read_phreeqc(const Entry& root, Problem& problem);
/// By species: a `value`, or PHREEQC's `solution` and a value for the other species.
std::vector<Expression> read_water(const Entry& value, const Entry& solution,
                                   const Problem& problem);

/// A mesh's reacting walls, after its medium.
void read_rock(const Entry& table, const Problem& problem, MeshSettings& settings);
/// After the subdomains.
void check_walls(const Entry& root, Problem& problem);
/// What a steady run, or one with PHREEQC, cannot have.
void check_mode(const Entry& root, const Problem& problem);

// These come after the species and the subdomains, in this order.
void read_thickness(const Entry& subdomains, Problem& problem);
void read_boundaries(const Entry& tables, Problem& problem);
/// Recharge and wells, and what the flow needs of all its conditions together.
void read_water_sources(const Entry& root, Problem& problem);

/// One field for all species, or a table of them.
std::vector<Expression> by_species(const Entry& entry, const Problem& problem);
/// The entry that holds for each of the mesh's groups: `entry` itself, or its member for that
/// region.
std::vector<Entry> by_region(const Entry& entry, MeshSettings& settings);
/// Adds a field for each group, which is 0 or more and does not depend on t.
void read_steady(const Entry& given, MeshSettings& settings, GroupField& fields);
/// A total over a boundary or a well, for a unit of the problem's thickness. It may depend on t.
Expression read_flow_rate(const Entry& entry, const Problem& problem);

/// A table with `min` and `max`, and its number of coordinates.
std::pair<Box, int> read_box(const Entry& table);

inline constexpr const char* concentration_units = "mol/m3|kg/m3|1";
inline constexpr int max_count = 1'000'000'000;

}  // namespace poreweave
