// Interpolates values at fixed points from a subdomain's donor unknowns.
#pragma once

#include "coupling/geometry/layout.hpp"
#include "coupling/mapping/mapping_matrix.hpp"

namespace poreweave {

/// The value at one point of one subdomain. It comes from the nearest fluid, however far: a mesh's
/// node may lie deep in one of a lattice's grains.
struct SamplePoint {
  std::size_t subdomain = 0;
  Point at;
  double window = 0;  // where one of this width holds both fluid and solid, the mean over its pores
};

class ConsistentMapping {
 public:
  /// Gives its number on this rank.
  std::size_t add(const SamplePoint& sample) {
    samples_.push_back(sample);
    return samples_.size() - 1;
  }
  /// Finds the weights, after the last `add`, and makes room for that many fields. Throws
  /// InputError.
  void connect(const Layout& layout, const Interfaces& interfaces, std::size_t columns);

  [[nodiscard]] const SamplePoint& operator[](std::size_t sample) const { return samples_[sample]; }
  [[nodiscard]] const std::vector<std::size_t>& donors(std::size_t subdomain) const {
    return donors_[subdomain];
  }

  /// By sample, on the unknowns of its subdomain. For a lone rank.
  [[nodiscard]] std::vector<Weights> weights() const;

  /// Takes each field's values at a subdomain's donors to the ranks that sample it.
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
