// The MPI processes that share a run. All run the same code, and make the calls here and in
// collectives.hpp in the same order, from the main thread. A program calls `start` first, and ends
// with `stop` or `fail_all`. Before `start`, and without a launcher, there is one rank.
#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <string>

namespace poreweave::ranks {

/// This rank's number, from 0, in a group of `count` ranks.
struct Place {
  int self = 0;
  int count = 1;
};

Place in_run();
/// This rank's place among the ranks that share its machine's memory and GPUs.
Place on_machine();
inline int self() { return in_run().self; }
inline int count() { return in_run().count; }
/// The root rank speaks to the user, and writes the files of which there is one.
inline bool is_root() { return self() == 0; }

/// Whether a launcher started several processes, or may have.
bool launched();
/// Starts MPI, if a launcher started several processes. Throws RunError if the build has no MPI.
void start();
/// Waits for all ranks, and ends MPI.
void stop();

/// Ends all ranks, wherever they wait. The root rank prints one message, that of the lowest rank
/// that failed. Returns only if there is no other rank.
void fail_all(int status, const std::string& message);

/// While this object lives, `fail_all` runs the action on the root rank, with the failure's
/// message, before the ranks end. The action must not call another rank.
class OnFailure {
 public:
  using Action = std::function<void(const std::string& message)>;
  explicit OnFailure(Action action) { current() = std::move(action); }
  OnFailure(const OnFailure&) = delete;
  OnFailure& operator=(const OnFailure&) = delete;
  ~OnFailure() { current() = nullptr; }

  static Action& current();
};

struct Message {
  int peer = 0;
  std::span<std::byte> data;  // the sender and the receiver must give the same size
};

/// Starts messages to and from other ranks, and returns at once. Their data must stay in place
/// until `complete` returns. Messages between two ranks keep their order.
void post(std::span<const Message> outgoing, std::span<const Message> incoming);
/// Waits for all the messages that this rank has posted.
void complete();
/// Whether messages may be in a GPU's memory.
bool reads_devices();

/// Copies each rank's `own` into `all`, rank after rank. `own` has the same size on all ranks, and
/// `all` is `count()` times as long.
void gather_bytes(std::span<const std::byte> own, std::span<std::byte> all);
/// Replaces each entry by its sum over the ranks. `values` has the same size on all ranks.
void sum_in_place(std::span<double> values);

}  // namespace poreweave::ranks
