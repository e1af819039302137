#include "coupling/deposit.hpp"

#include <fmt/format.h>
#include <map>

#include "core/error.hpp"
#include "core/geometry/integrate.hpp"

namespace poreweave {

class Depositor::Collector {
 public:
  explicit Collector(const Subdomains& subdomains) : subdomains_(subdomains) {}

  /// `shift` takes a periodic image of the point back beside the crossing.
  void add(const Target& target, const Point& at, double weight, const Point& shift = {}) {
    for (const auto& [load, value] :
         subdomains_[target.receiver]->load_weights(*target.patch, at)) {
      shares_[{target.receiver, load}] += weight * value;
      total_ += weight * value;
    }
    moment_ += weight * (at + shift);
    normal_ += weight * target.patch->normal;
  }

  [[nodiscard]] bool empty() const { return total_ <= 0; }

  [[nodiscard]] Deposit result() const {
    Deposit deposit{{}, (1 / total_) * moment_, (1 / total_) * normal_};
    for (const auto& [place, weight] : shares_) {
      deposit.shares.push_back({place.first, place.second, weight / total_});
    }
    return deposit;
  }

 private:
  const Subdomains& subdomains_;
  std::map<std::pair<std::size_t, std::size_t>, double> shares_;
  double total_ = 0;
  Point moment_;
  Point normal_;
};

Depositor::Depositor(const Layout& layout, const Subdomains& subdomains, std::size_t donor)
    : layout_(layout), subdomains_(subdomains), donor_(donor) {
  std::vector<Box> boxes;
  for (const std::size_t senior : layout.seniors(donor)) {
    for (const Patch& patch : subdomains[senior]->ports().patches) {
      targets_.push_back({senior, &patch});
      boxes.push_back(patch.simplex.bounds());
    }
  }
  tree_ = BoxTree(boxes);
}

std::vector<std::pair<Depositor::Target, Simplex>> Depositor::parts_in(const Box& box) const {
  const std::vector<HalfSpace> planes = half_spaces(box, layout_.problem().dimension);
  std::vector<std::pair<Target, Simplex>> found;
  std::vector<Simplex> parts;
  for (const std::size_t index : tree_.meeting(box)) {
    const Patch& patch = *targets_[index].patch;
    parts.clear();
    clip(patch.simplex, planes, parts);
    for (const Simplex& part : parts) {
      if (layout_.holder(layout_.by_rank(), layout_.past(part.centre(), patch.normal)) == donor_) {
        found.emplace_back(targets_[index], part);
      }
    }
  }
  return found;
}

// The owned shares of two cells differ by the senior's boundary inside them, weighted by a tent
// that peaks between them. Spreading the link's amount with that weight makes a uniform flux land
// uniformly, wherever the boundary cuts the cells.
void Depositor::spread_link(const Point& at, const Point& link, const Point& shift,
                            Collector& into) const {
  const Problem& problem = layout_.problem();
  const double spacing = problem.subdomains[donor_].spacing;
  const auto spread = [&](const Target& target, const Simplex& part, int axis) {
    const MeshSettings* mesh = problem.subdomains[target.receiver].mesh();
    const double facing = target.patch->share * target.patch->normal[axis] * link[axis];
    if (facing <= 0) return;
    integrate(part, mesh != nullptr ? mesh->order + 1 : 1, [&](const Point& x, double area) {
      into.add(target, x, area * facing * (1 - std::abs(x[axis] - at[axis]) / spacing), shift);
    });
  };
  for (int axis = 0; axis < problem.dimension; ++axis) {
    if (link[axis] == 0) continue;
    const Box tent =
        Box::around(at, diagonal(problem.dimension, spacing / 2) + along(axis, spacing / 2));
    for (const auto& [target, part] : parts_in(tent)) {
      std::vector<Simplex> halves;
      for (const double sign : {1.0, -1.0}) {
        clip(part, std::array{HalfSpace{along(axis, sign), sign * at[axis]}}, halves);
        if (total_measure(halves) >= (1 - 1e-12) * part.measure())
          break;  // it may lie on the ridge
      }
      for (const Simplex& half : halves) spread(target, half, axis);
    }
  }
}

void Depositor::put_on_nearest(const Crossing& crossing, Collector& into) const {
  const double farthest = 2 * norm(layout_.bounds().size());
  for (int doublings = 0; into.empty() && std::ldexp(layout_.tolerance(), doublings) < farthest;
       ++doublings) {
    const double reach = std::ldexp(layout_.tolerance(), doublings);
    const bool on_it = doublings == 0;
    for (const auto& [target, part] :
         parts_in(Box::around(crossing.at, diagonal(layout_.problem().dimension, reach)))) {
      const double facing = dot(target.patch->normal, normalised(crossing.area));
      const double weight =
          part.measure() * target.patch->share * std::max(facing, on_it ? 0 : 1e-9);
      if (weight > 0) into.add(target, on_it ? crossing.at : part.centre(), weight);
    }
  }
}

Deposit Depositor::deposit(const Crossing& crossing) const {
  const SubdomainSettings& settings = layout_.problem().subdomains[donor_];
  Collector collector(subdomains_);
  if (norm(crossing.link) > 0) {
    std::vector<Point> shifts{{}};
    for (int axis = 0; axis < 3; ++axis) {
      if (!settings.wraps[axis]) continue;
      const Point period = along(axis, layout_.bounds().size()[axis]);
      for (const Point& shift : std::vector(shifts))
        shifts.insert(shifts.end(), {shift + period, shift - period});
    }
    for (const Point& shift : shifts)
      spread_link(crossing.at - shift, crossing.link, shift, collector);
  }
  put_on_nearest(crossing, collector);
  if (collector.empty()) {
    throw InputError(
        settings.origin,
        fmt::format("at {} it passes solute to a neighbour whose side there is all solid",
                    to_string(crossing.at)));
  }
  return collector.result();
}

}  // namespace poreweave
