#include "download.h"

#include <archive.h>
#include <archive_entry.h>
#include <curl/curl.h>

#include <algorithm>
#include <memory>

#include "paths.h"
#include "rejection.h"
#include "weir/base/shared_library.h"
#include "weir/base/text.h"

namespace weir::rules {
namespace {

constexpr size_t kMaxArchiveEntries = 10'000;
constexpr long kMaxRedirects = 5;
constexpr long kConnectSeconds = 30;

struct Transfer {
  std::string body;
  uint64_t size_limit = 0;
  FunctionRef<void(double)> progress;
  bool is_too_large = false;
};

size_t on_body_bytes(char* bytes, size_t, size_t count, void* state) {
  Transfer& transfer = *static_cast<Transfer*>(state);
  transfer.is_too_large = transfer.body.size() + count > transfer.size_limit;
  if (transfer.is_too_large) return 0;
  transfer.body.append(bytes, count);
  return count;
}

int on_transfer_progress(void* state, curl_off_t total, curl_off_t done, curl_off_t, curl_off_t) {
  if (total > 0)
    static_cast<Transfer*>(state)->progress(static_cast<double>(done) / static_cast<double>(total));
  return 0;
}

[[noreturn]] void throw_too_large(uint64_t size_limit) {
  throw Error(fmt::format("it is larger than rule-update.size-limit, {}", format_size(size_limit)));
}

[[noreturn]] void throw_damaged(const SharedLibrary& library, archive* reader) {
  const char* why = WEIR_FUNCTION(library, archive_error_string)(reader);
  throw Error("the archive is damaged: " + printable(why != nullptr ? why : "it ends too soon"));
}

bool is_plain_name(std::string_view name) {
  return !name.empty() && name.front() != '.' && name.size() < 200 &&
         std::all_of(name.begin(), name.end(), [](char c) {
           return is_alpha(c) || is_digit(c) || std::string_view("._-+ ").find(c) != std::string_view::npos;
         });
}

}  // namespace

std::string download(const std::string& url, uint64_t size_limit, Duration timeout,
                     FunctionRef<void(double)> progress) {
  const SharedLibrary library("libcurl.so.4");
  const std::unique_ptr<CURL, void (*)(CURL*)> curl(WEIR_FUNCTION(library, curl_easy_init)(),
                                                    WEIR_FUNCTION(library, curl_easy_cleanup));
  if (!curl) throw Error("libcurl does not start");
  const auto set = [&](CURLoption option, auto value) {
    if (const CURLcode code = WEIR_FUNCTION(library, curl_easy_setopt)(curl.get(), option, value))
      throw Error(WEIR_FUNCTION(library, curl_easy_strerror)(code));
  };
  Transfer transfer{{}, size_limit, progress};
  char reason[CURL_ERROR_SIZE] = "";
  set(CURLOPT_URL, url.c_str());
  set(CURLOPT_PROTOCOLS_STR, "https,http,file");
  set(CURLOPT_REDIR_PROTOCOLS_STR, starts_with_nocase(url, "https:") ? "https" : "https,http");
  set(CURLOPT_FOLLOWLOCATION, 1L);
  set(CURLOPT_MAXREDIRS, kMaxRedirects);
  set(CURLOPT_FAILONERROR, 1L);
  set(CURLOPT_CONNECTTIMEOUT, kConnectSeconds);
  set(CURLOPT_TIMEOUT_MS, static_cast<long>(timeout.count() / 1000));
  set(CURLOPT_USERAGENT, "weir");
  set(CURLOPT_ERRORBUFFER, static_cast<char*>(reason));
  set(CURLOPT_WRITEFUNCTION, on_body_bytes);
  set(CURLOPT_WRITEDATA, &transfer);
  set(CURLOPT_XFERINFOFUNCTION, on_transfer_progress);
  set(CURLOPT_XFERINFODATA, &transfer);
  set(CURLOPT_NOPROGRESS, 0L);

  const CURLcode code = WEIR_FUNCTION(library, curl_easy_perform)(curl.get());
  if (transfer.is_too_large) throw_too_large(size_limit);
  if (code != CURLE_OK)
    throw Error(printable(reason[0] != 0 ? reason : WEIR_FUNCTION(library, curl_easy_strerror)(code)));
  if (transfer.body.empty()) throw Error("it is empty");
  return std::move(transfer.body);
}

std::map<std::string, std::string> unpack(std::string_view bytes, const std::string& plain_name,
                                          uint64_t size_limit) {
  const SharedLibrary library("libarchive.so.13");
  const std::unique_ptr<archive, int (*)(archive*)> owner(WEIR_FUNCTION(library, archive_read_new)(),
                                                          WEIR_FUNCTION(library, archive_read_free));
  archive* reader = owner.get();
  for (const char* form : {"filter_gzip", "filter_bzip2", "filter_xz", "filter_zstd", "format_tar",
                           "format_zip", "format_raw"}) {
    library.find<int(archive*)>(fmt::format("archive_read_support_{}", form).c_str())(reader);
  }
  if (WEIR_FUNCTION(library, archive_read_open_memory)(reader, bytes.data(), bytes.size()) != ARCHIVE_OK)
    throw_damaged(library, reader);

  std::map<std::string, std::string> files;
  std::string block(64 * kKiB, '\0');
  uint64_t total = 0;
  for (size_t count = 0;; ++count) {
    archive_entry* entry = nullptr;
    const int status = WEIR_FUNCTION(library, archive_read_next_header)(reader, &entry);
    if (status == ARCHIVE_EOF) return files;
    if (status != ARCHIVE_OK && status != ARCHIVE_WARN) throw_damaged(library, reader);
    if (count == kMaxArchiveEntries)
      throw Error(fmt::format("it has more than {} files", kMaxArchiveEntries));

    std::string content;
    while (const la_ssize_t got =
               WEIR_FUNCTION(library, archive_read_data)(reader, block.data(), block.size())) {
      if (got < 0) throw_damaged(library, reader);
      total += got;
      if (total > size_limit) throw_too_large(size_limit);
      content.append(block, 0, got);
    }
    // Only the bare name is kept, and no link, so that nothing can land outside the folder.
    const char* path = WEIR_FUNCTION(library, archive_entry_pathname)(entry);
    std::string name(WEIR_FUNCTION(library, archive_format)(reader) == ARCHIVE_FORMAT_RAW
                         ? plain_name
                         : file_name_of(path != nullptr ? path : ""));
    if (WEIR_FUNCTION(library, archive_entry_filetype)(entry) != AE_IFREG || !is_plain_name(name)) continue;
    while (files.contains(name)) name.insert(0, fmt::format("{}-", count));
    files.emplace(std::move(name), std::move(content));
  }
}

}  // namespace weir::rules
