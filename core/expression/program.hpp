// The stack machine that evaluates expressions: in blocks on the CPU, a thread a point on the GPU.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>

#include "core/expression/table.hpp"
#include "core/portable.hpp"

namespace poreweave {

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
  double stack[max_stack_depth][Lanes];
  int depth = 0;
  for (int step = 0; step < program.length; ++step) {
    const Instruction& instruction = program.code[step];
    const double* table = instruction.table;
    switch (instruction.op) {
      case Op::constant:
      case Op::time: {
        const double shared =
            instruction.op == Op::time ? program.time[instruction.slot] : instruction.value;
        for (int k = 0; k < count; ++k) stack[depth][k] = shared;
        break;
      }
      case Op::space: {
        const double* input = program.space + instruction.slot * program.points + first;
        for (int k = 0; k < count; ++k) stack[depth][k] = input[k];
        break;
      }
#define PW_APPLY(name, arguments, value)                                   \
  case Op::name:                                                           \
    depth -= (arguments);                                                  \
    for (int k = 0; k < count; ++k) {                                      \
      const double a = stack[depth][k];                                    \
      [[maybe_unused]] const double b = stack[depth + (arguments) / 2][k]; \
      [[maybe_unused]] const double c = stack[depth + (arguments) - 1][k]; \
      stack[depth][k] = static_cast<double>(value);                        \
    }                                                                      \
    break;
        PW_OPERATIONS(PW_APPLY)
#undef PW_APPLY
    }
    ++depth;
  }
  if (depth != 1) return;  // only an empty program
  for (int k = 0; k < count; ++k) out[k] = static_cast<Real>(stack[0][k]);
}

/// Evaluates at every point, on all CPU threads.
void evaluate_all(const ProgramView& program, double* out);
void evaluate_all(const ProgramView& program, float* out);

}  // namespace poreweave
