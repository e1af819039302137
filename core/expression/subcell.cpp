#include "core/expression/subcell.hpp"

#include <numeric>
#include <queue>

#include "core/assert.hpp"
#include "core/geometry/indices.hpp"
#include "core/tolerances.hpp"

namespace poreweave {
namespace {

constexpr double least_edge = 1e-7;  // relative to the cell's edge; no shorter one is bisected
/// Stands in for zero where a product or a ratio must stay positive. It is still a normal double.
constexpr double nearly_zero = 1e-300;

/// The product of a box's edges, over the axes on which it is not flat.
double measure(const Box& box) {
  double product = 1;
  for (const double edge : box.size()) product *= edge > 0 ? edge : 1;
  return product;
}

/// The box drawn in slightly, so that a jump on one of its sides does not count as inside.
Box interior(const Box& box) { return box.grown(-rounding_margin * box.size()); }

std::array<Box, 2> halves(const Box& box, int axis) {
  std::array both{box, box};
  both[0].max[axis] = both[1].min[axis] = box.centre()[axis];
  return both;
}

/// The axis along which to bisect `part`: the one whose halves have the least `cost`, and in a tie
/// the one that was bisected least. It is -1 if no axis may be bisected.
template <class Cost>
int best_axis(std::span<const Expression> fields, const Box& part, const Box& cell,
              const Cost& cost) {
  // Each earlier bisection along an axis raises its cost by this share, which only breaks ties.
  constexpr double tie_break = 1e-3;
  int best = -1;
  double least = HUGE_VAL;
  for (int axis = 0; axis < 3; ++axis) {
    const double edge = part.size()[axis] / cell.size()[axis];
    if (!(edge > least_edge) || std::ranges::none_of(fields, [&](const Expression& field) {
          return field.uses_axis(axis);
        }))
      continue;
    const auto [low, high] = halves(part, axis);
    const double sum = (cost(low) + cost(high) + nearly_zero) * (1 - tie_break * std::log2(edge));
    if (best < 0 || sum < least) std::tie(best, least) = std::pair(axis, sum);
  }
  return best;
}

/// Gauss points are good enough where a field changes little, or nearly linearly.
bool is_gentle(const Expression& field, const Box& box, const Interval& range) {
  // The range relative to the field's magnitude, and the departure from a plane relative to the
  // range.
  constexpr double small_change = 0.3;
  constexpr double small_bend = 0.1;
  if (range.width() < small_change * range.magnitude()) return true;
  const double middle = std::midpoint(range.low, range.high);
  double bend = std::abs(field(box.centre()) - middle);
  integrate(box, [&](const Point& x, double) {
    bend = std::max(bend, std::abs(std::midpoint(field(x), field(2 * box.centre() - x)) - middle));
  });
  return bend < small_bend * range.width();
}

/// A point near the greatest value of `sign` times the field, by branch and bound.
Point extreme(const Expression& field, const Box& box, double sign) {
  const auto bound = [&](const Box& part) {
    const Interval range = enclose(field, interior(part));
    return sign > 0 ? range.high : -range.low;
  };
  // The search ends once no part can beat the best point by this share of the whole range.
  constexpr double accuracy = 0.2;
  const double enough = accuracy * enclose(field, interior(box)).width();
  using Entry = std::tuple<double, int, Box>;  // its bound, then its depth
  const auto less = [](const Entry& a, const Entry& b) {
    return std::tie(get<0>(a), get<1>(a)) < std::tie(get<0>(b), get<1>(b));
  };
  std::priority_queue<Entry, std::vector<Entry>, decltype(less)> open(less);
  open.emplace(bound(box), 0, box);
  Point best = box.centre();
  double value = sign * field(best);
  for (int k = 0; k < 100 && !open.empty() && get<0>(open.top()) > value + enough; ++k) {
    const auto [unused, depth, part] = open.top();
    open.pop();
    const int axis = best_axis({&field, 1}, part, box, [](const Box&) { return 1.0; });
    for (int half = 0; half < 2 && axis >= 0; ++half) {
      const Box next = halves(part, axis)[half];
      if (const double found = sign * field(next.centre()); found > value)
        std::tie(best, value) = std::pair(next.centre(), found);
      open.emplace(bound(next), depth + 1, next);
    }
  }
  return best;
}

/// The edge of a wide feature looks narrow along it, so this walks inwards a few times.
template <class Inside>
bool is_narrow(Point x, const Point& reach, const Inside& inside) {
  for (int walk = 0; walk < 4; ++walk) {
    bool narrow = false;
    Point next = x;
    for (int axis = 0; axis < 3; ++axis) {
      const Point step = along(axis, reach[axis]);
      const bool ahead = inside(x + step);
      const bool behind = inside(x - step);
      narrow = narrow || (!ahead && !behind);
      const Point further = next + (ahead ? 1 : -1) * step;
      if (ahead != behind && inside(further)) next = further;
    }
    if (!narrow) return false;
    x = next;
  }
  return true;
}

}  // namespace

bool is_rough(const Expression& field, const Box& box, double negligible) {
  const Interval range = enclose(field, interior(box));
  return range.jumps ||
         range.width() >= std::max({0.5 * range.magnitude(), negligible, nearly_zero});
}

std::optional<Point> narrow_feature(const Expression& field, const Box& box, double widths,
                                    const Box& domain, Extremes sought) {
  // Round a narrow feature the range stops growing with the box. That of a smooth slope triples
  // with a box three times as wide, or doubles where the domain cuts off one side.
  constexpr double slope_growth = 1.7;
  const Interval range = enclose(field, interior(box));
  if (!range.jumps &&
      enclose(field, box.grown(box.size()).within(domain)).width() > slope_growth * range.width())
    return std::nullopt;
  const std::array places{extreme(field, box, 1), extreme(field, box, -1)};
  const double middle = std::midpoint(field(places[0]), field(places[1]));
  if (!std::isfinite(middle) || field(places[0]) == middle) return std::nullopt;
  for (int k = 0; k < (sought == Extremes::both ? 2 : 1); ++k) {
    const auto inside = [&](const Point& x) {
      return (field(domain.clamp(x)) > middle) == (k == 0);
    };
    if (is_narrow(places[k], widths / 2 * box.size(), inside)) return places[k];
  }
  return std::nullopt;
}

std::vector<Box> subdivide(std::span<const Expression> fields, const Box& box, int bisections) {
  // Keeps the scale of an unbounded field finite.
  constexpr double nearly_infinite = 1e300;
  // Shares of a field's range over the whole box. A part with less than the first is taken as
  // constant, and one with more than the second is never gentle.
  constexpr double constant_share = 1e-5;
  constexpr double gentle_share = 0.6;
  std::vector<double> scales;
  for (const Expression& field : fields)
    scales.push_back(std::clamp(enclose(field, box).width(), nearly_zero, nearly_infinite));

  const auto error = [&](const Box& part) {
    double sum = 0;
    for (std::size_t k = 0; k < fields.size(); ++k) {
      const Interval range = enclose(fields[k], interior(part));
      const double relative = std::min(1.0, range.width() / scales[k]);
      const bool gentle = relative < constant_share || (!range.jumps && relative < gentle_share &&
                                                        is_gentle(fields[k], part, range));
      sum += range.jumps || !gentle ? relative : 0;
    }
    return sum * measure(part) / measure(box);
  };
  using Entry = std::pair<double, Box>;
  const auto less = [](const Entry& a, const Entry& b) { return a.first < b.first; };
  std::priority_queue<Entry, std::vector<Entry>, decltype(less)> open(less);
  open.emplace(error(box), box);
  std::vector<Box> parts;
  for (int k = 0; !open.empty(); ++k) {
    const auto [bound, part] = open.top();
    open.pop();
    const int axis = k < bisections && bound > 0 ? best_axis(fields, part, box, error) : -1;
    if (axis < 0) parts.push_back(part);
    for (int half = 0; half < 2 && axis >= 0; ++half) {
      const Box next = halves(part, axis)[half];
      open.emplace(error(next), next);
    }
  }
  return parts;
}

void integrate(const Box& box, const std::function<void(const Point&, double)>& visit) {
  Index3 counts{};
  for (int axis = 0; axis < 3; ++axis) counts[axis] = box.size()[axis] > 0 ? 2 : 1;
  const double weight = measure(box) / static_cast<double>(product(counts));
  for_each_index(counts, [&](const Index3& index) {
    Point x = box.centre();
    for (int axis = 0; axis < 3; ++axis)
      x[axis] += (index[axis] - 0.5) / std::sqrt(3.0) * box.size()[axis];
    visit(x, weight);
  });
}

CellMean mean_over(const Expression& field, std::span<const Box> parts) {
  PW_ASSERT(!parts.empty());
  Box cell;
  std::vector<double> integrals;
  for (const Box& part : parts) {
    cell.include(part);
    double& sum = integrals.emplace_back();
    integrate(part, [&](const Point& x, double volume) { sum += volume * field(x); });
  }
  CellMean mean;
  for (const double integral : integrals) mean.arithmetic += integral / measure(cell);
  for (int axis = 0; axis < 3 && cell.size()[axis] > 0; ++axis) {
    std::map<double, double> slices;  // by where each begins: the integral over its cross-section
    for (const Box& part : parts) slices.insert({{part.min[axis], 0}, {part.max[axis], 0}});
    for (std::size_t k = 0; k < parts.size(); ++k) {
      for (auto slice = slices.find(parts[k].min[axis]); slice->first < parts[k].max[axis]; ++slice)
        slice->second += integrals[k] / parts[k].size()[axis];
    }
    double resistance = 0;
    for (auto slice = slices.begin(); std::next(slice) != slices.end(); ++slice)
      resistance += (std::next(slice)->first - slice->first) / slice->second;
    mean.conducting[axis] = std::pow(cell.size()[axis], 2) / measure(cell) / resistance;
  }
  return mean;
}

}  // namespace poreweave
