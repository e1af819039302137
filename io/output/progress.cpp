#include "io/output/progress.hpp"

#include <cmath>
#include <fmt/format.h>
#include <iostream>
#include <unistd.h>

namespace poreweave {
namespace {

constexpr const char* clear_line = "\r\033[K";

}  // namespace

std::string duration_text(double seconds) {
  const long whole = std::lround(seconds);
  if (whole < 100) return fmt::format("{:.{}f} s", seconds, whole < 10 ? 1 : 0);
  if (whole < 3600) return fmt::format("{} min {:02} s", whole / 60, whole % 60);
  return fmt::format("{} h {:02} min", whole / 3600, whole / 60 % 60);
}

Progress::Progress(long first, long steps, bool quiet)
    : first_(first), steps_(steps), quiet_(quiet), terminal_(isatty(STDERR_FILENO) != 0) {}

Progress::~Progress() {
  if (drawn_) std::cerr << clear_line;
}

void Progress::show(long done, double time) {
  const double now = clock_.seconds();
  const bool first = terminal_ && !drawn_;
  if (quiet_ || (!first && now - shown_at_ < (terminal_ ? 0.1 : 10))) return;
  shown_at_ = now;
  const double fraction = static_cast<double>(done) / static_cast<double>(steps_);
  const std::string status = fmt::format(
      "{:3.0f}%  t = {:.4g}  {} left", std::floor(100 * fraction), time,
      duration_text(now * static_cast<double>(steps_ - done) / static_cast<double>(done - first_)));
  if (terminal_) {
    constexpr int width = 24;
    std::cerr << fmt::format("{}[{:<{}}] {}", clear_line,
                             std::string(std::lround(fraction * width), '#'), width, status);
    drawn_ = true;
  } else {
    std::cerr << status << '\n';
  }
}

}  // namespace poreweave
