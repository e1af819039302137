// Progress on standard error: a bar on a terminal, and a line now and then in a log.
#pragma once

#include <string>

#include "core/stopwatch.hpp"

namespace poreweave {

class StatusLine {
 public:
  /// It shows nothing for the first `delay` seconds.
  explicit StatusLine(bool quiet, double delay = 0);
  StatusLine(const StatusLine&) = delete;
  StatusLine& operator=(const StatusLine&) = delete;
  ~StatusLine() { clear(); }

  [[nodiscard]] bool on_terminal() const { return terminal_; }
  /// Shows the text, unless another was shown a moment ago.
  void show(const std::string& text);
  void clear();

 private:
  bool quiet_;
  bool terminal_;
  bool drawn_ = false;
  Stopwatch clock_;
  double shown_at_;
};

/// While it lives, shows the texts that solvers give to post_status.
class SolveProgress {
 public:
  explicit SolveProgress(bool quiet, double delay = 0);
  SolveProgress(const SolveProgress&) = delete;
  SolveProgress& operator=(const SolveProgress&) = delete;
  ~SolveProgress();

 private:
  StatusLine line_;
};

class Progress {
 public:
  /// `first` is the number of steps that were done before, of `steps` in all.
  Progress(long first, long steps, bool quiet) : first_(first), steps_(steps), line_(quiet) {}

  void show(long done, double time);
  void clear() { line_.clear(); }

 private:
  long first_;
  long steps_;
  StatusLine line_;
  Stopwatch clock_;
};

/// As "12 s", "3 min 20 s" or "2 h 05 min".
std::string duration_text(double seconds);

}  // namespace poreweave
