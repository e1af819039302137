#include "core/geometry/active_cells.hpp"

#include "core/assert.hpp"

namespace poreweave {

ActiveCells::ActiveCells(std::shared_ptr<const Mesh> whole, std::vector<bool> is_on)
    : whole_(std::move(whole)), is_on_(std::move(is_on)), active_(whole_) {
  PW_ASSERT(is_on_.size() == whole_->cells.size());
  if (std::ranges::count(is_on_, false) == 0) return;
  const auto active = std::make_shared<Mesh>(*whole_);
  active->cells.clear();
  active->cell_nodes.clear();
  for (std::size_t cell = 0; cell < is_on_.size(); ++cell) {
    const Cell& own = whole_->cells[cell];
    if (is_on_[cell]) active->add_cell(own.type, own.order, whole_->nodes_of(cell), own.group);
  }
  active_ = active;
}

std::vector<double> ActiveCells::carried(const ActiveCells& earlier, std::span<const double> values,
                                         double otherwise) const {
  PW_ASSERT(earlier.whole_ == whole_ && values.size() == earlier.active_->cells.size());
  std::vector<double> result;
  auto next = values.begin();
  for (std::size_t cell = 0; cell < is_on_.size(); ++cell) {
    const double value = earlier.is_on_[cell] ? *next++ : otherwise;
    if (is_on_[cell]) result.push_back(value);
  }
  return result;
}

}  // namespace poreweave
