// The order in which threads take a lattice's nodes through several substeps while they are in
// cache.
//
// A node may take a substep once its neighbours have taken the one before, and any such order gives
// the same result. Tiles of the first substep are columns of the grid, a layer at a time. In each
// later substep a chunk of nodes joins the last tile of its neighbours (Strout's sparse tiling),
// which works alike in open fluid, in rock and round a period. Chunks between two threads' tiles
// are left over, and all threads take them together afterwards. So are those near another rank's
// slab.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "core/grid/topology.hpp"

namespace poreweave::cpu {

inline constexpr std::uint32_t chunk_nodes = 32;

/// Consecutive nodes, from the start of a chunk.
struct NodeRange {
  std::uint32_t first = 0;
  std::uint32_t last = 0;
};

/// Nodes to take through one substep.
struct TileStep {
  int level = 0;  // the substep, within a round
  std::vector<NodeRange> ranges;
  /// Nodes that will soon be wanted and are not in cache. Fetching them meanwhile keeps memory
  /// busy.
  std::vector<NodeRange> coming;
};

/// How early a sweep asks for memory. `far` also fetches a stage's `coming` nodes.
enum class PrefetchDistance : std::uint8_t { near, far };

/// A link table, as Populations reads it.
struct LinkView {
  const std::int32_t* links = nullptr;
  const std::int32_t* scattered = nullptr;
  std::size_t stride = 0;
  int group_shift = 0;
};

class TileSchedule {
 public:
  using Work = std::function<void(int substep, const TileStep&)>;
  /// Starts or ends the exchange with other ranks that follows a substep.
  using HaloCallback = std::function<void(int substep, bool sending)>;

  /// One substep at a time, for the chunks that are `wanted`.
  TileSchedule(const Topology& topology, const std::vector<bool>& wanted);
  /// The schedules for the Tuner to try, each over all chunks: a tiled one for each cache that the
  /// lattice does not fit in, and last one without tiles.
  static std::vector<TileSchedule> candidates(const Topology& topology, const LinkView& links,
                                              double node_bytes);

  /// The number of substeps in a round, which a tile takes while it is in cache.
  [[nodiscard]] int depth() const { return depth_; }
  /// Takes the substeps from `first` up to, but not including, `end`. `work` is called on any
  /// thread, and `exchange` on the main thread. Neither may throw.
  void run(int first, int end, const Work& work, const HaloCallback& exchange) const;

 private:
  struct Adjacency;
  struct Shape;

  TileSchedule() = default;
  TileSchedule(const Topology& topology, const Adjacency& near, const Shape& shape,
               std::size_t threads);

  /// The chunks of one level that no tile takes, by thread.
  struct Leftovers {
    std::vector<TileStep> outer;  // with links to ghosts; empty if there is no other rank
    std::vector<TileStep> inner;
  };

  void add_leftovers(int level, std::span<const std::uint32_t> chunks, const Topology& topology);
  /// The substeps from `first` on that a tile takes together.
  void run_round(int first, int end, const Work& work, const HaloCallback& exchange) const;

  int depth_ = 1;
  std::vector<std::vector<TileStep>> tiles_;  // by thread, in order
  std::vector<Leftovers> leftovers_;
};

/// By chunk: whether it has a node within `reach` links of the seeds. Nothing if more than
/// `most_share` of the chunks do, over all ranks. All ranks call it together.
std::optional<std::vector<bool>> chunks_near(const Topology& topology, const LinkView& links,
                                             std::span<const std::uint32_t> seeds, int reach,
                                             double most_share);

/// The ranges of the given chunks, and of all slots that they or a halo exchange write.
std::vector<NodeRange> touched_by(const Topology& topology, const LinkView& links,
                                  const std::vector<bool>& chunks);

}  // namespace poreweave::cpu
