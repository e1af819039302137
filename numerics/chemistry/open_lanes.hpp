// Finishes the lanes that ExplicitStep and SecantStep have left open, by the implicit methods.
#pragma once

#include "numerics/chemistry/kinetics.hpp"

namespace poreweave {

/// Calls `body(lanes)` with the open lanes, `Width` at a time; the last batch repeats its last
/// lane. `body` gives the place in its batch of a lane that failed, or -1. This gives the first
/// such lane, or -1.
template <int Width, int Lanes, class Size, class Body>
PW_CELL int for_open_lanes(const ReactingPoints<Lanes, Size>& points, const Body& body) {
  int lanes[Width];
  int count = 0;
  for (int k = 0; k < Lanes; ++k) {
    if (points.open[k] != 0) lanes[count++] = k;
    if (count == 0 || (count < Width && k + 1 < Lanes)) continue;
    for (; count < Width; ++count) lanes[count] = lanes[count - 1];
    if (const int failed = body(lanes); failed >= 0) return lanes[failed];
    count = 0;
  }
  return -1;
}

// Each function below gives a lane that did not converge, or -1.

template <int Width = 1, int Lanes, class Size>
PW_ROUTINE int finish_in_fluid(const ChemistryOf<Size>& chemistry,
                               ReactingPoints<Lanes, Size>& points, double from, double span) {
  const NetworkOf<Size>& network = *chemistry.network;
  const auto finish = [&](auto& batch, const auto& lanes) {
    constexpr int width = sizeof lanes / sizeof *lanes;
    for (int k = 0; k < width; ++k) {
      for (int axis = 0; axis < 3 && network.uses_place; ++axis)
        batch.place(axis, k) = points.where[axis][lanes[k]];
      for (int s = 0; s < network.species; ++s) {
        batch.u[s][k] = points.u[s][lanes[k]];
        batch.supply[s][k] = has_bit(points.supplied, s) ? points.supply[s][lanes[k]] : 0;
      }
    }
    const int failed = batch.react(from, span);
    for (int s = 0; s < network.species; ++s) {
      for (int k = 0; k < width; ++k) points.next[s][lanes[k]] = batch.u[s][k];
    }
    return failed;
  };
  // Fast reactions are solved a point at a time, so a repeated lane would cost as much as any.
  if (Width == 1 || network.has_fast()) {
    Batch<1, Size> batch(chemistry);
    return for_open_lanes<1>(points, [&](const auto& lanes) { return finish(batch, lanes); });
  }
  Batch<Width, Size> batch(chemistry);
  return for_open_lanes<Width>(points, [&](const auto& lanes) { return finish(batch, lanes); });
}

template <int Width, int Lanes, class Size>
PW_CELL int finish_on_walls_by(const ChemistryOf<Size>& chemistry,
                               ReactingPoints<Lanes, Size>& points, double t) {
  const NetworkOf<Size>& network = *chemistry.network;
  Rates<Width, Size> rates(chemistry, network.wall);
  return for_open_lanes<Width>(points, [&](const int (&lanes)[Width]) {
    BySpecies<Width, Size> u;
    ByReaction<Width, Size> extents;
    double reach[Width];
    for (int k = 0; k < Width; ++k) {
      for (int axis = 0; axis < 3 && network.uses_place; ++axis)
        rates.where[axis][k] = points.where[axis][lanes[k]];
      rates.where[time_slot][k] = t;
      rates.inactive[k] = static_cast<std::uint32_t>(points.inactive[lanes[k]]);
      reach[k] = points.reach[lanes[k]];
      for (int s = 0; s < network.species; ++s) u[s][k] = points.u[s][lanes[k]];
    }
    if (const int failed = ImplicitStep<Width, Size>(rates, u, reach, extents).solve(); failed >= 0)
      return failed;
    rates.advance(u, 1, extents, u);
    for (int k = 0; k < Width; ++k) {
      if (network.has_fast() && !equilibrate_lane<Width>(network, u, k, nullptr)) return k;
      for (int r = 0; r < network.wall.count; ++r) points.extents[r][lanes[k]] = extents[r][k];
      for (int s = 0; s < network.species; ++s) points.next[s][lanes[k]] = u[s][k];
    }
    return -1;
  });
}

template <int Width = 1, int Lanes, class Size>
PW_ROUTINE int finish_on_walls(const ChemistryOf<Size>& chemistry,
                               ReactingPoints<Lanes, Size>& points, double t) {
  if (Width > 1 && chemistry.network->wall.guarded == 0 && !chemistry.network->has_fast())
    return finish_on_walls_by<Width>(chemistry, points, t);
  return finish_on_walls_by<1>(chemistry, points, t);
}

// The CPU's overloads, which are compiled once and not for each instruction set.
int finish_in_fluid(const Chemistry& chemistry, ReactingPoints<block_lanes>& points, double from,
                    double span);
int finish_on_walls(const Chemistry& chemistry, ReactingPoints<block_lanes>& points, double t);

}  // namespace poreweave
