#include "core/assert.hpp"
#include "numerics/stokes/engine.hpp"

namespace poreweave {
namespace {

/// By part: the whole's row for each of its rows, its ghosts and its row for all solid. The whole
/// has all pores first, then the other own rows, and then the ghosts.
std::vector<std::vector<int>> number_rows(const std::vector<StokesMatrix>& parts) {
  std::vector<std::vector<int>> rows(parts.size());
  int next = 0;
  const auto number_up_to = [&](const auto& end_of) {
    for (std::size_t k = 0; k < parts.size(); ++k) {
      while (rows[k].size() < end_of(parts[k])) rows[k].push_back(next++);
    }
  };
  number_up_to([](const StokesMatrix& part) { return part.pores; });
  number_up_to([](const StokesMatrix& part) { return part.halo.own; });
  number_up_to([](const StokesMatrix& part) { return part.halo.size(); });
  for (std::vector<int>& own : rows) own.push_back(next);
  return rows;
}

void add_rows(const StokesMatrix& part, const std::vector<int>& rows, StokesMatrix& whole) {
  for (std::size_t row = 0; row < part.halo.own; ++row) {
    for (std::size_t direction = 0; direction < 6; ++direction)
      whole.neighbours[6UL * rows[row] + direction] = rows[part.neighbours[6 * row + direction]];
    whole.in_cube[rows[row]] = part.in_cube[row];
    whole.open[rows[row]] = part.open[row];
  }
  for (std::size_t row = 0; row < part.halo.size(); ++row)
    whole.diagonals[rows[row]] = part.diagonals[row];
}

void add_side_equations(const StokesMatrix& part, const std::vector<int>& rows,
                        StokesMatrix& whole) {
  const auto renumbered = [&](std::size_t unknown) {
    return 4UL * rows[unknown / 4] + unknown % 4;
  };
  for (const std::size_t end : std::span(part.first).subspan(1))
    whole.first.push_back(whole.columns.size() + end);
  std::ranges::transform(part.unknowns, std::back_inserter(whole.unknowns), renumbered);
  std::ranges::transform(part.columns, std::back_inserter(whole.columns), renumbered);
  whole.entries.insert(whole.entries.end(), part.entries.begin(), part.entries.end());
}

}  // namespace

StokesMatrix side_by_side(std::vector<StokesMatrix> parts, std::vector<std::vector<int>>& rows) {
  rows = number_rows(parts);
  StokesMatrix whole;
  for (std::size_t k = 0; k < parts.size(); ++k) {
    PW_ASSERT(parts[k].border == nullptr);
    whole.pores += parts[k].pores;
    whole.halo.own += parts[k].halo.own;
    whole.longest_edge = std::max(whole.longest_edge, parts[k].longest_edge);
    for (Halo::Peer peer : parts[k].halo.peers) {
      for (int& row : peer.sent) row = rows[k][row];
      whole.halo.peers.push_back(std::move(peer));
    }
  }
  whole.neighbours.resize(6 * whole.halo.own);
  whole.in_cube.resize(whole.halo.own);
  whole.open.resize(whole.halo.own);
  whole.diagonals.resize(whole.halo.size() + 1);
  for (std::size_t k = 0; k < parts.size(); ++k) {
    const StokesMatrix part = std::move(parts[k]);
    add_rows(part, rows[k], whole);
    add_side_equations(part, rows[k], whole);
    rows[k].resize(part.halo.size());
  }
  return whole;
}

}  // namespace poreweave
