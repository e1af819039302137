// The properties of a mesh's porous medium.
#pragma once

#include <unordered_map>

#include "core/geometry/mesh.hpp"
#include "core/problem/flow_problem.hpp"
#include "core/problem/upscaled.hpp"

namespace poreweave {

/// A coefficient's mean in each cell where it jumps or has a narrow feature. There the mean
/// replaces the values at quadrature points.
class CellMeans {
 public:
  void set(std::size_t cell, double mean) { means_[cell] = mean; }
  void clear() { means_.clear(); }
  [[nodiscard]] double or_else(std::size_t cell, double at_point) const {
    if (means_.empty()) return at_point;
    const auto found = means_.find(cell);
    return found != means_.end() ? found->second : at_point;
  }

 private:
  std::unordered_map<std::size_t, double> means_;
};

struct Material {
  GroupField porosity;                         // the mobile water's
  std::array<GroupField, 3> formation_factor;  // by axis
  Permeability permeability;
  GroupField longitudinal_dispersivity;
  GroupField transverse_dispersivity;
  GroupField vertical_dispersivity;  // empty, unless it differs from the transverse one in 3D
  // immobile_porosity du_im/dt = exchange_rate (u - u_im). Both are empty if all water is mobile.
  GroupField immobile_porosity;
  GroupField exchange_rate;
  GroupField bulk_density;      // empty if it is not given
  GroupField specific_surface;  // the area of reacting walls per unit bulk volume; or empty
  double film = 0;              // the distance across which solute diffuses to those walls

  CellMeans mean_porosity;
  CellMeans mean_longitudinal_dispersivity;
  CellMeans mean_transverse_dispersivity;
  CellMeans mean_immobile_porosity;
  CellMeans mean_exchange_rate;
  CellMeans mean_specific_surface;
  // By axis.
  std::array<CellMeans, 3> mean_formation_factor;
  std::array<CellMeans, 3> mean_permeability;
  std::vector<std::array<CellMeans, 3>> mean_diffusivity;  // by species, or empty

  // By cell: the present porosity and permeability over their initial values. Both are empty until
  // reactions have changed the solid.
  std::vector<double> porosity_factors;
  std::vector<double> permeability_factors;

  [[nodiscard]] double porosity_factor(std::size_t cell) const {
    return porosity_factors.empty() ? 1 : porosity_factors[cell];
  }
  [[nodiscard]] bool has_immobile_water() const { return !immobile_porosity.empty(); }

  /// Two porosities.
  struct Waters {
    double mobile = 0;
    double immobile = 0;

    [[nodiscard]] double total() const { return mobile + immobile; }
  };
  /// The initial porosities, as means over the centres of a mesh's cells.
  [[nodiscard]] Waters mean_waters(const Mesh& mesh) const {
    Waters mean;
    const auto count = static_cast<double>(mesh.cells.size());
    for (std::size_t cell = 0; cell < mesh.cells.size(); ++cell) {
      const Point centre = mesh.bounds(cell).centre();
      const int group = mesh.cells[cell].group;
      mean.mobile += mean_porosity.or_else(cell, porosity[group](centre)) / count;
      if (has_immobile_water())
        mean.immobile +=
            mean_immobile_porosity.or_else(cell, immobile_porosity[group](centre)) / count;
    }
    return mean;
  }

  /// Sets `result[point][axis]` to the permeability at points of a cell in that group. Throws
  /// InputError.
  void permeabilities_at(std::size_t cell, int group, std::span<const Point> points, int dimension,
                         std::vector<Point>& result) const {
    result.resize(points.size());
    const double factor = permeability_factors.empty() ? 1 : permeability_factors[cell];
    std::vector<double> values;
    for (int axis = 0; axis < dimension; ++axis) {
      if (axis == 0 || permeability[axis][group] != permeability[axis - 1][group])
        values = permeability[axis][group].checked(points, 0, Range::positive);
      for (std::size_t k = 0; k < points.size(); ++k)
        result[k][axis] = factor * mean_permeability[axis].or_else(cell, values[k]);
    }
  }

  /// Gives all cells the porosity of `medium`, and its formation factors and permeabilities where
  /// it has them.
  void adopt(const Properties& medium, int dimension) {
    std::ranges::fill(porosity, medium.porosity);
    mean_porosity.clear();
    const auto take = [](const std::optional<double>& value, GroupField& field, CellMeans& means) {
      if (!value) return;
      std::ranges::fill(field, *value);
      means.clear();
    };
    for (int axis = 0; axis < dimension; ++axis) {
      take(medium.formation_factor[axis], formation_factor[axis], mean_formation_factor[axis]);
      take(medium.permeability[axis], permeability[axis], mean_permeability[axis]);
    }
  }
};

}  // namespace poreweave
