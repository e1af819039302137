#include "io/report/raster.hpp"

#include <fmt/format.h>
#include <numeric>

namespace poreweave {
bool owns_solid_at(const Grid& grid, const Point& at) {
  Index3 site{};
  for (int axis = 0; axis < grid.dimension; ++axis) {
    site[axis] = std::clamp(static_cast<int>((at[axis] - grid.bounds.min[axis]) / grid.spacing +
                                             (grid.voxels ? 0 : 0.5)),
                            0, grid.size[axis] - 1);
  }
  return grid.owns(site) && !grid.is_pore(site);
}

Point View::centre_of(std::size_t pixel) const {
  const Index3 place = unflatten(pixel, {pixels[0], pixels[1], layers});
  Point at = box.min;
  for (int k = 0; k < 2; ++k) at[axes[k]] += box.size()[axes[k]] * (place[k] + 0.5) / pixels[k];
  if (layers > 1) at[2] += box.size()[2] * (place[2] + 0.5) / layers;
  return at;
}

std::vector<View> views_of(const Box& box, int dimension, const Point& through, double pixels) {
  if (dimension == 1) return {{"", {0, 1}, {600, 1}, box}};
  std::vector<View> views;
  for (int normal = 2; normal >= (dimension == 3 ? 0 : 2); --normal) {
    View& view = views.emplace_back(View{"", {normal == 0 ? 1 : 0, normal == 2 ? 1 : 2}, {}, box});
    view.box.min[normal] = view.box.max[normal] = through[normal];
    if (dimension == 3) view.title = fmt::format("{} = {:.4g}", "xyz"[normal], through[normal]);
    const double edge = std::sqrt(box.size()[view.axes[0]] * box.size()[view.axes[1]] / pixels);
    for (int k = 0; k < 2; ++k)
      view.pixels[k] =
          static_cast<int>(std::clamp(std::round(box.size()[view.axes[k]] / edge), 1.0, 1000.0));
  }
  return views;
}

std::vector<View> views_of(const RunState& run, double pixels) {
  const Box all = bounds_of(run.subdomains);
  const int dimension = run.subdomains[0].region->mesh().dimension;
  const auto lattice = run.subdomains.lattices().begin();
  const Box focus = lattice != run.subdomains.lattices().end() ? lattice->region->bounds() : all;
  std::vector<View> views =
      views_of(all, dimension, focus.centre(), dimension == 3 ? pixels / 2 : pixels);
  if (dimension > 1 && focus.volume(dimension) < all.volume(dimension) / 4) {
    View& close = views.emplace_back(views_of(focus, dimension, focus.centre(), pixels / 2)[0]);
    close.title = lattice->name + (close.title.empty() ? "" : ", " + close.title);
  }
  return views;
}

// A thin axis keeps enough layers to move through, and the others share what is left.
View stack_of(const Box& box, double spacing, double voxels) {
  constexpr double least = 8;
  Point counts;
  for (int axis = 0; axis < 3; ++axis)
    counts[axis] = std::max(least, std::round(box.size()[axis] / spacing));
  while (counts[0] * counts[1] * counts[2] > voxels) {
    for (double& count : counts) count = std::max(least, std::floor(0.98 * count));
  }
  return {"",
          {0, 1},
          {static_cast<int>(counts[0]), static_cast<int>(counts[1])},
          box,
          static_cast<int>(counts[2])};
}

Raster::Raster(const RunState& run, std::span<const std::unique_ptr<Subdomain>> subdomains,
               std::span<const View> views) {
  std::vector<int> finest_first(subdomains.size());
  std::iota(finest_first.begin(), finest_first.end(), 0);
  std::ranges::sort(finest_first, {}, [&](int k) {
    return std::pair(!run.subdomains[k].resolves_pores, run.subdomains[k].spacing);
  });
  const double tolerance = length_tolerance(run.subdomains);
  std::vector<Point> pixels;
  for (const View& view : views) {
    for (std::size_t pixel = 0; pixel < view.size(); ++pixel)
      pixels.push_back(view.centre_of(pixel));
  }
  owners_.assign(pixels.size(), outside);
  weights_.resize(pixels.size());
  for (const int k : finest_first) {
    const SubdomainState& state = run.subdomains[k];
    const Box bounds = state.region->bounds().grown(diagonal(3, tolerance));
    std::vector<double> sums(pixels.size());  // of the weights; far below zero in solid
    for (std::size_t pixel = 0; pixel < pixels.size(); ++pixel) {
      if (owners_[pixel] != outside || !bounds.contains(pixels[pixel])) continue;
      if (state.boxes.size() > 1 && !state.region->contains(pixels[pixel])) continue;
      if (state.resolves_pores && owns_solid_at(*state.lattice()->grid, pixels[pixel]))
        sums[pixel] = -100;
      weights_[pixel] = subdomains[k]->interface().interpolation(pixels[pixel], tolerance);
      for (const Weight& weight : weights_[pixel]) sums[pixel] += weight.value;
    }
    ranks::sum_in_place(sums);
    for (std::size_t pixel = 0; pixel < pixels.size(); ++pixel) {
      if (sums[pixel] == 0) continue;
      owners_[pixel] = sums[pixel] < 0 ? solid : k;
      if (sums[pixel] < 0) weights_[pixel] = {};
      for (Weight& weight : weights_[pixel]) weight.value /= sums[pixel];
    }
  }
}

}  // namespace poreweave
