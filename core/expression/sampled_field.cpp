#include "core/expression/sampled_field.hpp"

#include <algorithm>

#include "core/assert.hpp"

namespace poreweave {
namespace {

/// The number of instructions in the subtree that ends `code`.
std::size_t last_subtree_length(std::span<const Instruction> code) {
  std::size_t length = 0;
  for (int missing = 1; missing > 0; ++length) {
    missing += arity(code[code.size() - 1 - length].op) - 1;
  }
  return length;
}

int slot_of(const Expression& part, std::vector<Expression>& parts) {
  const auto slot = std::ranges::find(parts, part) - parts.begin();
  if (slot == std::ssize(parts)) parts.push_back(part);
  return static_cast<int>(slot);
}

}  // namespace

SampledField::SampledField(const Expression& expression, std::span<const Point> points)
    : points_(points.size()) {
  append(expression.code(), points);
}

void SampledField::append(std::span<const Instruction> subtree, std::span<const Point> points) {
  const Expression part({subtree.begin(), subtree.end()}, "");
  if (part.is_constant()) {
    code_.push_back(subtree[0]);
  } else if (!part.varies_in_space()) {
    code_.push_back({Op::time, slot_of(part, time_terms_)});
  } else if (!part.varies_in_time()) {
    code_.push_back({Op::space, slot_of(part, space_parts_)});
    if (space_terms_.size() < space_parts_.size() * points_) {
      const std::vector<double> values = part.at(points, 0);
      space_terms_.insert(space_terms_.end(), values.begin(), values.end());
    }
  } else {
    std::vector<std::span<const Instruction>> arguments;
    for (auto rest = subtree.first(subtree.size() - 1); !rest.empty();) {
      arguments.insert(arguments.begin(), rest.last(last_subtree_length(rest)));
      rest = rest.first(rest.size() - arguments.front().size());
    }
    for (const auto& argument : arguments) append(argument, points);
    code_.push_back(subtree.back());
  }
}

void SampledField::scale(std::span<const double> factors) {
  PW_ASSERT(points_ > 0 && factors.size() == points_);
  code_.push_back({Op::space, static_cast<int>(space_terms_.size() / points_)});
  code_.push_back({Op::multiply});
  space_terms_.insert(space_terms_.end(), factors.begin(), factors.end());
}

std::vector<double> SampledField::mean(std::span<const TimePoint> rule) const {
  std::vector<double> sums(points_);
  for (const auto& [t, weight] : rule) {
    const std::vector<double> values = at(t);
    for (std::size_t k = 0; k < points_; ++k) sums[k] += weight * values[k];
  }
  return sums;
}

std::vector<double> SampledField::at(double t) const {
  std::vector<double> shared(time_terms_.size());
  std::ranges::transform(time_terms_, shared.begin(),
                         [t](const auto& term) { return term({}, t); });
  std::vector<double> values(points_);
  evaluate_all(
      {code_.data(), static_cast<int>(code_.size()), space_terms_.data(), points_, shared.data()},
      values.data());
  return values;
}

}  // namespace poreweave
