// The chemistry that PHREEQC solves for a case.
#pragma once

#include <array>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "core/expression/expression.hpp"

namespace poreweave {

/// PHREEQC's components are the problem's first species, with water the last of them.
struct PhreeqcSettings {
  /// What a cell starts from, in PhreeqcRM's order.
  static constexpr std::array blocks{"solution",  "equilibrium_phases", "exchange", "surface",
                                     "gas_phase", "solid_solutions",    "kinetics"};

  std::string origin;
  std::string database;  // paths
  std::string input_file;
  std::string input;  // the text of `input_file`
  std::size_t components = 0;
  std::array<std::optional<Expression>, blocks.size()> initial;
  std::function<std::vector<double>(int number, const std::string& origin)> solution;
};

}  // namespace poreweave
