#include "core/expression/interval.hpp"

#include <numbers>

#include "core/geometry/indices.hpp"

namespace poreweave {
namespace {

using std::numbers::pi;

double value_of(Op op, double a, double b = 0, double c = 0, const double* table = nullptr) {
  switch (op) {
#define PW_VALUE(name, arguments, value) \
  case Op::name: return static_cast<double>(value);
    PW_OPERATIONS(PW_VALUE)
#undef PW_VALUE
    default: return 0;
  }
}

Interval hull(std::initializer_list<double> values, bool jumps = false) {
  if (std::ranges::any_of(values, [](double value) { return std::isnan(value); }))
    return {-HUGE_VAL, HUGE_VAL, jumps};
  return {std::min(values), std::max(values), jumps};
}

bool holds_zero(const Interval& a) { return a.low <= 0 && a.high >= 0; }

/// Whether the interval holds `phase` plus a whole number of periods.
bool holds_phase(const Interval& a, double phase, double period) {
  return std::floor((a.high - phase) / period) >= std::ceil((a.low - phase) / period);
}

Interval truth(bool may_be_false, bool may_be_true) {
  return {may_be_false ? 0.0 : 1.0, may_be_true ? 1.0 : 0.0, may_be_false && may_be_true};
}

Interval truth(const Interval& a) { return truth(holds_zero(a), a.low != 0 || a.high != 0); }

/// The range of an operation that is monotonic in each argument, from its values at the corners.
Interval corners(Op op, const Interval& a, const Interval& b = {0, 0}) {
  const auto at = [&](double x, double y) {
    return op == Op::multiply && (x == 0 || y == 0) ? 0 : value_of(op, x, y);
  };
  return hull({at(a.low, b.low), at(a.low, b.high), at(a.high, b.low), at(a.high, b.high)});
}

Interval magnitude(const Interval& a) {
  return {holds_zero(a) ? 0 : std::min(std::abs(a.low), std::abs(a.high)), a.magnitude()};
}

Interval clamped(const Interval& a, double low, double high) {
  return {std::clamp(a.low, low, high), std::clamp(a.high, low, high)};
}

Interval wave(Op op, const Interval& a) {
  if (!(a.width() < 2 * pi)) return {-1, 1};
  const double crest = op == Op::sin ? pi / 2 : 0;
  const Interval ends = corners(op, a);
  return {holds_phase(a, crest + pi, 2 * pi) ? -1 : ends.low,
          holds_phase(a, crest, 2 * pi) ? 1 : ends.high};
}

Interval power(const Interval& a, const Interval& b) {
  if (b.low != b.high || b.low != std::floor(b.low))
    return corners(Op::pow, clamped(a, 0, HUGE_VAL), b);
  if (std::fmod(b.low, 2) == 0) return corners(Op::pow, magnitude(a), b);
  return b.low < 0 && holds_zero(a) ? Interval{} : corners(Op::pow, a, b);
}

Interval quotient(const Interval& a, const Interval& b) {
  if (b.low < 0 && b.high >= 0) return {};
  return corners(Op::multiply, a, hull({1 / b.high, b.low == 0 ? HUGE_VAL : 1 / b.low}));
}

Interval remainder(const Interval& a, const Interval& b) {
  const Interval periods = corners(Op::floor, quotient(a, b));
  if (periods.low != periods.high) return hull({0, b.low, b.high}, true);
  return corners(Op::subtract, a, corners(Op::multiply, b, periods));
}

Interval selected(const Interval& condition, const Interval& a, const Interval& b) {
  const Interval which = truth(condition);
  if (which.jumps) return hull({a.low, a.high, b.low, b.high}, true);
  return which.low == 1 ? a : b;
}

Interval piecewise_constant(Interval result) {
  result.jumps = result.low != result.high;
  return result;
}

/// The range of an operation that is continuous nearly everywhere.
Interval continuous(Op op, const Interval& a, const Interval& b) {
  switch (op) {
    case Op::abs:
    case Op::square:
    case Op::cosh: return corners(op, magnitude(a));
    case Op::sqrt:
    case Op::log:
    case Op::log2:
    case Op::log10: return corners(op, clamped(a, 0, HUGE_VAL));
    case Op::asin:
    case Op::acos:
    case Op::atanh: return corners(op, clamped(a, -1, 1));
    case Op::sin:
    case Op::cos: return wave(op, a);
    case Op::tan: return holds_phase(a, pi / 2, pi) ? Interval{} : corners(op, a);
    case Op::atan2: return holds_zero(a) && b.low <= 0 ? Interval{-pi, pi} : corners(op, a, b);
    case Op::divide: return quotient(a, b);
    case Op::pow: return power(a, b);
    case Op::mod: return remainder(a, b);
    case Op::add: return hull({a.low + b.low, a.high + b.high});
    case Op::subtract: return hull({a.low - b.high, a.high - b.low});
    default: return corners(op, a, b);
  }
}

Interval series_range(const SeriesTable& series, const Interval& t) {
  Interval range = hull({series.at(t.low), series.at(t.high)}, t.jumps);
  for (int point = series.passed(t.low), end = series.passed(t.high); point < end; ++point)
    range =
        hull({range.low, range.high, series.value(point)}, range.jumps || series.jumps_at(point));
  return range;
}

/// The range of a gridded field over a box. A block that the box only touches does not count.
Interval field_range(const FieldTable& field, std::span<const Interval, 3> box) {
  // Both are in blocks. A box that is wider than `least_width` is drawn in by `touching` at each
  // end, so that it keeps a width and rounding cannot put an end into the next block.
  constexpr double least_width = 1e-6;
  constexpr double touching = 1e-7;
  Index3 first{};
  Index3 counts{};
  for (int axis = 0; axis < 3; ++axis) {
    const double inset =
        box[axis].width() > least_width * (field.high(axis) - field.low(axis)) / field.blocks(axis)
            ? touching
            : 0;
    first[axis] = field.block(axis, box[axis].low, inset);
    counts[axis] = field.block(axis, box[axis].high, -inset) - first[axis] + 1;
  }
  if (counts == Index3{field.blocks(0), field.blocks(1), field.blocks(2)})
    return piecewise_constant({field.least(), field.greatest()});
  Interval range{HUGE_VAL, -HUGE_VAL};
  for_each_index(counts, [&](const Index3& at) {
    const double value = field.value(first[0] + at[0], first[1] + at[1], first[2] + at[2]);
    range = {std::fmin(range.low, value), std::fmax(range.high, value)};
  });
  return range.low <= range.high ? piecewise_constant(range) : Interval{};
}

Interval applied(Op op, const Interval& a, const Interval& b, const Interval& c) {
  const bool meet = a.low <= b.high && b.low <= a.high;
  const bool differ = a.low != b.high || a.high != b.low;
  switch (op) {
    case Op::floor:
    case Op::ceil:
    case Op::rint:
    case Op::sign:
    case Op::less:
    case Op::less_equal:
    case Op::greater:
    case Op::greater_equal: return piecewise_constant(corners(op, a, b));
    case Op::both:
    case Op::either: return piecewise_constant(corners(op, truth(a), truth(b)));
    case Op::equal: return truth(differ, meet);
    case Op::unequal: return truth(meet, differ);
    case Op::select: return selected(a, b, c);
    default: break;
  }
  Interval result = continuous(op, a, b);
  result.jumps = (result.jumps || a.jumps || b.jumps) && result.low != result.high;
  return result;
}

}  // namespace

Interval enclose(std::span<const Instruction> code, std::span<const Interval> space,
                 const Interval& time) {
  std::array<Interval, max_stack_depth> stack;
  int depth = 0;
  for (const auto& [op, slot, value, table] : code) {
    const int count = arity(op);
    depth -= count;
    if (op == Op::series) {
      stack[depth] = series_range({table}, stack[depth]);
    } else if (op == Op::field) {
      stack[depth] = field_range({table}, std::span(stack).subspan(depth).first<3>());
    } else if (count > 0) {
      stack[depth] = applied(op, stack[depth], stack[depth + count / 2], stack[depth + count - 1]);
    } else if (op == Op::constant) {
      stack[depth] = {value, value};
    } else {
      stack[depth] = op == Op::space ? space[slot] : time;
    }
    ++depth;
  }
  return stack[0];
}

Interval enclose(const Expression& expression, const Box& box, double from, double to) {
  const std::array<Interval, 3> space{
      {{box.min[0], box.max[0]}, {box.min[1], box.max[1]}, {box.min[2], box.max[2]}}};
  return enclose(expression.code(), space, {from, to});
}

}  // namespace poreweave
