// Series and gridded fields, and the expressions that read them.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "core/expression/expression.hpp"
#include "core/geometry/indices.hpp"

namespace poreweave {

struct MeasuredData {
  /// See table.hpp. It must outlive every expression that is made from the one below.
  std::shared_ptr<const std::vector<double>> table;
  Expression expression;
};

/// The times must not fall. Two equal ones make a jump.
MeasuredData make_series(std::span<const double> times, std::span<const double> values,
                         bool linear);

/// `values` have x fastest. The box is flat past `dimension`.
MeasuredData make_field(const Box& box, int dimension, const Index3& blocks,
                        std::span<const double> values);

/// Throws InputError, naming `origin`, if the code reads a field that does not hold the point.
void require_cover(std::span<const Instruction> code, const Point& x, const std::string& origin);

}  // namespace poreweave
