// A function of space with one value a block, from a table or an array.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/machine/memory.hpp"
#include "io/case/entry.hpp"
#include "io/case/measured.hpp"
#include "io/case/sections.hpp"
#include "io/csv.hpp"
#include "io/files.hpp"
#include "io/image/image.hpp"

namespace poreweave {
namespace {

struct BlockValues {
  Index3 size{1, 1, 1};
  std::vector<double> values;  // x fastest; not a number where there is none
};

BlockValues read_table(const Entry& name) {
  CsvTable file(read_file(name.path(), name.origin(), machine_memory() / 100),
                name.origin() + ": " + name.path().string());
  const std::size_t columns = file.rows()[0].cells.size();
  BlockValues blocks{{static_cast<int>(columns), static_cast<int>(file.rows().size()), 1}, {}};
  for (const CsvTable::Row& row : file.rows()) {
    if (row.cells.size() != columns)
      file.fail(row,
                fmt::format("it has {} values, and the first row {}", row.cells.size(), columns));
    for (std::size_t k = 0; k < columns; ++k) {
      if (row.cells[k].empty())
        file.fail(row, fmt::format("column {} is empty; a field has no headings, and a block "
                                   "without a value takes nan",
                                   k + 1));
      blocks.values.push_back(file.number(row, k).value_or(NAN));
    }
  }
  file.require_clear_decimals();
  return blocks;
}

BlockValues read_array(const Entry& name) {
  const std::unique_ptr<Image> image = open_image({.file = name.image_file(), .may_be_1d = true});
  BlockValues blocks{image->size(), {}};
  const auto count = static_cast<double>(product(blocks.size));
  require_memory(24 * count, image->origin(), "use fewer blocks");
  if (count > max_count)
    image->fail(fmt::format("it has {:.3g} blocks, and the limit is {}", count, max_count));
  for (int z = 0; z < blocks.size[2]; ++z) {
    const std::vector<double> slice = image->slice(z);
    blocks.values.insert(blocks.values.end(), slice.begin(), slice.end());
  }
  for (const std::string& note : image->notes()) name.note(note);
  return blocks;
}

std::pair<Box, int> box_of(const Entry& table, const Entry& subdomains) {
  if (table["box"]) return read_box(table["box"]);
  std::pair<Box, int> all;
  for (const Entry& subdomain : subdomains.members()) {
    if (subdomain["mesh"]) table["box"].fail("is missing; beside a mesh file, a field needs a box");
    if (!subdomain["box"]) continue;
    const auto [box, dimension] = read_box(subdomain["box"]);
    all.first.include(box);
    all.second = dimension;
  }
  if (all.second == 0) table["box"].fail("is missing, and no subdomain has a box to take");
  return all;
}

}  // namespace

NamedData read_gridded_field(const Entry& table, const Entry& subdomains) {
  table.allow({"file", "box", "unit"});
  const Entry name = table["file"];
  const auto [box, dimension] = box_of(table, subdomains);
  BlockValues blocks = is_image(name.image_file()) ? read_array(name) : read_table(name);
  if (dimension == 1 && blocks.size[0] == 1) std::swap(blocks.size[0], blocks.size[1]);
  for (int axis = dimension; axis < 3; ++axis) {
    if (blocks.size[axis] > 1)
      table["box"].fail(fmt::format("it is {}D, and the file has {} blocks", dimension,
                                    fmt::join(blocks.size, " x ")));
  }
  const std::optional<Quantity> unit = table["unit"].in("*").unit();
  for (double& value : blocks.values) value *= unit.value_or(Quantity{}).value;
  return {make_field(box, dimension, blocks.size, blocks.values), unit, dimension};
}

}  // namespace poreweave
