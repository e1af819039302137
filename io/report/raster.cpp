#include "io/report/raster.hpp"

#include <fmt/format.h>
#include <numeric>

namespace poreweave {
namespace {

bool in_solid(const SubdomainSettings& settings, const Point& at) {
  const Grid& grid = *settings.lattice()->grid;
  Index3 site{};
  for (int axis = 0; axis < grid.dimension; ++axis) {
    site[axis] = std::clamp(static_cast<int>((at[axis] - grid.bounds.min[axis]) / grid.spacing +
                                             (grid.voxels ? 0 : 0.5)),
                            0, grid.size[axis] - 1);
  }
  return !grid.is_pore(site);
}

}  // namespace

Point View::centre_of(std::size_t pixel) const {
  const std::array place{pixel % pixels[0], pixel / pixels[0]};
  Point at = box.min;
  for (int k = 0; k < 2; ++k)
    at[axes[k]] += box.size()[axes[k]] * (static_cast<double>(place[k]) + 0.5) / pixels[k];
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

std::vector<View> views_of(const Problem& problem, double pixels) {
  const Box all = problem.bounds();
  const auto lattice = std::ranges::find_if(
      problem.subdomains,
      [](const SubdomainSettings& settings) { return settings.lattice() != nullptr; });
  const Box focus = lattice != problem.subdomains.end() ? lattice->region->bounds() : all;
  std::vector<View> views = views_of(all, problem.dimension, focus.centre(),
                                     problem.dimension == 3 ? pixels / 2 : pixels);
  if (problem.dimension > 1 &&
      focus.volume(problem.dimension) < all.volume(problem.dimension) / 4) {
    View& close =
        views.emplace_back(views_of(focus, problem.dimension, focus.centre(), pixels / 2)[0]);
    close.title = lattice->name + (close.title.empty() ? "" : ", " + close.title);
  }
  return views;
}

Raster::Raster(const Problem& problem, std::span<const std::unique_ptr<Subdomain>> subdomains,
               std::span<const View> views) {
  std::vector<int> finest_first(subdomains.size());
  std::iota(finest_first.begin(), finest_first.end(), 0);
  std::ranges::sort(finest_first, {}, [&](int k) {
    return std::pair(problem.subdomains[k].mesh() != nullptr, problem.subdomains[k].spacing);
  });
  const double tolerance = problem.length_tolerance();
  for (const View& view : views) {
    for (std::size_t pixel = 0; pixel < view.size(); ++pixel) {
      const Point at = view.centre_of(pixel);
      int& owner = owners_.emplace_back(outside);
      for (auto k = finest_first.begin(); k != finest_first.end() && owner == outside; ++k) {
        const SubdomainSettings& settings = problem.subdomains[*k];
        if (!settings.region->bounds().grown(diagonal(3, tolerance)).contains(at)) continue;
        const bool is_solid = settings.lattice() != nullptr && in_solid(settings, at);
        const Weights found = is_solid ? Weights{} : subdomains[*k]->interpolation(at, tolerance);
        weights_.insert(weights_.end(), found.begin(), found.end());
        owner = is_solid ? solid : found.empty() ? outside : *k;
      }
      first_.push_back(weights_.size());
    }
  }
}

}  // namespace poreweave
