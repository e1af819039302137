// The layout as one subdomain sees it.
#pragma once

#include "core/subdomain/overlap_geometry.hpp"
#include "coupling/geometry/layout.hpp"

namespace poreweave {

class LayoutOverlap final : public OverlapGeometry {
 public:
  LayoutOverlap(const Layout& layout, std::size_t self) : layout_(layout), self_(self) {}

  [[nodiscard]] double tolerance() const override { return layout_.tolerance(); }
  [[nodiscard]] Adjacent adjacent(const Point& at, const Point& outward) const override;
  [[nodiscard]] bool is_window() const override { return layout_[self_].is_window; }
  [[nodiscard]] double mortar_spacing() const override { return layout_[self_].mortar_spacing; }
  [[nodiscard]] std::vector<Box> windows() const override;
  [[nodiscard]] bool shared(const Point& at) const override {
    return layout_.other_holder(self_, at).has_value();
  }
  [[nodiscard]] bool finer_near(const Box& box) const override;
  [[nodiscard]] Cover coarser_cover(const Box& box) const override;
  [[nodiscard]] std::vector<SignedSimplex> covered(
      std::span<const Simplex> simplices) const override;

  [[nodiscard]] std::vector<SurfacePoint> interface_quadrature() const override;

 private:
  const Layout& layout_;
  std::size_t self_;
};

}  // namespace poreweave
