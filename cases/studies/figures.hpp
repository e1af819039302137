// The studies' figures, as SVG.
#pragma once

#include <string>
#include <vector>

#include "simulation/stepping/simulation.hpp"

namespace poreweave {

struct Curve {
  std::string label;
  std::vector<std::pair<double, double>> points;
  bool dashed = false;
};

struct Axes {
  std::string title;
  std::string x;
  std::string y;
  bool logarithmic = false;  // both
};

std::string line_figure(const Axes& axes, const std::vector<Curve>& curves);

/// Two columns of a table.
Curve column_curve(const std::string& label, const std::vector<std::vector<double>>& rows,
                   std::size_t x, std::size_t y, bool dashed = false);

/// A 2D field over all subdomains. `fields` are by subdomain, and then by unknown.
std::string field_figure(const std::string& title, const Simulation& simulation,
                         const std::vector<std::vector<double>>& fields);
std::string field_figure(const std::string& title, const Simulation& simulation,
                         std::size_t species);

}  // namespace poreweave
