#include "io/output/profiles.hpp"

#include <fmt/format.h>
#include <sstream>

#include "core/tolerances.hpp"
#include "io/text.hpp"

namespace poreweave {
namespace {

constexpr int profile_slices = 64;

/// By unknown: the box between the centres of the cells round it, and out to it on a boundary.
std::vector<Box> spaces_round(const DisplayCells& cells, std::size_t unknowns) {
  std::vector<Box> spaces(unknowns);
  std::vector<int> points(unknowns, -1);  // the first of its periodic images
  for (int point = 0; const int unknown : cells.unknowns) {
    if (points[unknown] < 0) points[unknown] = point;
    ++point;
  }
  std::size_t first = 0;
  for (const CellType type : cells.types) {
    const auto corners =
        std::span(cells.nodes).subspan(first, reference_cell(type).vertices.size());
    first += corners.size();
    Box cell;
    for (const int corner : corners) cell.include(cells.points[corner]);
    for (const int corner : corners) {
      if (points[cells.unknowns[corner]] != corner) continue;
      spaces[cells.unknowns[corner]].include(cell.centre());
      spaces[cells.unknowns[corner]].include(cells.points[corner]);
    }
  }
  return spaces;
}

/// The file's heading, and then its rows frame by frame.
std::vector<std::string> profile_frames(const std::string& text) {
  std::vector<std::string> frames;
  std::istringstream lines(text);
  std::string time;
  // A last line without its end was cut short.
  for (std::string line; std::getline(lines, line) && !lines.eof();) {
    const std::string own = line.substr(0, line.find(','));
    if (std::exchange(time, own) != own) frames.emplace_back();
    frames.back() += line + '\n';
  }
  return frames;
}

}  // namespace

Slices::Slices(const RunState& run, std::span<const std::unique_ptr<Subdomain>> subdomains)
    : bounds_(bounds_of(run.subdomains)),
      dimension_(run.subdomains[0].region->mesh().dimension),
      volume_(run.volume.value_or(bounds_.volume(dimension_))) {
  for (std::size_t k = 0; k < subdomains.size(); ++k) {
    const FieldView& fields = subdomains[k]->fields();
    Water& water = waters_.emplace_back(Water{fields.volumes()});
    if (const MeshState* mesh = run.subdomains[k].mesh()) {
      const Material::Waters mean = mesh->material.mean_waters(mesh->region->mesh());
      water.with_immobile = mean.total() / mean.mobile;
      water.cells = spaces_round(fields.display_cells(), water.volumes.size());
    } else {
      water.topology = run.subdomains[k].lattice()->topology();
    }
  }
}

void Slices::add(const Water& water, std::span<const double> values, int axis,
                 std::span<double> sums) const {
  const auto amount_at = [&](std::size_t unknown) {
    return water.with_immobile * water.volumes[unknown] * (values.empty() ? 1 : values[unknown]);
  };
  const auto spread = [&](double amount, const Box& over) {
    const double pitch = bounds_.size()[axis] / profile_slices;
    const double from = (over.min[axis] - bounds_.min[axis]) / pitch;
    const double to = (over.max[axis] - bounds_.min[axis]) / pitch;
    for (int k = std::max(0, static_cast<int>(from)); k < std::min<double>(to, profile_slices); ++k)
      sums[k] += amount * (std::min(to, k + 1.0) - std::max<double>(from, k)) / (to - from);
  };
  for (std::size_t unknown = 0; unknown < water.cells.size(); ++unknown)
    spread(amount_at(unknown), water.cells[unknown]);
  if (!water.topology) return;
  std::vector<double> layers(water.topology->size()[axis]);
  water.topology->for_each_node(
      [&](int node, const Index3& site) { layers[site[axis]] += amount_at(node); });
  Index3 site{};
  for (; site[axis] < std::ssize(layers); ++site[axis])
    spread(layers[site[axis]], water.topology->grid().cell(site));
}

std::string Slices::rows(double time, std::size_t species,
                         std::span<const std::vector<std::vector<double>>> fields) const {
  std::string text;
  for (int axis = 0; axis < dimension_; ++axis) {
    std::vector<double> sums((1 + species) * profile_slices);  // the water, and then the species
    for (std::size_t k = 0; k < waters_.size(); ++k) {
      for (std::size_t s = 0; s <= species; ++s)
        add(waters_[k], s > 0 ? fields[k][s - 1] : std::span<const double>{}, axis,
            std::span(sums).subspan(s * profile_slices, profile_slices));
    }
    ranks::sum_in_place(sums);
    for (int slice = 0; slice < profile_slices; ++slice) {
      text += fmt::format(
          "{:.15g},{},{:.9g},{:.9g}", time, "xyz"[axis],
          std::lerp(bounds_.min[axis], bounds_.max[axis], (slice + 0.5) / profile_slices),
          sums[slice] * profile_slices / volume_);
      for (std::size_t s = 1; s <= species; ++s)
        text += sums[slice] > 0
                    ? fmt::format(",{:.9g}", sums[s * profile_slices + slice] / sums[slice])
                    : ",";
      text += '\n';
    }
  }
  return text;
}

std::string profiles_heading(const Problem& problem) {
  std::string text = "time,axis,position,porosity";
  for (const Species& species : problem.species)
    text += ',' + csv_cell("concentration." + species.name);
  return text + '\n';
}

std::string profiles_until(const std::string& text, double time) {
  std::string kept;
  for (const std::string& frame : profile_frames(text)) {
    // The heading reads as the time 0.
    if (std::strtod(frame.c_str(), nullptr) <= time * (1 + rounding_margin)) kept += frame;
  }
  return kept;
}

std::string few_profiles(const std::string& text, std::size_t frames) {
  const std::vector<std::string> all = profile_frames(text);
  if (all.size() <= frames + 1) return text;
  std::string kept = all[0];
  for (std::size_t k = 0; k < frames; ++k) kept += all[1 + k * (all.size() - 2) / (frames - 1)];
  return kept;
}

}  // namespace poreweave
