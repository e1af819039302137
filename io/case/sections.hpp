// The readers of a case file's larger sections. Each throws InputError. Many use what an earlier
// one has put into the Problem, so their comments give the order; parse_case calls them.
#pragma once

#include "core/problem/problem.hpp"
#include "io/case/entry.hpp"

namespace poreweave {

/// Read the subdomains after the species, the reactions and the flow. Read a mesh after all
/// lattices, from which it may take its medium.
LatticeSettings read_lattice_subdomain(const Entry& table, const Problem& problem,
                                       std::span<const Entry> subdomains);
MeshSettings read_mesh_subdomain(const Entry& table, const Problem& problem);
void read_medium(const Entry& table, const Problem& problem, MeshSettings& settings);

/// A mesh's `medium`, if that is an image. Read it before the mesh's cells, whose box it may give.
std::optional<MediumSource> read_scan(const Entry& medium, const Mechanism& mechanism);

using NodeMemory = std::function<double(int dimension)>;  // bytes for each pore
/// Without an origin, a crop of a scan that is the medium of one of the `subdomains` lies where it
/// does in that scan.
PoreSpace read_image_pores(const Entry& table, const NodeMemory& node_memory,
                           std::span<const Entry> subdomains, const Mechanism& mechanism);

/// Call it after the flow is read, whose fields reserve some names.
Species read_species(const Entry& table, const Problem& problem);
/// Checks that each sorption can be solved. Call it after the reactions and the subdomains are
/// read.
void check_sorption(const Entry& root, const Problem& problem);
/// Whether the case's chemistry needs concentrations in mol/m³. See Problem::is_molar.
bool counts_moles(const Entry& root);
/// Reads the reactions and the model of activities, after the species.
void read_chemistry(const Entry& root, Problem& problem);
/// A reaction's `equilibrium` as it is written: in SI units if it has a unit, or the plain number.
double read_equilibrium(const Entry& table, const Reaction& reaction);
/// Settles the rates and the equilibrium constants whose meaning depends on the units of the
/// concentrations. Call it after the boundaries and the wells, which may alone give those units.
void interpret_reaction_units(const Entry& root, Problem& problem);
/// Reads [phreeqc] and adds its components as species. Call it before the other species are read.
void read_phreeqc(const Entry& root, Problem& problem);
/// The concentrations of entering water, by species. They come from `value`, or from PHREEQC's
/// `solution` with a `value` for the other species.
std::vector<Expression> read_water(const Entry& value, const Entry& solution,
                                   const Problem& problem);

/// Reads a mesh's reacting walls, after its medium.
void read_rock(const Entry& table, const Problem& problem, MeshSettings& settings);
/// Checks that each wall reaction has a solid to act on. Call it after the subdomains are read.
void check_walls(const Entry& root, Problem& problem);
/// Refuses what a steady run, or one with PHREEQC, cannot have.
void check_mode(const Entry& root, const Problem& problem);

// These come after the species and the subdomains, in this order.
void read_thickness(const Entry& subdomains, Problem& problem);
void read_boundaries(const Entry& tables, Problem& problem);
/// Reads recharge and wells, and checks that the flow's conditions together determine a flow.
void read_water_sources(const Entry& root, Problem& problem);

/// A field for each species, from one value for all or from a table by species.
std::vector<Expression> by_species(const Entry& entry, const Problem& problem);
/// The entry that holds for each of the mesh's groups: `entry` itself, or its member for that
/// region.
std::vector<Entry> by_region(const Entry& entry, MeshSettings& settings);
/// Appends a field for each of the mesh's groups. Each is 0 or more, and does not depend on t.
void read_steady(const Entry& given, MeshSettings& settings, GroupField& fields);
/// The flow rate of a whole boundary or well, per unit of Problem::thickness. It may depend on t.
Expression read_flow_rate(const Entry& entry, const Problem& problem);

/// The box of a table with `min` and `max`, and its number of dimensions.
std::pair<Box, int> read_box(const Entry& table);

inline constexpr const char* concentration_units = "mol/m3|kg/m3|1";
inline constexpr int max_count = 1'000'000'000;

}  // namespace poreweave
