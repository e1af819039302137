#include "simulation/media/medium_cells.hpp"

#include "core/assert.hpp"
#include "numerics/upscaling/block_calibration.hpp"

namespace poreweave {
namespace {

/// Of the longitudinal dispersivity, by the usual rule, for a summary that has no transverse one.
constexpr double transverse_share = 0.1;
constexpr double least_share = 0.01;  // of the whole's porosity, in a block without pores

/// Means over a mesh's cells of what is given by block.
class BlockSampler {
 public:
  BlockSampler(const MediumSource& source, const MeshState& mesh) {
    const Upscaled& medium = *mesh.upscaled;
    const Mesh& cells = mesh.region->mesh();
    std::fill_n(points_.begin(), cells.dimension, 4);
    for (std::size_t cell = 0; cell < cells.cells.size() && !medium.blocks.empty(); ++cell) {
      const Box box = cells.bounds(cell);
      std::vector<std::size_t>& found = blocks_.emplace_back();
      bool inside = true;
      for (int axis = 0; axis < cells.dimension; ++axis) {
        const double place = (box.centre()[axis] - source.corner[axis]) / medium.voxel;
        inside = inside && std::abs(place / medium.size[axis] - 0.5) < 0.5;
      }
      if (!inside) continue;
      for_each_index(points_, [&](const Index3& point) {
        Index3 voxel{};
        for (int axis = 0; axis < cells.dimension; ++axis) {
          const double x =
              std::lerp(box.min[axis], box.max[axis], (point[axis] + 0.5) / points_[axis]);
          const double place = (x - source.corner[axis]) / medium.voxel;
          voxel[axis] = static_cast<int>(std::clamp(place, 0.0, medium.size[axis] - 1.0));
        }
        found.push_back(medium.blocks[0].at(voxel));
      });
    }
  }

  [[nodiscard]] bool covers() const {
    return std::ranges::none_of(blocks_, &std::vector<std::size_t>::empty);
  }

  /// `value(block)` is averaged across the axis, and then harmonically along it. With no axis the
  /// mean is arithmetic. With `inverted`, its inverse is stored.
  template <class Value>
  void average(const Value& value, CellMeans& means, int axis = -1, bool inverted = false) const {
    means.clear();
    for (std::size_t cell = 0; cell < blocks_.size(); ++cell) {
      if (blocks_[cell].empty()) continue;
      std::vector<double> layers(axis < 0 ? 1 : points_[axis]);
      const double share =
          static_cast<double>(layers.size()) / static_cast<double>(product(points_));
      for (std::size_t k = 0; k < blocks_[cell].size(); ++k)
        layers[axis < 0 ? 0 : unflatten(k, points_)[axis]] += share * value(blocks_[cell][k]);
      double resistance = 0;
      for (const double layer : layers)
        resistance += 1 / layer / static_cast<double>(layers.size());
      means.set(cell, inverted ? resistance : 1 / resistance);
    }
  }

 private:
  Index3 points_{1, 1, 1};                        // in a cell
  std::vector<std::vector<std::size_t>> blocks_;  // by cell and point; none outside the scan
};

/// The cells along a block's edge in the calibration's continuum. They are about as many as the
/// mesh has there, so that both make the same discretisation error.
int cells_to_a_block(const Blocks& blocks, const MeshState& mesh) {
  constexpr double most_cells = 3e5;  // in all blocks, which bounds the cost of the calibration
  const double most = std::pow(most_cells / static_cast<double>(blocks.properties.size()),
                               1.0 / mesh.upscaled->dimension);
  const double wanted = blocks.edge * mesh.upscaled->voxel * mesh.degree / mesh.spacing;
  return std::max(1, static_cast<int>(std::min({wanted + 0.5, most, 8.0})));
}

/// The weight w in a block's dispersion, (1 - w) × its own + w × the whole scan's. A block's own
/// value misses the spreading that builds up along longer paths. The whole scan's includes the
/// spreading by differences between blocks, which the mesh resolves and would count twice. A window
/// mixes the water at its sides, which removes that resolved spreading. So w rises from 1/2 to 1 as
/// the share of the scan that is not mesh rises to a third. The numbers are fitted to columns of
/// Berea and Ketton.
double share_of_whole(const MeshState& mesh) {
  const Upscaled& medium = *mesh.upscaled;
  const double scan =
      static_cast<double>(product(medium.size)) * std::pow(medium.voxel, medium.dimension);
  return std::clamp(0.5 + 1.5 * (1 - mesh.region->measure() / scan), 0.5, 1.0);
}

}  // namespace

bool assign_conductivities(const MediumSource& source, int dimension, MeshState& mesh) {
  PW_ASSERT(mesh.upscaled.has_value());
  // A mesh's coefficients must be positive. So along an axis that no pore path crosses, it conducts
  // this much less than straight pores do, or than its most permeable axis does.
  constexpr double blocked_resistance = 1e8;
  constexpr double blocked_permeability = 1e-8;
  constexpr double least_surface = 1e-30;  // keeps the inverse in BlockSampler::average finite
  const Upscaled& medium = *mesh.upscaled;
  Properties whole = medium;
  const std::optional<double> most_permeable = std::ranges::max(whole.permeability);
  for (int axis = 0; axis < dimension; ++axis) {
    if (!whole.formation_factor[axis])
      whole.formation_factor[axis] = blocked_resistance / whole.porosity;
    if (whole.permeability[axis] == 0.0)
      whole.permeability[axis] = blocked_permeability * *most_permeable;
  }
  Material& material = mesh.material;
  material.adopt(whole, dimension);
  if (source.gives_surface) std::ranges::fill(material.specific_surface, whole.specific_surface);
  if (medium.blocks.empty()) return true;

  const Blocks& blocks = medium.blocks[0];
  const BlockSampler sampler(source, mesh);
  if (source.gives_surface)
    sampler.average(
        [&](std::size_t k) { return blocks.properties[k].specific_surface + least_surface; },
        material.mean_specific_surface);
  sampler.average(
      [&](std::size_t k) {
        return std::max(blocks.properties[k].porosity, least_share * medium.porosity);
      },
      material.mean_porosity);
  const auto assign = [&](ByAxis Properties::* property, bool inverted,
                          std::array<CellMeans, 3>& means) {
    Conductivities values;
    for (int axis = 0; axis < dimension; ++axis) {
      for (const Properties& block : blocks.properties) {
        const double value = std::max(0.0, (block.*property)[axis].value_or(0));
        values[axis].push_back(inverted && value > 0 ? 1 / value : value);
      }
    }
    values = calibrated(blocks, std::move(values), dimension, cells_to_a_block(blocks, mesh));
    for (int axis = 0; axis < dimension; ++axis)
      sampler.average([&](std::size_t k) { return values[axis][k]; }, means[axis], axis, inverted);
  };
  assign(&Properties::formation_factor, true, material.mean_formation_factor);
  if (most_permeable > 0) assign(&Properties::permeability, false, material.mean_permeability);
  const auto relative = std::make_shared<Conductivities>();
  for (int axis = 0; axis < dimension; ++axis) {
    const bool flows = most_permeable > 0;
    const double of_whole = flows ? *whole.permeability[axis] : *whole.formation_factor[axis];
    const CellMeans& means =
        (flows ? material.mean_permeability : material.mean_formation_factor)[axis];
    for (std::size_t cell = 0; cell < mesh.region->mesh().cells.size(); ++cell)
      (*relative)[axis].push_back(
          std::pow(means.or_else(cell, of_whole) / of_whole, flows ? 1 : -1));
  }
  mesh.relative_conductivities = relative;
  return sampler.covers();
}

void assign_dispersion(const MediumSource& source, MeshState& mesh) {
  PW_ASSERT(mesh.upscaled.has_value());
  const Upscaled& medium = *mesh.upscaled;
  const auto along = std::ranges::find(medium.dispersion, false, &std::vector<Dispersion>::empty);
  if (along == medium.dispersion.end()) return;
  const Dispersion& whole = along->front();
  Material& material = mesh.material;
  material.film = (source.disperses ? whole.mobile_film : whole.film).value_or(0);
  if (!source.disperses) return;
  const BlockSampler sampler(source, mesh);
  const double of_whole = share_of_whole(mesh);
  const auto assign = [&](double Dispersion::* member, double factor, double least,
                          GroupField& field, CellMeans& means) {
    field.assign(mesh.region->mesh().groups.size(), factor * whole.*member);
    double greatest = whole.*member;
    sampler.average(
        [&](std::size_t k) {
          const Dispersion& own =
              medium.blocks[0].properties[k].dispersion[along - medium.dispersion.begin()][0];
          const double scale = member == &Dispersion::mobile_dispersivity
                                   ? 1
                                   : (own.mobile_porosity + own.immobile_porosity) /
                                         (whole.mobile_porosity + whole.immobile_porosity);
          const double value = std::lerp(own.*member, scale * whole.*member, of_whole);
          greatest = std::max(greatest, value);
          return factor * std::max(value, least);
        },
        means);
    return greatest > 0;
  };
  assign(&Dispersion::mobile_porosity, 1, least_share * whole.mobile_porosity, material.porosity,
         material.mean_porosity);
  assign(&Dispersion::mobile_dispersivity, 1, 0, material.longitudinal_dispersivity,
         material.mean_longitudinal_dispersivity);
  if (whole.transverse_dispersivity) {
    std::ranges::fill(material.transverse_dispersivity, *whole.transverse_dispersivity);
  } else {
    assign(&Dispersion::mobile_dispersivity, transverse_share, 0, material.transverse_dispersivity,
           material.mean_transverse_dispersivity);
  }
  assign(&Dispersion::exchange_rate, mesh.medium_diffusivity, 0, material.exchange_rate,
         material.mean_exchange_rate);
  if (!assign(&Dispersion::immobile_porosity, 1, 0, material.immobile_porosity,
              material.mean_immobile_porosity))
    material.immobile_porosity = material.exchange_rate = {};
}

}  // namespace poreweave
