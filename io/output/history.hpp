// history.csv: a row for each coupling step.
#pragma once

#include "core/problem.hpp"
#include "core/results.hpp"
#include "io/files.hpp"

namespace poreweave {

class History {
 public:
  History(const std::filesystem::path& path, const Problem& problem, const Reading& start);
  void add(const Reading& reading);

 private:
  const Problem& problem_;
  OutputFile file_;
};

}  // namespace poreweave
