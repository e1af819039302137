// report.html: one file that needs no network. Its data are JSON, which its script lays out as
// text.
#pragma once

#include "core/problem/problem.hpp"
#include "io/report/pictures.hpp"

namespace poreweave {

/// `summary` and `history` are the texts of summary.json and history.csv.
std::string run_report(const Problem& problem, const RunState& run, const std::string& summary,
                       const std::string& history, const std::string& profiles,
                       const ReportPictures& report_pictures);

struct PorePictures {
  Picture slices;
  std::vector<std::uint8_t> stack;  // in 3D: a bit for each of its voxels, set in the solid
};

/// All ranks call this together.
PorePictures pore_pictures(const Grid& grid);
std::string upscale_report(const Grid& grid, const PorePictures& pictures,
                           const std::string& summary);

}  // namespace poreweave
