// Shares a run's GPUs out among its engines.
#pragma once

#include <list>

#include "gpu/devices.hpp"
#include "gpu/workspace.hpp"

namespace poreweave::gpu {

/// What an engine asks for.
struct Demand {
  enum class Kind : std::uint8_t { transport, flow, stokes, laplace, blocks };

  Kind kind = Kind::transport;
  std::size_t bytes = 0;    // roughly
  std::size_t updates = 0;  // of values in a step, to balance GPUs; 0 if it runs alone
};

class Pool {
 public:
  /// See `engines`.
  Pool(const std::vector<Device>& devices, bool rebuilds_often);

 private:
  friend class Lease;

  struct Tenancy {
    std::shared_ptr<Workspace> workspace;
    Demand demand;
    bool is_over = false;
  };

  struct Gpu {
    Device device;
    std::optional<bool> is_open;  // empty until it has been tried
    std::list<Tenancy> tenancies;

    [[nodiscard]] std::size_t updates() const;
    /// The free memory, counting the blocks that are idle in the caches.
    [[nodiscard]] std::size_t free_bytes() const;
    Tenancy& claim_workspace(const Demand& demand);
  };

  /// Gives the least busy GPU that has room, or else the roomiest, with its free bytes.
  std::pair<Gpu*, std::size_t> choose(const Demand& demand);

  std::vector<Gpu> gpus_;
  bool rebuilds_often_;
  std::mutex lock_;
};

/// An engine's place on a GPU: the one with the least work among those that have room.
class Lease {
 public:
  Lease(std::shared_ptr<Pool> pool, const Demand& demand);
  Lease(const Lease&) = delete;
  Lease& operator=(const Lease&) = delete;
  ~Lease();

  [[nodiscard]] const Device& device() const { return gpu_->device; }
  [[nodiscard]] const std::shared_ptr<Workspace>& workspace() const { return tenancy_->workspace; }
  /// The GPU's free memory when the lease began.
  [[nodiscard]] std::size_t free_bytes() const { return free_bytes_; }
  /// A transport engine lasts, but that of a flow with inertia is made anew for each solve.
  [[nodiscard]] bool may_record() const {
    return !pool_->rebuilds_often_ || tenancy_->demand.kind == Demand::Kind::transport;
  }
  /// Whether it can hold more than it needs, and still leave room for a successor or a solver.
  [[nodiscard]] bool has_room_to_spare() const { return 3 * tenancy_->demand.bytes <= free_bytes_; }
  /// Whether its arrays should have room for its successors'.
  [[nodiscard]] bool may_grow() const { return pool_->rebuilds_often_ && has_room_to_spare(); }
  /// Empties all caches of its GPU.
  void release_idle_memory() const;

 private:
  std::shared_ptr<Pool> pool_;
  Pool::Gpu* gpu_ = nullptr;
  std::size_t free_bytes_ = 0;
  Pool::Tenancy* tenancy_ = nullptr;
};

}  // namespace poreweave::gpu
