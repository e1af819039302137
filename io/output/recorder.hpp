// The files of a run, and the order of writing that keeps them whole whenever it is stopped.
#pragma once

#include "core/stopwatch.hpp"
#include "io/output/frames.hpp"
#include "io/output/history.hpp"

namespace poreweave {

class Recorder {
 public:
  static constexpr const char* checkpoint_name = "checkpoint.bin";

  /// Seconds; with the step under way, about ten minutes.
  static constexpr double checkpoint_interval = 540;

  /// Writes the draft of the checkpoint at a path, or gives what will on the frames' thread.
  using DraftCheckpoint =
      std::function<std::function<void()>(const std::filesystem::path&, OutputState&)>;

  /// Takes the folder, and changes nothing in it yet. Throws InputError.
  Recorder(const std::filesystem::path& folder, const Problem& problem, const RunState& run,
           const Stopwatch& clock);

  [[nodiscard]] const std::filesystem::path& folder() const { return folder_.path(); }
  [[nodiscard]] std::optional<std::filesystem::path> checkpoint() const;
  /// Throws InputError if the run would replace one of its own inputs, or, unless it may
  /// `overwrite`,
  /// the results of upscale or more of an unfinished run than a kill loses.
  void require_nothing_lost(bool overwrite) const;

  /// Removes an earlier run's files.
  void start(const StepDiagnostics& first);
  /// What a checkpoint is read into, and then given to `resume`.
  [[nodiscard]] OutputState output_state();
  void resume(const OutputState& output, const StepDiagnostics& last);

  void add_row(const StepDiagnostics& diagnostics);
  [[nodiscard]] bool is_frame_due() const { return frames_.due(run_.steps); }
  /// On any rank.
  [[nodiscard]] bool is_checkpoint_older_than(double seconds) const;
  void write_frame(const Subdomains& subdomains) { frames_.write(run_.steps, subdomains); }
  void save_checkpoint(const DraftCheckpoint& draft);
  /// Waits for the last frame and checkpoint.
  void finish() { frames_.finish(); }

  /// Sets the results' wall time.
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
  double earlier_seconds_ = 0;      // before it was resumed
  double saved_at_ = 0;
};

}  // namespace poreweave
