// Where a lattice's pores come from: an image or an expression, which is read only when a rank
// knows its slab.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "core/expression/expression.hpp"
#include "core/grid/grid.hpp"

namespace poreweave {

struct PoreSpace {
  Grid shape;  // with no slab and no pores
  /// Closes the solid sites of a slab, and adds notes on how the input was taken. All ranks call it
  /// together. Throws InputError. Empty if all is pore.
  std::function<void(Grid& slab, std::vector<std::string>& notes)> mark_solid = {};
  Expression solid = {};              // nonzero in the solid, if an expression gives the pores
  std::vector<double> minerals = {};  // by Mechanism::minerals: its share of the image
  std::optional<double> threshold = {};
  std::vector<std::string> remarks = {};  // what was found in the image, for the plan
};

}  // namespace poreweave
