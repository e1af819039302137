// Series and gridded fields, and the expressions that read them.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "core/expression/expression.hpp"
#include "core/geometry/indices.hpp"

namespace poreweave {

struct MeasuredData {
  /// The numbers, laid out as in table.hpp. They must outlive every expression that is made from
  /// `expression`.
  std::shared_ptr<const std::vector<double>> table;
  Expression expression;
};

/// One value for each time, and at least one. The times must not fall; two equal ones make a jump.
MeasuredData make_series(std::span<const double> times, std::span<const double> values,
                         bool linear);

/// `values` has one entry for each block, x fastest. The box is flat past `dimension`.
MeasuredData make_field(const Box& box, int dimension, const Index3& blocks,
                        std::span<const double> values);

/// Throws InputError, naming `origin`, if the code reads a field that does not hold the point.
void require_cover(std::span<const Instruction> code, const Point& x, const std::string& origin);

}  // namespace poreweave
