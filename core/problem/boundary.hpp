// The conditions of transport on a boundary, a well or recharge.
#pragma once

#include <vector>

#include "core/expression/expression.hpp"
#include "core/named.hpp"

namespace poreweave {

enum class BoundaryType : std::uint8_t { wall, value, flux, inflow, outflow, periodic };

/// Wells and recharge are inflows too, whose fluid enters and leaves inside a mesh.
enum class BoundaryRole : std::uint8_t { boundary, well, recharge };

struct Boundary : Named {
  BoundaryType type = BoundaryType::wall;
  std::vector<Expression> values;  // by species
  bool declared = false;
  bool states_value = false;  // otherwise an outflow's is 0
  BoundaryRole role = BoundaryRole::boundary;
  bool lies_inside = false;  // on Mesh::inner_groups, wholly or in part
};

}  // namespace poreweave
