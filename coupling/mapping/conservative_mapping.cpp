#include "coupling/mapping/conservative_mapping.hpp"

#include <fmt/format.h>
#include <map>

#include "core/error.hpp"
#include "core/geometry/integrate.hpp"
#include "core/tolerances.hpp"
#include "coupling/geometry/layout_overlap.hpp"

namespace poreweave {
namespace {

/// A Neumann patch of a coarser subdomain, on which a flux point's amount may land.
struct ReceivingPatch {
  std::size_t receiver;
  const NeumannPatch* patch;
  double share;  // negative where another subdomain's cover is subtracted
};

/// A flux point's weights on this rank's patches, not yet divided by their total.
struct Shares {
  double total = 0;
  Point moment;                           // Σ weight × position
  Point normal;                           // Σ weight × the patch's normal
  std::map<std::size_t, Weights> shares;  // by receiver, on its loads
};

/// Spreads a donor's flux points over this rank's patches of the coarser subdomains.
class FluxSpreader {
 public:
  FluxSpreader(const Layout& layout, const Interfaces& interfaces, std::size_t donor);

  void spread(const FluxPoint& flux_point, Shares& into) const;
  /// The fallback where `spread` finds nothing, as for a mesh's flux points: weighs the patches
  /// within `reach` by area. A reach of the layout's tolerance means that the flux point lies on
  /// them. Parts with a negative share are left out, so a partly covered patch counts whole.
  void put_near(const FluxPoint& flux_point, double reach, Shares& into) const;

 private:
  /// The parts of patches in a box that open onto the donor.
  [[nodiscard]] std::vector<std::pair<ReceivingPatch, Simplex>> parts_in(const Box& box) const;
  void spread_link(const Point& at, const Point& link, const Point& shift, Shares& into) const;
  /// `shift` takes a periodic image of the point back beside the flux point.
  void add(const ReceivingPatch& target, const Point& at, double weight, const Point& shift,
           Shares& into) const;

  const Layout& layout_;
  const Interfaces& interfaces_;
  std::size_t donor_;
  std::vector<ReceivingPatch> targets_;
  BoxTree tree_;
};

FluxSpreader::FluxSpreader(const Layout& layout, const Interfaces& interfaces, std::size_t donor)
    : layout_(layout), interfaces_(interfaces), donor_(donor) {
  std::vector<Box> boxes;
  for (const std::size_t coarse : layout.coarser(donor)) {
    for (const NeumannPatch& patch : interfaces[coarse]->coupling_mesh().patches) {
      targets_.push_back({coarse, &patch, patch.share});
      boxes.push_back(patch.simplex.bounds());
    }
  }
  tree_ = BoxTree(boxes);
}

std::vector<std::pair<ReceivingPatch, Simplex>> FluxSpreader::parts_in(const Box& box) const {
  if (targets_.empty()) return {};
  const std::vector<HalfSpace> planes = half_spaces(box, layout_.dimension());
  std::vector<std::pair<ReceivingPatch, Simplex>> found;
  std::vector<Simplex> parts;
  for (const std::size_t index : tree_.meeting(box)) {
    const NeumannPatch& patch = *targets_[index].patch;
    parts.clear();
    clip(patch.simplex, planes, parts);
    for (const Simplex& part : parts) {
      const Point step = layout_.past({}, patch.normal);
      if (!patch.exact_area || layout_.coarser(donor_).size() == 1) {
        if (layout_.holder(layout_.coarse_to_fine(), part.centre() + step) == donor_)
          found.emplace_back(targets_[index], part);
        continue;
      }
      // The part may open onto several subdomains. It is added whole, and what the coarser ones
      // cover is subtracted.
      const std::array beyond{part.moved(step)};
      const LayoutOverlap overlap(layout_, donor_);
      if (part.measure() == 0 || !layout_.region(donor_).contains(beyond[0].centre()) ||
          overlap.owned_share(beyond) == 0)
        continue;
      found.emplace_back(ReceivingPatch{targets_[index].receiver, &patch, 1}, part);
      for (const auto& [covered, sign] : overlap.covered(beyond))
        found.emplace_back(ReceivingPatch{targets_[index].receiver, &patch, -sign},
                           covered.moved(-1 * step));
    }
  }
  return found;
}

// The owned shares of two cells differ by the coarse side's boundary inside them, weighted by a
// tent that peaks between them. Spreading the link's amount with that weight makes a uniform flux
// land uniformly, wherever the boundary cuts the cells.
void FluxSpreader::spread_link(const Point& at, const Point& link, const Point& shift,
                               Shares& into) const {
  constexpr double whole_part = 1 - 1e-12;  // of its measure, less the rounding of a clip
  const int dimension = layout_.dimension();
  const double spacing = layout_[donor_].spacing;
  const auto spread_over = [&](const ReceivingPatch& target, const Simplex& part, int axis) {
    if (target.patch->normal[axis] * link[axis] <= 0) return;
    const double facing = target.share * target.patch->normal[axis] * link[axis];
    integrate(part, layout_[target.receiver].degree + 1, [&](const Point& x, double area) {
      add(target, x, area * facing * (1 - std::abs(x[axis] - at[axis]) / spacing), shift, into);
    });
  };
  for (int axis = 0; axis < dimension; ++axis) {
    if (link[axis] == 0) continue;
    const Box tent = Box::around(at, diagonal(dimension, spacing / 2) + along(axis, spacing / 2));
    for (const auto& [target, part] : parts_in(tent)) {
      std::vector<Simplex> halves;
      for (const double sign : {1.0, -1.0}) {
        clip(part, std::array{HalfSpace{along(axis, sign), sign * at[axis]}}, halves);
        // A part that lies on the tent's ridge is in both halves, and must count once.
        if (total_measure(halves) >= whole_part * part.measure()) break;
      }
      for (const Simplex& half : halves) spread_over(target, half, axis);
    }
  }
}

void FluxSpreader::add(const ReceivingPatch& target, const Point& at, double weight,
                       const Point& shift, Shares& into) const {
  Weights& shares = into.shares[target.receiver];
  for (const auto& [load, value] : interfaces_[target.receiver]->load_weights(*target.patch, at)) {
    const auto known = std::ranges::find(shares, load, &Weight::index);
    (known != shares.end() ? *known : shares.emplace_back(Weight{load, 0})).value += weight * value;
    into.total += weight * value;
  }
  into.moment += weight * (at + shift);
  into.normal += weight * target.patch->normal;
}

void FluxSpreader::put_near(const FluxPoint& flux_point, double reach, Shares& into) const {
  constexpr double least_facing = 1e-9;  // a patch that faces away counts only if no other is near
  const bool on_it = reach == layout_.tolerance();
  for (const auto& [target, part] :
       parts_in(Box::around(flux_point.at, diagonal(layout_.dimension(), reach)))) {
    const double facing = dot(target.patch->normal, normalised(flux_point.area));
    const double weight =
        part.measure() * target.share * std::max(facing, on_it ? 0 : least_facing);
    if (weight > 0) add(target, on_it ? flux_point.at : part.centre(), weight, {}, into);
  }
}

void FluxSpreader::spread(const FluxPoint& flux_point, Shares& into) const {
  if (norm(flux_point.link) == 0) return;
  std::vector<Point> shifts{{}};
  for (int axis = 0; axis < 3; ++axis) {
    if (!layout_[donor_].wraps[axis]) continue;
    const Point period = along(axis, layout_.bounds().size()[axis]);
    for (const Point& shift : std::vector(shifts))
      shifts.insert(shifts.end(), {shift + period, shift - period});
  }
  for (const Point& shift : shifts)
    spread_link(flux_point.at - shift, flux_point.link, shift, into);
}

/// By flux point: `part(shares)`, summed over all ranks.
template <class Part>
std::vector<double> sums_of(const std::vector<Shares>& by_point, const Part& part) {
  std::vector<double> sums(by_point.size());
  std::ranges::transform(by_point, sums.begin(), part);
  ranks::sum_in_place(sums);
  return sums;
}

/// By flux point of all ranks. One that finds no patch looks twice as far, until it does.
std::vector<Shares> share_out(const Layout& layout, const Interfaces& interfaces, std::size_t donor,
                              const std::vector<FluxPoint>& flux_points) {
  const FluxSpreader spreader(layout, interfaces, donor);
  std::vector<Shares> by_point(flux_points.size());
  for (std::size_t k = 0; k < flux_points.size(); ++k) spreader.spread(flux_points[k], by_point[k]);
  for (int doublings = 0;; ++doublings) {
    const double reach = std::ldexp(layout.tolerance(), doublings);
    const std::vector<double> totals = sums_of(by_point, &Shares::total);
    const auto open = std::ranges::find_if(totals, [](double total) { return total <= 0; });
    if (open == totals.end()) return by_point;
    if (reach >= 2 * norm(layout.bounds().size())) {
      throw InputError(
          layout[donor].origin,
          fmt::format("at {} it passes solute to a neighbour whose side there is all solid",
                      to_string(flux_points[open - totals.begin()].at)));
    }
    for (std::size_t k = 0; k < flux_points.size(); ++k) {
      if (totals[k] <= 0) spreader.put_near(flux_points[k], reach, by_point[k]);
    }
  }
}

}  // namespace

std::vector<FluxTarget> find_flux_targets(const Layout& layout, const Interfaces& interfaces,
                                          std::size_t donor,
                                          std::vector<ConservativeMapping>& conservative) {
  const std::vector<FluxPoint>& own = interfaces[donor]->coupling_mesh().flux_points;
  const std::vector<std::size_t> starts = ranks::starts(own.size());
  const std::size_t first = starts[ranks::self()];
  std::vector<Shares> by_point = share_out(layout, interfaces, donor, ranks::concatenated(own));
  const std::vector<double> totals = sums_of(by_point, &Shares::total);
  std::vector<FluxTarget> targets(own.size());
  for (int axis = 0; axis < layout.dimension(); ++axis) {
    const auto moments = sums_of(by_point, [&](const Shares& it) { return it.moment[axis]; });
    const auto normals = sums_of(by_point, [&](const Shares& it) { return it.normal[axis]; });
    for (std::size_t k = 0; k < own.size(); ++k) {
      targets[k].centre[axis] = moments[first + k] / totals[first + k];
      targets[k].normal[axis] = normals[first + k] / totals[first + k];
    }
  }
  std::vector<double> largest(own.size());
  for (const std::size_t coarse : layout.coarser(donor)) {
    std::vector<MappingMatrix::Row> rows;
    std::vector<double> shares(by_point.size());
    for (std::size_t k = 0; k < by_point.size(); ++k) {
      auto found = by_point[k].shares.extract(coarse);
      if (found.empty()) continue;
      for (Weight& weight : found.mapped()) shares[k] += weight.value /= totals[k];
      rows.push_back({k, std::move(found.mapped())});
    }
    ranks::sum_in_place(shares);
    for (std::size_t k = 0; k < own.size(); ++k) {
      if (shares[first + k] < largest[k] + rounding_margin) continue;  // the first wins a tie
      largest[k] = shares[first + k];
      targets[k].receiver = coarse;
    }
    if (MappingMatrix matrix(std::move(rows), starts); matrix.connected())
      conservative.push_back({donor, coarse, std::move(matrix)});
  }
  return targets;
}

}  // namespace poreweave
