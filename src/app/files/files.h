#pragma once

#include <vector>

#include "session.h"

namespace weir::app {

/// Every protocol that carries files starts its fields with these.
enum FileField : size_t {
  kFileData,
  kFileName,
  kFileSize,
  kFileMd5,
  kFileSha1,
  kFileSha256,
  kFileFieldCount
};

/// The files that one direction of a transaction carries, one after another. Streams each to the rules as
/// file.data, and logs it when it ends.
class Files {
 public:
  /// `media_type` is as its sender labelled it; empty for a file that was sent as a file.
  void open(Session& session, Transaction& transaction, Direction direction, std::string_view name,
            std::string_view media_type);
  bool is_open() const { return transaction_ != nullptr; }
  void write(Bytes data, const match::Inflated* inflated = nullptr);
  void skip(uint64_t size);
  /// `carrier` writes the protocol's own object into the fileinfo record.
  void close(bool whole, FunctionRef<void(JsonWriter&)> carrier);

  void read(size_t field, Take take) const;
  /// Writes "files": [...], if there are any.
  void describe(JsonWriter& json, uint64_t transaction_id) const;
  template <typename Visit>
  void for_each_name(Visit visit) const {
    for (const File& file : files_) visit(std::string_view(file.name));
  }
  bool empty() const { return files_.empty(); }

  void clear();
  size_t memory() const;

 private:
  struct File {
    std::string name;
    uint64_t size = 0;
    bool gaps = false;
    std::string_view state = "UNKNOWN";
    std::array<std::string, 3> digests;  ///< by Algorithm
  };

  void start_digests(Bytes first);
  static void write_members(JsonWriter& json, const File& file, uint64_t transaction_id);

  Session* session_ = nullptr;
  Transaction* transaction_ = nullptr;
  Direction direction_ = Direction::to_server;
  bool is_web_content_ = false;
  bool delivered_ = false;
  size_t name_bytes_ = 0;
  std::array<Digest, 3> digests_;
  std::vector<File> files_;
};

}  // namespace weir::app
