// How the subdomains exchange their interface data.
#pragma once

#include <optional>
#include <string>

#include "core/problem/boundary_kinds.hpp"

namespace poreweave {

/// Whether meshes solve while lattices run, at the price of more iterations. By default they do
/// where the lattices have a device to themselves.
enum class Schedule : std::uint8_t { automatic, serial, concurrent };

/// Which lattices meet their meshes by the Robin exchange. By default those whose overlap would
/// hold solid, and those that lead a solved flow past a mesh.
enum class Windows : std::uint8_t { automatic, none, all };

/// The fingerprint's key for the names of the lattices that have been joined.
inline constexpr const char* joined_lattices_key = "the lattices that are joined";
/// And for those that are windows only because they lead a solved flow past a mesh.
inline constexpr const char* open_windows_key = "the open lattices that are windows";

struct CouplingSettings {
  Exchange exchange = Exchange::flux;  // in overlaps
  Windows windows = Windows::automatic;
  std::string exchange_origin;
  bool joins_lattices = true;    // that touch; false only to resume a run that kept them apart
  bool has_open_windows = true;  // false only to resume a run that gave such lattices an overlap
  std::optional<double> step;    // the longest time between two Robin exchanges
  double robin_tolerance = 0.02;
  double tolerance = 1e-8;
  std::optional<int> max_iterations;
  std::optional<int> iterations;
  bool accelerate = true;
  Schedule schedule = Schedule::automatic;
  std::optional<double> overlap;  // the width of a lattice's overlap with the mesh round it
  std::string overlap_origin;
};

}  // namespace poreweave
