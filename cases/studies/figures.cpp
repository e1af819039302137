#include "cases/studies/figures.hpp"

#include <fmt/format.h>

#include "io/report/pictures.hpp"
#include "io/text.hpp"

namespace poreweave {
namespace {

constexpr double width = 720;
constexpr std::array colours{"#3b6fb6", "#e08214", "#1b9e77", "#c0392b", "#7b5ea7", "#8c6d31"};

std::string text(double x, double y, const char* anchor, std::string_view words) {
  return fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}">{}</text>)", x, y, anchor,
                     xml_escaped(words));
}

std::string document(double height, const std::string& title, const std::string& body) {
  return fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0}" height="{1:.0f}" viewBox="0 0 {0} {1:.0f}" font-family="sans-serif" font-size="13">)"
      R"(<rect width="100%" height="100%" fill="white"/>{2}{3}</svg>)"
      "\n",
      width, height, text(width / 2, 20, "middle", title), body);
}

/// Maps values to a range of the page.
struct Scale {
  bool logarithmic;
  double from;
  double to;
  double low = HUGE_VAL;
  double high = -HUGE_VAL;

  [[nodiscard]] double level(double value) const {
    return logarithmic ? std::log10(std::max(value, 1e-17)) : value;
  }
  void include(double value) {
    low = std::min(low, level(value));
    high = std::max({high, level(value), low + 1e-9 * std::abs(low) + 1e-300});
  }
  [[nodiscard]] double operator()(double value) const {
    return from + (to - from) * (0.03 + 0.94 * (level(value) - low) / (high - low));
  }

  [[nodiscard]] std::vector<double> ticks() const {
    const double unit = std::pow(10, std::floor(std::log10((high - low) / 4)));
    const double rough = (high - low) / 4 / unit;
    const double step = logarithmic ? std::ceil((high - low) / 7)
                                    : unit * (rough > 3.5   ? 5
                                              : rough > 1.5 ? 2
                                                            : 1);
    std::vector<double> values;
    for (auto k = static_cast<long>(std::floor(low / step));
         static_cast<double>(k) * step <= high + step; ++k) {
      const double at = static_cast<double>(k) * step;
      for (const double times :
           logarithmic&& high - low < 2.5 ? std::vector{1.0, 2.0, 5.0} : std::vector{1.0}) {
        const double value = logarithmic ? times * std::pow(10, at) : at;
        if (std::abs(level(value) - (low + high) / 2) <= 0.52 * (high - low))
          values.push_back(value);
      }
    }
    return values;
  }
};

std::string ramp(int shade, int shades) {
  constexpr std::array<Point, 5> stops{
      {{68, 1, 84}, {59, 82, 139}, {33, 145, 140}, {94, 201, 98}, {253, 231, 37}}};
  const double place = 4.0 * shade / shades;
  const auto k = static_cast<std::size_t>(place);
  const Point colour = stops[k] + (place - static_cast<double>(k)) * (stops[k + 1] - stops[k]);
  return fmt::format("rgb({:.0f},{:.0f},{:.0f})", colour[0], colour[1], colour[2]);
}

}  // namespace

Curve column_curve(const std::string& label, const std::vector<std::vector<double>>& rows,
                   std::size_t x, std::size_t y, bool dashed) {
  Curve curve{label, {}, dashed};
  for (const std::vector<double>& row : rows) curve.points.emplace_back(row[x], row[y]);
  return curve;
}

std::string line_figure(const Axes& axes, const std::vector<Curve>& curves) {
  Scale across{axes.logarithmic, 80, width - 190};
  Scale up{axes.logarithmic, 330, 34};
  for (const Curve& curve : curves) {
    for (const auto& [x, y] : curve.points) {
      across.include(x);
      up.include(y);
    }
  }
  std::string body = text((across.from + across.to) / 2, 368, "middle", axes.x) +
                     "<g transform=\"rotate(-90)\">" + text(-182, 16, "middle", axes.y) + "</g>";
  std::string grid;
  for (const double tick : across.ticks()) {
    grid += fmt::format("M{:.1f} {}V{}", across(tick), up.from, up.to);
    body += text(across(tick), up.from + 17, "middle", fmt::format("{:g}", tick));
  }
  for (const double tick : up.ticks()) {
    grid += fmt::format("M{} {:.1f}H{}", across.from, up(tick), across.to);
    body += text(across.from - 6, up(tick) + 4, "end", fmt::format("{:g}", tick));
  }
  body += fmt::format(R"(<path d="{}" stroke="#ddd"/>)", grid);
  for (std::size_t k = 0; k < curves.size(); ++k) {
    const double row = 50 + 22 * static_cast<double>(k);
    std::string path = fmt::format("M{} {}h24", across.to + 14, row);
    const auto& points = curves[k].points;
    for (std::size_t j = 0; j < points.size(); j += 1 + points.size() / 400)
      path += fmt::format("{}{:.1f} {:.1f}", j == 0 ? 'M' : 'L', across(points[j].first),
                          up(points[j].second));
    body += fmt::format(
        R"(<path d="{}" fill="none" stroke="{}" stroke-width="2" stroke-dasharray="{}"/>)", path,
        colours[k % colours.size()], curves[k].dashed ? "6 4" : "none");
    body += text(across.to + 44, row + 4, "start", curves[k].label);
  }
  return document(380, axes.title, body);
}

std::string field_figure(const std::string& title, const Simulation& simulation,
                         const std::vector<std::vector<double>>& fields) {
  constexpr int shades = 32;
  const std::vector<View> views = views_of(bounds_of(simulation.state().subdomains), 2, {}, 20'000);
  const auto [columns, rows] = views[0].pixels;
  const Raster raster(simulation.state(), simulation.subdomains(), views);
  const Picture picture =
      picture_of(raster.sample([&](int k) -> const auto& { return fields[k]; }), raster.owners());
  const auto shade = [&](int x, int y) {
    const int level = picture.levels[y * columns + x];
    return level > Picture::top ? shades : level * shades / (Picture::top + 1);
  };
  std::array<std::string, shades + 1> paths;  // runs of pixels; the last is solid
  for (int y = 0; y < rows; ++y) {
    for (int x = 0, first = 0; x < columns; ++x) {
      if (x + 1 < columns && shade(x + 1, y) == shade(x, y)) continue;
      paths[shade(x, y)] += fmt::format("M{} {}h{}", first, rows - y, x + 1 - first);
      first = x + 1;
    }
  }
  const double pixel = std::min((width - 40) / columns, 400.0 / rows);
  const double bottom = 44 + rows * pixel;
  std::string body = fmt::format(
      R"svg(<g transform="translate({:.1f} 30) scale({:.4f})" stroke-width="1.1" shape-rendering="crispEdges">)svg",
      (width - columns * pixel) / 2, pixel);
  for (int k = 0; k <= shades; ++k)
    body += fmt::format(R"(<path d="{}" stroke="{}"/>)", paths[k],
                        k < shades ? ramp(k, shades) : "#96928c");
  body += "</g>";
  for (int k = 0; k < shades; ++k)
    body += fmt::format(R"(<rect x="{}" y="{:.0f}" width="8" height="12" fill="{}"/>)", 232 + 8 * k,
                        bottom, ramp(k, shades));
  body += text(226, bottom + 11, "end", fmt::format("{:.3g}", picture.least)) +
          text(494, bottom + 11, "start", fmt::format("{:.3g}", picture.greatest));
  return document(bottom + 24, title, body);
}

std::string field_figure(const std::string& title, const Simulation& simulation,
                         std::size_t species) {
  std::vector<std::vector<double>> fields;
  for (const auto& subdomain : simulation.subdomains())
    fields.push_back(subdomain->fields().get(species)());
  return field_figure(title, simulation, fields);
}

}  // namespace poreweave
