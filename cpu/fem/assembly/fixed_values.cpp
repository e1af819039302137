#include "cpu/fem/assembly/fixed_values.hpp"

#include "core/assert.hpp"
#include "numerics/chemistry/react.hpp"

namespace poreweave::fem {

namespace {

/// The values at the stage's end, or their mean if they jump or pulse within it.
std::vector<double> held(const SampledField& field, const Stage& stage) {
  const std::vector<Expression>& terms = field.time_terms();
  if (is_abrupt(terms, stage.first(), stage.last()))
    return field.mean(time_quadrature(terms, stage.first(), stage.last()));
  return field.at(is_abrupt(terms, stage.first(), stage.to) ? stage.last() : stage.to);
}

}  // namespace

FixedValues::FixedValues(const Space& space, const BoundaryFaces& boundary_faces,
                         const TransportProblem& problem, double t)
    : problem_(problem), fields_(problem.species.size()) {
  for (const int unknown : boundary_faces.fixed) points_.push_back(space.positions()[unknown]);
  for (std::size_t boundary = 0; boundary < problem.boundaries.size(); ++boundary) {
    const auto points = std::span(points_).subspan(boundary_faces.first_fixed[boundary],
                                                   boundary_faces.fixed_on(boundary).size());
    for (std::size_t s = 0; s < fields_.size() && !points.empty(); ++s) {
      const Expression& value = problem.boundaries[boundary].values[s];
      (void)value.checked(points, t, Range::any);
      fields_[s].emplace_back(value, points);
    }
  }
}

Eigen::MatrixXd FixedValues::at(const Stage& stage, double fraction,
                                std::span<const StepInput> inputs) const {
  PW_ASSERT(0 <= fraction && fraction <= 1);
  Eigen::MatrixXd values(std::ssize(points_), std::ssize(fields_));
  double* next = values.data();
  for (std::size_t s = 0; s < fields_.size(); ++s) {
    next = std::ranges::transform(
               inputs[s].value_start, inputs[s].value_end, next,
               [&](double start, double end) { return (1 - fraction) * start + fraction * end; })
               .out;
    for (const SampledField& field : fields_[s])
      next = std::ranges::copy(held(field, stage), next).out;
  }
  PW_ASSERT(next == values.data() + values.size());
  if (problem_.mechanism.network().has_fast())
    equilibrate(problem_.mechanism, points_, stage.to, values.data());
  return values;
}

}  // namespace poreweave::fem
