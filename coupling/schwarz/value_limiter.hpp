// Keeps the values that one subdomain takes from another within the bounds.
#pragma once

#include "core/subdomain/stepping.hpp"

namespace poreweave {

/// Scales down each value's change over the step, until it ends within the bounds. `inputs` are by
/// species. The species of one of the `groups` share one factor, so that a weighted sum of them
/// that is uniform stays uniform.
inline void limit_values(std::span<const std::vector<std::size_t>> groups,
                         std::span<StepInput> inputs) {
  for (const std::vector<std::size_t>& group : groups) {
    for (std::size_t k = 0; k < inputs[0].value_end.size(); ++k) {
      double share = 1;
      for (const std::size_t s : group) {
        double& start = inputs[s].value_start[k];
        if (inputs[s].bounds.violated_by(start)) start -= inputs[s].bounds.excess(start);
        share = std::min(share, inputs[s].bounds.share(start, inputs[s].value_end[k] - start));
      }
      for (const std::size_t s : group) {
        if (share < 1)
          inputs[s].value_end[k] =
              std::lerp(inputs[s].value_start[k], inputs[s].value_end[k], share);
      }
    }
  }
}

}  // namespace poreweave
