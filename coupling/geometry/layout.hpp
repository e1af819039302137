// How the subdomains lie in space, and their order from coarse to fine.
#pragma once

#include <optional>

#include "core/subdomain/geometry.hpp"

namespace poreweave {

class Layout {
 public:
  explicit Layout(std::vector<SubdomainGeometry> subdomains);

  [[nodiscard]] const std::vector<SubdomainGeometry>& subdomains() const { return subdomains_; }
  [[nodiscard]] const SubdomainGeometry& operator[](std::size_t k) const { return subdomains_[k]; }
  [[nodiscard]] const Region& region(std::size_t k) const { return *subdomains_[k].region; }
  [[nodiscard]] int dimension() const { return region(0).mesh().dimension; }
  /// Meshes before lattices, coarse before fine, then as the case lists them. Windows come last.
  [[nodiscard]] const std::vector<std::size_t>& coarse_to_fine() const { return coarse_to_fine_; }
  /// All subdomains but the windows, from coarse to fine.
  [[nodiscard]] std::span<const std::size_t> overlapping() const {
    return std::span(coarse_to_fine_).first(overlapping_);
  }
  [[nodiscard]] std::span<const std::size_t> windows() const {
    return std::span(coarse_to_fine_).subspan(overlapping_);
  }
  // The overlapping subdomains that come before, and after, one in that order.
  [[nodiscard]] std::span<const std::size_t> coarser(std::size_t subdomain) const {
    return overlapping().first(std::min(place_[subdomain], overlapping_));
  }
  [[nodiscard]] std::span<const std::size_t> finer(std::size_t subdomain) const {
    return overlapping().subspan(std::min(place_[subdomain] + 1, overlapping_));
  }

  [[nodiscard]] const Box& bounds() const { return bounds_; }
  /// Lengths below this count as zero.
  [[nodiscard]] double tolerance() const { return tolerance_; }
  /// A point just past a boundary: four tolerances along its `outward` normal.
  [[nodiscard]] Point past(const Point& at, const Point& outward) const {
    return at + 4 * tolerance_ * outward;
  }
  /// Whether the point is inside a window, and not on its interface.
  [[nodiscard]] bool in_window(const Point& at) const;
  /// The first of `among` that holds the point. Only a window holds what is inside it.
  [[nodiscard]] std::optional<std::size_t> holder(std::span<const std::size_t> among,
                                                  const Point& at) const;
  /// The coarsest overlapping subdomain that holds the point, other than `subdomain`.
  [[nodiscard]] std::optional<std::size_t> other_holder(std::size_t subdomain,
                                                        const Point& at) const;

 private:
  std::vector<SubdomainGeometry> subdomains_;
  std::vector<std::size_t> coarse_to_fine_;
  std::vector<std::size_t> place_;  // by subdomain, in coarse_to_fine_
  std::size_t overlapping_;         // how many are not windows
  Box bounds_;
  double tolerance_;
};

/// Throws InputError for a gap, a contact with neither an overlap nor a window, or a subdomain
/// inside another.
void check_overlaps(const Layout& layout);

}  // namespace poreweave
