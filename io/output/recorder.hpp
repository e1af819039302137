// The files of a run, and the order of writing that keeps them whole whenever it is stopped.
//
// All ranks make the same calls, in this order:
//   a new run        require_nothing_lost, start
//   a resumed run    checkpoint, output_state, (the checkpoint is read), resume
//   after each step  add_row; then, if they are due, write_frame before save_checkpoint
//   at the end       finish, write_summary, write_report
// `write_summary` may also come at any time after `start` or `resume`. After a failure, the root
// rank may call it and `write_report` alone.
#pragma once

#include "core/stopwatch.hpp"
#include "io/output/frames.hpp"
#include "io/output/history.hpp"

namespace poreweave {

class Recorder {
 public:
  static constexpr const char* checkpoint_name = "checkpoint.bin";

  /// The seconds between checkpoints. With the step under way, a kill loses about ten minutes.
  static constexpr double checkpoint_interval = 540;

  /// Either writes the checkpoint's draft for that path and returns an empty function, or returns a
  /// function that will write it on the frames' thread.
  using DraftCheckpoint =
      std::function<std::function<void()>(const std::filesystem::path&, OutputState&)>;

  /// Makes and locks the folder, but changes no results in it yet. Throws InputError.
  Recorder(const std::filesystem::path& folder, const Problem& problem, const RunState& run,
           const Stopwatch& clock);

  [[nodiscard]] const std::filesystem::path& folder() const { return folder_.path(); }
  /// The path of the folder's checkpoint, if it has one.
  [[nodiscard]] std::optional<std::filesystem::path> checkpoint() const;
  /// Throws InputError if the run would replace one of its own inputs. Unless it may `overwrite`,
  /// it also refuses to replace the results of upscale, or an unfinished run that took longer than
  /// `checkpoint_interval`.
  void require_nothing_lost(bool overwrite) const;

  /// Removes an earlier run's files, and writes the heading of history.csv.
  void start(const StepDiagnostics& first);
  /// The present state of the files. To resume, read the checkpoint into it and give it to
  /// `resume`.
  [[nodiscard]] OutputState output_state();
  /// Cuts history.csv and fields.pvd back to what the checkpoint knows.
  void resume(const OutputState& output, const StepDiagnostics& last);

  void add_row(const StepDiagnostics& diagnostics);
  [[nodiscard]] bool is_frame_due() const { return frames_.due(run_.steps); }
  /// Whether any rank's clock says so, so that all ranks get the same answer.
  [[nodiscard]] bool is_checkpoint_older_than(double seconds) const;
  void write_frame(const Subdomains& subdomains) { frames_.write(run_.steps, subdomains); }
  /// The new checkpoint replaces the last one only once it and the history are on the disk. A run
  /// with `output.fields` off has no checkpoints.
  void save_checkpoint(const DraftCheckpoint& draft);
  /// Waits for the last frame and checkpoint.
  void finish() { frames_.finish(); }

  /// Writes summary.json, after setting the results' wall time.
  void write_summary(Results& results);
  void write_report(const Results& results);

 private:
  void open_history(const StepDiagnostics& diagnostics, std::uint64_t kept);

  const Problem& problem_;
  const RunState& run_;
  const Stopwatch& clock_;
  OutputFolder folder_;
  Frames frames_;
  std::optional<History> history_;  // on the root rank
  double earlier_seconds_ = 0;      // the run's wall time before it was resumed
  double saved_at_ = 0;
};

}  // namespace poreweave
