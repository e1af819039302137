// The values of a mesh's fixed unknowns: from other subdomains, and from its boundaries.
#pragma once

#include <Eigen/Core>

#include "core/expression/sampled_field.hpp"
#include "cpu/fem/assembly/semi_discrete.hpp"
#include "cpu/fem/space/boundary_faces.hpp"

namespace poreweave::fem {

class FixedValues {
 public:
  /// Throws InputError for a value that is not finite at time `t`.
  FixedValues(const Space& space, const BoundaryFaces& boundary_faces,
              const TransportProblem& problem, double t);

  /// [fixed unknown][species]: the values at the stage's end, after the fast reactions. `fraction`
  /// is the share of the coupling step that has then passed.
  [[nodiscard]] Eigen::MatrixXd at(const Stage& stage, double fraction,
                                   std::span<const StepInput> inputs) const;

 private:
  const TransportProblem& problem_;
  std::vector<Point> points_;
  std::vector<std::vector<SampledField>> fields_;  // [species][boundary that has any]
};

}  // namespace poreweave::fem
