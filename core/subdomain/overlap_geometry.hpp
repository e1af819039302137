// What a subdomain may ask about the others while it is built.
//
// Subdomains are ordered from coarse to fine, and the coarsest one that holds a point owns it. In
// the flux exchange the fine side takes Dirichlet data, and the coarse side Neumann data. A
// window stands apart: it owns all of its box, and covers nothing but the meshes' cells there.
#pragma once

#include <span>
#include <vector>

#include "core/geometry/region.hpp"

namespace poreweave {

/// What lies just beyond a point of a subdomain's boundary.
struct Adjacent {
  bool coarse = false;  // a coarser subdomain
  bool fine = false;    // a finer subdomain
  bool window = false;
  /// The side of the whole domain's bounding box that the point lies on, or -1.
  int side = -1;
  /// The problem's boundary there: `side`, unless a lattice lies on a mesh's named boundary.
  int boundary = -1;

  [[nodiscard]] bool interface() const { return coarse || fine || window; }
};

/// A term of an inclusion-exclusion sum, in which what two coarser subdomains both cover counts
/// once.
struct SignedSimplex {
  Simplex simplex;
  double sign = 1;
};

/// A quadrature point of a surface. `area` is its weight times the unit normal.
struct SurfacePoint {
  Point at;
  Point area;
};

class OverlapGeometry {
 public:
  virtual ~OverlapGeometry() = default;

  /// Lengths below this count as zero.
  [[nodiscard]] virtual double tolerance() const = 0;
  [[nodiscard]] virtual Adjacent adjacent(const Point& at, const Point& outward) const = 0;
  [[nodiscard]] virtual bool is_window() const = 0;
  /// A window's; see SubdomainGeometry.
  [[nodiscard]] virtual double mortar_spacing() const = 0;
  /// The boxes of the windows that this subdomain meets, if it is a mesh.
  [[nodiscard]] virtual std::vector<Box> windows() const = 0;
  /// Whether another subdomain holds the point.
  [[nodiscard]] virtual bool shared(const Point& at) const = 0;
  [[nodiscard]] virtual bool finer_near(const Box& box) const = 0;
  [[nodiscard]] virtual Cover coarser_cover(const Box& box) const = 0;
  /// The part of the simplices that coarser subdomains own.
  [[nodiscard]] virtual std::vector<SignedSimplex> covered(
      std::span<const Simplex> simplices) const = 0;

  /// A quadrature of the flux interface: the parts of the coarser subdomains' boundaries beyond
  /// which this subdomain is the owner.
  [[nodiscard]] virtual std::vector<SurfacePoint> interface_quadrature() const = 0;

  /// The fraction of the simplices that no coarser subdomain owns.
  [[nodiscard]] double owned_share(std::span<const Simplex> simplices) const {
    double lost = 0;
    for (const auto& [simplex, sign] : covered(simplices)) lost += sign * simplex.measure();
    const double share = 1 - lost / total_measure(simplices);
    constexpr double sliver = 1e-9;  // a share so near 0 or 1 is only the rounding of the clipping
    if (share < sliver) return 0;
    return share > 1 - sliver ? 1 : share;
  }

  [[nodiscard]] double owned_share(const Box& box) const {
    const Cover cover = coarser_cover(box);
    if (cover == Cover::part) return owned_share(split(box));
    return cover == Cover::all ? 0 : 1;
  }
};

}  // namespace poreweave
