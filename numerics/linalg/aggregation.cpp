#include "numerics/linalg/aggregation.hpp"

#include <utility>

#include "core/assert.hpp"

namespace poreweave {
namespace {

/// A level of no more rows is held whole by each rank, since its messages would cost more than its
/// work.
constexpr std::size_t smallest_split = 4096;

/// A link's weight, summed over both ways if they differ. By its own row's weights alone, each node
/// in a flow would join the one upstream, and a whole streamline would become one aggregate.
float strength(const GraphLaplacian& matrix, std::size_t row, std::size_t link) {
  if (matrix.symmetric) return matrix.weights[link];
  const int other = matrix.neighbours[link];
  float both = matrix.weights[link];
  for (std::size_t k = matrix.first[other]; k < matrix.first[other + 1]; ++k)
    both += std::cmp_equal(matrix.neighbours[k], row) ? matrix.weights[k] : 0;
  return both;
}

/// Pairs each node with its best joined free neighbour, or else adds it to the best one's pair.
std::vector<int> pair_up(const GraphLaplacian& matrix, bool drop_lone, int& count) {
  std::vector<int> coarse(matrix.size(), -1);
  count = 0;
  for (std::size_t row = 0; row < matrix.size(); ++row) {
    if (coarse[row] >= 0) continue;
    std::pair<float, int> free{0, -1};
    std::pair<float, int> any{0, -1};
    for (std::size_t k = matrix.first[row]; k < matrix.first[row + 1]; ++k) {
      if (std::cmp_greater_equal(matrix.neighbours[k], matrix.size())) continue;  // a ghost
      const std::pair link(strength(matrix, row, k), matrix.neighbours[k]);
      if (link.first > any.first) any = link;
      if (link.first > free.first && coarse[link.second] < 0) free = link;
    }
    if (free.second >= 0 && free.first >= any.first / 4) {
      coarse[row] = coarse[free.second] = count++;
    } else if (any.second >= 0) {
      coarse[row] = coarse[any.second];
    } else if (!drop_lone || matrix.first[row] < matrix.first[row + 1]) {
      coarse[row] = count++;
    }
  }
  return coarse;
}

GraphLaplacian merged(const GraphLaplacian& fine, const std::vector<int>& coarse, int count) {
  const auto [starts, members] = members_of(std::span(coarse).first(fine.size()), count);
  GraphLaplacian result;
  result.diagonal.resize(count);
  for (int aggregate = 0; aggregate < count; ++aggregate) {
    for (int member = starts[aggregate]; member < starts[aggregate + 1]; ++member) {
      const int row = members[member];
      result.diagonal[aggregate] += fine.diagonal[row];
      for (std::size_t k = fine.first[row]; k < fine.first[row + 1]; ++k) {
        const int other = coarse[fine.neighbours[k]];
        if (other == aggregate) continue;
        std::size_t place = result.first.back();
        while (place < result.neighbours.size() && result.neighbours[place] != other) ++place;
        if (place == result.neighbours.size()) {
          result.neighbours.push_back(other);
          result.weights.push_back(0);
        }
        result.weights[place] += fine.weights[k];
      }
    }
    result.first.push_back(result.neighbours.size());
  }
  return result;
}

/// Merges pairs, which never span two ranks. `coarse` comes back with the ghosts' pairs.
GraphLaplacian paired(const GraphLaplacian& fine, bool drop_lone, std::vector<int>& coarse) {
  int count = 0;
  coarse = pair_up(fine, drop_lone, count);
  fine.halo.fill(coarse);
  const auto distinct = [](std::vector<int> list) {
    std::ranges::sort(list);
    list.erase(std::ranges::unique(list).begin(), list.end());
    std::erase(list, -1);
    return list;
  };
  Halo halo{static_cast<std::size_t>(count), {}};
  std::size_t first_ghost = fine.size();
  for (const Halo::Peer& peer : fine.halo.peers) {
    std::vector<int> sent;
    for (const int node : peer.sent) sent.push_back(coarse[node]);
    const std::span ghosts = std::span(coarse).subspan(first_ghost, peer.ghosts);
    const std::vector<int> theirs = distinct({ghosts.begin(), ghosts.end()});
    const auto first = static_cast<int>(halo.size());
    for (int& ghost : ghosts) {
      if (ghost >= 0)
        ghost = first + static_cast<int>(std::ranges::lower_bound(theirs, ghost) - theirs.begin());
    }
    halo.peers.push_back({peer.rank, distinct(std::move(sent)), theirs.size()});
    first_ghost += peer.ghosts;
  }
  GraphLaplacian result = merged(fine, coarse, count);
  result.halo = std::move(halo);
  result.split = fine.split;
  result.symmetric = fine.symmetric;

  return result;
}

/// Gathers all ranks' parts on each rank. `names` are the numbers of this part's rows and ghosts in
/// the whole.
GraphLaplacian made_whole(GraphLaplacian part, std::span<const int> names) {
  for (int& neighbour : part.neighbours) neighbour = names[neighbour];
  std::vector<std::size_t> counts(part.size());
  for (std::size_t row = 0; row < counts.size(); ++row)
    counts[row] = part.first[row + 1] - part.first[row];
  GraphLaplacian whole{{0},
                       ranks::concatenated(std::move(part.neighbours)),
                       ranks::concatenated(std::move(part.weights)),
                       ranks::concatenated(std::move(part.diagonal)),
                       {},
                       false,
                       part.symmetric};
  for (const std::size_t count : ranks::concatenated(std::move(counts)))
    whole.first.push_back(whole.first.back() + count);
  whole.halo.own = whole.size();
  return whole;
}

}  // namespace

Members members_of(std::span<const int> coarse, std::size_t aggregates) {
  std::vector<int> first(aggregates + 2);
  for (const int aggregate : coarse) first[aggregate + 2] += aggregate >= 0 ? 1 : 0;
  std::partial_sum(first.begin(), first.end(), first.begin());
  std::vector<int> rows(first.back());
  for (int row = 0; row < std::ssize(coarse); ++row) {
    if (coarse[row] >= 0) rows[first[coarse[row] + 1]++] = row;
  }
  first.pop_back();
  return {std::move(first), std::move(rows)};
}

GraphLaplacian coarsened(const GraphLaplacian& fine, std::vector<int>& coarse, int pairings) {
  PW_ASSERT(fine.halo.own == fine.size() && fine.diagonal.size() == fine.size());
  PW_ASSERT(fine.weights.size() == fine.neighbours.size());
  GraphLaplacian next = paired(fine, true, coarse);
  for (int pass = 1; pass < pairings; ++pass) {
    std::vector<int> again;
    next = paired(next, false, again);
    for (int& aggregate : coarse) aggregate = aggregate < 0 ? -1 : again[aggregate];
  }
  if (!fine.split) return next;
  // Where little is left to merge inside the ranks, the rest lies between them.
  const std::vector<std::size_t> starts = ranks::starts(next.size());
  if (starts.back() > smallest_split && 2 * starts.back() < ranks::sum(fine.size())) return next;
  std::vector<int> names(next.size());
  std::iota(names.begin(), names.end(), static_cast<int>(starts[ranks::self()]));
  next.halo.fill(names);
  for (int& aggregate : coarse) aggregate = aggregate < 0 ? -1 : names[aggregate];
  return made_whole(std::move(next), names);
}

}  // namespace poreweave
