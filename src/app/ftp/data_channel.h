#pragma once

#include "ftp/ftp.h"

namespace weir::app::ftp {

/// What a data channel is for. In passive mode this is said after the channel has opened.
struct Transfer {
  std::string command;  ///< in lower case
  std::string file_name;
};

/// While this lives, the next connection between the session's two hosts to `port` is a data channel.
class Announcement {
 public:
  Announcement(Session& control, uint16_t port);
  Announcement(const Announcement&) = delete;
  Announcement& operator=(const Announcement&) = delete;
  ~Announcement();

  Transfer& transfer() const { return *transfer_; }
  bool is_claimed() const;

 private:
  Session& control_;
  uint16_t port_;
  std::shared_ptr<Transfer> transfer_ = std::make_shared<Transfer>();
};

}  // namespace weir::app::ftp
