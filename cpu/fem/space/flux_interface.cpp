#include "cpu/fem/space/flux_interface.hpp"

#include "core/error.hpp"
#include "core/tolerances.hpp"
#include "cpu/fem/space/cell_values.hpp"

namespace poreweave::fem {

FluxInterface::FluxInterface(const Space& space, const BoundaryFaces& boundary_faces)
    : space_(space), points_(boundary_faces.interface_points) {
  // How far outside the mesh a point may lie, relative to the diagonal of the mesh's bounding box.
  constexpr double reach = 1e-3;
  const double size = norm(space.region().bounds().size());
  SparseBuilder values;
  for (const auto& [at, area] : points_) {
    // Where the interface runs between two cells, the shift picks the cell on the owned side.
    const auto found =
        space.region().locate(at + rounding_margin * size * normalised(area), reach * size);
    if (!found)
      throw RunError("cannot find the interface's point " + to_string(at) + " in its mesh");
    const Point reference = space.reference(found->cell, at);
    for (const auto& [unknown, value] : space.weights(found->cell, reference)) {
      values.add(static_cast<Eigen::Index>(unknown), std::ssize(locations_), value);
    }
    locations_.push_back({found->cell, reference});
  }
  values_ = values.build(space.size(), std::ssize(points_));
  shares_ = share_out(boundary_faces);
}

Sparse FluxInterface::share_out(const BoundaryFaces& boundary_faces) const {
  // Gives an unknown a share even where its shape function is zero at all of the cell's points.
  constexpr double least_value = 1e-9;
  SparseBuilder shares;
  Eigen::VectorXd sums = Eigen::VectorXd::Zero(space_.size());
  for (Eigen::Index k = 0; k < std::ssize(points_); ++k) {
    const auto& [cell, reference] = locations_[k];
    const std::vector<double> values = space_.basis(cell).values(reference);
    for (std::size_t node = 0; node < values.size(); ++node) {
      const double weight = norm(points_[k].area) * (std::abs(values[node]) + least_value);
      shares.add(k, space_.unknowns(cell)[node], weight);
      sums[space_.unknowns(cell)[node]] += weight;
    }
  }
  // A cut cell that holds no point, or a load inside a coarser subdomain, leaves a defect too.
  const auto to_nearest = [&](int unknown) {
    if (sums[unknown] > 0 || points_.empty()) return;
    const auto nearest = std::ranges::min_element(points_, {}, [&](const SurfacePoint& point) {
      return norm(point.at - space_.positions()[unknown]);
    });
    shares.add(nearest - points_.begin(), unknown, sums[unknown] = 1);
  };
  std::vector<int> covering(space_.size());  // the cells round an unknown that are not all owned
  std::vector<int> owning(space_.size());    // and those that are not all covered
  for (const CellRule& rule : boundary_faces.whole.cells) {
    for (const int unknown : space_.unknowns(rule.cell)) ++owning[unknown];
  }
  for (const CellRule& rule : boundary_faces.covered.cells) {
    for (const int unknown : space_.unknowns(rule.cell)) {
      ++covering[unknown];
      if (rule.reference.empty()) --owning[unknown];
    }
  }
  for (const NeumannPatch& patch : boundary_faces.coupling_mesh.patches) {
    for (const int unknown : space_.unknowns(patch.id)) ++owning[unknown];
  }
  for (std::size_t k = 0; k < boundary_faces.coupling_mesh.dirichlet_points.size(); ++k)
    ++covering[boundary_faces.fixed[k]];
  for (int unknown = 0; unknown < space_.size(); ++unknown) {
    if (covering[unknown] > 0 && owning[unknown] > 0) to_nearest(unknown);
  }

  Eigen::VectorXd scale = (sums.array() > 0).select(sums.cwiseInverse(), 0);
  for (std::size_t k = boundary_faces.first_fixed[0]; k < boundary_faces.fixed.size(); ++k) {
    scale[boundary_faces.fixed[k]] = 0;  // there the defect is the flow through the boundary
  }
  return shares.build(std::ssize(points_), space_.size()) * scale.asDiagonal();
}

Sparse FluxInterface::rates(const TransportAt& transport) const {
  const int dimension = space_.mesh().dimension;
  SparseBuilder rates;
  CellValues at(space_);
  for (Eigen::Index k = 0; k < std::ssize(points_); ++k) {
    const auto& [cell, reference] = locations_[k];
    const Point& area = points_[k].area;
    at.evaluate(cell, {&reference, 1});
    const Transport here = transport(cell, at, 0);
    const Point conduction = here.times(area);
    Eigen::VectorXd row = -dot(here.flux, area) * at.values;
    for (int axis = 0; axis < dimension; ++axis) row += conduction[axis] * at.gradients[axis];
    for (Eigen::Index node = 0; node < row.size(); ++node) {
      rates.add(k, space_.unknowns(cell)[node], row[node]);
    }
  }
  return rates.build(std::ssize(points_), space_.size());
}

}  // namespace poreweave::fem
