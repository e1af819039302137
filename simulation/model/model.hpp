// The transport problem's subdomains, and their coupling.
#pragma once

#include <deque>

#include "core/problem/problem.hpp"
#include "core/run/state.hpp"
#include "coupling/geometry/layout_overlap.hpp"
#include "coupling/mortar/robin_exchange.hpp"
#include "coupling/schwarz/schwarz.hpp"
#include "simulation/compute_backend.hpp"
#include "simulation/model/mesh_fields.hpp"

namespace poreweave {

/// What one exchange took. Its errors are in units of the Robin exchange's tolerance.
struct ExchangeOutcome {
  int iterations = 0;      // the most Schwarz iterations, or the passes if those are more
  int passes = 0;          // of the windows; 0 without any
  double first_error = 0;  // after the first pass
  double last_error = 0;
};

/// Call `prepare` and then `couple` before any step or update. All ranks make each call together.
class Model {
 public:
  /// Builds and checks everything, but allocates no lattice and solves nothing. Throws InputError.
  Model(const Problem& problem, RunState& run, const ComputeBackend& backend, bool concurrent);
  Model(const Model&) = delete;
  Model& operator=(const Model&) = delete;

  [[nodiscard]] const Subdomains& subdomains() const { return subdomains_; }

  /// Describes a whole subdomain, whichever rank solves it.
  [[nodiscard]] Description description(std::size_t subdomain) const;

  /// Makes the subdomains' first states. Throws RunError.
  void prepare();
  /// Starts the Schwarz iteration and the Robin exchange from the subdomains' states.
  void couple();
  [[nodiscard]] std::vector<StoredFields> stored_fields() const;

  /// Makes the coupling read the subdomains again, after a field was set. The mappings stay.
  void read_fields();
  /// Updates the subdomains and maps their interfaces again, after the state's pores, its flow or
  /// its clock have changed. The coupling keeps its history.
  void update();
  /// By mesh, in the order of RunState::subdomains.
  [[nodiscard]] std::vector<KeptMeshFields> mesh_fields() const;
  /// After cells were switched: makes the meshes again, with the `fields` that they had before. The
  /// lattices keep their engines, and the coupling starts afresh.
  void update_layout(std::span<const KeptMeshFields> fields);

  // These need a coupled model.
  /// Takes exchange number `exchange` of the run. Throws RunError.
  ExchangeOutcome advance(long exchange, std::span<const SpeciesLimits> limits);
  [[nodiscard]] StoredHistory stored_history();
  [[nodiscard]] SteadyLinks steady_links(double t);
  /// The clock that the subdomains and the coupling were last made or updated for.
  [[nodiscard]] const Clock& clock() const { return data_->clock(); }
  [[nodiscard]] FixedPointMap& map() const { return *map_; }
  /// [probe][species], on the root rank.
  [[nodiscard]] std::vector<std::vector<double>> probes() const { return data_->probes(); }
  /// By probe: the pressure of a solved flow. It is NaN where solid has grown over the probe.
  [[nodiscard]] std::vector<double> probe_pressures() const;
  /// By probe: one of SubdomainState::derived. A lattice has a porosity of 1.
  [[nodiscard]] std::vector<double> probe_derived(const std::string& field) const;

 private:
  template <class Field>
  [[nodiscard]] std::vector<double> at_probes(const Field& field) const;
  void map_interfaces();
  void prepare_subdomains();
  void set_interface_terms(double t);
  /// The largest relative error of the Robin exchange, over its tolerance.
  [[nodiscard]] double exchange_error(std::span<const SpeciesLimits> limits) const;

  const Problem& problem_;
  RunState& run_;
  Layout layout_;
  std::deque<LayoutOverlap> overlaps_;  // by subdomain
  Subdomains subdomains_;

  bool concurrent_;
  std::vector<SamplePoint> probes_;
  // These depend on the geometry alone, and so outlast a new flow or a new clock.
  long mapped_geometry_ = -1;  // the RunState::geometry_updates that they were made at
  Mappings mappings_;
  std::optional<Mortar> mortar_;  // if there are windows

  std::unique_ptr<InterfaceData> data_;
  std::unique_ptr<RobinExchange> robin_;  // if there are windows
  std::unique_ptr<FixedPointMap> map_;
  std::unique_ptr<Schwarz> schwarz_;
};

}  // namespace poreweave
