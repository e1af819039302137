#include "simulation/setup/cell_survey.hpp"

#include "core/assert.hpp"
#include "core/expression/measured.hpp"
#include "core/parallel/parallel.hpp"

namespace poreweave {

CellSurvey::CellSurvey(const SubdomainState& state, bool sides,
                       std::function<bool(std::size_t)> chosen)
    : state_(state),
      sides_(sides),
      chosen_(std::move(chosen)),
      grid_(state.resolves_pores ? state.lattice()->grid.get() : nullptr),
      size_(grid_ != nullptr ? grid_->size : Index3{}) {}

CellSurvey CellSurvey::on_side(int side) const {
  PW_ASSERT(grid_ != nullptr && side >= 0);
  CellSurvey layer = *this;
  layer.surveyed_.reset();
  if (side >= 2 * grid_->dimension) return layer;
  layer.low_[side / 2] = side % 2 == 0 ? 0 : size_[side / 2] - 1;
  layer.size_[side / 2] = 1;
  return layer;
}

void CellSurvey::add_rough_sites(const Expression& field, const Index3& low, const Index3& size,
                                 double negligible, Cells& cells) const {
  const Grid& grid = *grid_;
  Box box = grid.cell(low);
  box.include(grid.cell({low[0] + size[0] - 1, low[1] + size[1] - 1, low[2] + size[2] - 1}));
  if (!is_rough(field, box, negligible)) return;
  if (product(size) == 1) {
    cells.emplace(flatten(low, grid.size), box);
    return;
  }
  const auto axis = std::ranges::max_element(size) - size.begin();
  Index3 first = size;
  Index3 second = size;
  Index3 middle = low;
  second[axis] -= first[axis] /= 2;
  middle[axis] += first[axis];
  add_rough_sites(field, low, first, negligible, cells);
  add_rough_sites(field, middle, second, negligible, cells);
}

const CellSurvey::Cells& CellSurvey::rough_cells(const Expression& field) const {
  if (surveyed_ == field) return rough_;
  surveyed_ = field;
  Cells& cells = rough_ = {};
  if (!field.varies_in_space()) return cells;
  const double magnitude = enclose(field, state_.region->bounds()).magnitude();
  constexpr double least_change = 1e-3;  // of the field's magnitude, so that faint tails are smooth
  const double negligible = std::isfinite(magnitude) ? least_change * magnitude : 0;
  if (grid_ != nullptr) add_rough_sites(field, low_, size_, negligible, cells);
  const Mesh& mesh = state_.region->mesh();
  std::vector<std::uint8_t> rough(grid_ != nullptr ? 0 : mesh.cells.size());
  parallel_for(rough.size(), 1024, [&](std::size_t cell) {
    if (chosen_ && !chosen_(cell)) return;
    rough[cell] = is_rough(field, with_sides(mesh.bounds(cell)), negligible) ? 1 : 0;
  });
  for (std::size_t cell = 0; cell < rough.size(); ++cell) {
    if (rough[cell] != 0) cells.emplace_hint(cells.end(), cell, mesh.bounds(cell));
  }
  return cells;
}

void CellSurvey::require_cover(const Expression& field) const {
  if (grid_ != nullptr || std::ranges::count(field.code(), Op::field, &Instruction::op) == 0)
    return;
  const Mesh& mesh = state_.region->mesh();
  for (std::size_t cell = 0; cell < mesh.cells.size(); ++cell) {
    if (chosen_ && !chosen_(cell)) continue;
    for (const int node : mesh.nodes_of(cell)) {
      if (std::isnan(field(mesh.nodes[node])))
        poreweave::require_cover(field.code(), mesh.nodes[node], field.origin());
    }
  }
}

// Only a sample of the rough cells is searched, which still finds a feature that spans many of
// them. A solid's surface makes the most rough cells, so its sample is smaller.
std::optional<Point> CellSurvey::narrow_feature(const Expression& field, double widths,
                                                Extremes sought) const {
  constexpr double just_under = 0.99;  // a feature of exactly that width is not narrower
  const Cells& cells = rough_cells(field);
  const std::size_t stride = 1 + cells.size() / (sought == Extremes::both ? 20'000 : 2000);
  for (std::size_t k = 0; const auto& [cell, box] : cells) {
    if (k++ % stride != 0) continue;
    const auto at =
        poreweave::narrow_feature(field, box, just_under * widths, state_.region->bounds(), sought);
    if (at && state_.region->contains(*at)) return at;
  }
  return std::nullopt;
}

Subdivisions CellSurvey::subdivisions(std::span<const Expression> fields) const {
  constexpr double inset = 1e-9;  // of a cell, so that rounding brings in no jump from its side
  Cells cells;
  for (const Expression& field : fields) {
    Cells rough = rough_cells(field);
    const bool may_jump = enclose(field, state_.region->bounds()).jumps;
    if (!narrow_feature(field, 2))
      std::erase_if(rough, [&](const auto& entry) {
        return !may_jump ||
               !enclose(field, with_sides(entry.second).grown(-inset * entry.second.size())).jumps;
      });
    cells.merge(rough);
  }
  // The errors of many cells along one edge largely cancel, so each needs fewer parts.
  const auto bisections =
      static_cast<int>(std::clamp<std::size_t>(40'000 / (cells.size() + 1), 12, 2000));
  Subdivisions all;
  for (const auto& [cell, box] : cells) {
    if (grid_ == nullptr || grid_->owns(unflatten(cell, grid_->size)))
      all[cell] = subdivide(fields, box, bisections);
  }
  return all;
}

}  // namespace poreweave
