// A function of x, y, z and t that the user wrote, with the place where they wrote it.
#pragma once

#include <functional>
#include <initializer_list>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/expression/program.hpp"
#include "core/geometry/point.hpp"

namespace poreweave {

/// The values that a quantity may take. Each range is finite, and a fraction is in (0, 1].
enum class Range : std::uint8_t { any, non_negative, positive, fraction };

inline bool is_within(double value, Range range) {
  if (!std::isfinite(value)) return false;
  if (range == Range::non_negative) return value >= 0;
  if (range == Range::positive) return value > 0;
  return range == Range::any || (value > 0 && value <= 1);
}

class Expression {
 public:
  /// Gives what a constant, a series or a field stands for, or nothing for an unknown name.
  using Constants = std::function<std::optional<Expression>(const std::string&)>;

  Expression(double value = 0);  // NOLINT(google-explicit-constructor): numbers are expressions
  Expression(std::vector<Instruction> code, std::string origin);

  /// Throws InputError, naming `origin`. A rate law may name `species`, bare or in [ ]; they take
  /// the slots after x, y, z and t.
  static Expression parse(std::string text, const Constants& constants, const std::string& origin,
                          std::span<const std::string> species = {});
  /// `op` of the arguments, folded where they are constants.
  static Expression apply(Op op, std::initializer_list<Expression> arguments);

  double operator()(const Point& x = {}, double t = 0) const;
  [[nodiscard]] std::vector<double> at(std::span<const Point> points, double t) const;

  /// Evaluates the expression. A value outside `range` is an InputError that names the point.
  [[nodiscard]] double checked(const Point& x, double t, Range range) const {
    const double value = is_constant() ? code_[0].value : (*this)(x, t);
    if (!is_within(value, range)) refuse(value, x, t, range);
    return value;
  }
  [[nodiscard]] std::vector<double> checked(std::span<const Point> points, double t,
                                            Range range) const;

  /// A copy in which t is replaced by that time.
  [[nodiscard]] Expression frozen_at(double t) const;

  [[nodiscard]] bool uses_axis(int axis) const;
  [[nodiscard]] bool varies_in_space() const;
  [[nodiscard]] bool varies_in_time() const;
  [[nodiscard]] bool is_constant() const {
    return code_.size() == 1 && code_[0].op == Op::constant;
  }
  [[nodiscard]] bool is_zero() const { return is_constant() && code_[0].value == 0; }

  [[nodiscard]] const std::vector<Instruction>& code() const { return code_; }
  [[nodiscard]] const std::string& origin() const { return origin_; }
  bool operator==(const Expression& other) const { return code_ == other.code_; }

 private:
  [[noreturn]] void refuse(double value, const Point& x, double t, Range range) const;

  std::vector<Instruction> code_;
  std::string origin_;
};

Expression operator+(const Expression& a, const Expression& b);
Expression operator*(const Expression& a, const Expression& b);
Expression operator/(const Expression& a, const Expression& b);

}  // namespace poreweave
