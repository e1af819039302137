// Progress on standard error: a bar on a terminal, and a line now and then in a log.
#pragma once

#include <string>

#include "core/stopwatch.hpp"

namespace poreweave {

class Progress {
 public:
  /// From `first` steps on.
  Progress(long first, long steps, bool quiet);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress();

  void show(long done, double time);

 private:
  long first_;
  long steps_;
  bool quiet_;
  bool terminal_;
  bool drawn_ = false;
  Stopwatch clock_;
  double shown_at_ = 0;
};

/// As "12 s", "3 min 20 s" or "2 h 05 min".
std::string duration_text(double seconds);

}  // namespace poreweave
