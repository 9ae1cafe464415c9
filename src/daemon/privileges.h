#pragma once

#include <string>

namespace weir::daemon {

/// Becomes `user` and `group`, where named. Unless still root then, gives up every capability for good, but
/// for CAP_NET_ADMIN if asked: each NFQUEUE verdict needs it. Capabilities belong to threads, so call this
/// before any starts. Throws Error.
void drop_privileges(const std::string& user, const std::string& group, bool keep_net_admin);

}  // namespace weir::daemon
