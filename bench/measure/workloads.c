// Turns the FILEs of `bench` into workloads.
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bench/base/clock.h"
#include "bench/base/files.h"
#include "bench/base/message.h"
#include "bench/base/process.h"
#include "bench/base/progress.h"
#include "bench/base/suggest.h"
#include "bench/guest/bundled.h"
#include "bench/guest/source.h"
#include "bench/measure/harness.h"
#include "bench/results/results.h"

void harness_add_name(word_list *names, const char *path) {
  char *stem = source_name(path);
  for (char *at = stem; *at; at++)
    if ((unsigned char)*at < ' ' || *at == 0x7F)
      *at = '?';
  json_t *text = results_text(stem);
  char *name = format_text("%s", json_string_value(text));
  for (unsigned copy = 2; word_list_contains(names, name); copy++) {
    free(name);
    name = format_text("%s-%u", json_string_value(text), copy);
  }
  word_list_add(names, name);
  free(name);
  json_decref(text);
  free(stem);
}

// An import's name is in the module as it is spelt. A chance match costs only a little time.
static bool mentions(const source *file, const char *name) {
  return memmem(file->bytes, file->size, name, strlen(name)) != NULL;
}

static bool decode(workload *subject, const source *file, vmlab_error *error) {
  double start = clock_thread();
  subject->module = source_decode(file, error);
  subject->load_time = (clock_thread() - start) * 1e9;
  if (!subject->module)
    return false;
  subject->reads_input = mentions(file, "fd_read");
  subject->reads_world = mentions(file, "clock_time_get") || mentions(file, "random_get");
  results_set_text(subject->facts, "language",
                   vmlab_language_name(vmlab_module_language(subject->module)));
  results_set_digest(subject->facts, "module_xxh3", XXH3_64bits(file->bytes, file->size));
  results_set_number(subject->facts, "module_bytes", (double)file->size);
  return true;
}

static bool wants_native(const harness *lab) {
  return !lab->without_native && !lab->setup.invoke && lab->setup.fuel == GUEST_NO_FUEL_LIMIT;
}

static void build_native(harness *lab, workload *subject, const char *path) {
  char *executable = format_text("%s/%zu", lab->scratch, lab->workload_count);
  vmlab_error error;
  source_options options = guest_source_options(&lab->setup);
  if (source_open_native(path, &options, executable, &error)) {
    subject->native_path = executable;
    return;
  }
  word_list_addf(&lab->notes, "%s has no native build: %s", subject->name, error.message);
  free(executable);
}

// Peers and the simulator get a copy of the very bytes that the engines run.
static bool read_module(harness *lab, workload *subject, const char *path) {
  source file;
  vmlab_error error;
  source_options options = guest_source_options(&lab->setup);
  if (!source_open(path, &options, &file, &error))
    return complain("%s: %s", path, error.message);
  if (file.kind == SOURCE_C && options.flags.count > 0) {
    char *flags = process_join(&options.flags);
    results_set_text(subject->facts, "cflags", flags);
    free(flags);
  }
  const char *extension = file.kind == SOURCE_CASCADE || file.kind == SOURCE_IMAGE ? "cb" : "wasm";
  subject->module_path = format_text("%s/%zu.%s", lab->scratch, lab->workload_count, extension);
  bool loaded = decode(subject, &file, &error) &&
                files_write(subject->module_path, file.bytes, file.size, &error);
  if (loaded && file.kind == SOURCE_C && wants_native(lab))
    build_native(lab, subject, path);
  source_free(&file);
  return loaded || complain("%s: %s", path, error.message);
}

// The small size does a tenth of the work, which tells how the work grows with the size.
static double scaled_size(const bundled_workload *bundled, double scale) {
  double usual = strtod(bundled->default_argument, NULL);
  return fmax(1, usual * pow(usual / strtod(bundled->small_argument, NULL), log10(scale)));
}

static bool load(harness *lab, const char *name, const char *path,
                 const bundled_workload *bundled) {
  workload *subject = &lab->workloads[lab->workload_count++];
  *subject = (workload){.name = format_text("%s", lab->name ? lab->name : name),
                        .bundled = bundled != NULL,
                        .setup = lab->setup,
                        .facts = json_object()};
  progress_show(0, "Loading %s", name);
  subject->setup.arguments = (word_list){0};
  word_list_add(&subject->setup.arguments, name);
  word_list_extend(&subject->setup.arguments, &lab->setup.arguments);
  if (!bundled) {
    results_set_text(subject->facts, "file", path);
    return read_module(lab, subject, path);
  }
  results_set_text(subject->facts, "description", bundled->description);
  if (wants_native(lab) && bundled->native_path)
    subject->native_path = format_text("%s", bundled->native_path);
  if (lab->setup.arguments.count == 0) {
    // A .cb file has its default size in it, for peers that take no arguments.
    if (bundled->language != VMLAB_CASCADE || lab->scale != 1)
      word_list_addf(&subject->setup.arguments, "%.0f", scaled_size(bundled, lab->scale));
    subject->small_argument = format_text("%s", bundled->small_argument);
    subject->warm_up_argument = format_text("%.0f", scaled_size(bundled, 0.01));
  }
  return read_module(lab, subject, bundled->module_path);
}

// Standard input is left alone unless a workload can read it: in a script it may never end.
static bool read_input(harness *lab) {
  bool wanted = false;
  for (size_t i = 0; i < lab->workload_count; i++)
    wanted = wanted || (lab->workloads[i].reads_input && !lab->workloads[i].bundled);
  if (lab->input_path)
    return input_read(lab->input_path, 0, &lab->input);
  if (wanted && isatty(STDIN_FILENO))
    word_list_add(&lab->notes, "Standard input was a terminal, so programs found it empty.");
  return !wanted || input_own_kind() == INPUT_NONE ||
         input_read(NULL, lab->input_patience, &lab->input);
}

void harness_describe_input(json_t *facts, const word_list *arguments,
                            const replayed_input *input) {
  json_t *list = json_array();
  for (size_t i = 0; i < arguments->count; i++)
    json_array_append_new(list, results_text(arguments->items[i]));
  json_object_set_new(facts, "arguments", list);
  if (input && *input->name)
    results_set_text(facts, "input", input->name);
}

// The digest covers all that decides what work is done.
static void identify(workload *subject, const replayed_input *input) {
  const guest_setup *setup = &subject->setup;
  word_list words = {0};
  word_list_add(&words, json_string_value(json_object_get(subject->facts, "module_xxh3")));
  word_list_addf(&words, "%s %" PRIu64, setup->invoke ? setup->invoke : "", setup->fuel);
  word_list_extend(&words, &setup->environment);
  word_list_extend(&words, &setup->arguments);
  uint64_t digest = XXH3_64bits(setup->input, setup->input_size);
  for (size_t i = 0; i < words.count; i++)
    digest = XXH3_64bits_withSeed(words.items[i], strlen(words.items[i]), digest);
  word_list_free(&words);
  results_set_digest(subject->facts, "xxh3", digest);
  word_list given = {setup->arguments.items + 1, setup->arguments.count - 1};
  harness_describe_input(subject->facts, &given, input);
}

static bool has_engine_for(const harness *lab, vmlab_language language) {
  for (size_t i = 0; i < lab->engines.count; i++)
    if (vmlab_engine_language(lab->engines.items[i]) == language)
      return true;
  return false;
}

// The bundled workloads that the engines can run. A peer runs one language, which is taken to be
// WebAssembly if the engines leave that open.
static word_list name_bundled(const harness *lab, const bundled_workloads *bundle) {
  bool wanted[VMLAB_LANGUAGE_COUNT];
  wanted[VMLAB_WEBASSEMBLY] = has_engine_for(lab, VMLAB_WEBASSEMBLY) || lab->engines.count == 0;
  wanted[VMLAB_CASCADE] = (has_engine_for(lab, VMLAB_CASCADE) || lab->engines.count == 0) &&
                          !(wanted[VMLAB_WEBASSEMBLY] && lab->peer_count > 0);
  word_list names = {0};
  for (size_t i = 0; i < bundle->count; i++)
    if (wanted[bundle->items[i].language])
      word_list_add(&names, bundle->items[i].name);
  return names;
}

// False after a message if `path`, which is no file, is nearly the name of a bundled workload.
static bool check_spelling(const char *path, const bundled_workloads *bundle) {
  suggestion guess = {.typed = path};
  for (size_t i = 0; i < bundle->count; i++)
    suggestion_offer(&guess, bundle->items[i].name);
  return !guess.best || workloads_find(bundle, path) ||
         complain("%s: No such file or bundled workload; did you mean '%s'?", path, guess.best);
}

static bool load_shard(harness *lab, const word_list *files, const bundled_workloads *bundle) {
  word_list bundled = name_bundled(lab, bundle);
  const word_list *paths = files->count ? files : &bundled;
  lab->workloads = allocate(paths->count, sizeof *lab->workloads);
  word_list names = {0};
  bool loaded = true;
  for (size_t i = 0; i < paths->count && loaded; i++) {
    const char *path = paths->items[i];
    bool is_file = files->count && access(path, F_OK) == 0;
    harness_add_name(&names, path);
    if (i % lab->shard_count == lab->shard - 1)
      loaded = (is_file || check_spelling(path, bundle)) &&
               load(lab, names.items[i], path, is_file ? NULL : workloads_find(bundle, path));
  }
  word_list_free(&names);
  word_list_free(&bundled);
  return loaded;
}

bool harness_load_workloads(harness *lab, const word_list *files) {
  bundled_workloads bundle;
  vmlab_error error;
  if (!workloads_load(&bundle, &error) && files->count == 0)
    return complain("%s", error.message);
  bool loaded = load_shard(lab, files, &bundle) && harness_assign_engines(lab) && read_input(lab);
  workloads_free(&bundle);
  for (size_t i = 0; i < lab->workload_count && loaded; i++) {
    workload *subject = &lab->workloads[i];
    bool has_input = subject->reads_input && lab->input.bytes;
    subject->setup.virtual_world = true;
    subject->setup.input = has_input ? lab->input.bytes : "";
    subject->setup.input_size = has_input ? lab->input.size : 0;
    identify(subject, has_input && !subject->bundled ? &lab->input : NULL);
  }
  return loaded;
}

void harness_free_workload(workload *subject) {
  for (size_t i = 0; i < subject->cell_count; i++)
    harness_free_cell(&subject->cells[i]);
  free(subject->cells);
  engine_list_free(&subject->engines);
  free(subject->touched);
  json_decref(subject->facts);
  word_list_free(&subject->setup.arguments); // the other lists are the harness's
  vmlab_module_free(subject->module);
  free(subject->warm_up_argument);
  free(subject->small_argument);
  free(subject->native_path);
  free(subject->module_path);
  free(subject->name);
}
