#include "bench/base/input.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "bench/base/allocate.h"
#include "bench/base/clock.h"
#include "bench/base/message.h"
#include "bench/base/watchdog.h"

input_kind input_own_kind(void) {
  struct stat status;
  if (fstat(STDIN_FILENO, &status) != 0)
    return INPUT_NONE;
  if (S_ISFIFO(status.st_mode) || S_ISSOCK(status.st_mode))
    return INPUT_PIPE;
  return S_ISREG(status.st_mode) ? INPUT_FILE : INPUT_NONE;
}

// Returns why it stopped short of the end, or NULL.
static const char *read_to_end(int file, int patience, replayed_input *input) {
  enum { PIECE = 1 << 16, MOST = 1 << 30, PATIENCE_IN_ALL = 12 };
  double deadline = clock_wall() + (PATIENCE_IN_ALL * patience);
  bool has_said = false;
  for (size_t capacity = 0; input->size < MOST;) {
    if (input->size + PIECE > capacity)
      input->bytes = reallocate(input->bytes, capacity = (2 * capacity) + PIECE, 1);
    int ready = poll(&(struct pollfd){file, POLLIN, 0}, 1, 1000 * (patience ? patience : 1));
    if (watchdog_stopping())
      return "interrupted";
    if (patience && (ready == 0 || clock_wall() > deadline))
      return "it is a pipe that does not end. Give an input with --stdin FILE, or none with "
             "< /dev/null";
    if (ready == 0 && !has_said)
      message("waiting for the end of standard input, which every run is to read");
    has_said |= ready == 0;
    if (ready <= 0)
      continue;
    ssize_t got = read(file, input->bytes + input->size, PIECE);
    if (got <= 0)
      return got < 0 ? strerror(errno) : NULL;
    input->size += (size_t)got;
  }
  return "it is larger than 1 GiB";
}

bool input_read(const char *path, int patience, replayed_input *input) {
  bool is_own = !path || strcmp(path, "-") == 0;
  int file = is_own ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
  if (file < 0)
    return complain("cannot read %s: %s", path, strerror(errno));
  char *own = is_own && input_own_kind() == INPUT_FILE ? realpath("/dev/stdin", NULL) : NULL;
  snprintf(input->name, sizeof input->name, "%s", basename(is_own ? (own ? own : "") : path));
  free(own);
  off_t position = lseek(file, 0, SEEK_CUR); // a shell's loop may be reading the same file
  const char *problem = read_to_end(file, patience, input);
  lseek(file, position, SEEK_SET);
  if (!is_own)
    close(file);
  return !problem || complain("cannot read %s: %s", is_own ? "standard input" : path, problem);
}
