#include "io/output/frames.hpp"

#include <fmt/format.h>

#include "core/trace.hpp"
#include "io/files.hpp"
#include "io/text.hpp"

namespace poreweave {
namespace {

/// Safe on any file system, and different for each subdomain.
std::string file_stem(std::size_t index, std::string name) {
  name.resize(std::min<std::size_t>(name.size(), 40));
  std::ranges::replace_if(
      name, [](unsigned char letter) { return std::isalnum(letter) == 0; }, '_');
  return fmt::format("{}_{}", index, name);
}

}  // namespace

Frames::Frames(std::filesystem::path folder, const Problem& problem,
               std::span<const std::unique_ptr<Subdomain>> subdomains)
    : folder_(std::move(folder)), problem_(problem), subdomains_(subdomains) {
  if (!problem.output.fields) return;
  std::filesystem::create_directories(folder_ / "fields");
  for (std::size_t k = 0; k < subdomains.size(); ++k)
    pieces_.emplace_back(problem.subdomains[k], *subdomains[k]);
}

bool Frames::due(long steps) const {
  const auto passed = [&](long count) {
    return std::floor(problem_.time(static_cast<double>(count) + 1e-6) / problem_.output.every);
  };
  return problem_.output.fields &&
         (steps == 0 || steps == problem_.steps || passed(steps) > passed(steps - 1));
}

void Frames::offer(long steps) {
  if (!due(steps)) return;
  const TraceRange range("take frame");
  finish();
  std::vector<Snapshot> snapshots;
  for (const auto& subdomain : subdomains_) {
    for (std::size_t s = 0; s < problem_.species.size(); ++s)
      snapshots.push_back(subdomain->snapshot(s));
  }
  writing_ = std::async(std::launch::async, &Frames::write, this,
                        problem_.time(static_cast<double>(steps)), std::move(snapshots));
}

void Frames::finish() {
  if (writing_.valid()) writing_.get();
}

void Frames::write(double time, const std::vector<Snapshot>& snapshots) {
  const TraceRange range("write frame");
  auto next = snapshots.begin();
  for (std::size_t k = 0; k < pieces_.size(); ++k) {
    std::vector<std::vector<double>> fields(problem_.species.size());
    for (std::vector<double>& field : fields) field = (*next++)();
    const std::string& name = problem_.subdomains[k].name;
    const std::string file =
        fmt::format("fields/{}_{:04}.{}", file_stem(k, name), count_, pieces_[k].extension());
    replace_file(folder_ / file, pieces_[k].text(problem_.species, fields));
    listing_ += fmt::format("<DataSet timestep=\"{:.15g}\" part=\"{}\" name=\"{}\" file=\"{}\"/>\n",
                            time, k, xml_escaped(name), file);
  }
  ++count_;
  replace_file(folder_ / "fields.pvd",
               fmt::format("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<VTKFile "
                           "type=\"Collection\" version=\"1.0\">\n"
                           "<Collection>\n{}</Collection>\n</VTKFile>\n",
                           listing_));
}

}  // namespace poreweave
