#include "io/mesh/gmsh.hpp"

#include <unordered_map>

#include "io/mesh/gmsh_stream.hpp"
#include "io/text.hpp"

namespace poreweave {
namespace {

/// The shape of one of Gmsh's element types, or null for a type that cannot be used.
const ElementShape* gmsh_shape(int type) {
  using enum CellType;
  constexpr std::string_view line = "000 200 100";
  constexpr std::string_view tri = "000 200 020 100 110 010";
  constexpr std::string_view quad = "000 200 220 020 100 210 120 010 110";
  constexpr std::string_view tet = "000 200 020 002 100 110 010 001 011 101";
  constexpr std::string_view hex =
      "000 200 220 020 002 202 222 022 100 010 001 210 201 120 221 021 102 012 212 122 "
      "110 101 011 211 121 112 111";
  constexpr std::string_view wedge =
      "000 200 020 002 202 022 100 010 001 110 201 021 102 012 112 101 011 111";
  constexpr std::string_view peak = "000 200 220 020 002 100 010 001 210 101 120 111 011 110";
  static const std::map<int, ElementShape> shapes{
      {15, {point, 1, line}},         {1, {interval, 2, line}},       {8, {interval, 3, line}},
      {2, {triangle, 3, tri}},        {9, {triangle, 6, tri}},        {3, {quadrilateral, 4, quad}},
      {16, {quadrilateral, 8, quad}}, {10, {quadrilateral, 9, quad}}, {4, {tetrahedron, 4, tet}},
      {11, {tetrahedron, 10, tet}},   {5, {hexahedron, 8, hex}},      {17, {hexahedron, 20, hex}},
      {12, {hexahedron, 27, hex}},    {6, {prism, 6, wedge}},         {18, {prism, 15, wedge}},
      {13, {prism, 18, wedge}},       {7, {pyramid, 5, peak}},        {19, {pyramid, 13, peak}},
      {14, {pyramid, 14, peak}}};
  const auto found = shapes.find(type);
  return found != shapes.end() ? &found->second : nullptr;
}

// Nothing is allocated from a count in the file, so a false count only runs into the file's end.
class Parser {
 public:
  Parser(std::string_view bytes, const std::string& origin) : in_(bytes, origin) {}

  MeshContent parse() {
    bool has_elements = false;
    while (!in_.at_end()) {
      const std::string heading(in_.word());
      if (version_ == 0 && heading != "$MeshFormat" && heading != "$Comments") {
        in_.fail("it is not a Gmsh mesh: it must start with $MeshFormat");
      }
      if (heading[0] != '$') in_.fail("expected a section, such as $Nodes");
      in_.line();
      const std::string closing = "$End" + heading.substr(1);
      if (!read_section(heading)) in_.skip_to(closing);
      if (in_.word() != closing)
        in_.fail(fmt::format("expected {}; a count above does not match the data", closing));
      has_elements = has_elements || heading == "$Elements";
    }
    if (!has_elements) in_.fail("there is no $Elements section; is the file truncated?");
    return std::move(content_);
  }

 private:
  bool read_section(const std::string& heading) {
    if (heading == "$MeshFormat") {
      read_format();
    } else if (heading == "$PhysicalNames") {
      read_names();
    } else if (heading == "$Entities") {
      read_entities();
    } else if (heading == "$Nodes") {
      version_ == 2 ? read_nodes_2() : read_nodes_4();
    } else if (heading == "$Elements") {
      version_ == 2 ? read_elements_2() : read_elements_4();
    } else if (heading == "$PartitionedEntities") {
      in_.fail("the mesh is partitioned; save it whole");
    } else {
      return false;
    }
    return true;
  }

  void read_format() {
    const auto version = in_.text<double>();
    if (version != 4.1 && (version < 2 || version > 2.2)) {
      in_.fail(fmt::format(
          "format {:g} cannot be read; convert it: gmsh OLD.msh -save -format msh41 -o NEW.msh",
          version));
    }
    version_ = static_cast<int>(version);
    const bool binary = in_.text<int>() == 1;
    const int size_bytes = in_.text<int>();
    if (binary) in_.become_binary(size_bytes);
  }

  void read_names() {
    for (auto left = in_.text<std::size_t>(); left > 0; --left) {
      const int dimension = in_.text<int>();
      const int tag = in_.text<int>();
      const std::string_view rest = in_.line();
      const std::size_t open = rest.find('"');
      if (open == rest.rfind('"')) in_.fail("the line above has no name in quotes");
      content_.names[{dimension, tag}] = rest.substr(open + 1, rest.rfind('"') - open - 1);
    }
  }

  std::vector<int> read_tags() {
    std::vector<int> tags;
    for (std::size_t left = in_.size(); left > 0; --left) tags.push_back(in_.integer());
    return tags;
  }

  void read_entities() {
    const std::array counts{in_.size(), in_.size(), in_.size(), in_.size()};
    for (int dimension = 0; dimension < 4; ++dimension) {
      for (std::size_t left = counts[dimension]; left > 0; --left) {
        const int tag = in_.integer();
        for (int k = 0; k < (dimension == 0 ? 3 : 6); ++k) in_.read<double>();
        physicals_[{dimension, tag}] = read_tags();
        if (dimension > 0) read_tags();
      }
    }
  }

  void read_node(std::size_t tag) {
    const Point x{in_.read<double>(), in_.read<double>(), in_.read<double>()};
    if (!std::isfinite(norm(x)))
      in_.fail(fmt::format("node {} has a coordinate that is not finite", tag));
    if (!node_numbers_.try_emplace(tag, static_cast<int>(content_.nodes.size())).second) {
      in_.fail(fmt::format("node {} is listed twice", tag));
    }
    content_.nodes.push_back(x);
  }

  std::size_t read_tag() { return version_ == 2 ? in_.read<std::uint32_t>() : in_.size(); }

  std::size_t read_count_2() {
    const auto count = in_.text<std::size_t>();
    in_.line();
    return count;
  }

  /// The number of blocks; the totals after it say nothing that the blocks do not.
  std::size_t read_count_4() {
    return std::array{in_.size(), in_.size(), in_.size(), in_.size()}[0];
  }

  void read_nodes_2() {
    for (std::size_t left = read_count_2(); left > 0; --left) read_node(read_tag());
  }

  void read_nodes_4() {
    for (std::size_t blocks = read_count_4(); blocks > 0; --blocks) {
      const auto [dimension, entity, parametric] =
          std::array{in_.integer(), in_.integer(), in_.integer()};
      std::vector<std::size_t> tags;
      for (std::size_t left = in_.size(); left > 0; --left) tags.push_back(read_tag());
      for (const std::size_t tag : tags) {
        read_node(tag);
        for (int k = 0; k < dimension && parametric != 0; ++k) in_.read<double>();
      }
    }
  }

  void read_element(std::size_t tag, int type, std::span<const int> physicals) {
    FileElement element{tag, gmsh_shape(type), content_.element_nodes.size()};
    if (element.shape == nullptr) {
      in_.fail(
          fmt::format("element {} is of Gmsh's type {}; only elements of order 1 or 2 can be used, "
                      "so save it with Mesh.ElementOrder = 2",
                      tag, type));
    }
    for (std::size_t k = 0; k < element.shape->places.size(); ++k) {
      const std::size_t node = read_tag();
      const auto found = node_numbers_.find(node);
      if (found == node_numbers_.end())
        in_.fail(fmt::format("element {} has node {}, which is not listed", tag, node));
      content_.element_nodes.push_back(found->second);
    }
    if (physicals.empty()) content_.elements.push_back(element);
    for (const int physical : physicals) {
      // A tag's sign gives only the orientation.
      if (physical != 0) element.physical = static_cast<int>(std::labs(physical));
      content_.elements.push_back(element);
    }
  }

  void read_elements_2() {
    int type = 0;
    int tags = 0;
    int in_block = 0;  // a binary file gives the type once for a run of elements
    for (std::size_t left = read_count_2(); left > 0; --left, --in_block) {
      while (in_.binary() && in_block <= 0) {
        type = in_.integer();
        in_block = in_.integer();
        tags = in_.integer();
      }
      const std::size_t tag = read_tag();
      if (!in_.binary()) {
        type = in_.integer();
        tags = in_.integer();
      }
      const int physical = tags > 0 ? in_.integer() : 0;
      for (int k = 1; k < tags; ++k) in_.integer();
      read_element(tag, type, {&physical, 1});
    }
  }

  void read_elements_4() {
    for (std::size_t blocks = read_count_4(); blocks > 0; --blocks) {
      const auto [dimension, entity, type] =
          std::array{in_.integer(), in_.integer(), in_.integer()};
      const std::vector<int>& physicals = physicals_[{dimension, entity}];
      for (std::size_t left = in_.size(); left > 0; --left)
        read_element(read_tag(), type, physicals);
    }
  }

  GmshStream in_;
  int version_ = 0;
  MeshContent content_;
  std::unordered_map<std::size_t, int> node_numbers_;          // by tag
  std::map<std::pair<int, int>, std::vector<int>> physicals_;  // by an entity's dimension and tag
};

}  // namespace

MeshContent parse_gmsh(std::string bytes, const std::string& origin) {
  bytes = decode_text(std::move(bytes), origin);
  return Parser(bytes, origin).parse();
}

}  // namespace poreweave
