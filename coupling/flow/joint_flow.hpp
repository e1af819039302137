// Creeping flow in all windows, Darcy's flow in the meshes, and the pressures of the boundaries
// with a flow rate, solved as one symmetric system.
//
// The windows are one Stokes matrix, and all else is its Border. The border's values are the
// mortar's means, the boundaries' pressures, and the levels. A level is the pressure that a cluster
// of pores is measured from. It is an unknown wherever no boundary gives the cluster a pressure, so
// single precision only ever holds the differences within a cluster.
#pragma once

#include "coupling/flow/mesh_pressures.hpp"
#include "numerics/pore_flow/stokes_flow.hpp"

namespace poreweave {

/// Call `start`, and then `solve` once or more. It serves for as long as its subdomains do. All
/// ranks make each call together.
class JointFlow {
 public:
  /// `lattices` are by subdomain, and null for a mesh. Each must be a window with no body force.
  /// Throws InputError if a boundary with a flow rate has no path to one with a pressure.
  JointFlow(const FlowProblem& problem, const FlowSubdomains& subdomains,
            std::span<StokesFlow* const> lattices, const Mortar& mortar,
            const StokesEngineFactory& make_engine, CholeskyFactory factorise);

  /// Reads the conditions, and starts from the `last` flows, which are by subdomain and may be
  /// null. If only the conditions have changed since, `rescales` fits those flows to the new ones.
  void start(std::span<const SolvedFlow* const> last, const FlowPressures& pressures,
             bool rescales);
  /// Leaves each window's flow in its StokesFlow. `tolerance` is that of their velocities. Returns
  /// the mortar's means and the boundaries' pressures. Throws RunError.
  FlowPressures solve(double tolerance);

 private:
  struct Window {
    std::size_t subdomain = 0;
    StokesFlow* flow = nullptr;
    /// √(hᵈ/μ). Its unknowns are multiplied by this, so that all equations are in flow rates.
    double scale = 0;
    std::size_t first_equation = 0;
    std::vector<int> rows = {};          // in the whole matrix
    std::vector<Weights> faces = {};     // by condition: its pressure, on the mortar's means
    std::vector<int> level_values = {};  // by piece of a cluster: the border's value, or -1
    std::vector<double> levels = {};     // by piece, where a boundary gives the level
  };

  [[nodiscard]] bool is_given(const FaceCondition& condition) const;
  /// Gives each cluster that needs one the next of the `values`.
  void number_levels(Window& window, int& values) const;
  void add_links(const Window& window, BorderMatrix& border, StokesMatrix& matrix) const;
  void add_meshes(BorderMatrix& border);
  void pin_free_parts(BorderMatrix& border) const;
  void set_loads();
  /// The factor by which the flows into the border in a solution best match the loads.
  [[nodiscard]] double best_factor(std::span<const Quad<double>> rows,
                                   std::span<const double> border) const;

  const FlowProblem& problem_;
  const FlowSubdomains& subdomains_;
  MeshPressures meshes_;
  int mortar_nodes_;
  std::vector<Window> windows_;
  std::size_t rows_ = 0;                 // with the ghosts
  std::vector<Weight> face_velocities_;  // by link: the unknown, and the face's inward area
  std::optional<Border> border_;
  std::unique_ptr<StokesEngine> engine_;
  double datum_ = 0;  // the lowest given pressure, from which all others are measured
  StokesLoads loads_;
  std::vector<double> given_means_;  // see MeshPressures::Loads
};

}  // namespace poreweave
