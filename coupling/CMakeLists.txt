add_library(poreweave_coupling STATIC
  components.cpp
  deposit.cpp
  layout.cpp
  neighbours.cpp
  overlaps.cpp
  quasi_newton.cpp
  schwarz.cpp
  steady.cpp
  sweep.cpp
  taps.cpp
  transfer.cpp
  wiring.cpp)
target_link_libraries(poreweave_coupling PUBLIC poreweave_core PRIVATE Eigen3::Eigen)
precompile(poreweave_coupling)
