#pragma once

#include <dlfcn.h>

#include <string>

#include "weir/base/error.h"

namespace weir {

/// A library that is loaded when it is needed, and then stays. Linked in the usual way, one that brings
/// twenty others with it would cost every run megabytes and milliseconds.
class SharedLibrary {
 public:
  /// Throws Error, as does find().
  explicit SharedLibrary(const char* soname) : handle_(::dlopen(soname, RTLD_NOW | RTLD_NODELETE)) {
    if (handle_ == nullptr) throw Error(std::string("cannot load ") + ::dlerror());
  }
  SharedLibrary(const SharedLibrary&) = delete;
  SharedLibrary& operator=(const SharedLibrary&) = delete;
  ~SharedLibrary() { ::dlclose(handle_); }

  template <typename Function>
  Function* find(const char* name) const {
    void* address = ::dlsym(handle_, name);
    if (address == nullptr) throw Error(std::string("a library is too old: it has no ") + name);
    return reinterpret_cast<Function*>(address);
  }

 private:
  void* handle_;
};

}  // namespace weir

/// The function `name` of `library`, with the type that its header declares.
#define WEIR_FUNCTION(library, name) (library).find<decltype(name)>(#name)
