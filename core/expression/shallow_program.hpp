// The stack machine for programs so small that a GPU's thread can hold them in registers, which
// cannot be indexed. Its stack shifts, so that the top is always in the same place.
#pragma once

#include <span>

#include "core/expression/program.hpp"

namespace poreweave {

inline constexpr int shallow_depth = 5;

struct ShallowInputs {
  static constexpr int count = 8;
  double slots[count];
};

/// Operations that rate laws seldom use. They are left out, as they would cost registers or local
/// memory.
constexpr bool is_rare(Op op) {
  return (op >= Op::sin && op <= Op::erfc) || op == Op::log2 || op == Op::atan2 || op == Op::field;
}

inline bool is_shallow(std::span<const Instruction> code) {
  int depth = 0;
  for (const Instruction& each : code) {
    depth += 1 - arity(each.op);
    if (depth > shallow_depth || is_rare(each.op) || each.op == Op::time ||
        (each.op == Op::space && each.slot >= ShallowInputs::count))
      return false;
  }
  return true;
}

PW_ROUTINE double evaluate_shallow(const Instruction* code, int length, ShallowInputs inputs) {
  double stack[shallow_depth + 2] = {};  // from the top down; the last two stay 0
  for (const Instruction* step = code; step < code + length; ++step) {
    const double* table = step->table;
    switch (step->op) {
      case Op::constant:
      case Op::time:
      case Op::space: {
        unroll<shallow_depth - 1>(
            [&](auto k) { stack[shallow_depth - 1 - k] = stack[shallow_depth - 2 - k]; });
        stack[0] = step->value;
        const int slot = step->op == Op::space ? step->slot : -1;
        unroll<ShallowInputs::count>(
            [&](auto k) { stack[0] = slot == k ? inputs.slots[k] : stack[0]; });
        break;
      }
#define PW_APPLY(name, arguments, value)                                               \
  case Op::name: {                                                                     \
    const double a = stack[(arguments) - 1];                                           \
    [[maybe_unused]] const double b = stack[(arguments) / 3];                          \
    [[maybe_unused]] const double c = stack[0];                                        \
    stack[0] = is_rare(Op::name) ? NAN : static_cast<double>(value);                   \
    unroll<shallow_depth - 1>([&](auto k) { stack[k + 1] = stack[k + (arguments)]; }); \
    break;                                                                             \
  }
        PW_OPERATIONS(PW_APPLY)
#undef PW_APPLY
    }
  }
  return stack[0];
}

}  // namespace poreweave
