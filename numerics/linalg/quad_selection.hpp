// A few single lanes of a vector of Quads, which the host reads and changes where the vector lies
// in a back end's memory. Only those lanes cross the bus.
#pragma once

#include "numerics/backend/concepts.hpp"
#include "numerics/linalg/quad.hpp"

namespace poreweave {

template <class Real>
struct ReadLanesPass {
  const std::size_t* lanes;
  const Quad<Real>* x;
  double* values;

  PW_CELL void operator()(std::size_t k) const { values[k] = x[lanes[k] / 4][lanes[k] % 4]; }
};

/// Adds the values to the lanes, or with `replaces`, stores them there.
struct WriteLanesPass {
  const std::size_t* lanes;
  const double* values;
  bool replaces;
  Quadf* x;

  PW_CELL void operator()(std::size_t k) const {
    float& lane = x[lanes[k] / 4].lane(lanes[k] % 4);
    lane = static_cast<float>(replaces ? values[k] : lane + values[k]);
  }
};

template <ArrayBackend Backend>
class QuadSelection {
 public:
  /// Each of the `lanes` is 4 row + lane, and no two are the same.
  QuadSelection(Backend& backend, const std::vector<std::size_t>& lanes)
      : backend_(backend),
        lanes_(backend.array_of(lanes)),
        values_(backend.template array<double>(lanes.size())) {}

  template <class Real>
  std::vector<double> read(const Quad<Real>* x) {
    std::vector<double> values(lanes_.size());
    if (values.empty()) return values;
    backend_.for_each(values.size(), ReadLanesPass<Real>{lanes_.data(), x, values_.data()},
                      threaded_rows);
    backend_.read(values_.data(), std::span(values));
    return values;
  }
  void add(std::span<const double> values, Quadf* x) { write(values, false, x); }
  void replace(std::span<const double> values, Quadf* x) { write(values, true, x); }

 private:
  void write(std::span<const double> values, bool replaces, Quadf* x) {
    PW_ASSERT(values.size() == lanes_.size());
    if (values.empty()) return;
    backend_.write(values, values_.data());
    backend_.for_each(values.size(), WriteLanesPass{lanes_.data(), values_.data(), replaces, x},
                      threaded_rows);
  }

  Backend& backend_;
  typename Backend::template Array<std::size_t> lanes_;
  typename Backend::template Array<double> values_;
};

}  // namespace poreweave
