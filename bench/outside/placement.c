#include "bench/outside/placement.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <gelf.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

word_list placement_environment(const outside_command *command, uint32_t seed) {
  static const char start[] = "VMLAB_PADDING=";
  enum { RANGE = 16 << 10 };
  char *program = process_find(command->words.items[0]);
  size_t taken =
      strlen(program && !strchr(command->words.items[0], '/') ? program : command->words.items[0]);
  free(program);
  for (size_t i = 0; i < command->words.count; i++)
    taken += strlen(command->words.items[i]) + 1 + sizeof(char *);
  word_list environment = {0};
  for (char **variable = environ; *variable; variable++)
    if (strncmp(*variable, start, strlen(start)) != 0)
      word_list_add(&environment, *variable);
  word_list_addf(&environment, "%s%0*d", start, 1 + (int)((seed - taken) % RANGE), 0);
  return environment;
}

// ---- Finding the code ----

// The dynamic loader that an ELF file asks for, which the caller frees; or NULL.
static char *find_loader(const char *program) {
  int file = open(program, O_RDONLY | O_CLOEXEC);
  if (file < 0)
    return NULL;
  elf_version(EV_CURRENT);
  Elf *elf = elf_begin(file, ELF_C_READ, NULL);
  char path[PATH_MAX] = "";
  GElf_Phdr segment;
  for (int i = 0; !*path && gelf_getphdr(elf, i, &segment); i++)
    if (segment.p_type == PT_INTERP &&
        pread(file, path, sizeof path - 1, (off_t)segment.p_offset) < 0)
      break;
  elf_end(elf);
  close(file);
  return *path ? format_text("%s", path) : NULL;
}

// Those that we use ourselves cannot leave their pages, and are the same for every command.
static void add_library(outside_command *command, const char *name) {
  char *path = command->folder && *name != '/' ? format_text("%s/%s", command->folder, name)
                                               : format_text("%s", name);
  void *ours = dlopen(path, RTLD_LAZY | RTLD_NOLOAD);
  if (ours)
    dlclose(ours);
  else if (!word_list_contains(&command->code, path))
    word_list_add(&command->code, path);
  free(path);
}

// The loader prints "NAME => PATH (ADDRESS)" for each, and runs nothing of the program.
static void add_libraries(outside_command *command, const char *program) {
  static const char search_path[] = "LD_LIBRARY_PATH=";
  static const char arrow[] = " => ";
  char *loader = find_loader(program);
  char *absolute = realpath(program, NULL);
  word_list words = {0};
  word_list_add(&words, "env");
  for (size_t i = 0; i < command->words.count; i++)
    if (strncmp(command->words.items[i], search_path, strlen(search_path)) == 0)
      word_list_add(&words, command->words.items[i]);
  process_result run = {0};
  vmlab_error ignored;
  if (loader && absolute) {
    word_list_extend(&words, &(word_list){(char *[]){loader, "--list", absolute}, 3});
    process_run(&(process_options){words.items, .folder = command->folder, .time_limit = 5}, &run,
                &ignored);
  }
  for (char *rest = run.output; rest;) {
    char *name = strstr(strsep(&rest, "\n"), arrow);
    char *address = name ? strstr(name, " (0x") : NULL;
    if (address) {
      *address = '\0';
      add_library(command, name + strlen(arrow));
    }
  }
  process_result_free(&run);
  word_list_free(&words);
  free(absolute);
  free(loader);
}

// Its first word, and any later one that is a program too, as after `env` or in `sh -c './lua x'`.
static void find_code(outside_command *command) {
  for (size_t i = 0; i < command->words.count; i++) {
    const char *word = command->words.items[i];
    char *name = format_text("%.*s", (int)(i == 0 ? strlen(word) : strcspn(word, " ")), word);
    char *path = i == 0 || strchr(name, '/')
                     ? outside_program(&(outside_command){{&name, 1}, .folder = command->folder})
                     : NULL;
    if (path && !word_list_contains(&command->code, path)) {
      word_list_add(&command->code, path);
      add_libraries(command, path);
    }
    free(path);
    free(name);
  }
}

// ---- Moving it ----

enum { PAGE = 4096, POOL_PAGES = 4096, PIECE_PAGES = 128, LARGEST_FILE = 32 << 20 };

// The kernel hands out the pages that were freed last, so a file that is dropped and read again
// only alternates between two placements. Hence a pool of pages: filling its holes takes up what
// was just freed, and `count` new holes make random pages the next. The pool is never mapped, as a
// child's peak of memory can include ours.
static void offer_random_pages(size_t count) {
  static int pool = -1;
  struct rlimit file_size = {0};
  getrlimit(RLIMIT_FSIZE, &file_size);
  if (pool < 0 && file_size.rlim_cur >= (rlim_t)POOL_PAGES * PAGE)
    pool = memfd_create("vmlab-pages", MFD_CLOEXEC);
  fallocate(pool, 0, 0, (off_t)POOL_PAGES * PAGE);
  for (size_t i = 0; i < count; i++)
    fallocate(pool, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,
              (off_t)arc4random_uniform(POOL_PAGES) * PAGE, PAGE);
}

// The kernel keeps the pages that are in use or not yet on disk, and a tmpfs keeps all of them.
static void move_file(int file, off_t size) {
  enum { PIECE = PIECE_PAGES * PAGE };
  char bytes[PIECE / 8]; // a forked child starts with what we have written, in its peak of memory
  fdatasync(file);
  posix_fadvise(file, 0, 0, POSIX_FADV_DONTNEED);
  posix_fadvise(file, 0, 0, POSIX_FADV_RANDOM); // or the kernel takes runs of adjacent pages
  for (off_t at = 0; at < size; at += (off_t)sizeof bytes) {
    if (at % PIECE == 0) {
      offer_random_pages(PIECE_PAGES + (PIECE_PAGES / 4)); // a hole can be drawn twice
      readahead(file, at, PIECE);
    }
    if (pread(file, bytes, sizeof bytes, at) <= 0)
      break;
  }
}

void placement_move_code(outside_command *command) {
  if (command->code.count == 0)
    find_code(command);
  for (size_t i = 0; i < command->code.count; i++) {
    int file = open(command->code.items[i], O_RDONLY | O_CLOEXEC);
    struct stat status;
    if (file >= 0 && fstat(file, &status) == 0 && status.st_size <= LARGEST_FILE)
      move_file(file, status.st_size);
    if (file >= 0)
      close(file);
  }
}
