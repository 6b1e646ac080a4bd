#include <stdlib.h>
#include <string.h>

#include "bench/base/files.h"
#include "bench/base/message.h"
#include "bench/commands/commands.h"
#include "bench/guest/source.h"
#include "vm/include/vmlab_cascade.h"

static uint8_t *assemble(const char *path, size_t *size, vmlab_error *error) {
  source file;
  if (!source_load_cascade(path, &file, error))
    return NULL;
  uint8_t *image = vmlab_cascade_assemble((const char *)file.bytes, file.size, size, error);
  source_free(&file);
  return image;
}

static bool save(const char *path, const char *output) {
  if (files_are_same(path, output))
    return complain("%s would overwrite the program", output);
  vmlab_error error;
  size_t size = 0;
  uint8_t *image = assemble(path, &size, &error);
  if (!image)
    return complain("%s: %s", path, error.message);
  bool saved = files_write(output, image, size, &error) || complain("%s", error.message);
  if (saved)
    message("the image is in %s", output);
  free(image);
  return saved;
}

static int run(int count, char **words) {
  const char *output = NULL;
  const option options[] = {
      {"output", "IMAGE", "write the image here (default: FILE with .cbi for .cb)", 'o',
       .text = &output},
      {0},
  };
  word_list files = options_parse_operands(&command_asm, options, count, words);
  if (files.count != 1)
    options_refuse(&command_asm, "asm needs one FILE");
  const char *path = files.items[0];
  const char *dot = strrchr(path, '.');
  size_t stem = dot && strcasecmp(dot, ".cb") == 0 ? (size_t)(dot - path) : strlen(path);
  char *beside = format_text("%.*s.cbi", (int)stem, path);
  bool saved = save(path, output ? output : beside);
  free(beside);
  word_list_free(&files);
  return saved ? STATUS_FINE : STATUS_UNUSABLE;
}

const command command_asm = {
    .name = "asm",
    .summary = "Assemble a Cascade program into an image",
    .synopsis = "[-o IMAGE] FILE.cb",
    .details = "run, disasm, profile and bench take the image in place of the text, and check it.",
    .example = "vmlab asm -o sum.cbi sum.cb",
    .run = run,
};
