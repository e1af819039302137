#include "coupling/mapping/mapping_matrix.hpp"

#include "core/assert.hpp"

namespace poreweave {
namespace {

template <class Entry>
std::vector<std::vector<double>> room_for(const std::vector<std::vector<Entry>>& lists,
                                          std::size_t columns) {
  std::vector<std::vector<double>> room;
  for (const std::vector<Entry>& list : lists) room.emplace_back(list.size() * columns);
  return room;
}

}  // namespace

MappingMatrix::MappingMatrix(std::vector<Row> rows, std::span<const std::size_t> starts)
    : rows_(ranks::count()), items_(ranks::count()), connected_(ranks::any(!rows.empty())) {
  PW_ASSERT(starts.size() == rows_.size() + 1);
  for (Row& row : rows) {
    const auto rank = std::ranges::upper_bound(starts, row.item) - starts.begin() - 1;
    items_[rank].push_back(row.item - starts[rank]);
    rows_[rank].push_back(std::move(row.weights));
  }
  items_ = ranks::all_to_all(std::move(items_));
}

std::vector<std::size_t> MappingMatrix::items() const {
  std::vector<std::size_t> all;
  for (const std::vector<std::size_t>& list : items_)
    all.insert(all.end(), list.begin(), list.end());
  return all;
}

void MappingMatrix::read(std::span<const std::span<const double>> values,
                         std::span<std::vector<double>> items) const {
  PW_ASSERT(values.size() == items.size());
  auto outgoing = room_for(rows_, values.size());
  auto incoming = room_for(items_, values.size());
  for (std::size_t rank = 0; rank < rows_.size(); ++rank) {
    double* next = outgoing[rank].data();
    for (const std::span<const double> column : values) {
      for (const Weights& row : rows_[rank]) *next++ = weighted_sum(row, column);
    }
  }
  ranks::swap_lists(outgoing, incoming);
  for (std::size_t column = 0; column < items.size(); ++column) {
    for (const std::vector<std::size_t>& list : items_) {
      for (const std::size_t item : list) items[column][item] = 0;
    }
    for (std::size_t rank = 0; rank < items_.size(); ++rank) {
      const double* next = incoming[rank].data() + column * items_[rank].size();
      for (const std::size_t item : items_[rank]) items[column][item] += *next++;
    }
  }
}

void MappingMatrix::spread(std::span<const std::vector<double>> items,
                           std::span<std::vector<double>> values) const {
  PW_ASSERT(values.size() == items.size());
  auto outgoing = room_for(items_, items.size());
  auto incoming = room_for(rows_, items.size());
  for (std::size_t rank = 0; rank < items_.size(); ++rank) {
    double* next = outgoing[rank].data();
    for (const std::vector<double>& column : items) {
      for (const std::size_t item : items_[rank]) *next++ = column[item];
    }
  }
  ranks::swap_lists(outgoing, incoming);
  for (std::size_t rank = 0; rank < rows_.size(); ++rank) {
    const double* next = incoming[rank].data();
    for (std::vector<double>& column : values) {
      for (const Weights& row : rows_[rank]) add_weighted(row, *next++, column);
    }
  }
}

}  // namespace poreweave
