#pragma once

#include <string>

#include "weir/archive/filter.h"
#include "weir/archive/results.h"

// The archive's fields and filters in ClickHouse's SQL. Only numbers and fixed names go into the text.
namespace weir::fleet {

/// What archive::number_of() and address_of() give.
std::string sql_of(archive::Field field);
/// What archive::matches() decides.
std::string sql_of(const archive::Filter& filter, archive::Table table);

/// The upper and lower half of a key's value. With both_ends, `side` is 0 for one end and 1 for the other.
std::array<std::string, 2> sql_of(const archive::Key& key);

}  // namespace weir::fleet
