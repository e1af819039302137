// Puts the stand-in under each rank of the program, through MPI's profiling interface.
//
// With POREWEAVE_CUDA_AWARE_MPI=1 it plays an MPI that reads and writes device memory. As a real
// one, it knows nothing of streams: it takes what is there when it is called. With STANDIN_MPI it
// gives that text as its version, and claims to read device memory.
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <list>
#include <mpi.h>

#include "core/ranks/ranks.hpp"
#include "tests/gpu/standin/state.hpp"

namespace {

using namespace standin;

constexpr int gpus = 2;

struct Staged {
  std::vector<char> bytes;
  void* target = nullptr;  // of a receive
};
std::list<Staged> staged;
long device_messages = 0;

void copy_unguarded(void* to, const void* from, std::size_t bytes) {
  const std::scoped_lock held(lock);
  guard_device_memory(false);
  std::memcpy(to, from, bytes);
  guard_device_memory(true);
}

/// Null for host memory.
Staged* stage(const void* buffer, int bytes) {
  const std::scoped_lock held(lock);
  if (bytes == 0 || space_of(buffer, bytes) != Space::device) return nullptr;
  if (!poreweave::ranks::reads_devices()) misuse("MPI is given device memory");
  ++device_messages;
  return &staged.emplace_back(Staged{std::vector<char>(bytes)});
}

int own_rank() {
  int rank = 0;
  PMPI_Comm_rank(MPI_COMM_WORLD, &rank);
  return rank;
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
int MPI_Init_thread(int* argc, char*** argv, int required, int* provided) {
  const int status = PMPI_Init_thread(argc, argv, required, provided);
  machine().schedule = static_cast<Schedule>(own_rank() % 3);
  machine().gpus.resize(gpus);
  return status;
}

int MPI_Get_library_version(char* text, int* length) {
  const char* played = std::getenv("STANDIN_MPI");
  if (played == nullptr) return PMPI_Get_library_version(text, length);
  *length = std::snprintf(text, MPI_MAX_LIBRARY_VERSION_STRING, "%s", played);
  return MPI_SUCCESS;
}

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int MPIX_Query_cuda_support() { return std::getenv("STANDIN_MPI") != nullptr ? 1 : 0; }

int MPI_Isend(const void* buffer, int count, MPI_Datatype type, int peer, int tag, MPI_Comm group,
              MPI_Request* request) {
  if (Staged* copy = stage(buffer, count)) {
    copy_unguarded(copy->bytes.data(), buffer, count);
    buffer = copy->bytes.data();
  }
  return PMPI_Isend(buffer, count, type, peer, tag, group, request);
}

int MPI_Irecv(void* buffer, int count, MPI_Datatype type, int peer, int tag, MPI_Comm group,
              MPI_Request* request) {
  if (Staged* copy = stage(buffer, count)) {
    copy->target = buffer;
    buffer = copy->bytes.data();
  }
  return PMPI_Irecv(buffer, count, type, peer, tag, group, request);
}

int MPI_Testall(int count, MPI_Request requests[], int* done, MPI_Status statuses[]) {
  const int status = PMPI_Testall(count, requests, done, statuses);
  if (*done == 0) return status;
  for (const auto& [bytes, target] : staged) {
    if (target != nullptr) copy_unguarded(target, bytes.data(), bytes.size());
  }
  staged.clear();
  return status;
}

int MPI_Finalize() {
  for (int device = 0; device < gpus; ++device) {
    if (has_context(device) && device != own_rank() % gpus)
      misuse("a rank made a context on another rank's GPU");
  }
  if (poreweave::ranks::reads_devices() && device_messages == 0)
    misuse("no halo went from device to device");
  return PMPI_Finalize();
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
