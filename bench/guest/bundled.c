#include "bench/guest/bundled.h"

#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bench/base/process.h"

static const struct {
  const char *name, *default_argument, *small_argument, *description;
  vmlab_language language;
} manifest[] = {
#define WORKLOAD(name, default_size, small_size, description) \
  {#name, #default_size, #small_size, description, LANGUAGE},
#define LANGUAGE VMLAB_WEBASSEMBLY
#include "bench/workloads/manifest.h"
#undef LANGUAGE
#define LANGUAGE VMLAB_CASCADE
#include "bench/workloads/manifest_cascade.h"
#undef LANGUAGE
#undef WORKLOAD
};

static char *find_folder(vmlab_error *error) {
  // The last is for the test programs, which lie one folder below the program.
  static const char *const folders[] = {"workloads", "../lib/vmlab/workloads", "../workloads"};
  char *own_path = process_own_path(), *found = NULL;
  const char *home = dirname(own_path);
  for (size_t i = 0; i < COUNT_OF(folders) && !found; i++) {
    char *probe = format_text("%s/%s/%s.wasm", home, folders[i], manifest[0].name);
    if (access(probe, R_OK) == 0)
      found = format_text("%s/%s", home, folders[i]);
    free(probe);
  }
  if (!found)
    vmlab_fail(error, VMLAB_MISUSE, "the bundled workloads are in neither %s/%s nor %s/%s", home,
               folders[0], home, folders[1]);
  free(own_path);
  return found;
}

bool workloads_load(bundled_workloads *list, vmlab_error *error) {
  *list = (bundled_workloads){0};
  char *folder = find_folder(error);
  if (!folder)
    return false;
  list->count = COUNT_OF(manifest);
  list->items = allocate(list->count, sizeof *list->items);
  for (size_t i = 0; i < list->count; i++) {
    bool is_c = manifest[i].language == VMLAB_WEBASSEMBLY;
    list->items[i] = (bundled_workload){
        .name = format_text("%s", manifest[i].name),
        .description = format_text("%s", manifest[i].description),
        .language = manifest[i].language,
        .module_path = format_text("%s/%s.%s", folder, manifest[i].name, is_c ? "wasm" : "cb"),
        .native_path = is_c ? format_text("%s/%s", folder, manifest[i].name) : NULL,
        .default_argument = format_text("%s", manifest[i].default_argument),
        .small_argument = format_text("%s", manifest[i].small_argument),
    };
  }
  free(folder);
  return true;
}

void workloads_free(bundled_workloads *list) {
  for (size_t i = 0; i < list->count; i++) {
    bundled_workload *item = &list->items[i];
    free(item->name);
    free(item->description);
    free(item->module_path);
    free(item->native_path);
    free(item->default_argument);
    free(item->small_argument);
  }
  free(list->items);
  *list = (bundled_workloads){0};
}

const bundled_workload *workloads_find(const bundled_workloads *list, const char *name) {
  for (size_t i = 0; i < list->count; i++)
    if (strcmp(list->items[i].name, name) == 0)
      return &list->items[i];
  return NULL;
}
