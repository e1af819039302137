// What a piece of pore space amounts to as a continuum.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

namespace poreweave {

inline constexpr double millidarcy = 9.869233e-16;  // m²

struct Upscaled {
  double porosity = 0;
  double connected_porosity = 0;
  /// By axis, where they were asked for and exist.
  std::array<std::optional<double>, 3> permeability;
  std::array<std::optional<double>, 3> formation_factor;
  std::vector<std::string> notes;
};

}  // namespace poreweave
