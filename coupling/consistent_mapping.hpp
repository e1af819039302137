// Reads values at fixed points from the few unknowns that subdomains are asked to watch.
#pragma once

#include <memory>

#include "coupling/layout.hpp"
#include "coupling/mapping_matrix.hpp"

namespace poreweave {

using Subdomains = std::vector<std::unique_ptr<Subdomain>>;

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
  /// Finds the weights, after the last `add`. Throws InputError.
  void connect(const Layout& layout, const Subdomains& subdomains);

  [[nodiscard]] const SamplePoint& operator[](std::size_t sample) const { return samples_[sample]; }
  [[nodiscard]] const std::vector<std::size_t>& donors(std::size_t subdomain) const {
    return donors_[subdomain];
  }

  /// Takes a subdomain's outputs, by species, to the ranks that tap it.
  void refresh(std::size_t subdomain, std::span<const StepOutput> outputs);
  [[nodiscard]] double read(std::size_t sample, std::size_t species) const {
    return values_[species][sample];
  }

 private:
  std::vector<SamplePoint> samples_;
  std::vector<MappingMatrix> matrices_;  // by subdomain
  std::vector<std::vector<std::size_t>> donors_;
  std::vector<std::vector<double>> values_;  // [species][tap]
};

}  // namespace poreweave
