#include "io/image/tiff_description.hpp"

#include <map>
#include <nlohmann/json.hpp>
#include <pugixml.hpp>
#include <sstream>

#include "io/text.hpp"

namespace poreweave {
namespace {

void add_axis(char name, double count, TiffDescription& description) {
  if (count > 1) description.axes.push_back({name, std::floor(count)});
}

void parse_imagej(const std::string& text, TiffDescription& description) {
  std::map<std::string, std::string> entries;
  std::istringstream lines(text);
  for (std::string line; std::getline(lines, line);) {
    if (const std::size_t equals = line.find('='); equals != std::string::npos)
      entries[line.substr(0, equals)] = trimmed(line.substr(equals + 1));
  }
  const auto number = [&](const char* key) { return std::strtod(entries[key].c_str(), nullptr); };
  description.is_imagej = true;
  add_axis('C', number("channels"), description);
  add_axis('Z', number("slices"), description);
  add_axis('T', number("frames"), description);
  if (number("images") > 0 && description.planes() != number("images")) {
    description.axes.clear();
    add_axis('Z', number("images"), description);
  }
  description.unit = entries["unit"];
  if (!entries.contains("zunit") || entries["zunit"] == description.unit)
    description.edges[2] = number("spacing");
}

void parse_ome(const std::string& text, int samples, TiffDescription& description) {
  pugi::xml_document document;
  document.load_string(text.c_str());
  const pugi::xml_node pixels = document.find_node([](const pugi::xml_node& node) {
    return std::string_view(node.name()) == "Pixels" ||
           std::string_view(node.name()).ends_with(":Pixels");
  });
  description.is_ome = !pixels.empty();
  for (const char name : std::string_view(pixels.attribute("DimensionOrder").as_string())) {
    if (name != 'Z' && name != 'C' && name != 'T') continue;
    const double count = pixels.attribute((std::string("Size") + name).c_str()).as_double();
    add_axis(name, name == 'C' ? count / samples : count, description);
  }
  description.unit = pixels.attribute("PhysicalSizeXUnit").as_string("µm");
  for (int axis = 0; axis < 3; ++axis) {
    const std::string key = std::string("PhysicalSize") + "XYZ"[axis];
    if (description.unit == pixels.attribute((key + "Unit").c_str()).as_string("µm"))
      description.edges[axis] = pixels.attribute(key.c_str()).as_double();
  }
}

void parse_tifffile(const std::string& text, int samples, TiffDescription& description) {
  const auto json = nlohmann::json::parse(text, nullptr, false);
  if (!json.is_object() || !json.contains("shape")) return;
  for (const nlohmann::json& count : json["shape"])
    description.shape.push_back(count.is_number() ? count.get<double>() : 1);
  const std::string names = json.contains("axes") && json["axes"].is_string() ? json["axes"] : "";
  std::vector<double> counts = description.shape;
  while (counts.size() > 2 && counts.back() == 1) counts.pop_back();
  for (auto axis = std::ssize(counts) - (samples > 1 ? 4 : 3); axis >= 0; --axis) {
    const char given = names.size() == description.shape.size() ? names[axis] : '?';
    const bool has_z = std::ranges::count(description.axes, 'Z', &TiffDescription::Axis::name) > 0;
    add_axis(given == 'C' || given == 'T' ? given : has_z ? 'T' : 'Z', counts[axis], description);
  }
}

}  // namespace

double TiffDescription::planes() const {
  double count = 1;
  for (const Axis& axis : axes) count *= axis.count;
  return count;
}

TiffDescription parse_tiff_description(const std::string& text, int samples) {
  constexpr std::size_t longest_json = 10'000;  // which bounds its depth
  TiffDescription description;
  if (text.starts_with("ImageJ=") || text.find("\nimages=") != std::string::npos) {
    parse_imagej(text, description);
  } else if (text.find("OME") != std::string::npos && text.starts_with('<')) {
    parse_ome(text, samples, description);
  } else if (text.starts_with('{') && text.size() < longest_json) {
    parse_tifffile(text, samples, description);
  }
  return description;
}

}  // namespace poreweave
