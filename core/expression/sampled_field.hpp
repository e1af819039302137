// An expression on a fixed set of points, prepared for evaluation at many times.
#pragma once

#include <span>
#include <vector>

#include "core/expression/expression.hpp"
#include "core/expression/time_quadrature.hpp"

namespace poreweave {

/// Parts that depend on space alone are computed once, and parts that depend on time alone once
/// for all points, so `sin(pi*x) * exp(-t)` costs one multiplication a point.
class SampledField {
 public:
  SampledField(const Expression& expression, std::span<const Point> points);

  /// Multiplies the field by a constant factor at each point. There must be at least one point.
  void scale(std::span<const double> factors);

  [[nodiscard]] std::vector<double> at(double t) const;
  [[nodiscard]] std::vector<double> mean(std::span<const TimePoint> rule) const;

  // The parts, for a processor that evaluates the field itself.
  [[nodiscard]] std::size_t points() const { return points_; }
  [[nodiscard]] const std::vector<Instruction>& code() const { return code_; }
  [[nodiscard]] const std::vector<double>& space_terms() const { return space_terms_; }
  [[nodiscard]] const std::vector<Expression>& space_parts() const { return space_parts_; }
  [[nodiscard]] const std::vector<Expression>& time_terms() const { return time_terms_; }

 private:
  void append(std::span<const Instruction> subtree, std::span<const Point> points);

  std::size_t points_;
  std::vector<Instruction> code_;
  std::vector<Expression> space_parts_;
  std::vector<double> space_terms_;  // [part][point]
  std::vector<Expression> time_terms_;
};

}  // namespace poreweave
