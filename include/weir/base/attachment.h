#pragma once

namespace weir {

/// State that a later module hangs on an earlier one's object, and that goes when the object does.
class Attachment {
 public:
  virtual ~Attachment() = default;
};

}  // namespace weir
