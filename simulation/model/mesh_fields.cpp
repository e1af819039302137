#include "simulation/model/mesh_fields.hpp"

#include "core/assert.hpp"
#include "core/geometry/box_tree.hpp"

namespace poreweave {

namespace {

auto arrays_of(const StoredMesh& mesh) {
  return std::array{mesh.values,   mesh.reaction_rates, mesh.remainders,
                    mesh.withheld, mesh.immobile,       mesh.sorbed};
}

}  // namespace

KeptMeshFields::KeptMeshFields(Subdomain& mesh) : positions_(mesh.fields().positions()) {
  for (const std::span<double> array : arrays_of(std::get<StoredMesh>(mesh.stored())))
    arrays_.emplace_back(array.begin(), array.end());
}

void KeptMeshFields::write_to(Subdomain& mesh, double tolerance) const {
  if (positions_.empty()) return;  // it is on another rank
  std::vector<Box> places;
  for (const Point& at : positions_) places.push_back({at, at});
  const BoxTree tree(places);
  const std::vector<Point> positions = mesh.fields().positions();
  const StoredMesh stored = std::get<StoredMesh>(mesh.stored());
  const auto arrays = arrays_of(stored);
  for (std::size_t unknown = 0; unknown < positions.size(); ++unknown) {
    const auto found =
        tree.meeting(Box{positions[unknown], positions[unknown]}.grown(diagonal(3, tolerance)));
    if (found.empty()) continue;
    for (std::size_t k = 0; k < arrays.size(); ++k) {
      const std::size_t columns = arrays_[k].size() / positions_.size();
      PW_ASSERT(arrays[k].size() == columns * positions.size());
      for (std::size_t column = 0; column < columns; ++column)
        arrays[k][column * positions.size() + unknown] =
            arrays_[k][column * positions_.size() + found[0]];
    }
  }
  stored.written();
}

}  // namespace poreweave
