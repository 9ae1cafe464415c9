#pragma once

#include "weir/rules/lists.h"

namespace weir::rules {

/// A named set of values, each with a reputation score. Thread-safe.
class Dataset {
 public:
  /// How a value is written in a file: a string in base64, a digest in hexadecimal, an address as text.
  /// A hex_text value is a digest that the buffer, too, holds in hexadecimal.
  enum class Type : uint8_t { string, md5, sha256, address, hex_text };

  struct Definition {
    std::string name;
    Type type = Type::string;
    std::string load;  ///< a path, or empty; as is the next
    std::string save;
    uint64_t memory = 0;
  };

  /// Throws Error if the file cannot be read, has a bad line or does not fit.
  explicit Dataset(Definition definition);

  const Definition& definition() const { return definition_; }

  std::optional<uint16_t> score(Bytes value) const;
  /// False if it is there already, is not of the set's type, or does not fit.
  bool add(Bytes value);
  bool remove(Bytes value);
  /// How many values did not fit.
  uint64_t refused() const;
  /// Writes the `save` file, if there is one and the set has changed. Throws Error.
  void save();

  /// Shares the values of the same set of an earlier load, if rules have changed them.
  void continue_from(const Dataset& previous);

 private:
  struct Values;

  Definition definition_;
  std::shared_ptr<Values> values_;
};

}  // namespace weir::rules
