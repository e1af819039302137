// Interpolates values at fixed points from a subdomain's donor unknowns.
#pragma once

#include "core/assert.hpp"
#include "coupling/geometry/layout.hpp"
#include "coupling/mapping/mapping_matrix.hpp"

namespace poreweave {

/// The value at one point of one subdomain. It comes from the nearest fluid, however far: a mesh's
/// node may lie deep in one of a lattice's grains.
struct SamplePoint {
  std::size_t subdomain = 0;
  Point at;
  /// If a cube of this width round the point holds both fluid and solid, the value is the mean over
  /// its pores. With 0 the value is always interpolated.
  double window = 0;
};

/// `add` all samples, and `connect` once. Then `refresh` a subdomain after each of its solves, and
/// `read` the samples. All ranks call `connect` and `refresh` together.
class ConsistentMapping {
 public:
  /// Returns the sample's number on this rank.
  std::size_t add(const SamplePoint& sample) {
    PW_ASSERT(matrices_.empty());  // not yet connected
    samples_.push_back(sample);
    return samples_.size() - 1;
  }
  /// Finds the weights, after the last `add`, and makes room for that many fields. Throws
  /// InputError.
  void connect(const Layout& layout, const Interfaces& interfaces, std::size_t columns);

  [[nodiscard]] const SamplePoint& operator[](std::size_t sample) const { return samples_[sample]; }
  /// The subdomain's unknowns on this rank that any rank's samples read.
  [[nodiscard]] const std::vector<std::size_t>& donors(std::size_t subdomain) const {
    return donors_[subdomain];
  }

  /// By sample: its weights on the unknowns of its subdomain. Only for a run on one rank.
  [[nodiscard]] std::vector<Weights> weights() const;

  /// Updates the samples of a subdomain on all ranks, from `donor_values`, [column][donor].
  void refresh(std::size_t subdomain, std::span<const std::span<const double>> donor_values);
  [[nodiscard]] double read(std::size_t sample, std::size_t column) const {
    return values_[column][sample];
  }

 private:
  std::vector<SamplePoint> samples_;
  std::vector<MappingMatrix> matrices_;  // by subdomain
  std::vector<std::vector<std::size_t>> donors_;
  std::vector<std::vector<double>> values_;  // [column][sample]
};

}  // namespace poreweave
