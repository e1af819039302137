// fields.pvd, its files and the report's pictures, made by another thread while the run goes on.
// On several ranks the run waits for them.
#pragma once

#include <future>

#include "io/output/folder.hpp"
#include "io/output/vtk.hpp"
#include "io/report/pictures.hpp"

namespace poreweave {

/// An error of the other thread is thrown, as a RunError, by the next call.
class Frames {
 public:
  Frames(OutputFolder& folder, const Problem& problem, const RunState& run)
      : folder_(folder), problem_(problem), run_(run) {}

  [[nodiscard]] bool due(long steps) const;
  /// `builds` changes whenever the subdomains do.
  void take(long steps, std::span<const std::unique_ptr<Subdomain>> subdomains, long builds);
  /// Does `work` on the other thread, once the last frame is written.
  void then(std::function<void()> work);
  void finish();

  /// It need not wait for the last frame's files. Restoring drops all later frames from the list.
  void serialize(Archive& archive);
  [[nodiscard]] const ReportPictures& report_pictures() const { return report_pictures_; }

 private:
  using Fields = std::vector<std::vector<std::vector<double>>>;  // [subdomain][species][unknown]

  template <class Work>
  void start(Work work);
  void add_pictures(double time, const Fields& fields);
  void write_list();

  OutputFolder& folder_;
  const Problem& problem_;
  const RunState& run_;
  long builds_ = -1;
  std::vector<VtkPiece> pieces_;
  std::optional<Raster> raster_;
  std::vector<Picture> flow_pictures_;
  std::string listing_;
  int count_ = 0;
  ReportPictures report_pictures_;
  std::future<void> pictured_;
  std::future<void> writing_;  // last, so that it is waited for before the rest is destroyed
};

}  // namespace poreweave
