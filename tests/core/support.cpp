// The small tools that all layers share.
#include <csignal>
#include <random>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/assert.hpp"
#include "core/disjoint_sets.hpp"
#include "core/run/subdomain_state.hpp"
#include "core/warning.hpp"
#include "tests/support/catch.hpp"

using namespace poreweave;

TEST_CASE("a false assertion aborts where they are on, and is not evaluated where they are off") {
  const pid_t child = fork();
  if (child == 0) {
    const rlimit no_core{};
    setrlimit(RLIMIT_CORE, &no_core);
    (void)std::signal(SIGABRT, SIG_DFL);
    close(STDERR_FILENO);
    int evaluated = 0;
    const auto holds = [&] { return ++evaluated == 0; };
    PW_ASSERT(holds());
    _exit(evaluated);
  }
  int status = 0;
  waitpid(child, &status, 0);
#ifdef POREWEAVE_ASSERTIONS
  CHECK((WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT));
#else
  CHECK((WIFEXITED(status) && WEXITSTATUS(status) == 0));
#endif
}

TEST_CASE("disjoint sets agree with relabelling, whatever the order of their joins") {
  constexpr int count = 60;
  std::mt19937 random(GENERATE(1U, 2U, 3U));
  DisjointSets sets(count);
  std::vector<int> lowest(count);
  std::iota(lowest.begin(), lowest.end(), 0);
  for (int join = 0; join < 45; ++join) {
    const auto a = static_cast<int>(random() % count);
    const auto b = static_cast<int>(random() % count);
    sets.join(a, b);
    const int kept = std::min(lowest[a], lowest[b]);
    const int dropped = std::max(lowest[a], lowest[b]);
    std::ranges::replace(lowest, dropped, kept);
  }
  for (int item = 0; item < count; ++item) CHECK(sets.root(item) == lowest[item]);
}

TEST_CASE("a ring closes a loop round the period only if it crosses that on balance") {
  for (const int back : {0, -1}) {
    DisjointSets sets(3);
    CHECK(!sets.join(2, 1, 1));
    CHECK(!sets.join(1, 0, back));
    CHECK(sets.join(0, 2) == (back == 0));
  }
}

TEST_CASE("a warning is given once for its place and topic, whatever its figures and its path") {
  WarningLog log;
  log.add("case.toml:3: subdomain.a", {"the number is ", "12"});
  log.add("../case.toml:4: subdomain.a", {"the number is ", "13"});
  log.add("case.toml:9: subdomain.b", {"the number is ", "14"});
  log.add_line(log.lines()[0]);
  CHECK(log.lines() == std::vector<std::string>{"case.toml:3: subdomain.a: the number is 12",
                                                "case.toml:9: subdomain.b: the number is 14"});
  CHECK(log.has("", "the number is "));
  CHECK(!log.has("case.toml:9: subdomain.c", "the number is "));
}

TEST_CASE("subdomains keep their addresses and the order of their places as others join them") {
  SubdomainStates states;
  LatticeState pores{{{{"pores", ""}}}};
  pores.resolves_pores = true;
  const LatticeState* added = &states.add(5, pores);
  for (const std::size_t place : {7, 1, 3})
    states.add(place, MeshState{{{{std::to_string(place), ""}}}});
  const SubdomainStates moved = std::move(states);
  CHECK(moved.number_of("pores") == 2);
  CHECK(moved.number_of("7") == 3);
  CHECK(!moved.number_of("other"));
  CHECK(moved[2].lattice() == added);
  CHECK(moved[2].mesh() == nullptr);
}
