#include "io/image/voxel_edge.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/error.hpp"

namespace poreweave {

std::optional<double> voxel_edge(const Image& image, std::optional<double> given,
                                 const std::string& origin, std::vector<std::string>& notes) {
  // Relative. It lets one of the two edges be rounded to about three digits.
  constexpr double edge_tolerance = 2e-3;
  const auto agree = [](double a, double b) { return std::abs(a / b - 1) < edge_tolerance; };
  const VoxelEdges& voxel = image.voxel();
  std::vector<double> shown;  // in micrometres, or as the file has them
  for (int axis = 0; axis < (image.size()[2] > 1 ? 3 : 2) && voxel.metres[axis] > 0; ++axis)
    shown.push_back(voxel.metres[axis] * (voxel.has_unit ? 1e6 : 1e3));
  if (shown.empty()) return given;
  const std::string says =
      fmt::format("the file says that a voxel is {:g}{}", fmt::join(shown, " x "),
                  voxel.has_unit ? " um" : ", with no unit");
  if (!agree(std::ranges::min(shown), std::ranges::max(shown))) {
    const char* remedy = "resample makes cubes of the shortest edge";
    if (!given)
      throw InputError(origin, fmt::format("{}, and a lattice needs cubes; {}", says, remedy));
    notes.push_back(
        fmt::format("{}: {}, and cubes of {:g} um are taken, which distorts the pores; {}", origin,
                    says, *given * 1e6, remedy));
    return given;
  }
  const double edge = voxel.metres[0];
  if (!given && !voxel.has_unit)
    notes.push_back(
        fmt::format("{}: {}, which is taken as mm; give the voxel if that is wrong", origin, says));
  const auto fits = [&](double factor) { return agree(factor * edge, *given); };
  if (given && !fits(1) &&
      (voxel.has_unit || std::ranges::none_of(std::array{1e-6, 1e-3, 1e3}, fits)))
    notes.push_back(
        fmt::format("{}: {}, and {:g} um is taken, as given", origin, says, *given * 1e6));
  return given.value_or(edge);
}

}  // namespace poreweave
