#include "coupling/geometry/layout.hpp"

#include <numeric>

#include "core/assert.hpp"
#include "core/geometry/indices.hpp"

namespace poreweave {

Layout::Layout(std::vector<SubdomainGeometry> subdomains)
    : subdomains_(std::move(subdomains)),
      coarse_to_fine_(subdomains_.size()),
      place_(subdomains_.size()),
      overlapping_(std::ranges::count(subdomains_, false, &SubdomainGeometry::is_window)),
      bounds_(bounds_of(subdomains_)),
      tolerance_(length_tolerance(subdomains_)) {
  PW_ASSERT(!subdomains_.empty());
  std::iota(coarse_to_fine_.begin(), coarse_to_fine_.end(), 0);
  std::ranges::sort(coarse_to_fine_, {}, [&](std::size_t index) {
    const SubdomainGeometry& each = subdomains_[index];
    // Spacings are compared in single precision, so that rounding does not rank two equal ones.
    return std::tuple(each.is_window, each.resolves_pores, -static_cast<float>(each.spacing),
                      index);
  });
  for (std::size_t k = 0; k < coarse_to_fine_.size(); ++k) place_[coarse_to_fine_[k]] = k;
}

// A point is inside if all round it is, as far as the domain goes.
bool Layout::in_window(const Point& at) const {
  const Box domain = bounds_.grown(diagonal(dimension(), -3 * tolerance_));
  const Box near = Box::around(at, diagonal(dimension(), 2 * tolerance_)).within(domain);
  const auto holds_all = [&](std::size_t window) {
    bool holds = true;
    for_each_index(
        {2, dimension() > 1 ? 2 : 1, dimension() > 2 ? 2 : 1}, [&](const Index3& corner) {
          Point x;
          for (int axis = 0; axis < 3; ++axis)
            x[axis] = (corner[axis] == 0 ? near.min : near.max)[axis];
          holds = holds && region(window).bounds().contains(x) && region(window).contains(x);
        });
    return holds;
  };
  return !windows().empty() && bounds_.grown(diagonal(3, tolerance_)).contains(at) &&
         std::ranges::any_of(windows(), holds_all);
}

std::optional<std::size_t> Layout::holder(std::span<const std::size_t> among,
                                          const Point& at) const {
  const bool hidden = in_window(at);
  for (const std::size_t subdomain : among) {
    if (hidden && !subdomains_[subdomain].is_window) continue;
    if (region(subdomain).contains(at, tolerance_)) return subdomain;
  }
  return std::nullopt;
}

std::optional<std::size_t> Layout::other_holder(std::size_t subdomain, const Point& at) const {
  const auto coarse = holder(coarser(subdomain), at);
  return coarse ? coarse : holder(finer(subdomain), at);
}

}  // namespace poreweave
