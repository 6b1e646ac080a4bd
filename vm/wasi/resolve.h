// Resolves a guest's path without leaving the directory that it starts from.
#ifndef VM_WASI_RESOLVE_H
#define VM_WASI_RESOLVE_H

#include "vm/wasi/call.h"

#include <limits.h>

// What becomes of a symbolic link in a path's last component.
typedef enum {
  LINK_STAYS, // unless a slash follows it
  LINK_IS_FOLLOWED,
  // For the calls that make, remove and rename entries. They never follow the last link, so the
  // name keeps a trailing slash, and the kernel judges it.
  LINK_IS_THE_ENTRY,
} link_rule;

// From the `lookupflags` in an argument.
static inline link_rule wasi_link_rule(const wasi_call *call, int argument) {
  return wasi_u32(call, argument) & 1 ? LINK_IS_FOLLOWED : LINK_STAYS;
}

// One entry, which need not exist, of a directory. Act on it only with system calls that do not
// follow links: it may be one, or become one.
typedef struct {
  int directory; // -1 after a failure
  char name[NAME_MAX + 2];
  bool trailing_slash;
} wasi_entry;

// Copies the text whose address and length are the arguments `argument` and `argument + 1`.
int wasi_read_path(const wasi_call *call, int argument, char path[PATH_MAX]);

int wasi_resolve(const wasi_call *call, int directory_argument, int path_argument, link_rule rule,
                 wasi_entry *entry);

// Closes the entry's directory, and returns `error`.
int wasi_leave(wasi_entry *entry, int error);

#endif
