// Tries every call that makes, removes or renames an entry on paths that end in a slash, and prints
// what came of each. The test compares that with a native build, and so the folders afterwards.
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static const char *error_name(int error) {
  static const struct {
    int number;
    const char *name;
  } names[] = {{ENOENT, "ENOENT"},      {ENOTDIR, "ENOTDIR"}, {EISDIR, "EISDIR"},
               {EEXIST, "EEXIST"},      {EINVAL, "EINVAL"},   {EPERM, "EPERM"},
               {ENOTEMPTY, "ENOTEMPTY"}};
  for (size_t i = 0; i < sizeof names / sizeof names[0]; i++)
    if (names[i].number == error)
      return names[i].name;
  return "another error";
}

static int attempt(const char *call, const char *path) {
  if (strcmp(call, "rmdir") == 0)
    return rmdir(path);
  if (strcmp(call, "unlink") == 0)
    return unlink(path);
  if (strcmp(call, "mkdir") == 0)
    return mkdir(path, S_IRWXU);
  if (strcmp(call, "rename-from") == 0)
    return rename(path, "moved");
  if (strcmp(call, "rename-file-to") == 0)
    return rename("file", path);
  if (strcmp(call, "rename-folder-to") == 0)
    return rename("other", path);
  return strcmp(call, "link") == 0 ? link("file", path) : symlink("file", path);
}

int main(int argc, char **argv) {
  return argc != 3 || puts(attempt(argv[1], argv[2]) == 0 ? "done" : error_name(errno)) < 0;
}
