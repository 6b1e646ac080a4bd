#include "bench/results/suite.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
  results *file;
  char *name, *new_name;
  json_t *facts;
} suite_member;

static json_t *workloads_of(const results *file) {
  return json_object_get(file->vmlab, "study") || json_object_get(file->vmlab, "gate")
             ? NULL
             : json_object_get(file->vmlab, "workloads");
}

static const char *program_of(const suite_member *member) {
  return results_string(member->facts, "program", member->name);
}

static bool agree_in(const json_t *facts, const json_t *other_facts, const char *key) {
  return json_equal(json_object_get(facts, key), json_object_get(other_facts, key));
}

// A command that is given no file has no module.
static bool is_other_input(const suite_member *one, const suite_member *other) {
  bool have_commands = json_object_get(one->file->vmlab, "commands") &&
                       json_object_get(other->file->vmlab, "commands");
  bool have_no_file =
      !json_object_get(one->facts, "file") && !json_object_get(other->facts, "file");
  return strcmp(program_of(one), program_of(other)) == 0 &&
         (agree_in(one->facts, other->facts, "module_xxh3") || (have_commands && have_no_file)) &&
         !agree_in(one->facts, other->facts, "xxh3");
}

static void append(char **text, const char *joint, const char *more) {
  char *longer = format_text("%s%s%s", *text, joint, more);
  free(*text);
  *text = longer;
}

// Of a path only the last part is kept, since a slash would end the name.
static char *name_by_input(const suite_member *member) {
  enum { LONGEST = 80 };
  char *name = format_text("%s", program_of(member));
  const json_t *arguments = json_object_get(member->facts, "arguments");
  for (size_t i = 0; i < json_array_size(arguments); i++) {
    const char *argument = json_string_value(json_array_get(arguments, i));
    append(&name, " ", argument ? basename(argument) : "");
  }
  if (results_string(member->facts, "input", NULL))
    append(&name, " < ", basename(results_string(member->facts, "input", "")));
  size_t length = 0;
  for (; name[length] && (length < LONGEST || (name[length] & 0xC0) == 0x80); length++)
    if ((unsigned char)name[length] < ' ' || name[length] == 0x7F || name[length] == '/')
      name[length] = '?';
  name[length] = '\0';
  return name;
}

static bool belongs_to_a_suite(const suite_member *members, size_t count, const suite_member *one) {
  for (const suite_member *first = members; first < members + count; first++) {
    if (strcmp(program_of(first), program_of(one)) != 0)
      continue;
    if (json_object_get(first->facts, "program"))
      return true;
    for (const suite_member *second = first + 1; second < members + count; second++)
      if (is_other_input(first, second))
        return true;
  }
  return false;
}

// Inputs may differ in what has no name, such as a pipe or a variable. Then the digest tells.
static void choose_names(suite_member *members, size_t count) {
  bool *clashes = allocate(count, sizeof *clashes);
  for (size_t i = 0; i < count; i++)
    if (belongs_to_a_suite(members, count, &members[i]))
      members[i].new_name = name_by_input(&members[i]);
  for (size_t i = 0; i < count; i++)
    for (size_t j = 0; j < count && members[i].new_name; j++)
      clashes[i] |= members[j].new_name && strcmp(members[i].new_name, members[j].new_name) == 0 &&
                    is_other_input(&members[i], &members[j]);
  for (size_t i = 0; i < count; i++) {
    char *digest = format_text("%.6s", results_string(members[i].facts, "xxh3", ""));
    digest[strspn(digest, "0123456789abcdef")] = '\0';
    if (clashes[i])
      append(&members[i].new_name, " #", digest);
    free(digest);
  }
  free(clashes);
}

static void rename_entries(json_t *entries, const suite_member *member) {
  static const char *const keys[] = {"name", "run_name"};
  size_t length = strlen(member->name);
  for (size_t i = 0; i < COUNT_OF(keys) * json_array_size(entries); i++) {
    json_t *entry = json_array_get(entries, i / COUNT_OF(keys));
    const char *name = results_string(entry, keys[i % COUNT_OF(keys)], "");
    if (strncmp(name, member->name, length) == 0 && name[length] == '/')
      json_object_set_new(entry, keys[i % COUNT_OF(keys)],
                          json_sprintf("%s%s", member->new_name, name + length));
  }
}

static void rename_workload(const suite_member *member) {
  results *file = member->file;
  if (results_workload(file, member->new_name))
    return;
  results_set_text(member->facts, "program", program_of(member));
  json_object_set(workloads_of(file), member->new_name, member->facts);
  json_object_del(workloads_of(file), member->name);
  rename_entries(json_object_get(file->root, "benchmarks"), member);
  rename_entries(json_object_get(file->vmlab, "failures"), member);
  json_t *root = json_incref(file->root);
  results_free(file);
  vmlab_error ignored; // it has been read once
  results_from_json(root, file, &ignored);
}

void suite_name_apart(merge_part *parts, size_t count) {
  suite_member *members = NULL;
  size_t member_count = 0;
  for (merge_part *part = parts; part < parts + count; part++) {
    json_t *workloads = workloads_of(&part->file);
    for (void *at = json_object_iter(workloads); at; at = json_object_iter_next(workloads, at)) {
      members = reallocate(members, member_count + 1, sizeof *members);
      members[member_count++] =
          (suite_member){&part->file, format_text("%s", json_object_iter_key(at)), NULL,
                         json_object_iter_value(at)};
    }
  }
  choose_names(members, member_count);
  for (size_t i = 0; i < member_count; i++) {
    if (members[i].new_name)
      rename_workload(&members[i]);
    free(members[i].name);
    free(members[i].new_name);
  }
  free(members);
}

bool suite_shares_a_module(const results *one, const results *other) {
  json_t *ours = workloads_of(one);
  json_t *theirs = workloads_of(other);
  for (void *at = json_object_iter(ours); at; at = json_object_iter_next(ours, at)) {
    for (void *to = json_object_iter(theirs); to; to = json_object_iter_next(theirs, to)) {
      const json_t *facts[] = {json_object_iter_value(at), json_object_iter_value(to)};
      if (agree_in(facts[0], facts[1], "module_xxh3") || agree_in(facts[0], facts[1], "program"))
        return true;
    }
  }
  return false;
}
