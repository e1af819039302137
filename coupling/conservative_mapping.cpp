#include "coupling/conservative_mapping.hpp"

#include <fmt/format.h>
#include <map>

#include "core/error.hpp"
#include "core/geometry/integrate.hpp"

namespace poreweave {
namespace {

struct Target {
  std::size_t receiver;
  const Patch* patch;
};

/// What of one crossing lands on this rank's patches. Nothing is yet divided by its total.
struct Landing {
  double total = 0;
  Point moment;
  Point normal;
  std::map<std::size_t, Weights> shares;  // by receiver, on its loads
};

/// Shares crossings out over this rank's patches of a donor's seniors.
class Depositor {
 public:
  Depositor(const Layout& layout, const Subdomains& subdomains, std::size_t donor);

  void spread(const Crossing& crossing, Landing& into) const;
  /// On whatever lies within `reach`. The least reach means that the crossing is on it.
  void put_near(const Crossing& crossing, double reach, Landing& into) const;

 private:
  /// The parts of patches in a box that open onto the donor.
  [[nodiscard]] std::vector<std::pair<Target, Simplex>> parts_in(const Box& box) const;
  void spread_link(const Point& at, const Point& link, const Point& shift, Landing& into) const;
  /// `shift` takes a periodic image of the point back beside the crossing.
  void add(const Target& target, const Point& at, double weight, const Point& shift,
           Landing& into) const;

  const Layout& layout_;
  const Subdomains& subdomains_;
  std::size_t donor_;
  std::vector<Target> targets_;
  BoxTree tree_;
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

std::vector<std::pair<Target, Simplex>> Depositor::parts_in(const Box& box) const {
  if (targets_.empty()) return {};
  const std::vector<HalfSpace> planes = half_spaces(box, layout_.problem().dimension);
  std::vector<std::pair<Target, Simplex>> found;
  std::vector<Simplex> parts;
  for (const std::size_t index : tree_.meeting(box)) {
    const Patch& patch = *targets_[index].patch;
    parts.clear();
    clip(patch.simplex, planes, parts);
    for (const Simplex& part : parts) {
      if (layout_.holder(layout_.by_seniority(), layout_.past(part.centre(), patch.normal)) ==
          donor_) {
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
                            Landing& into) const {
  const Problem& problem = layout_.problem();
  const double spacing = problem.subdomains[donor_].spacing;
  const auto spread_over = [&](const Target& target, const Simplex& part, int axis) {
    const MeshSettings* mesh = problem.subdomains[target.receiver].mesh();
    const double facing = target.patch->share * target.patch->normal[axis] * link[axis];
    if (facing <= 0) return;
    integrate(part, mesh != nullptr ? mesh->order + 1 : 1, [&](const Point& x, double area) {
      add(target, x, area * facing * (1 - std::abs(x[axis] - at[axis]) / spacing), shift, into);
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
      for (const Simplex& half : halves) spread_over(target, half, axis);
    }
  }
}

void Depositor::add(const Target& target, const Point& at, double weight, const Point& shift,
                    Landing& into) const {
  Weights& shares = into.shares[target.receiver];
  for (const auto& [load, value] : subdomains_[target.receiver]->load_weights(*target.patch, at)) {
    const auto known = std::ranges::find(shares, load, &Weight::index);
    (known != shares.end() ? *known : shares.emplace_back(Weight{load, 0})).value += weight * value;
    into.total += weight * value;
  }
  into.moment += weight * (at + shift);
  into.normal += weight * target.patch->normal;
}

void Depositor::put_near(const Crossing& crossing, double reach, Landing& into) const {
  const bool on_it = reach == layout_.tolerance();
  for (const auto& [target, part] :
       parts_in(Box::around(crossing.at, diagonal(layout_.problem().dimension, reach)))) {
    const double facing = dot(target.patch->normal, normalised(crossing.area));
    const double weight = part.measure() * target.patch->share * std::max(facing, on_it ? 0 : 1e-9);
    if (weight > 0) add(target, on_it ? crossing.at : part.centre(), weight, {}, into);
  }
}

void Depositor::spread(const Crossing& crossing, Landing& into) const {
  if (norm(crossing.link) == 0) return;
  std::vector<Point> shifts{{}};
  for (int axis = 0; axis < 3; ++axis) {
    if (!layout_.problem().subdomains[donor_].wraps[axis]) continue;
    const Point period = along(axis, layout_.bounds().size()[axis]);
    for (const Point& shift : std::vector(shifts))
      shifts.insert(shifts.end(), {shift + period, shift - period});
  }
  for (const Point& shift : shifts) spread_link(crossing.at - shift, crossing.link, shift, into);
}

/// Of each landing, over all ranks.
template <class Part>
std::vector<double> sums_of(const std::vector<Landing>& landings, const Part& part) {
  std::vector<double> sums(landings.size());
  std::ranges::transform(landings, sums.begin(), part);
  ranks::add_up(sums);
  return sums;
}

std::vector<Landing> land(const Layout& layout, const Subdomains& subdomains, std::size_t donor,
                          const std::vector<Crossing>& crossings) {
  const Depositor depositor(layout, subdomains, donor);
  std::vector<Landing> landings(crossings.size());
  for (std::size_t k = 0; k < crossings.size(); ++k) depositor.spread(crossings[k], landings[k]);
  for (int doublings = 0;; ++doublings) {
    const double reach = std::ldexp(layout.tolerance(), doublings);
    const std::vector<double> totals = sums_of(landings, &Landing::total);
    const auto open = std::ranges::find_if(totals, [](double total) { return total <= 0; });
    if (open == totals.end()) return landings;
    if (reach >= 2 * norm(layout.bounds().size())) {
      throw InputError(
          layout.problem().subdomains[donor].origin,
          fmt::format("at {} it passes solute to a neighbour whose side there is all solid",
                      to_string(crossings[open - totals.begin()].at)));
    }
    for (std::size_t k = 0; k < crossings.size(); ++k) {
      if (totals[k] <= 0) depositor.put_near(crossings[k], reach, landings[k]);
    }
  }
}

}  // namespace

std::vector<Deposit> find_deposits(const Layout& layout, const Subdomains& subdomains,
                                   std::size_t donor, std::vector<Route>& routes) {
  const std::vector<Crossing>& own = subdomains[donor]->ports().crossings;
  const std::vector<std::size_t> starts = ranks::starts(own.size());
  const std::size_t first = starts[ranks::self()];
  std::vector<Landing> landings = land(layout, subdomains, donor, ranks::joined(own));
  const std::vector<double> totals = sums_of(landings, &Landing::total);
  std::vector<Deposit> deposits(own.size());
  for (int axis = 0; axis < layout.problem().dimension; ++axis) {
    const auto moments = sums_of(landings, [&](const Landing& it) { return it.moment[axis]; });
    const auto normals = sums_of(landings, [&](const Landing& it) { return it.normal[axis]; });
    for (std::size_t k = 0; k < own.size(); ++k) {
      deposits[k].centre[axis] = moments[first + k] / totals[first + k];
      deposits[k].normal[axis] = normals[first + k] / totals[first + k];
    }
  }
  std::vector<double> largest(own.size());
  for (const std::size_t senior : layout.seniors(donor)) {
    std::vector<Wiring::Row> rows;
    std::vector<double> shares(landings.size());
    for (std::size_t k = 0; k < landings.size(); ++k) {
      auto found = landings[k].shares.extract(senior);
      if (found.empty()) continue;
      for (Weight& weight : found.mapped()) shares[k] += weight.value /= totals[k];
      rows.push_back({k, std::move(found.mapped())});
    }
    ranks::add_up(shares);
    for (std::size_t k = 0; k < own.size(); ++k) {
      if (shares[first + k] < largest[k] + 1e-9) continue;  // rounding does not break a tie
      largest[k] = shares[first + k];
      deposits[k].receiver = senior;
    }
    if (Wiring wiring(std::move(rows), starts); wiring.connected())
      routes.push_back({donor, senior, std::move(wiring)});
  }
  return deposits;
}

}  // namespace poreweave
