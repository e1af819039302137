// fields.pvd and its files, written by another thread while the run goes on.
#pragma once

#include <filesystem>
#include <future>

#include "io/output/vtk.hpp"

namespace poreweave {

class Frames {
 public:
  Frames(std::filesystem::path folder, const Problem& problem,
         std::span<const std::unique_ptr<Subdomain>> subdomains);

  /// Takes a frame if one is due after that many steps. Throws RunError if an earlier one failed.
  void offer(long steps);
  /// Waits for the last frame. Throws RunError if it failed.
  void finish();

 private:
  [[nodiscard]] bool due(long steps) const;
  void write(double time, const std::vector<Snapshot>& snapshots);

  std::filesystem::path folder_;
  const Problem& problem_;
  std::span<const std::unique_ptr<Subdomain>> subdomains_;
  std::vector<VtkPiece> pieces_;
  std::string listing_;
  int count_ = 0;
  std::future<void> writing_;  // last, so that it is waited for before the rest is destroyed
};

}  // namespace poreweave
