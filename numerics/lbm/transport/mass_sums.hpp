// One species' terms of the mass balance over a coupling step, summed where the lattice is.
#pragma once

#include <numeric>

#include "numerics/lbm/backend.hpp"
#include "numerics/lbm/transport/engine.hpp"

namespace poreweave {

template <LatticeBackend Backend, class Real>
class MassSums {
 public:
  /// `weights` are BoundaryFaces::weights, in the back end's memory, as is `sorbed`, which may be
  /// null.
  MassSums(Backend& backend, const LatticePlan& plan, std::size_t species, const double* weights,
           const double* sorbed)
      : backend_(backend),
        nodes_(plan.topology.nodes()),
        weights_(weights),
        sorbed_(sorbed),
        patches_(plan.boundary_faces.outer.size()),
        sums_(backend.template buffer<Totals>(patch_sums + patches_)) {
    const Expression& source = plan.coefficients.species[species].source;
    source_varies_ = source.varies_in_time() || plan.has_reaction_source(species);
    const auto& sorption = plan.coefficients.species[species].sorption;
    if (source_varies_ || (sorption && !sorption->decayed.is_zero()) ||
        (plan.reacts(species) && plan.mechanism.in_fluid()))
      produced_ = backend.template array<double>(nodes_);
    if (source_varies_ || source.is_zero()) return;
    std::vector<double> values = source.at(plan.topology.positions(), 0);
    for (const auto& [node, sample] : plan.coefficients.species[species].source_samples)
      values[node] = sample.factor * source(sample.at);
    steady_production_ =
        plan.coefficients.substeps *
        std::inner_product(values.begin(), values.end(), plan.boundary_faces.weights.begin(), 0.0);
  }

  /// By node: what the sources have added in this step. Reactions and decay add to it too.
  [[nodiscard]] double* produced() const { return produced_.data(); }
  /// For the boundary conditions: what each outer patch has let in.
  [[nodiscard]] Totals* patches() const { return sums_.device() + patch_sums; }

  void clear() { backend_.zero(produced_.data(), produced_.size()); }
  void begin_step(const LatticeView<Real>& lattice) {
    clear();
    add_source(lattice, 0.5);
  }

  /// Adds one time's source by the trapezoidal rule, so `weight` is a half at either end of the
  /// step. A ReactPass adds the sources that it makes.
  void add_source(const LatticeView<Real>& lattice, double weight) {
    backend_.for_each(source_varies_ ? nodes_ : 0,
                      AccumulatePass<Real>{lattice.source.values, weight, produced_.data()});
  }

  void reduce(const Stencil* stencil, const LatticeView<Real>& lattice) {
    if (produced_.size() > 0)
      backend_.reduce(nodes_, WeightedTotals{produced_.data(), weights_},
                      sums_.device() + source_sum);
    backend_.reduce((nodes_ + Backend::lanes - 1) / Backend::lanes,
                    NodeTotals<Real, Backend::lanes>{stencil, lattice, weights_, nodes_},
                    sums_.device() + field_sum);
    if (sorbed_ != nullptr)
      backend_.reduce(nodes_, WeightedTotals{sorbed_, weights_}, sums_.device() + sorbed_sum);
    backend_.to_host(sums_);
  }

  /// Reads the sums, once the queue is empty. Unless the lattice has `stepped`, a steady source has
  /// produced nothing.
  void read(bool stepped, EngineOutput& output) const {
    const Totals* sums = sums_.host();
    for (std::size_t k = 0; k < patches_; ++k) output.gained.push_back(sums[patch_sums + k].mass);
    output.produced = sums[source_sum].mass + (stepped ? steady_production_ : 0);
    output.totals = sums[field_sum];
    if (sorbed_ != nullptr) output.sorbed = sums[sorbed_sum];
  }

 private:
  static constexpr int source_sum = 0;
  static constexpr int field_sum = 1;
  static constexpr int sorbed_sum = 2;
  static constexpr int patch_sums = 3;

  Backend& backend_;
  std::size_t nodes_;
  const double* weights_;
  const double* sorbed_;
  std::size_t patches_;
  typename Backend::template Buffer<Totals> sums_;
  typename Backend::template Array<double> produced_;  // empty if all sources are steady
  bool source_varies_ = false;
  double steady_production_ = 0;
};

}  // namespace poreweave
