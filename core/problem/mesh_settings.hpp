// What the case says of a subdomain that finite elements solve.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <variant>

#include "core/error.hpp"
#include "core/geometry/mesh.hpp"
#include "core/grid/pore_space.hpp"
#include "core/problem/material.hpp"
#include "core/problem/stabilization.hpp"

namespace poreweave {

enum class Solver : std::uint8_t { automatic, direct, iterative };

/// The pores that a mesh stands for.
struct MediumSource {
  std::string origin;
  /// The index of a lattice among the subdomains, or a scan, or the result of an earlier upscaling.
  std::variant<std::size_t, PoreSpace, Upscaled> pores;
  bool periodic = false;
  std::optional<int> block;    // a block's edge, in voxels
  Point corner;                // the low corner of the blocks
  bool disperses = true;       // dispersion is upscaled, as the user gives no dispersivity
  bool gives_surface = false;  // the wall reactions use the pores' specific surface

  [[nodiscard]] bool needs_upscaling() const { return !std::holds_alternative<Upscaled>(pores); }
};

/// How wall reactions act in a mesh; see also Material::specific_surface.
struct RockSettings {
  std::vector<GroupField> minerals;  // by Mechanism::minerals: its share of the bulk volume
  // Each law gives the present value over the initial one. Its four inputs take the slots of
  // species: the porosity, the initial porosity, the solid and the initial solid.
  Expression permeability_law;
  Expression surface_law;
};

struct MeshSettings {
  /// The mesh as the user gave it, before lattices cut holes. A box is one cell, to be divided at
  /// `spacing`.
  std::shared_ptr<const Mesh> mesh;
  std::optional<Point> spacing;
  std::string spacing_origin;

  int order = 1;
  Stabilization stabilization = Stabilization::automatic;
  double theta = 0.5;
  int substeps = 1;
  int damped_steps = 2;
  Solver solver = Solver::automatic;
  Material material;
  GroupField thickness;  // in plan view; or empty
  /// By group: an error in its properties, which is thrown unless a hole removes all the group's
  /// cells.
  std::map<int, InputError> group_errors;

  std::optional<MediumSource> medium;
  std::optional<RockSettings> rock;
};

}  // namespace poreweave
