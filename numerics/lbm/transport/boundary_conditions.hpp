// What a lattice does at its boundaries and its flux interface in each substep, for a Stepper.
#pragma once

#include "core/assert.hpp"
#include "numerics/lbm/transport/engine.hpp"
#include "numerics/lbm/transport/field_store.hpp"

namespace poreweave {

template <class Backend, class Real>
class BoundaryConditions {
 public:
  template <class T>
  using Array = typename Backend::template Array<T>;
  template <class T>
  using Buffer = typename Backend::template Buffer<T>;

  /// One species' boundary data, and its sums over a coupling step.
  struct State {
    Array<Real> outer_data;
    Array<Real> robin_outflow;  // Q⁻ + G
    Array<double> gained;
    Array<double> sent;            // by interface link, between a departure and its arrival
    Buffer<double> input;          // as in EngineInput
    Buffer<double> output;         // carried, moment, donors
    const Real* bounds = nullptr;  // see PenaltyPass
  };

  /// The passes run in this order, so that the tally reads the links before the others change any.
  struct Passes {
    TallyPass<Real> tally;
    BoundaryPass<Real> boundary;
    PenaltyPass<Real> penalty;
  };

  BoundaryConditions(Backend& backend, const LatticePlan& plan, FieldStore<Backend, Real>& fields,
                     const Stencil* stencil)
      : backend_(backend),
        plan_(plan),
        boundary_faces_(plan.boundary_faces),
        fields_(fields),
        stencil_(stencil),
        nodes_(backend.boundary_list(boundary_faces_.nodes)),
        faces_(backend.array_of(boundary_faces_.faces)),
        outer_areas_(backend.array_of(boundary_faces_.outer_areas)),
        interface_links_(backend.array_of(boundary_faces_.interface_links)),
        donors_(backend.array_of(plan.donors)) {
    std::vector<double> ratios;
    for (const InterfaceLink& link : boundary_faces_.interface_links)
      ratios.push_back(boundary_faces_.weights[link.node] /
                       boundary_faces_.interface_weights[ratios.size()]);
    link_ratios_ = backend.array_of(ratios);
    const LatticeCoefficients& given = plan.coefficients;
    if (given.flow) {
      outflow_ = backend.template unset_array<Real>(given.outflow.size());
      intake_ = backend.template unset_array<Real>(given.intake.size());
      write_flow();
    } else {
      outflow_ = backend.template array<Real>(outer_areas_.size());
      add_outer_fields(given.outflow_speed, outflow_.data(), false);
    }
  }

  State make_state(std::size_t species, const Real* bounds) {
    const SpeciesCoefficients& own = plan_.coefficients.species[species];
    State state{backend_.template array<Real>(outer_areas_.size()),
                backend_.template unset_array<Real>(own.conductances.size()),
                backend_.template array<double>(outer_areas_.size()),
                backend_.template array<double>(interface_links_.size()),
                backend_.template buffer<double>(2 * boundary_faces_.interface_faces() +
                                                 interface_links_.size()),
                backend_.template buffer<double>(2 * carriers() + donors_.size()),
                bounds};
    add_outer_fields(own.outer_data, state.outer_data.data(), true);
    write_flow(state, species);
    return state;
  }

  // These two write the plan's present flow over the last. The first writes the speeds that all
  // species share, and the second one species' Robin coefficients.
  void write_flow() {
    write(plan_.coefficients.outflow, outflow_);
    write(plan_.coefficients.intake, intake_);
  }
  void write_flow(State& state, std::size_t species) {
    std::vector<double> outflow = plan_.coefficients.species[species].conductances;
    for (std::size_t k = 0; k < outflow.size(); ++k)
      outflow[k] += std::max(0.0, -plan_.coefficients.robin_speeds[k]);
    write(outflow, state.robin_outflow);
  }

  [[nodiscard]] EngineInput input(const State& state) const {
    double* host = state.input.host();
    const std::size_t faces = boundary_faces_.interface_faces();
    return {{host, faces}, {host + faces, faces}, {host + 2 * faces, interface_links_.size()}};
  }

  [[nodiscard]] EngineOutput output(const State& state) const {
    const double* host = state.output.host();
    return {{host + 2 * carriers(), donors_.size()},
            {host, carriers()},
            {host + carriers(), carriers()}};
  }

  void begin_step(State& state) {
    backend_.to_device(state.input);
    clear_sums(state);
  }
  void clear_sums(State& state) {
    backend_.zero(state.output.device(), 2 * carriers());
    backend_.zero(state.gained.data(), state.gained.size());
  }

  /// `lattice` is as it is after the substep's sweep.
  [[nodiscard]] Passes passes(const State& state, const LatticeView<Real>& lattice, int substep,
                              Phase phase) const {
    const int substeps = plan_.coefficients.substeps;
    const double middle = (substep + 0.5) / substeps;
    const std::size_t faces = boundary_faces_.interface_faces();
    const double* input = state.input.device();
    double* carried = state.output.device();
    const FaceData<Real> data{static_cast<std::uint32_t>(faces),
                              input,
                              input + faces,
                              on_faces() ? (substep + 1.0) / substeps : middle,
                              middle,
                              state.outer_data.data(),
                              outflow_.data(),
                              intake_.size() > 0 ? intake_.data() : nullptr,
                              state.gained.data(),
                              plan_.is_window ? state.robin_outflow.data() : nullptr,
                              plan_.is_window ? carried : nullptr};
    const BoundaryScheme scheme = plan_.settings.boundary_scheme;
    return {{stencil_, lattice.populations, interface_links_.data(), state.sent.data(), carried,
             carried + interface_links_.size(), 2 * middle - 1, phase},
            {stencil_, lattice, nodes_.data(), faces_.data(), data, on_faces(),
             scheme == BoundaryScheme::weights, scheme == BoundaryScheme::bounce_back, phase,
             lattice.limiter.bounds},
            {stencil_, lattice, interface_links_.data(), input + 2 * faces, state.bounds,
             link_ratios_.data(), carried}};
  }

  void complete(const State& state, const LatticeView<Real>& lattice, int substep, Phase phase) {
    const Passes all = passes(state, lattice, substep, phase);
    backend_.for_each(interface_links_.size(), all.tally);
    backend_.for_each(nodes_.size(), all.boundary);
    backend_.for_each(plan_.has_penalty ? interface_links_.size() : 0, all.penalty);
  }

  /// Runs the same passes at once on this thread, for ranges of the boundary nodes and the
  /// interface links.
  template <class Range>
  [[gnu::flatten]] void complete(const State& state, const LatticeView<Real>& lattice, int substep,
                                 Phase phase, Range nodes, Range links) const {
    const Passes all = passes(state, lattice, substep, phase);
    for (std::size_t k = links.first; k < links.last; ++k) all.tally(k);
    for (std::size_t k = nodes.first; k < nodes.last && (on_faces() || phase != Phase::departure);
         ++k)
      all.boundary(k);
    for (std::size_t k = links.first;
         k < links.last && plan_.has_penalty && phase != Phase::departure; ++k)
      all.penalty(k);
  }

  /// Sends the donors' values and the interface's tallies to the host, and sums into `sums` what
  /// each outer patch has let in.
  void report(State& state, const LatticeView<Real>& lattice, Totals* sums) {
    backend_.for_each(donors_.size(), GatherPass<Real>{stencil_, lattice, donors_.data(),
                                                       state.output.device() + 2 * carriers()});
    backend_.to_host(state.output);
    for (const OuterPatch& patch : boundary_faces_.outer) {
      if (patch.is_open)
        backend_.reduce(
            patch.surface.size(),
            WeightedTotals{state.gained.data() + patch.first, outer_areas_.data() + patch.first},
            sums);
      ++sums;
    }
  }

 private:
  void write(std::span<const double> values, Array<Real>& to) {
    PW_ASSERT(values.size() <= to.size());
    backend_.write(std::span<const Real>(std::vector<Real>(values.begin(), values.end())),
                   to.data());
  }

  [[nodiscard]] bool on_faces() const { return !plan_.topology.grid().voxels; }

  /// The number of interface links, or in a window, which has none, of Robin faces.
  [[nodiscard]] std::size_t carriers() const {
    return interface_links_.size() + boundary_faces_.coupling_mesh.robin_faces.size();
  }

  /// Fluxes, and values between two nodes, belong to the middle of a substep.
  void add_outer_fields(std::span<const Expression> by_patch, Real* target, bool may_be_value) {
    for (std::size_t k = 0; k < by_patch.size(); ++k) {
      const OuterPatch& patch = boundary_faces_.outer[k];
      const bool on_node = may_be_value && on_faces() && plan_.coefficients.takes_value[k];
      if (patch.is_open)
        fields_.add(by_patch[k], patch.points(), target + patch.first, on_node ? 0 : 0.5);
    }
  }

  Backend& backend_;
  const LatticePlan& plan_;
  const BoundaryFaces& boundary_faces_;
  FieldStore<Backend, Real>& fields_;
  const Stencil* stencil_;
  Array<BoundaryNode> nodes_;
  Array<OpenFace> faces_;
  Array<double> outer_areas_;
  Array<InterfaceLink> interface_links_;
  Array<std::uint32_t> donors_;
  Array<double> link_ratios_;
  Array<Real> outflow_;
  Array<Real> intake_;
};

}  // namespace poreweave
