// What a run makes and changes for each subdomain. The fields themselves are in the solvers.
#pragma once

#include <deque>
#include <map>

#include "core/expression/subcell.hpp"
#include "core/geometry/active_cells.hpp"
#include "core/grid/topology.hpp"
#include "core/problem/lattice_settings.hpp"
#include "core/problem/mesh_settings.hpp"
#include "core/solver_choice.hpp"
#include "core/subdomain/geometry.hpp"
#include "core/subdomain/solved_flow.hpp"

namespace poreweave {

/// Where one species' data need adaptive quadrature. A lattice's cells are its flattened sites.
struct SubcellData {
  Subdivisions initial;
  Subdivisions source;
  std::map<int, Subdivisions> boundaries;  // by boundary, for a mesh
};

struct MeshState;
struct LatticeState;

/// The part that meshes and lattices share. It is always the base of one of the two.
struct SubdomainState : SubdomainGeometry {
  /// The rank that holds the whole subdomain. It is empty if each rank has a slab.
  std::optional<int> host;
  double memory = 0;                       // an estimate, in bytes
  double seconds = 0;                      // spent on its steps, by the slowest rank
  std::shared_ptr<const SolvedFlow> flow;  // once it is solved
  std::vector<SubcellData> subcell;        // by species
  /// By name, and then by unknown: the fields that PHREEQC or the rock give beside the species.
  std::map<std::string, std::vector<double>> derived;

  // Each returns null if the subdomain is of the other kind.
  [[nodiscard]] MeshState* mesh();
  [[nodiscard]] const MeshState* mesh() const;
  [[nodiscard]] LatticeState* lattice();
  [[nodiscard]] const LatticeState* lattice() const;

  [[nodiscard]] bool is_elsewhere() const { return host && *host != ranks::self(); }
};

struct MeshState : SubdomainState {
  const MeshSettings* settings = nullptr;
  ActiveCells cells;  // `region` holds only the cells that are on
  Material material;
  SolverChoice transport_solver;
  SolverChoice limiter_solver;
  SolverChoice flow_solver;
  std::shared_ptr<const Grid> scan;  // the image that its medium is upscaled from
  std::optional<Upscaled> upscaled;  // its medium, with the dispersion of this run
  double medium_diffusivity = 0;     // the diffusivity in the medium's Péclet number
  bool limits_steady_state = false;  // set once its high-order steady state has left the bounds
};

struct LatticeState : SubdomainState {
  const LatticeSettings* settings = nullptr;
  std::shared_ptr<const Grid> grid;
  std::shared_ptr<const Grid> first_grid;  // before any wall had moved
  // With `resolve`: all that the case describes, and the share of its pores that `grid` has.
  std::shared_ptr<const Grid> whole_grid;
  std::optional<double> resolved_share;
  double grain = 0;  // of a window: the mean length of a chord through its solid
  /// By site of this rank: its solid fraction less the grid's 0 or 1, in whole cells.
  std::map<Index3, double> fraction_offsets;
  // These two describe the rock that sorbs in the lattice. See Sorption.
  Expression bulk_density;
  Expression sorbing_porosity = 1;
  FlowRegime regime;
  /// The permeability of its pores alone, along the mean flow, as last measured.
  std::optional<double> permeability;
  double inflow_speed = 0;  // of a window; see FlowCoupling
  /// How far the walls have moved since the flow was solved. At 1 the flow is solved again.
  double flow_staleness = 0;

  [[nodiscard]] const Grid& described() const { return whole_grid ? *whole_grid : *grid; }
  /// The numbering of its pores, which is the same for every stencil.
  [[nodiscard]] Topology topology(std::optional<StencilName> stencil = std::nullopt) const {
    return {grid, stencil.value_or(axis_stencil(grid->dimension)), wraps};
  }
};

inline MeshState* SubdomainState::mesh() {
  return resolves_pores ? nullptr : static_cast<MeshState*>(this);
}
inline const MeshState* SubdomainState::mesh() const {
  return resolves_pores ? nullptr : static_cast<const MeshState*>(this);
}
inline LatticeState* SubdomainState::lattice() {
  return resolves_pores ? static_cast<LatticeState*>(this) : nullptr;
}
inline const LatticeState* SubdomainState::lattice() const {
  return resolves_pores ? static_cast<const LatticeState*>(this) : nullptr;
}

/// A run's subdomains, by name and by kind. A state keeps its address for as long as this object
/// lives, so solvers may refer to it. The states are numbered in the order of the case file, as in
/// checkpoints.
class SubdomainStates {
 public:
  SubdomainStates() = default;
  SubdomainStates(SubdomainStates&&) noexcept = default;
  SubdomainStates& operator=(SubdomainStates&&) noexcept = default;

  /// `place` is the subdomain's position in the case file. No two states may have the same name.
  MeshState& add(std::size_t place, MeshState state);
  LatticeState& add(std::size_t place, LatticeState state);

  [[nodiscard]] std::size_t size() const { return all_.size(); }
  [[nodiscard]] SubdomainState& operator[](std::size_t number) { return all_[number]; }
  [[nodiscard]] const SubdomainState& operator[](std::size_t number) const { return all_[number]; }
  [[nodiscard]] std::optional<std::size_t> number_of(const std::string& name) const;

  // Iteration yields a reference_wrapper of each state, in the order of their numbers.
  [[nodiscard]] auto begin() const { return all_.begin(); }
  [[nodiscard]] auto end() const { return all_.end(); }

  [[nodiscard]] std::deque<MeshState>& meshes() { return meshes_; }
  [[nodiscard]] const std::deque<MeshState>& meshes() const { return meshes_; }
  [[nodiscard]] std::deque<LatticeState>& lattices() { return lattices_; }
  [[nodiscard]] const std::deque<LatticeState>& lattices() const { return lattices_; }

  [[nodiscard]] bool has_windows() const {
    return std::ranges::any_of(lattices_, &LatticeState::is_window);
  }

 private:
  void insert(std::size_t place, SubdomainState& state);

  std::deque<MeshState> meshes_;
  std::deque<LatticeState> lattices_;
  std::vector<std::size_t> places_;
  std::vector<std::reference_wrapper<SubdomainState>> all_;
};

}  // namespace poreweave
