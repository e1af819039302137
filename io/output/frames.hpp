// fields.pvd, its files, profiles.csv and the report's pictures, made by another thread while the
// run goes on. On several ranks the run waits for them.
#pragma once

#include <future>

#include "core/problem/problem.hpp"
#include "io/checkpoint/format.hpp"
#include "io/output/folder.hpp"
#include "io/output/vtk.hpp"

namespace poreweave {

/// An error of the other thread is thrown, as a RunError, by the next call.
class Frames {
 public:
  Frames(OutputFolder& folder, const Problem& problem, const RunState& run)
      : folder_(folder), problem_(problem), run_(run) {}

  /// Whether a frame is due after that many steps. One always is at the end.
  [[nodiscard]] bool due(long steps) const;

  /// Call it before the first `write`. A resumed run keeps the profiles up to its time.
  void open_profiles(std::optional<double> resumed_at);
  /// Waits for the last frame, takes snapshots of the fields, and starts to write them.
  void write(long steps, std::span<const std::unique_ptr<Subdomain>> subdomains);
  /// Does `work` on the other thread, once the last frame is written.
  void then(std::function<void()> work);
  /// Waits until the other thread has done all that it was given.
  void finish();

  /// The frames so far. It waits for the last frame's pictures, but not for its files.
  [[nodiscard]] FrameRecord& record();
  /// Writes fields.pvd from the record, so that after a resume it no longer lists later frames.
  void write_list();

 private:
  using Fields = std::vector<std::vector<std::vector<double>>>;  // [subdomain][species][unknown]

  template <class Work>
  void start(Work work);
  void add_pictures(double time, const Fields& fields);

  OutputFolder& folder_;
  const Problem& problem_;
  const RunState& run_;
  long updates_ = -1;  // the changes of pores and flow that the pieces and the raster have seen
  std::vector<VtkPiece> pieces_;
  std::optional<Raster> raster_;
  std::vector<Picture> flow_pictures_;
  FrameRecord record_;
  std::optional<OutputFile> profiles_;  // on the root rank
  std::future<void> pictured_;
  std::future<void> writing_;  // last, so that it is waited for before the rest is destroyed
};

}  // namespace poreweave
