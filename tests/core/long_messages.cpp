// MPI counts in int. This program plays a second rank, and notes what would be sent to it.
#include <mpi.h>
#include <sys/mman.h>

#include "core/ranks/ranks.hpp"
#include "tests/support/catch.hpp"

using namespace poreweave;

namespace {

std::size_t sent = 0;  // values

int note(int count) {
  REQUIRE(count > 0);
  sent += count;
  return MPI_SUCCESS;
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name, readability-named-parameter)
int MPI_Init_thread(int*, char***, int required, int* provided) {
  return *provided = required, MPI_SUCCESS;
}
int MPI_Comm_rank(MPI_Comm, int* rank) { return *rank = 0; }
int MPI_Comm_size(MPI_Comm, int* size) { return *size = 2, MPI_SUCCESS; }
int MPI_Comm_dup(MPI_Comm, MPI_Comm*) { return MPI_SUCCESS; }
int MPI_Comm_split_type(MPI_Comm, int, int, MPI_Info, MPI_Comm*) { return MPI_SUCCESS; }
int MPI_Comm_free(MPI_Comm*) { return MPI_SUCCESS; }
int MPI_Testall(int, MPI_Request[], int* done, MPI_Status[]) { return *done = 1, MPI_SUCCESS; }
int MPI_Irecv(void*, int, MPI_Datatype, int, int, MPI_Comm, MPI_Request*) { return MPI_SUCCESS; }
int MPI_Isend(const void*, int count, MPI_Datatype, int peer, int, MPI_Comm, MPI_Request*) {
  return peer == 1 ? note(count) : MPI_SUCCESS;
}
int MPI_Iallreduce(const void*, void*, int count, MPI_Datatype, MPI_Op, MPI_Comm, MPI_Request*) {
  return note(count);
}
int MPI_Iallgather(const void*, int count, MPI_Datatype, void*, int, MPI_Datatype, MPI_Comm,
                   MPI_Request*) {
  return note(count);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name, readability-named-parameter)

TEST_CASE("collectives of more than 2^32 values arrive whole") {
  constexpr std::size_t count = (std::size_t{1} << 32U) + 5;
  void* memory =
      mmap(nullptr, count * sizeof(double), PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  REQUIRE(memory != MAP_FAILED);
  setenv("PMI_SIZE", "2", 1);
  ranks::start();
  ranks::sum_in_place({static_cast<double*>(memory), count});
  CHECK(std::exchange(sent, 0) == count);
  const std::span bytes(static_cast<std::byte*>(memory), 3 * count);
  ranks::gather_bytes(bytes.first(count), bytes.subspan(count));
  CHECK(sent == count);
}
