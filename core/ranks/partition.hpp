// A vector that is spread over the ranks. It is a row of blocks, and within each block the ranks'
// entries follow each other, so the whole vector does not depend on the number of ranks.
#pragma once

#include "core/assert.hpp"
#include "core/ranks/collectives.hpp"

namespace poreweave {

class Partition {
 public:
  /// Appends a block, of which this rank has `own` entries. All ranks call it together.
  void add_block(std::size_t own) {
    const std::vector<std::size_t> starts = ranks::starts(own);
    for (std::size_t k = 0; k < own; ++k) places_.push_back(size_ + starts[ranks::self()] + k);
    size_ += starts.back();
  }

  [[nodiscard]] std::size_t own_size() const { return places_.size(); }
  [[nodiscard]] std::size_t whole_size() const { return size_; }

  // Gathers `vectors` × `own_size()` entries into `vectors` × `whole_size()`, vector after vector.
  // All ranks call it together.
  [[nodiscard]] std::vector<double> whole(std::span<const double> own,
                                          std::size_t vectors = 1) const {
    PW_ASSERT(own.size() <= vectors * own_size());
    std::vector<double> all(vectors * size_);
    for (std::size_t k = 0; k < own.size(); ++k) all[place(k)] = own[k];
    ranks::sum_in_place(all);
    return all;
  }
  /// The inverse of `whole`: picks out this rank's entries. It calls no other rank.
  [[nodiscard]] std::vector<double> own(std::span<const double> whole,
                                        std::size_t vectors = 1) const {
    std::vector<double> part(vectors * places_.size());
    for (std::size_t k = 0; k < part.size(); ++k) part[k] = whole[place(k)];
    return part;
  }

 private:
  [[nodiscard]] std::size_t place(std::size_t k) const {
    return k / places_.size() * size_ + places_[k % places_.size()];
  }

  std::vector<std::size_t> places_;
  std::size_t size_ = 0;
};

}  // namespace poreweave
