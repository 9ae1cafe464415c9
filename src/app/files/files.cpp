#include "files/files.h"

#include "lines.h"

namespace weir::app {
namespace {

constexpr size_t kLongestFileName = 4 * kKiB;
/// The last place is for each later file in turn.
constexpr size_t kMostFilesListed = 256 + 1;

/// What a browser shows or runs as part of a page, as opposed to what it saves.
bool is_web_content(std::string_view media_type) {
  for (const std::string_view family : {"text/", "image/", "font/", "audio/", "video/"}) {
    if (starts_with_nocase(media_type, family)) return true;
  }
  const std::string_view type = trim(take_until(media_type, ';'));
  for (const std::string_view end : {"script", "json", "xml", "urlencoded", "woff", "woff2"}) {
    if (type.size() > end.size() && equals_nocase(type.substr(type.size() - end.size()), end)) return true;
  }
  return false;
}

/// Programs, archives and documents, which malware likes to serve as text or images.
bool starts_like_a_download(std::string_view first) {
  for (const std::string_view magic :
       {"MZ", "\177ELF", "\xcf\xfa\xed\xfe", "\xca\xfe\xba\xbe", "#!", "PK\3\4", "Rar!", "7z\xbc\xaf", "MSCF",
        "\x1f\x8b", "%PDF", "\xd0\xcf\x11\xe0", "{\\rt"}) {
    if (first.starts_with(magic) || magic.starts_with(first)) return true;
  }
  return false;
}

}  // namespace

void Files::open(Session& session, Transaction& transaction, Direction direction, std::string_view name,
                 std::string_view media_type) {
  session_ = &session;
  transaction_ = &transaction;
  direction_ = direction;
  is_web_content_ = is_web_content(media_type);
  delivered_ = false;
  if (files_.size() == kMostFilesListed) {
    name_bytes_ -= files_.back().name.size();
    files_.pop_back();
  }
  files_.emplace_back().name = name.substr(0, kLongestFileName);
  if (files_.size() == kMostFilesListed) session.count(Limit::values);
  name_bytes_ += files_.back().name.size();
}

void Files::start_digests(Bytes first) {
  const Settings::Hashing hashing = session_->settings().hashing;
  const bool logged =
      session_->wants(Record::fileinfo) && hashing != Settings::Hashing::none &&
      (hashing == Settings::Hashing::all || !is_web_content_ || starts_like_a_download(as_text(first)));
  for (size_t i = 0; i < digests_.size(); ++i) {
    const auto algorithm = static_cast<Algorithm>(i);
    if (session_->rules_read(kFileMd5 + i) || (logged && algorithm == Algorithm::sha256)) {
      digests_[i] = session_->context.digests.start(algorithm);
    }
  }
}

void Files::write(Bytes data, const match::Inflated* inflated) {
  if (!is_open() || (data.empty() && (inflated == nullptr || !delivered_))) return;
  File& file = files_.back();
  if (file.size == 0) start_digests(data);
  for (Digest& digest : digests_) digest.update(data);
  // Only a piece at offset zero starts a body, so one that begins with a gap needs an empty piece there.
  if (!std::exchange(delivered_, true) && file.size != 0)
    session_->deliver(*transaction_, direction_, {kFileData});
  const uint64_t offset = std::exchange(file.size, file.size + data.size());
  session_->deliver(*transaction_, direction_, {kFileData, data, offset, false, inflated});
}

void Files::skip(uint64_t size) {
  if (!is_open()) return;
  files_.back().size += size;
  files_.back().gaps = true;
  digests_ = {};
}

void Files::close(bool whole, FunctionRef<void(JsonWriter&)> carrier) {
  if (!is_open()) return;
  Transaction& transaction = *std::exchange(transaction_, nullptr);
  File& file = files_.back();
  file.state = whole && !file.gaps ? "CLOSED" : "TRUNCATED";
  for (size_t i = 0; i < digests_.size(); ++i) {
    if (digests_[i]) file.digests[i] = digests_[i].finish();
  }
  if (delivered_) session_->deliver(transaction, direction_, {kFileData, {}, file.size, true});
  // Each record repeats its carrier, which a run of tiny files would make far more of than was sent.
  if (file.size == 0 || files_.size() == kMostFilesListed) return;
  session_->log(Record::fileinfo, transaction, direction_, [&](JsonWriter& json) {
    carrier(json);
    write_members(json.begin_object("fileinfo"), file, transaction.id);
    json.end_object();
  });
}

void Files::read(size_t field, Take take) const {
  for (const File& file : files_) {
    if (field == kFileName) {
      take(as_bytes(file.name));
    } else if (field == kFileSize) {
      take(session_->number(file.size));
    } else if (field >= kFileMd5 && file.state == "CLOSED") {
      take_if_set(take, file.digests[field - kFileMd5]);
    }
  }
}

void Files::write_members(JsonWriter& json, const File& file, uint64_t transaction_id) {
  json.field("filename", file.name).field("gaps", file.gaps).field("state", file.state);
  json.field_if_set("md5", file.digests[0]).field_if_set("sha1", file.digests[1]);
  json.field_if_set("sha256", file.digests[2]);
  json.field("stored", false).field("size", file.size).field("tx_id", transaction_id);
}

void Files::describe(JsonWriter& json, uint64_t transaction_id) const {
  if (files_.empty()) return;
  json.begin_array("files");
  for (const File& file : files_) {
    write_members(json.begin_object(), file, transaction_id);
    json.end_object();
  }
  json.end_array();
}

void Files::clear() {
  files_.clear();
  name_bytes_ = 0;
}

size_t Files::memory() const { return files_.capacity() * sizeof(File) + name_bytes_; }

}  // namespace weir::app
