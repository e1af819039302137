#include "io/output/recorder.hpp"

#include <fmt/format.h>

#include "core/assert.hpp"
#include "core/error.hpp"
#include "io/output/profiles.hpp"
#include "io/output/summary.hpp"
#include "io/report/report.hpp"
#include "io/upscale_summary.hpp"

namespace poreweave {

Recorder::Recorder(const std::filesystem::path& folder, const Problem& problem, const RunState& run,
                   const Stopwatch& clock)
    : problem_(problem),
      run_(run),
      clock_(clock),
      folder_(folder, {"summary.json", "history.csv", "report.html", "fields.pvd", profiles_name,
                       checkpoint_name}),
      frames_(folder_, problem, run) {}

std::optional<std::filesystem::path> Recorder::checkpoint() const {
  if (!ranks::any(folder_.holds(checkpoint_name))) return std::nullopt;
  return folder() / checkpoint_name;
}

void Recorder::require_nothing_lost(bool overwrite) const {
  for (const auto& [path, origin] : problem_.inputs) {
    if (folder_.has_written(path))
      throw InputError(
          origin,
          fmt::format(
              "the run's own results would replace \"{}\"; give it another folder with --out",
              path));
  }
  if (overwrite || !folder_.holds("summary.json")) return;
  if (upscaled_image(folder() / "summary.json"))
    throw InputError(
        "--out",
        fmt::format(
            "\"{}\" holds the results of upscale; choose another folder, or give --overwrite",
            folder().string()));
  if (folder_.holds(checkpoint_name) &&
      unfinished_seconds(folder() / "summary.json") > checkpoint_interval)
    throw InputError("--out", fmt::format("\"{}\" holds a long run that is not finished; give "
                                          "--resume to go on with it, or --overwrite",
                                          folder().string()));
}

void Recorder::open_history(const StepDiagnostics& diagnostics, std::uint64_t kept) {
  if (ranks::is_root()) history_.emplace(folder_.claim("history.csv"), problem_, diagnostics, kept);
}

void Recorder::start(const StepDiagnostics& first) {
  folder_.clear();
  open_history(first, 0);
  frames_.open_profiles(std::nullopt);
}

OutputState Recorder::output_state() {
  return {history_ ? history_->size() : 0, earlier_seconds_ + clock_.seconds(),
          [this]() -> FrameRecord& { return frames_.record(); }};
}

void Recorder::resume(const OutputState& output, const StepDiagnostics& last) {
  earlier_seconds_ = output.wall_seconds;
  frames_.write_list();
  open_history(last, output.history_bytes);
  frames_.open_profiles(last.time);
}

void Recorder::add_row(const StepDiagnostics& diagnostics) {
  PW_ASSERT(history_ || !ranks::is_root());  // `start` or `resume` comes first
  if (history_) history_->add(diagnostics);
}

bool Recorder::is_checkpoint_older_than(double seconds) const {
  return ranks::any(clock_.seconds() - saved_at_ >= seconds);
}

// A checkpoint takes the last one's place only when all that it counts on is on the disk.
void Recorder::save_checkpoint(const DraftCheckpoint& draft) {
  if (problem_.output.fields) {
    OutputState output = output_state();
    const std::filesystem::path path = folder_.claim(checkpoint_name);
    std::function<void()> rest = draft(path, output);
    if (ranks::is_root()) {
      frames_.then([path, rest = std::move(rest), history = folder() / "history.csv"] {
        if (rest) rest();
        make_durable(history);
        make_durable(draft_of(path));
        commit_draft(path);
      });
    }
  }
  saved_at_ = clock_.seconds();
}

void Recorder::write_summary(Results& results) {
  results.wall_seconds = earlier_seconds_ + clock_.seconds();
  if (ranks::is_root()) folder_.replace("summary.json", summary_json(problem_, results));
}

void Recorder::write_report(const Results& results) {
  frames_.finish();
  if (!ranks::is_root()) return;
  constexpr std::size_t shown_profiles = 6;
  folder_.replace("report.html",
                  run_report(problem_, run_, summary_json(problem_, results),
                             read_file(folder() / "history.csv", ""),
                             few_profiles(read_file(folder() / profiles_name, ""), shown_profiles),
                             frames_.record().pictures));
}

}  // namespace poreweave
