// Chemistry works on `Lanes` points at once: many on the CPU, where each loop over them becomes
// vector instructions, and one on a GPU. No lane's result depends on another's.
#pragma once

#include <cstdint>

#include "core/reactions/network.hpp"

namespace poreweave {

/// The points that the CPU's implicit methods take at once.
inline constexpr int cpu_lanes = 16;
/// The points that its explicit methods take. Those are cheap, so more points must share each
/// branch.
inline constexpr int block_lanes = 64;

/// Added to the scale of an error or a perturbation, so that it is never zero where all species are
/// absent. It is far enough from underflow to be multiplied by a tolerance.
inline constexpr double least_reacting_amount = 1e-200;
/// In the error of a step, a species counts as at least this share of all that the rate laws
/// change. Otherwise a trace that is just appearing would set the step.
inline constexpr double trace_species_share = 1e-7;

template <int Lanes, class Size = AnySize>
using BySpecies = double[Size::species][Lanes];
template <int Lanes, class Size = AnySize>
using ByReaction = double[Size::reactions][Lanes];
/// A rate law's inputs: x, y, z, t and then the species.
template <int Lanes, class Size = AnySize>
using BySlot = double[first_species_slot + Size::species][Lanes];

/// 0 or 1, and as wide as a double, so that both fill a vector alike.
using Flag = std::int64_t;

PW_CELL Flag flag(bool condition) { return condition ? 1 : 0; }

PW_CELL bool has_bit(std::uint32_t bits, int place) { return (bits >> place & 1U) != 0; }

template <int Lanes, class Body>
PW_CELL void each_lane(const Body& body) {
  PW_INDEPENDENT
  for (int k = 0; k < Lanes; ++k) body(k);
}

/// Whether `test(lane)` is set in any lane. It is called for every lane, so it may have effects.
template <int Lanes, class Test>
PW_CELL bool any_lane(const Test& test) {
  Flag any = 0;
  each_lane<Lanes>([&](int k) { any |= test(k); });
  return any != 0;
}

/// `to` = `from` + `times` × the coefficients of species `s` × `extents`.
template <int Lanes, class Rows>
PW_CELL void add_extents(const Rows& rows, int s, double times, const double (*extents)[Lanes],
                         const double* from, double* to) {
  if constexpr (Lanes == 1) {  // a pointer that may change would keep the arrays out of registers
    double sum = *from;
    for (int r = 0; r < rows.count; ++r) {
      const double coefficient = times * rows.coefficients[r][s];
      sum = coefficient != 0 ? sum + coefficient * extents[r][0] : sum;
    }
    *to = sum;
  } else {
    for (int r = 0; r < rows.count; ++r) {
      const double coefficient = times * rows.coefficients[r][s];
      if (coefficient == 0) continue;
      each_lane<Lanes>([&](int k) { to[k] = from[k] + coefficient * extents[r][k]; });
      from = to;
    }
    if (from != to) each_lane<Lanes>([&](int k) { to[k] = from[k]; });
  }
}

/// LU in place, with the pivots inverted. There is no pivoting: a caller checks the result.
template <int Lanes, int Columns>
PW_CELL void factorise_lanes(int count, double (*matrix)[Columns][Lanes]) {
  for (int p = 0; p < count; ++p) {
    each_lane<Lanes>([&](int k) { matrix[p][p][k] = 1 / matrix[p][p][k]; });
    for (int r = p + 1; r < count; ++r) {
      each_lane<Lanes>([&](int k) { matrix[r][p][k] *= matrix[p][p][k]; });
      for (int c = p + 1; c < count; ++c)
        each_lane<Lanes>([&](int k) { matrix[r][c][k] -= matrix[r][p][k] * matrix[p][c][k]; });
    }
  }
}

template <int Lanes, int Columns>
PW_CELL void substitute_lanes(int count, const double (*factors)[Columns][Lanes],
                              double (*x)[Lanes]) {
  for (int r = 1; r < count; ++r) {
    for (int c = 0; c < r; ++c)
      each_lane<Lanes>([&](int k) { x[r][k] -= factors[r][c][k] * x[c][k]; });
  }
  for (int r = count - 1; r >= 0; --r) {
    for (int c = r + 1; c < count; ++c)
      each_lane<Lanes>([&](int k) { x[r][k] -= factors[r][c][k] * x[c][k]; });
    each_lane<Lanes>([&](int k) { x[r][k] *= factors[r][r][k]; });
  }
}

/// The inputs and the results of one step of the reactions. It takes `u` to `next`.
template <int Lanes, class Size = AnySize>
struct alignas(Lanes > 1 ? 64 : 8) ReactingPoints {
  double where[first_species_slot][Lanes];  // x, y, z and t; only if a law reads them
  Flag open[Lanes];                         // still to be done
  BySpecies<Lanes, Size> u;
  BySpecies<Lanes, Size> next;
  // In the fluid.
  BySpecies<Lanes, Size> supply;  // what else brings in over the span, at an even rate
  std::uint32_t supplied = 0;     // a bit for each species that has one
  // On walls: see ImplicitStep.
  alignas(Lanes > 1 ? 64 : 8) double reach[Lanes];
  Flag inactive[Lanes];  // a bit for each law that does not act there
  ByReaction<Lanes, Size> extents;
};

}  // namespace poreweave
