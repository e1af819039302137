// history.csv: a row for each coupling step.
#pragma once

#include "core/problem.hpp"
#include "core/results.hpp"
#include "io/files.hpp"

namespace poreweave {

class History {
 public:
  /// Goes on after the first `kept` bytes, if there are any. Throws InputError if they are gone.
  History(const std::filesystem::path& path, const Problem& problem, const StepDiagnostics& start,
          std::uint64_t kept);
  [[nodiscard]] std::uint64_t size() const { return file_.size(); }
  void add(const StepDiagnostics& diagnostics);

 private:
  const Problem& problem_;
  OutputFile file_;
};

}  // namespace poreweave
