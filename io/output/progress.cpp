#include "io/output/progress.hpp"

#include <cmath>
#include <fmt/format.h>
#include <iostream>
#include <unistd.h>
#include <utility>

#include "core/parallel/status.hpp"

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

StatusLine::StatusLine(bool quiet, double delay)
    : quiet_(quiet), terminal_(isatty(STDERR_FILENO) != 0), shown_at_(terminal_ ? delay - 1 : 0) {}

void StatusLine::show(const std::string& text) {
  const double now = clock_.seconds();
  if (quiet_ || now - shown_at_ < (terminal_ ? 0.1 : 10)) return;
  shown_at_ = now;
  drawn_ = terminal_;
  std::cerr << (terminal_ ? clear_line + text : text + '\n');
}

void StatusLine::clear() {
  if (std::exchange(drawn_, false)) std::cerr << clear_line;
}

SolveProgress::SolveProgress(bool quiet, double delay) : line_(quiet, delay) {
  status_listener = [this](const std::string& text) {
    text.empty() ? line_.clear() : line_.show(text);
  };
}

SolveProgress::~SolveProgress() { status_listener = nullptr; }

void Progress::show(long done, double time) {
  constexpr int width = 24;
  const double fraction = static_cast<double>(done) / static_cast<double>(steps_);
  const double left =
      clock_.seconds() * static_cast<double>(steps_ - done) / static_cast<double>(done - first_);
  const std::string bar = std::string(std::lround(fraction * width), '#');
  line_.show(fmt::format("{}{:3.0f}%  t = {:.4g}  {} left",
                         line_.on_terminal() ? fmt::format("[{:<{}}] ", bar, width) : "",
                         std::floor(100 * fraction), time, duration_text(left)));
}

}  // namespace poreweave
