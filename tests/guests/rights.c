// Checks the rights of WASI's descriptors, and exits with the line of the first check that fails.
#include <wasi/api.h>

#define CHECK(condition) \
  if (!(condition))      \
  return __LINE__

enum { ROOT = 3 };

int main(void) {
  __wasi_fdstat_t root;
  __wasi_fd_t opened;
  __wasi_filesize_t position;
  const __wasi_rights_t transfer = __WASI_RIGHTS_FD_READ | __WASI_RIGHTS_FD_WRITE;
  CHECK(__wasi_fd_fdstat_get(ROOT, &root) == 0);
  CHECK(!(root.fs_rights_base & (__WASI_RIGHTS_FD_SEEK | __WASI_RIGHTS_FD_FILESTAT_SET_SIZE)));
  CHECK(__wasi_fd_seek(ROOT, 0, __WASI_WHENCE_CUR, &position) == __WASI_ERRNO_BADF);
  CHECK(__wasi_path_open(ROOT, 0, ".", 0, root.fs_rights_base, 0, 0, &opened) == 0);
  CHECK(__wasi_path_open(ROOT, 0, ".", __WASI_OFLAGS_DIRECTORY, transfer, 0, 0, &opened) ==
        __WASI_ERRNO_ISDIR);
  CHECK(__wasi_path_open(ROOT, 0, "made", __WASI_OFLAGS_CREAT, transfer, 0, 0, &opened) == 0);

  CHECK(__wasi_fd_fdstat_set_rights(
            ROOT, root.fs_rights_base & ~__WASI_RIGHTS_PATH_FILESTAT_SET_SIZE,
            root.fs_rights_inheriting & ~__WASI_RIGHTS_FD_FILESTAT_SET_SIZE) == 0);
  CHECK(__wasi_path_open(ROOT, 0, "made", __WASI_OFLAGS_TRUNC, 0, 0, 0, &opened) ==
        __WASI_ERRNO_NOTCAPABLE);
  CHECK(__wasi_path_open(ROOT, 0, "made", 0, transfer, 0, 0, &opened) == 0);
  CHECK(__wasi_fd_filestat_set_size(opened, 0) == __WASI_ERRNO_NOTCAPABLE);
  CHECK(__wasi_fd_fdstat_set_rights(ROOT, root.fs_rights_base, 0) == __WASI_ERRNO_NOTCAPABLE);
  return 0;
}
