#include "privileges.h"

#include <grp.h>
#include <linux/capability.h>
#include <pwd.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "weir/base/error.h"
#include "weir/base/text.h"

namespace weir::daemon {
namespace {

void change_identity(const std::string& user, const std::string& group) {
  uid_t uid = ::geteuid();
  gid_t gid = ::getegid();
  if (!user.empty()) {
    const passwd* found = ::getpwnam(user.c_str());
    if (found == nullptr) throw Error("run-as.user: there is no user '" + printable(user) + "'");
    uid = found->pw_uid;
    gid = found->pw_gid;
  }
  if (!group.empty()) {
    const struct group* found = ::getgrnam(group.c_str());
    if (found == nullptr) throw Error("run-as.group: there is no group '" + printable(group) + "'");
    gid = found->gr_gid;
  }
  if (uid == ::geteuid() && gid == ::getegid()) return;
  if (::prctl(PR_SET_KEEPCAPS, 1, 0, 0, 0) != 0 ||
      (user.empty() ? ::setgroups(0, nullptr) : ::initgroups(user.c_str(), gid)) != 0 ||
      ::setresgid(gid, gid, gid) != 0 || ::setresuid(uid, uid, uid) != 0) {
    throw_errno("cannot take on run-as.user and run-as.group");
  }
}

}  // namespace

void drop_privileges(const std::string& user, const std::string& group, bool keep_net_admin) {
  change_identity(user, group);
  ::prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
  if (::geteuid() == 0) return;

  __user_cap_header_struct header{_LINUX_CAPABILITY_VERSION_3, 0};
  __user_cap_data_struct held[_LINUX_CAPABILITY_U32S_3] = {};
  if (::syscall(SYS_capget, &header, held) != 0) throw_errno("cannot read capabilities");
  if (held[0].permitted == 0 && held[1].permitted == 0) return;
  const uint32_t mask = keep_net_admin ? held[0].permitted & CAP_TO_MASK(CAP_NET_ADMIN) : 0;
  __user_cap_data_struct kept[_LINUX_CAPABILITY_U32S_3] = {{mask, mask, 0}};
  if (::syscall(SYS_capset, &header, kept) != 0) throw_errno("cannot give up capabilities");
}

}  // namespace weir::daemon
