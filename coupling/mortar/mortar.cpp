#include "coupling/mortar/mortar.hpp"

#include <map>
#include <ranges>

#include "core/assert.hpp"
#include "core/geometry/indices.hpp"
#include "core/geometry/integrate.hpp"
#include "coupling/mapping/mapping_matrix.hpp"

namespace poreweave {
namespace {

/// The mortar grid of one face of an interface. Along the normal, and past the dimension, it has
/// one line.
class FaceGrid {
 public:
  /// Its lines fall on the lattice's, so that the faces integrate its hats exactly.
  FaceGrid(const Layout& layout, std::size_t window, const InterfaceFace& face) {
    const SubdomainGeometry& lattice = layout[window];
    const Box& box = face.rectangle;
    for (int axis = 0; axis < 3; ++axis) {
      const double length = box.size()[axis];
      const double cells = std::round(length / lattice.spacing);
      const double parts =
          std::min(cells, std::max(1.0, std::round(length / lattice.mortar_spacing)));
      lines_[axis].assign(1, box.min[axis]);
      for (int k = 1; k <= parts; ++k)
        lines_[axis].push_back(
            std::lerp(box.min[axis], box.max[axis], std::round(k * cells / parts) / cells));
      counts_[axis] = static_cast<int>(lines_[axis].size());
    }
  }

  [[nodiscard]] std::size_t size() const { return product(counts_); }
  [[nodiscard]] Weights hats(const Point& x) const {
    Weights weights{{0, 1}};
    std::size_t pitch = 1;
    for (int axis = 0; axis < 3; pitch *= counts_[axis++]) {
      if (counts_[axis] == 1) continue;
      const std::vector<double>& line = lines_[axis];
      const std::size_t low =
          std::upper_bound(line.begin() + 1, line.end() - 1, x[axis]) - line.begin() - 1;
      const double fraction = (x[axis] - line[low]) / (line[low + 1] - line[low]);
      for (const auto& [index, value] : std::exchange(weights, {})) {
        weights.push_back({index + low * pitch, value * (1 - fraction)});
        weights.push_back({index + (low + 1) * pitch, value * fraction});
      }
    }
    return weights;
  }

  [[nodiscard]] std::vector<Simplex> simplices() const {
    std::vector<Simplex> all;
    for_each_index(counts_, [&](const Index3& low) {
      Box cell;
      for (int axis = 0; axis < 3; ++axis) {
        if (counts_[axis] > 1 && low[axis] + 1 == counts_[axis]) return;
        cell.min[axis] = lines_[axis][low[axis]];
        cell.max[axis] = lines_[axis][std::min(low[axis] + 1, counts_[axis] - 1)];
      }
      std::ranges::copy(split(cell), std::back_inserter(all));
    });
    return all;
  }

 private:
  std::array<std::vector<double>, 3> lines_;
  Index3 counts_{};
};

/// The conductivity of the mesh's cell at a point, over that of its whole medium; 1 without blocks.
double relative_conductivity(const SubdomainGeometry& mesh, const Point& at, int axis) {
  const auto found = mesh.relative_conductivities ? mesh.region->locate(at, 0) : std::nullopt;
  return found ? (*mesh.relative_conductivities)[axis][found->cell] : 1;
}

/// Calls `visit(mesh, x, area, conductivity)` over the part of a face that meshes lie against.
template <class Visit>
void integrate_face(const Layout& layout, const FaceGrid& grid, int side, const Visit& visit) {
  const Point shift = layout.past({}, side_normal(side));
  std::vector<Simplex> parts;
  for (const Simplex& simplex : grid.simplices()) {
    for (const std::size_t mesh : layout.overlapping()) {
      parts.clear();
      layout.region(mesh).cut_by_cells(simplex.moved(shift), parts);
      for (const Simplex& part : parts) {
        if (layout.holder(layout.coarse_to_fine(), part.centre()) != mesh) continue;
        const double conductivity = relative_conductivity(layout[mesh], part.centre(), side / 2);
        integrate(part.moved(-1 * shift), layout[mesh].degree + 2,
                  [&](const Point& x, double area) { visit(mesh, x, area, conductivity); });
      }
    }
  }
}

/// Drops the weights that are `negligible`, and scales the rest so that they sum to `total`.
template <class Negligible>
Weights pruned(Weights weights, double total, const Negligible& negligible) {
  std::erase_if(weights, negligible);
  double sum = 0;
  for (const Weight& weight : weights) sum += weight.value;
  for (Weight& weight : weights) weight.value *= total / sum;
  return weights;
}

}  // namespace

Mortar::Mortar(const Layout& layout, const Interfaces& interfaces)
    : loads_(interfaces.size()), means_(interfaces.size()), hats_(interfaces.size()) {
  for (const std::size_t window : layout.windows()) {
    hats_[window].resize(interfaces[window]->coupling_mesh().robin_faces.size());
    for (const InterfaceFace& face : layout[window].interface_faces)
      add_face(layout, interfaces, window, face);
    PW_ASSERT(std::ranges::none_of(hats_[window], &Weights::empty));
  }
}

void Mortar::add_face(const Layout& layout, const Interfaces& interfaces, std::size_t window,
                      const InterfaceFace& face) {
  const FaceGrid grid(layout, window, face);
  std::vector<Node> found(grid.size());
  std::vector<double> conductances(grid.size());
  std::map<std::pair<std::size_t, std::size_t>, std::map<std::size_t, double>>
      integrals;  // [node, mesh][load]
  integrate_face(layout, grid, face.side,
                 [&](std::size_t mesh, const Point& x, double area, double conductivity) {
                   const Weights functions =
                       interfaces[mesh]->interpolation(x, 8 * layout.tolerance());
                   for (const auto& [node, hat] : grid.hats(x)) {
                     found[node] = {window, mesh, x, found[node].area + hat * area};
                     conductances[node] += hat * area * conductivity;
                     for (const auto& [load, value] : functions)
                       integrals[{node, mesh}][load] += hat * area * conductivity * value;
                   }
                 });

  constexpr std::size_t none = -1;
  // A hat's area over that of a lattice's face, or a weight over the sum of its row, is only
  // rounding if it is below this.
  constexpr double negligible = 1e-9;
  const double speck = negligible * std::pow(layout[window].spacing, layout.dimension() - 1);
  std::vector<std::size_t> numbers;
  for (const Node& node : found) {
    numbers.push_back(node.area > speck ? nodes_.size() : none);
    if (node.area > speck) nodes_.push_back(node);
  }
  for (std::vector<Weights>& rows : means_) rows.resize(nodes_.size());
  for (const auto& [key, by_load] : integrals) {
    const auto [node, mesh] = key;
    if (numbers[node] == none) continue;
    Weights row;
    double total = 0;
    for (const auto& [load, integral] : by_load)
      total += row.emplace_back(Weight{load, integral / conductances[node]}).value;
    means_[mesh][numbers[node]] = pruned(
        row, total, [&](const Weight& it) { return std::abs(it.value) < negligible * total; });
    loads_[mesh] = interfaces[mesh]->coupling_mesh().loads;
  }

  const auto numbered = [&](Weights weights) {
    for (Weight& weight : weights) weight.index = numbers[weight.index];
    return weights;
  };
  const auto is_absent = [](const Weight& weight) { return weight.index == none; };
  const std::vector<RobinFace>& faces = interfaces[window]->coupling_mesh().robin_faces;
  const Box near = face.rectangle.grown(diagonal(3, layout.tolerance()));
  for (std::size_t k = 0; k < faces.size(); ++k) {
    if (faces[k].side != face.side || !near.contains(faces[k].at)) continue;
    Weights hats = numbered(grid.hats(faces[k].at));
    // At the very end of a mesh, all of a face's remaining hats may be 0. This keeps their sum,
    // which `pruned` divides by, above 0.
    constexpr double least_hat = 1e-100;
    for (Weight& hat : hats) hat.value = std::max(hat.value, least_hat);
    hats_[window][k] = pruned(hats, 1, is_absent);
  }
}

Weights Mortar::face_weights(std::size_t window, std::size_t face, std::size_t mesh) const {
  Weights all;
  if (!has_loads(mesh)) return all;
  for (const auto& [node, hat] : hats_[window][face]) {
    for (const auto& [load, mean] : means_[mesh][node]) all.push_back({load, hat * mean});
  }
  return all;
}

Mortar Mortar::monotone() const {
  Mortar result = *this;
  for (Weights& row : std::views::join(result.means_)) {
    double total = 0;
    for (const Weight& weight : row) total += weight.value;
    const auto is_negative = [](const Weight& weight) { return weight.value < 0; };
    if (std::ranges::any_of(row, is_negative)) row = pruned(row, total, is_negative);
  }
  return result;
}

std::vector<double> Mortar::from_meshes(std::span<const std::span<const double>> values) const {
  PW_ASSERT(values.size() == means_.size());
  std::vector<double> means(nodes_.size());
  for (std::size_t k = 0; k < means_.size(); ++k) {
    for (std::size_t node = 0; node < means.size() && has_loads(k); ++node)
      means[node] += weighted_sum(means_[k][node], values[k]);
  }
  ranks::sum_in_place(means);
  return means;
}

InterfaceValues Mortar::to_faces(std::span<const double> means) const {
  PW_ASSERT(means.size() == nodes_.size());
  InterfaceValues values;
  for (const std::vector<Weights>& rows : hats_) {
    std::ranges::transform(rows, std::back_inserter(values.emplace_back()),
                           [&](const Weights& row) { return weighted_sum(row, means); });
  }
  return values;
}

std::vector<double> Mortar::from_faces(const InterfaceValues& amounts) const {
  PW_ASSERT(amounts.size() == hats_.size());
  std::vector<double> sums(nodes_.size());
  for (std::size_t k = 0; k < hats_.size(); ++k) {
    for (std::size_t face = 0; face < hats_[k].size(); ++face)
      add_weighted(hats_[k][face], amounts[k][face], sums);
  }
  ranks::sum_in_place(sums);
  return sums;
}

InterfaceValues Mortar::to_meshes(std::span<const double> amounts) const {
  PW_ASSERT(amounts.size() == nodes_.size());
  InterfaceValues loads;
  for (std::size_t k = 0; k < means_.size(); ++k) {
    loads.emplace_back(loads_[k]);
    for (std::size_t node = 0; node < amounts.size() && has_loads(k); ++node)
      add_weighted(means_[k][node], amounts[node], loads[k]);
  }
  return loads;
}

}  // namespace poreweave
