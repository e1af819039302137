add_library(poreweave_coupling STATIC
  components.cpp
  conservative_mapping.cpp
  consistent_mapping.cpp
  fixed_point_map.cpp
  flow_coupling.cpp
  flow_rates.cpp
  interface_data.cpp
  interface_unknowns.cpp
  layout.cpp
  layout_overlap.cpp
  mapping_matrix.cpp
  mappings.cpp
  mass_balance.cpp
  mortar.cpp
  overlaps.cpp
  quasi_newton.cpp
  robin_exchange.cpp
  schwarz.cpp
  upwind_penalty.cpp
  water_balance.cpp)
target_link_libraries(poreweave_coupling PUBLIC poreweave_core PRIVATE Eigen3::Eigen)
compile_together(poreweave_coupling)
optimise_loops(poreweave_coupling)
