#include "numerics/linalg/laplace_operator.hpp"

#include <utility>

namespace poreweave {

std::tuple<HostArray<std::size_t>, HostArray<int>, HostArray<float>> in_groups(
    const GraphLaplacian& matrix) {
  const auto half_of = [&](std::size_t row, std::size_t link) {
    return std::cmp_less(matrix.neighbours[link], row) ? 0UL : 1UL;
  };
  HostArray<std::size_t> starts(matrix.size() + 1);
  std::size_t* first = starts.data();
  for (std::size_t row = 0; row < matrix.size(); ++row) {
    std::size_t later = 0;
    for (std::size_t k = matrix.first[row]; k < matrix.first[row + 1]; ++k)
      later += half_of(row, k);
    const std::size_t most = std::max(later, matrix.first[row + 1] - matrix.first[row] - later);
    first[row + 1] = first[row] + (most + half_group - 1) / half_group * 2 * half_group;
  }
  HostArray<int> neighbours(first[matrix.size()]);
  HostArray<float> weights(neighbours.size());
  for (std::size_t row = 0; row < matrix.size(); ++row) {
    std::fill_n(neighbours.data() + first[row], first[row + 1] - first[row], static_cast<int>(row));
    std::array<std::size_t, 2> counts{};
    // A voxel's links begin along x, and a sweep waits least if it needs its newest value last.
    for (std::size_t k = matrix.first[row + 1]; k-- > matrix.first[row];) {
      const std::size_t half = half_of(row, k);
      const std::size_t count = counts[half]++;
      const std::size_t place = first[row] + count + (count / half_group + half) * half_group;
      neighbours.data()[place] = matrix.neighbours[k];
      weights.data()[place] = matrix.weights[k];
    }
  }
  return {std::move(starts), std::move(neighbours), std::move(weights)};
}

}  // namespace poreweave
