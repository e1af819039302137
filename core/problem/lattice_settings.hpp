// What the case says of a subdomain that lattice Boltzmann solves.
#pragma once

#include <optional>

#include "core/grid/pore_space.hpp"
#include "core/grid/stencil.hpp"
#include "core/problem/stabilization.hpp"

namespace poreweave {

enum class Collision : std::uint8_t { trt, bgk };
enum class Precision : std::uint8_t { double_precision, single_precision };
/// The unknown populations on a face are the nearest ones, with the right value or flux, to a
/// reference: their mirror images, the stencil's weights, or their opposites.
enum class BoundaryScheme : std::uint8_t { mirror, weights, bounce_back };

/// One of the case's lattices that have been joined into one window.
struct LatticePart {
  std::string name;
  Box bounds;
};

struct LatticeSettings {
  PoreSpace pores;
  StencilName stencil = StencilName::d1q3;
  Collision collision = Collision::trt;
  Stabilization stabilization = Stabilization::automatic;  // or none
  Precision precision = Precision::double_precision;
  BoundaryScheme boundary_scheme = BoundaryScheme::mirror;
  std::optional<int> substeps;
  std::optional<Expression> bulk_density;
  /// Only the blocks at whose centre this holds are resolved.
  std::optional<Expression> resolve;
  std::optional<int> block;        // their edge, in cells
  std::vector<LatticePart> parts;  // empty, unless it has been joined from several
};

}  // namespace poreweave
