#include "core/expression/measured.hpp"

#include <fmt/format.h>

#include "core/assert.hpp"
#include "core/error.hpp"

namespace poreweave {
namespace {

MeasuredData table_lookup(Op op, std::vector<Instruction> arguments, std::vector<double> numbers) {
  const auto table = std::make_shared<const std::vector<double>>(std::move(numbers));
  arguments.push_back({op, static_cast<int>(table->size()), 0, table->data()});
  return {table, {std::move(arguments), ""}};
}

Box box_of(const FieldTable& field) {
  return {{field.low(0), field.low(1), field.low(2)},
          {field.high(0), field.high(1), field.high(2)}};
}

}  // namespace

MeasuredData make_series(std::span<const double> times, std::span<const double> values,
                         bool linear) {
  PW_ASSERT(!times.empty() && times.size() == values.size());
  PW_ASSERT(std::ranges::is_sorted(times));
  std::vector<double> table{static_cast<double>(times.size()), linear ? 1.0 : 0.0};
  table.insert(table.end(), times.begin(), times.end());
  table.insert(table.end(), values.begin(), values.end());
  return table_lookup(Op::series, {{Op::time}}, std::move(table));
}

MeasuredData make_field(const Box& box, int dimension, const Index3& blocks,
                        std::span<const double> values) {
  PW_ASSERT(values.size() == product(blocks));
  std::vector<double> table(blocks.begin(), blocks.end());
  table.insert(table.end(), box.min.begin(), box.min.end());
  table.insert(table.end(), box.max.begin(), box.max.end());
  double least = HUGE_VAL;
  double greatest = -HUGE_VAL;
  for (const double value : values) {
    least = std::fmin(least, value);
    greatest = std::fmax(greatest, value);
  }
  table.insert(table.end(), {least, greatest});
  table.insert(table.end(), values.begin(), values.end());

  std::vector<Instruction> place(3);
  for (int axis = 0; axis < dimension; ++axis) place[axis] = {Op::space, axis};
  return table_lookup(Op::field, std::move(place), std::move(table));
}

void require_cover(std::span<const Instruction> code, const Point& x, const std::string& origin) {
  for (const Instruction& instruction : code) {
    const FieldTable field{instruction.table};
    for (int axis = 0; axis < 3 && instruction.op == Op::field; ++axis) {
      if (field.low(axis) == field.high(axis) || field.covers(axis, x[axis])) continue;
      throw InputError(
          origin,
          fmt::format("it reads a field whose box, from {} to {}, does not cover {}",
                      to_string(box_of(field).min), to_string(box_of(field).max), to_string(x)));
    }
  }
}

}  // namespace poreweave
