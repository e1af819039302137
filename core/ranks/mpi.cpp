// ranks.hpp over MPI. No call blocks: each wait also listens for the notice of a failure.
#include <mpi.h>
#ifdef OPEN_MPI
#include <mpi-ext.h>
#endif

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdlib>
#include <iostream>
#include <thread>
#include <vector>

#include "core/assert.hpp"
#include "core/error.hpp"
#include "core/ranks/ranks.hpp"

namespace poreweave::ranks {
namespace {

constexpr std::size_t longest_message = 1U << 30U;  // bytes; MPI counts in int

struct World {
  bool joined = false;
  Place run;
  Place machine;
  MPI_Comm failures = MPI_COMM_NULL;
  std::vector<MPI_Request> pending;
} world;

Place place_in(MPI_Comm group) {
  Place place;
  MPI_Comm_rank(group, &place.self);
  MPI_Comm_size(group, &place.count);
  return place;
}

/// A rank that has not failed gives status 0. The stack stays as it is, since messages that will
/// never complete still point into it.
[[noreturn]] void end_together(int status, std::string message) {
  std::vector<int> statuses(count());
  MPI_Allgather(&status, 1, MPI_INT, statuses.data(), 1, MPI_INT, world.failures);
  const auto first = std::ranges::find_if(statuses, [](int given) { return given != 0; });
  const auto speaker = static_cast<int>(first - statuses.begin());
  auto length = static_cast<int>(message.size());
  MPI_Bcast(&length, 1, MPI_INT, speaker, world.failures);
  message.resize(length);
  MPI_Bcast(message.data(), length, MPI_CHAR, speaker, world.failures);
  if (is_root()) {
    if (OnFailure::current()) OnFailure::current()(message);
    std::cout << std::flush;
    std::cerr << "error: " + message + '\n';
  }
  MPI_Barrier(world.failures);  // the launcher ends all as soon as one has gone
  std::_Exit(*first);
}

template <class Start>
void in_pieces(std::span<const Message> messages, const Start& start) {
  for (const auto& [peer, data] : messages) {
    for (std::size_t first = 0; first < data.size(); first += longest_message)
      start(data.data() + first, static_cast<int>(std::min(longest_message, data.size() - first)),
            MPI_BYTE, peer, 0, MPI_COMM_WORLD, &world.pending.emplace_back());
  }
}

/// The major version of the Open MPI library that is running, or 0 for another MPI.
[[maybe_unused]] int open_mpi_version() {
  constexpr std::string_view start = "Open MPI v";
  char text[MPI_MAX_LIBRARY_VERSION_STRING] = {};
  int length = 0;
  MPI_Get_library_version(text, &length);
  int major = 0;
  if (std::string_view(text).starts_with(start))
    std::from_chars(text + start.size(), text + length, major);
  return major;
}

}  // namespace

Place in_run() { return world.run; }
Place on_machine() { return world.machine; }

void start() {
  if (!launched()) return;
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  world.joined = true;
  world.run = place_in(MPI_COMM_WORLD);
  MPI_Comm_dup(MPI_COMM_WORLD, &world.failures);
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  world.machine = place_in(machine);
  MPI_Comm_free(&machine);
  if (provided < MPI_THREAD_FUNNELED) throw RunError("this MPI library does not allow threads");
}

void stop() {
  if (!world.joined) return;
  MPI_Ibarrier(MPI_COMM_WORLD, &world.pending.emplace_back());
  complete();
  MPI_Finalize();
  world = {};
}

void fail_all(int status, const std::string& message) {
  if (count() == 1) return;
  for (int peer = 0; peer < count(); ++peer) {
    if (peer != self())
      MPI_Isend(nullptr, 0, MPI_BYTE, peer, 0, world.failures, &world.pending.emplace_back());
  }
  end_together(status, message);
}

void post(std::span<const Message> outgoing, std::span<const Message> incoming) {
  in_pieces(incoming, MPI_Irecv);
  in_pieces(outgoing, MPI_Isend);
}

void complete() {
  constexpr int eager_looks = 64;  // after that, a rank that shares its core lets the other run
  for (long looks = 0; !world.pending.empty(); ++looks) {
    int done = 0;
    MPI_Testall(static_cast<int>(world.pending.size()), world.pending.data(), &done,
                MPI_STATUSES_IGNORE);
    if (done != 0) world.pending.clear();
    if (done != 0 || looks < eager_looks) continue;
    int noticed = 0;
    MPI_Iprobe(MPI_ANY_SOURCE, 0, world.failures, &noticed, MPI_STATUS_IGNORE);
    if (noticed != 0) end_together(0, "");
    std::this_thread::yield();
  }
}

bool reads_devices() {
  if (const char* given = std::getenv("POREWEAVE_CUDA_AWARE_MPI")) {
    if (given != std::string("0") && given != std::string("1"))
      throw InputError("POREWEAVE_CUDA_AWARE_MPI", "it must be 0 or 1");
    return given[0] == '1';
  }
#ifdef MPIX_CUDA_AWARE_SUPPORT
  // Before version 5, Open MPI answers whether it was built with CUDA, and not whether that is on.
  return world.joined && open_mpi_version() >= 5 && MPIX_Query_cuda_support() == 1;
#else
  return false;
#endif
}

void gather_bytes(std::span<const std::byte> own, std::span<std::byte> all) {
  PW_ASSERT(all.size() == own.size() * count());
  if (count() == 1) {
    std::ranges::copy(own, all.begin());
    return;
  }
  if (own.size() > longest_message) {
    for (int peer = 0; peer < count(); ++peer) {
      post(std::array{Message{peer, {const_cast<std::byte*>(own.data()), own.size()}}},
           std::array{Message{peer, all.subspan(peer * own.size(), own.size())}});
    }
    return complete();
  }
  const auto size = static_cast<int>(own.size());
  MPI_Iallgather(own.data(), size, MPI_BYTE, all.data(), size, MPI_BYTE, MPI_COMM_WORLD,
                 &world.pending.emplace_back());
  complete();
}

void sum_in_place(std::span<double> values) {
  constexpr std::size_t most = longest_message / sizeof(double);
  if (count() == 1 || values.empty()) return;
  for (std::size_t first = 0; first < values.size(); first += most) {
    MPI_Iallreduce(MPI_IN_PLACE, &values[first],
                   static_cast<int>(std::min(most, values.size() - first)), MPI_DOUBLE, MPI_SUM,
                   MPI_COMM_WORLD, &world.pending.emplace_back());
  }
  complete();
}

}  // namespace poreweave::ranks
