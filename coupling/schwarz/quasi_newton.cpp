#include "coupling/schwarz/quasi_newton.hpp"

#include <Eigen/Core>

#include "core/assert.hpp"

namespace poreweave {
namespace {

constexpr std::size_t kept_columns = 120;
constexpr int patience = 6;         // iterations without progress before old columns are blamed
constexpr double dependent = 1e-4;  // a smaller new part would magnify the column's noise

auto view(std::vector<double>& values) {
  return Eigen::VectorXd::Map(values.data(), std::ssize(values));
}

/// By column: the dot product of its residual with `residual`, over all ranks.
std::vector<double> parts_of(std::vector<double>& residual, std::vector<Secant>& columns) {
  std::vector<double> parts;
  for (Secant& column : columns) parts.push_back(view(column.residual).dot(view(residual)));
  ranks::sum_in_place(parts);
  return parts;
}

}  // namespace

void QuasiNewton::begin_step(bool same_response) {
  if (!same_response) columns_ = prior_ = {};
  if (columns_.size() > kept_columns) columns_.resize(kept_columns / 2);  // the first matter most
  same_response_ = same_response;
  inherited_ = !columns_.empty() || !prior_.empty();
  last_.reset();
  least_residual_ = HUGE_VAL;
  stalled_ = 0;
}

void QuasiNewton::learn(Secant change, double noise) {
  auto residual = view(change.residual);
  auto mapped = view(change.mapped);
  const double length = ranks::norm(residual.stableNorm());
  const double floor = noise * std::sqrt(static_cast<double>(ranks::sum(residual.size())));
  if (!(length > floor)) return;
  residual /= length;
  mapped /= length;
  std::vector<double> parts(columns_.size());
  for (int pass = 0; pass < 2; ++pass) {  // twice is enough for Gram-Schmidt
    const std::vector<double> found = parts_of(change.residual, columns_);
    for (std::size_t k = 0; k < columns_.size(); ++k) {
      const double part = found[k];
      residual -= part * view(columns_[k].residual);
      mapped -= part * view(columns_[k].mapped);
      parts[k] += part;
    }
  }
  const double novel = ranks::norm(residual.norm());
  if (novel > std::max(dependent, floor / length)) {
    residual /= novel;
    mapped /= novel;
    columns_.push_back(std::move(change));
  } else {  // the secant has no new direction, so it corrects the old columns (Broyden's update)
    for (std::size_t k = 0; k < columns_.size(); ++k) view(columns_[k].mapped) += parts[k] * mapped;
  }
}

std::vector<double> QuasiNewton::improve(std::span<const double> x, std::span<const double> mapped,
                                         double noise) {
  PW_ASSERT(x.size() == mapped.size());
  Secant now{{mapped.begin(), mapped.end()}, {mapped.begin(), mapped.end()}};
  view(now.residual) -= Eigen::VectorXd::Map(x.data(), std::ssize(x));
  const double size = ranks::norm(view(now.residual).stableNorm());
  constexpr double progress = 0.9;  // a residual must fall below this share of the least so far
  stalled_ = size < progress * least_residual_ ? 0 : stalled_ + 1;
  least_residual_ = std::min(least_residual_, size);
  // Restart if the iteration stalls. Columns from earlier steps are suspected first, but a
  // nonlinear map also outdates those of this step.
  if (inherited_ ? stalled_ >= patience : !same_response_ && stalled_ >= 2 * patience) {
    columns_ = prior_ = {};
    inherited_ = false;
    stalled_ = 0;
    least_residual_ = size;
  }
  if (last_) {
    view(last_->residual) -= view(now.residual);
    view(last_->mapped) -= view(now.mapped);
    learn(std::move(*last_), noise);
  }
  std::vector<double> better = now.mapped;
  const std::vector<double> parts = parts_of(now.residual, columns_);
  for (std::size_t k = 0; k < parts.size(); ++k)
    view(better) -= parts[k] * view(columns_[k].mapped);
  if (!prior_.empty()) {
    std::vector<double> rest = now.residual;
    for (std::size_t k = 0; k < parts.size(); ++k)
      view(rest) -= parts[k] * view(columns_[k].residual);
    const std::vector<double> old_parts = parts_of(rest, prior_);
    for (std::size_t k = 0; k < old_parts.size(); ++k)
      view(better) -= old_parts[k] * view(prior_[k].mapped);
  }
  last_ = std::move(now);
  return better;
}

}  // namespace poreweave
