// The processes that share a run. All run the same code, and make the calls here and in
// collectives.hpp in the same order, from the main thread. Until `start` there is one.
#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <string>

namespace poreweave::ranks {

struct Place {
  int self = 0;
  int count = 1;
};

Place in_run();
/// Among the ranks that share this machine's memory and GPUs.
Place on_machine();
inline int self() { return in_run().self; }
inline int count() { return in_run().count; }
/// The root rank speaks to the user, and writes the files of which there is one.
inline bool is_root() { return self() == 0; }

/// Whether a launcher started several processes, or may have.
bool launched();
/// Joins the others, if there are any. Throws RunError if the build has no MPI.
void start();
void stop();

/// Ends all ranks, wherever they wait. The root rank prints one message, that of the lowest rank
/// that failed. Returns only if there is no other rank.
void fail_all(int status, const std::string& message);

/// While it lives: what the root rank does about another rank's failure. It must call no other
/// rank.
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
  std::span<std::byte> data;  // both ends know the size
};

/// Starts messages to and from other ranks. Those between two ranks keep their order.
void post(std::span<const Message> outgoing, std::span<const Message> incoming);
/// Waits for all that was posted.
void complete();
/// Whether messages may be in a GPU's memory.
bool reads_devices();

/// `all` takes each rank's `own`, which are of one size.
void gather_bytes(std::span<const std::byte> own, std::span<std::byte> all);
/// Sums each entry over the ranks.
void sum_in_place(std::span<double> values);

}  // namespace poreweave::ranks
