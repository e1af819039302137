#include "core/expression/expression.hpp"

#include <algorithm>
#include <fmt/format.h>
#include <utility>

#include "core/assert.hpp"
#include "core/error.hpp"
#include "core/expression/measured.hpp"

namespace poreweave {
namespace {

int stack_depth(const std::vector<Instruction>& code) {
  int depth = 0;
  int deepest = 0;
  for (const Instruction& instruction : code) {
    depth += 1 - arity(instruction.op);
    deepest = std::max(deepest, depth);
  }
  return deepest;
}

const char* describe(Range range) {
  if (range == Range::non_negative) return "zero or more";
  if (range == Range::positive) return "above zero";
  return range == Range::any ? "a finite number" : "above 0 and at most 1";
}

}  // namespace

Expression::Expression(double value) : code_{{Op::constant, 0, value}} {}

Expression::Expression(std::vector<Instruction> code, std::string origin)
    : code_(std::move(code)), origin_(std::move(origin)) {
  if (stack_depth(code_) > max_stack_depth) {
    throw InputError(origin_,
                     fmt::format("the expression nests more than {} deep", max_stack_depth));
  }
}

Expression Expression::apply(Op op, std::initializer_list<Expression> arguments) {
  PW_ASSERT(std::ssize(arguments) == arity(op));
  if (op == Op::pow && arguments.begin()[1] == Expression(2)) {
    return apply(Op::square, {*arguments.begin()});
  }
  std::vector<Instruction> code;
  std::string origin;
  for (const Expression& argument : arguments) {
    code.insert(code.end(), argument.code_.begin(), argument.code_.end());
    if (origin.empty()) origin = argument.origin_;
  }
  code.push_back({op});
  Expression result(std::move(code), origin);
  if (std::ranges::all_of(arguments, &Expression::is_constant)) {
    result.code_ = {{Op::constant, 0, result()}};
  }
  return result;
}

double Expression::operator()(const Point& x, double t) const {
  if (is_constant()) return code_[0].value;
  double value = 0;
  evaluate<1>({code_.data(), static_cast<int>(code_.size()), x.data(), 1, &t}, 0, 1, &value);
  return value;
}

std::vector<double> Expression::at(std::span<const Point> points, double t) const {
  if (!varies_in_space()) return std::vector<double>(points.size(), (*this)({}, t));
  constexpr std::size_t batch = 1U << 16U;  // bounds the transposed copy of the points
  std::vector<double> values(points.size());
  std::vector<double> by_axis(3 * std::min(batch, points.size()));
  for (std::size_t first = 0; first < points.size(); first += batch) {
    const std::size_t count = std::min(batch, points.size() - first);
    for (std::size_t k = 0; k < count; ++k) {
      for (int axis = 0; axis < 3; ++axis) by_axis[axis * count + k] = points[first + k][axis];
    }
    evaluate_all({code_.data(), static_cast<int>(code_.size()), by_axis.data(), count, &t},
                 &values[first]);
  }
  return values;
}

void Expression::refuse(double value, const Point& x, double t, Range range) const {
  if (std::isnan(value)) require_cover(code_, x, origin_);
  throw InputError(origin_, fmt::format("is {:g}{}{}, but must be {}", value,
                                        varies_in_space() ? " at " + to_string(x) : "",
                                        varies_in_time() ? fmt::format(" at t = {:g}", t) : "",
                                        describe(range)));
}

std::vector<double> Expression::checked(std::span<const Point> points, double t,
                                        Range range) const {
  std::vector<double> values = at(points, t);
  for (std::size_t k = 0; k < points.size(); ++k) {
    if (!is_within(values[k], range)) refuse(values[k], points[k], t, range);
  }
  return values;
}

Expression Expression::frozen_at(double t) const {
  Expression frozen = *this;
  std::ranges::replace_if(
      frozen.code_, [](const Instruction& it) { return it.op == Op::time; },
      Instruction{Op::constant, 0, t});
  if (!varies_in_space()) frozen.code_ = {{Op::constant, 0, frozen()}};
  return frozen;
}

bool Expression::uses_axis(int axis) const {
  return std::ranges::count(code_, Instruction{Op::space, axis}) > 0;
}

bool Expression::varies_in_space() const {
  return std::ranges::count(code_, Op::space, &Instruction::op) > 0;
}

bool Expression::varies_in_time() const {
  return std::ranges::count(code_, Op::time, &Instruction::op) > 0;
}

Expression operator+(const Expression& a, const Expression& b) {
  return Expression::apply(Op::add, {a, b});
}

Expression operator*(const Expression& a, const Expression& b) {
  return Expression::apply(Op::multiply, {a, b});
}

Expression operator/(const Expression& a, const Expression& b) {
  return Expression::apply(Op::divide, {a, b});
}

}  // namespace poreweave
