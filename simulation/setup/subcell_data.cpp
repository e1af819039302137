#include "simulation/setup/subcell_data.hpp"

#include <fmt/format.h>

#include "core/expression/measured.hpp"
#include "core/expression/sampled_field.hpp"
#include "simulation/setup/cell_survey.hpp"

namespace poreweave {
namespace {

// What becomes of a narrow feature, as its warning says.
constexpr const char* spread = "its amount is kept, but is spread over the cell";
constexpr const char* averaged =
    "the cell takes its mean, which is right only for layers along the axes";
constexpr const char* missed = "it may be missed, or taken for a whole cell";

class DataSurvey {
 public:
  DataSurvey(const Problem& problem, SubdomainState& state, WarningLog& warnings)
      : problem_(problem), state_(state), warnings_(warnings) {}

  void survey_species(std::size_t s) {
    const Species& species = problem_.species[s];
    const CellSurvey cells(state_);
    cells.require_cover(species.source);
    // A mesh's node on a jump would take one side's value for both.
    state_.subcell[s].initial = CellSurvey(state_, !state_.resolves_pores)
                                    .subdivisions(std::array{species.initial.frozen_at(0)});
    warn(cells, species.initial.frozen_at(0), spread);
    state_.subcell[s].source = cells.subdivisions(warn_of_parts(cells, species.source, spread));
    if (state_.resolves_pores) {
      warn(cells, species.diffusivity.frozen_at(0), missed);
    } else {
      average_conductivity(cells, species.diffusivity, state_.mesh()->material.mean_diffusivity[s]);
    }
    for (int index = 0; index < std::ssize(problem_.boundaries); ++index) {
      const Boundary& boundary = problem_.boundaries[index];
      if (boundary.values.empty() || !boundary.values[s].varies_in_space()) continue;
      const bool integrated =
          !state_.resolves_pores && (boundary.type == BoundaryType::flux ||
                                     (boundary.type != BoundaryType::value && !problem_.flow));
      const CellSurvey near = beside(index);
      const auto parts = warn_of_parts(near, boundary.values[s], integrated ? spread : missed);
      if (integrated) state_.subcell[s].boundaries[index] = near.subdivisions(parts);
    }
  }

  void survey_material() {
    Material& material = state_.mesh()->material;
    const Mesh& mesh = state_.region->mesh();
    for (std::size_t group = 0; group < material.porosity.size(); ++group) {
      const CellSurvey cells(state_, false, [&](std::size_t cell) {
        return std::cmp_equal(mesh.cells[cell].group, group);
      });
      for (const auto& [cell, mean] : means(cells, material.porosity[group]))
        material.mean_porosity.set(cell, mean.arithmetic);
      by_axis(cells, material.formation_factor, group, true, material.mean_formation_factor);
      if (problem_.flow)
        by_axis(cells, material.permeability, group, false, material.mean_permeability);
    }
  }

  /// Rate laws act wherever there is fluid, so the gridded data that they read must cover all
  /// nodes.
  void survey_laws() const {
    const std::vector<Instruction>& code = problem_.mechanism.code();
    if (std::ranges::count(code, Op::field, &Instruction::op) == 0) return;
    const Mesh& mesh = state_.region->mesh();
    const std::string origin = state_.origin + ": a rate law";
    for (const int node : mesh.cell_nodes) require_cover(code, mesh.nodes[node], origin);
  }

  void survey_solid(const Expression& solid) {
    warn(CellSurvey(state_), Expression::apply(Op::unequal, {solid, 0}), missed, Extremes::maxima);
  }

 private:
  void warn(const CellSurvey& cells, const Expression& field, const char* outcome,
            Extremes sought = Extremes::both) {
    const std::optional<Point> at = cells.narrow_feature(field, 1, sought);
    if (!at) return;
    warnings_.add(field.origin(),
                  {fmt::format("it has a feature narrower than a cell of \"{}\"", state_.name),
                   fmt::format(", near {}; {}. Use finer cells there", to_string(*at), outcome)});
  }

  /// Warns of narrow features in the field's parts that do not depend on time, and returns those
  /// parts. A feature that moves is looked for only at the middle of the run.
  std::vector<Expression> warn_of_parts(const CellSurvey& cells, const Expression& field,
                                        const char* outcome) {
    const SampledField sampled(field, {});
    for (const Expression& part : sampled.space_parts())
      warn(cells, Expression(part.code(), field.origin()), outcome);
    if (field.varies_in_time()) warn(cells, field.frozen_at(problem_.end / 2), missed);
    return sampled.space_parts();
  }

  /// A survey of the cells that touch a boundary.
  [[nodiscard]] CellSurvey beside(int boundary) const {
    if (state_.resolves_pores) return CellSurvey(state_).on_side(boundary);
    constexpr double parallel = 0.999;  // the cosine of 2.6°: normals this close face the same way
    const Region& region = *state_.region;
    std::vector<bool> chosen(region.mesh().cells.size());
    for (const Facet& facet : region.facets()) {
      const bool on_side = boundary < 2 * problem_.dimension &&
                           dot(region.pieces(facet)[0].normal, side_normal(boundary)) > parallel;
      if (on_side ||
          std::ranges::count(region.mesh().names_of(facet), problem_.boundaries[boundary].name) > 0)
        chosen[facet.cell] = true;
    }
    return CellSurvey(state_, false, [chosen](std::size_t cell) { return chosen[cell]; });
  }

  /// The field's means over the cells that it must be subdivided in. One that depends on t has
  /// none.
  std::map<std::size_t, CellMean> means(const CellSurvey& cells, const Expression& field) {
    cells.require_cover(field);
    warn(cells, field.frozen_at(0), field.varies_in_time() ? missed : averaged);
    std::map<std::size_t, CellMean> all;
    if (field.varies_in_time()) return all;
    for (const auto& [cell, parts] : cells.subdivisions({&field, 1})) {
      const CellMean mean = mean_over(field, parts);
      // A value out of range is reported where the matrices are assembled.
      if (std::isfinite(mean.arithmetic) && mean.arithmetic > 0 &&
          std::ranges::min(mean.conducting) >= 0)
        all[cell] = mean;
    }
    return all;
  }

  void average_conductivity(const CellSurvey& cells, const Expression& field,
                            std::array<CellMeans, 3>& into) {
    for (const auto& [cell, mean] : means(cells, field)) {
      for (int axis = 0; axis < problem_.dimension; ++axis)
        into[axis].set(cell, mean.conducting[axis]);
    }
  }

  /// Sets the means of a property that differs by axis. One that `resists`, as a formation factor
  /// does, is averaged as its inverse.
  void by_axis(const CellSurvey& cells, const std::array<GroupField, 3>& fields, std::size_t group,
               bool resists, std::array<CellMeans, 3>& into) {
    std::map<std::size_t, CellMean> found;
    for (int axis = 0; axis < problem_.dimension && group < fields[axis].size(); ++axis) {
      const Expression& field = fields[axis][group];
      if (axis == 0 || field != fields[axis - 1][group])
        found = means(cells, resists ? 1 / field : field);
      for (const auto& [cell, mean] : found)
        into[axis].set(cell, resists ? 1 / mean.conducting[axis] : mean.conducting[axis]);
    }
  }

  const Problem& problem_;
  SubdomainState& state_;
  WarningLog& warnings_;
};

}  // namespace

void survey_data(const Problem& problem, RunState& run) {
  for (MeshState& mesh : run.subdomains.meshes())
    mesh.material.mean_diffusivity.resize(problem.species.size());
  for (SubdomainState& state : run.subdomains) {
    state.subcell.resize(problem.species.size());
    DataSurvey survey(problem, state, run.warnings);
    for (std::size_t s = 0; s < problem.species.size(); ++s) survey.survey_species(s);
    survey.survey_laws();
    state.resolves_pores ? survey.survey_solid(state.lattice()->settings->pores.solid)
                         : survey.survey_material();
  }
}

}  // namespace poreweave
