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
  /// The number of a lattice, a scan, or what was found of one before.
  std::variant<std::size_t, PoreSpace, Upscaled> pores;
  bool periodic = false;
  std::optional<int> block;    // its edge, in voxels
  Point corner;                // of the blocks
  bool disperses = true;       // unless the user gives a dispersivity
  bool gives_surface = false;  // to the wall reactions

  [[nodiscard]] bool needs_upscaling() const { return !std::holds_alternative<Upscaled>(pores); }
};

/// How wall reactions act in a mesh; see also Material::specific_surface.
struct RockSettings {
  std::vector<GroupField> minerals;  // by Mechanism::minerals: its share of the bulk volume
  // These give a value over its first one, from the porosity, the first porosity, the solid and the
  // first solid, in the slots of species.
  Expression permeability_law;
  Expression surface_law;
};

struct MeshSettings {
  /// As given, without holes. A box is one cell, to be divided at `spacing`.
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
  /// By group: what is wrong with its properties, unless a hole removes all its cells.
  std::map<int, InputError> group_errors;

  std::optional<MediumSource> medium;
  std::optional<RockSettings> rock;
};

}  // namespace poreweave
