// The stack machine that evaluates expressions: in blocks on the CPU, a thread a point on the GPU.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>

#include "core/expression/table.hpp"
#include "core/portable.hpp"

namespace poreweave {

/// A rate law's inputs are x, y, z, t and then the species.
inline constexpr int time_slot = 3;
inline constexpr int first_species_slot = 4;

// name, number of arguments, value in terms of the arguments a, b, c and the instruction's table
// clang-format off
#define PW_OPERATIONS(X)                                                                       \
  X(negate, 1, -a) X(abs, 1, ::fabs(a)) X(sqrt, 1, ::sqrt(a)) X(exp, 1, ::exp(a))              \
  X(log, 1, ::log(a)) X(log2, 1, ::log2(a)) X(log10, 1, ::log10(a))                            \
  X(sin, 1, ::sin(a)) X(cos, 1, ::cos(a)) X(tan, 1, ::tan(a))                                  \
  X(asin, 1, ::asin(a)) X(acos, 1, ::acos(a)) X(atan, 1, ::atan(a))                            \
  X(sinh, 1, ::sinh(a)) X(cosh, 1, ::cosh(a)) X(tanh, 1, ::tanh(a))                            \
  X(asinh, 1, ::asinh(a)) X(acosh, 1, ::acosh(a)) X(atanh, 1, ::atanh(a))                      \
  X(erf, 1, ::erf(a)) X(erfc, 1, ::erfc(a))                                                    \
  X(floor, 1, ::floor(a)) X(ceil, 1, ::ceil(a)) X(rint, 1, ::floor(a + 0.5))                   \
  X(sign, 1, static_cast<double>(a > 0) - static_cast<double>(a < 0)) X(square, 1, a * a)      \
  X(add, 2, a + b) X(subtract, 2, a - b) X(multiply, 2, a * b) X(divide, 2, a / b)             \
  X(pow, 2, ::pow(a, b)) X(atan2, 2, ::atan2(a, b)) X(mod, 2, a - b * ::floor(a / b))          \
  X(min, 2, a < b || a != a ? a : b) X(max, 2, a > b || a != a ? a : b)                        \
  X(less, 2, a < b) X(less_equal, 2, a <= b) X(greater, 2, a > b) X(greater_equal, 2, a >= b)  \
  X(equal, 2, a == b) X(unequal, 2, a != b)                                                    \
  X(both, 2, a != 0 && b != 0) X(either, 2, a != 0 || b != 0) X(select, 3, a != 0 ? b : c) \
  X(series, 1, SeriesTable{table}.at(a)) X(field, 3, FieldTable{table}.at(a, b, c))
// clang-format on

enum class Op : std::uint8_t {
  constant,
  space,  // input number `slot` of those that differ from point to point
  time,   // input number `slot` of those that all points share
#define PW_NAME(name, arguments, value) name,
  PW_OPERATIONS(PW_NAME)
#undef PW_NAME
};

struct Instruction {
  Op op = Op::constant;
  int slot = 0;
  double value = 0;
  const double* table = nullptr;  // see table.hpp; `slot` is then its length
  bool operator==(const Instruction&) const = default;
};

inline constexpr int max_stack_depth = 32;

constexpr int arity(Op op) {
#define PW_ARITY(name, arguments, value) arguments,
  constexpr int table[] = {0, 0, 0, PW_OPERATIONS(PW_ARITY)};
#undef PW_ARITY
  return table[static_cast<int>(op)];
}

/// Postfix code and its inputs, in the memory of the processor that evaluates it.
struct ProgramView {
  const Instruction* code = nullptr;
  int length = 0;
  const double* space = nullptr;  // [slot][point]
  std::size_t points = 0;
  const double* time = nullptr;  // [slot]
};

/// Evaluates at `count` (at most Lanes) points from `first` on.
template <int Lanes, class Real>
PW_CELL void evaluate(const ProgramView& program, std::size_t first, int count, Real* out) {
  alignas(Lanes > 1 ? 64 : 8) double stack[max_stack_depth][Lanes];
  // With several lanes, copies are saved: inputs are read in place, and the last operation writes
  // straight into `out`.
  constexpr bool in_place = Lanes > 1;
  const double* operands[in_place ? max_stack_depth : 1];
  operands[0] = stack[0];
  const auto operand = [&](int place) { return in_place ? operands[place] : stack[place]; };
  int depth = 0;
  for (int step = 0; step < program.length; ++step) {
    const Instruction& instruction = program.code[step];
    const double* table = instruction.table;
    const auto push = [&](const auto& value_at) {
      double* result = stack[depth];
      if constexpr (in_place && std::is_same_v<Real, double>)
        result = step + 1 == program.length ? out : result;
      PW_INDEPENDENT
      for (int k = 0; k < count; ++k) result[k] = value_at(k);
      if (in_place) operands[depth] = result;
    };
    switch (instruction.op) {
      case Op::constant:
      case Op::time: {
        const double shared =
            instruction.op == Op::time ? program.time[instruction.slot] : instruction.value;
        push([&](int /*k*/) { return shared; });
        break;
      }
      case Op::space: {
        const double* input = program.space + instruction.slot * program.points + first;
        if (in_place) operands[depth] = input;
        if (!in_place) stack[depth][0] = *input;
        break;
      }
#define PW_APPLY(name, arguments, value)                    \
  case Op::name: {                                          \
    depth -= (arguments);                                   \
    const double* all_a = operand(depth);                   \
    const double* all_b = operand(depth + (arguments) / 2); \
    const double* all_c = operand(depth + (arguments) - 1); \
    push([&](int k) {                                       \
      const double a = all_a[k];                            \
      [[maybe_unused]] const double b = all_b[k];           \
      [[maybe_unused]] const double c = all_c[k];           \
      return static_cast<double>(value);                    \
    });                                                     \
    break;                                                  \
  }
        PW_OPERATIONS(PW_APPLY)
#undef PW_APPLY
    }
    ++depth;
  }
  if (depth != 1) return;  // only an empty program
  const double* result = operand(0);
  if (static_cast<const void*>(result) == out) return;
  for (int k = 0; k < count; ++k) out[k] = static_cast<Real>(result[k]);
}

/// Evaluates at every point, on all CPU threads.
void evaluate_all(const ProgramView& program, double* out);
void evaluate_all(const ProgramView& program, float* out);

}  // namespace poreweave
