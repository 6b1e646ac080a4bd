// Command lines as words, and words as programs.
#include <ctype.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "bench/base/process.h"

// Walks a command line as a shell would.
typedef struct {
  const char *at;
  const char *syntax; // the first thing met that only a shell could carry out, or NULL
  bool open_quote;
} scanner;

static bool starts_expansion(const char *text) {
  return *text == '`' ||
         (*text == '$' && text[1] && (isalnum((unsigned char)text[1]) || strchr("_{(@*", text[1])));
}

// What a shell makes of the unquoted text at `at`, if that is more than a part of a word.
static const char *syntax_at(const char *at, bool starts_word) {
  if (*at == '<' || *at == '>')
    return "a redirection";
  if (*at == '|')
    return at[1] == '|' ? "'||'" : "a pipe";
  if (*at == '&')
    return at[1] == '&' ? "'&&'" : "'&'";
  if (*at == ';')
    return "';'";
  if (*at == '\\' && (at[1] == '\n' || at[1] == '\r' || !at[1]))
    return "a continued line";
  if (starts_expansion(at))
    return "a variable or a substitution";
  if (*at == '{' && at[strcspn(at, ",} \t")] == ',' && at[strcspn(at, "} \t")] == '}')
    return "a list in braces";
  if (starts_word && *at == '#')
    return "a comment";
  return starts_word && *at == '~' && (at[1] == '/' || !at[1] || at[1] == ' ') ? "'~'" : NULL;
}

// A pattern that matches nothing is an ordinary word to a shell too.
static bool matches_files(const char *pattern) {
  glob_t found;
  if (glob(pattern, GLOB_NOSORT, NULL, &found) != 0)
    return false;
  bool is_literal = found.gl_pathc == 1 && strcmp(found.gl_pathv[0], pattern) == 0;
  globfree(&found);
  return !is_literal;
}

// Copies a word without its quoting. In a script, a variable in double quotes is the script's own.
static void read_word(scanner *line, bool is_script, char *word) {
  char quote = 0;
  bool has_wildcard = false;
  char *to = word;
  const char *at = line->at;
  for (; *at && (quote || !isspace((unsigned char)*at)); at++) {
    if (!line->syntax && (!quote || (quote == '"' && !is_script && starts_expansion(at))))
      line->syntax = syntax_at(at, at == line->at);
    has_wildcard |= !quote && strchr("*?[", *at);
    if (*at == quote)
      quote = 0;
    else if (!quote && (*at == '\'' || *at == '"'))
      quote = *at;
    else if (*at == '\\' && at[1] && (!quote || (quote == '"' && strchr("\"\\$`", at[1]))))
      *to++ = *++at;
    else
      *to++ = *at;
  }
  *to = '\0';
  line->at = at;
  line->open_quote = quote != 0;
  if (!line->syntax && has_wildcard && matches_files(word))
    line->syntax = "a pattern for files";
}

// As in `sh -c SCRIPT` and `perl -le SCRIPT`.
static bool precedes_script(const char *word) {
  return strcmp(word, "--eval") == 0 ||
         (word[0] == '-' && word[1] && word[1] != '-' && strchr("ceE", word[strlen(word) - 1]));
}

bool process_split(const char *command_line, word_list *words, vmlab_error *error) {
  *words = (word_list){0};
  char *word = allocate(strlen(command_line) + 1, 1);
  scanner line = {.at = command_line};
  for (bool line_ended = false; *line.at;) {
    if (isspace((unsigned char)*line.at)) {
      line_ended |= *line.at++ == '\n' && words->count > 0;
      continue;
    }
    if (line_ended && !line.syntax)
      line.syntax = "a second line";
    read_word(&line, precedes_script(word), word);
    word_list_add(words, word);
  }
  free(word);
  if (line.open_quote)
    vmlab_fail(error, VMLAB_MISUSE, "a quote is not closed in: %s", command_line);
  else if (line.syntax)
    vmlab_fail(error, VMLAB_MISUSE,
               "the command has %s, but there is no shell. Ask for one with sh -c '...', or put "
               "an argument that is meant as it stands in single quotes",
               line.syntax);
  else if (words->count == 0)
    vmlab_fail(error, VMLAB_MISUSE, "the command is empty");
  else
    return true;
  word_list_free(words);
  return false;
}

bool process_parse(const char *command_line, word_list *words, vmlab_error *error) {
  if (!process_split(command_line, words, error))
    return false;
  const char *program = words->items[0];
  if (process_exists(program))
    return true;
  if (program[strcspn(program, "=/")] == '=')
    vmlab_fail(error, VMLAB_MISUSE,
               "there is no program '%s' to run; to set a variable, write env %s COMMAND", program,
               program);
  else
    vmlab_fail(error, VMLAB_MISUSE, "there is no program '%s' to run", program);
  word_list_free(words);
  return false;
}

static void write_quoted(FILE *line, const char *word) {
  bool plain = *word != '\0';
  for (const char *at = word; *at; at++)
    plain = plain && (isalnum((unsigned char)*at) || strchr("_-+=/.,:@%", *at));
  if (plain) {
    fputs(word, line);
    return;
  }
  fputc('\'', line);
  for (const char *at = word; *at; at++) {
    if (*at == '\'')
      fputs("'\\''", line);
    else
      fputc(*at, line);
  }
  fputc('\'', line);
}

char *process_join(const word_list *words) {
  char *text = NULL;
  size_t size = 0;
  FILE *line = open_memstream(&text, &size);
  if (!line)
    return allocate(1, 1);
  for (size_t i = 0; i < words->count; i++) {
    if (i > 0)
      fputc(' ', line);
    write_quoted(line, words->items[i]);
  }
  fclose(line);
  return text;
}

char *process_spell(const char *command_name, int count, char **words) {
  word_list all = {0};
  word_list_add(&all, "vmlab");
  word_list_add(&all, command_name);
  word_list_extend(&all, &(word_list){words, (size_t)count});
  char *line = process_join(&all);
  word_list_free(&all);
  return line;
}

static bool is_shell_script(const word_list *words, size_t index) {
  static const char *const shells[] = {"sh", "bash", "dash", "ksh", "zsh"};
  const char *flag = index > 0 ? words->items[index - 1] : "";
  if (!precedes_script(flag) || flag[strlen(flag) - 1] != 'c')
    return false;
  for (size_t i = 0; i < index; i++)
    for (size_t j = 0; j < COUNT_OF(shells); j++)
      if (strcmp(basename(words->items[i]), shells[j]) == 0)
        return true;
  return false;
}

// Within a script's own quotes, the path closes them and opens them again.
static void write_filled(FILE *stream, const char *word, bool is_script, const char *path) {
  char quote[2] = "";
  for (const char *at = word; *at; at++) {
    if (strncmp(at, "{}", 2) == 0) {
      fputs(quote, stream);
      if (is_script)
        write_quoted(stream, path);
      fputs(is_script ? quote : path, stream);
      at++;
      continue;
    }
    if (is_script && *at == '\\' && *quote != '\'' && at[1])
      fputc(*at++, stream);
    else if (is_script && (*quote ? *at == *quote : *at == '\'' || *at == '"'))
      *quote = (char)(*quote ? '\0' : *at);
    fputc(*at, stream);
  }
}

bool process_fill_in(word_list *words, const word_list *pattern, const char *path) {
  bool placed = false;
  for (size_t i = 0; i < pattern->count; i++) {
    char *word = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&word, &size);
    if (stream) {
      write_filled(stream, pattern->items[i], is_shell_script(pattern, i), path);
      fclose(stream);
    }
    word_list_add(words, word ? word : "");
    placed |= strstr(pattern->items[i], "{}") != NULL;
    free(word);
  }
  return placed;
}

static bool is_executable(const char *path) {
  struct stat status;
  return stat(path, &status) == 0 && S_ISREG(status.st_mode) && access(path, X_OK) == 0;
}

char *process_find(const char *program) {
  if (strchr(program, '/'))
    return is_executable(program) ? format_text("%s", program) : NULL;
  const char *search = getenv("PATH");
  for (const char *folder = search ? search : "/bin:/usr/bin";; folder++) {
    int length = (int)strcspn(folder, ":");
    char *path = format_text("%.*s%s%s", length, folder, length ? "/" : "", program);
    if (is_executable(path))
      return path;
    free(path);
    folder += length;
    if (!*folder)
      return NULL;
  }
}

bool process_exists(const char *program) {
  char *path = process_find(program);
  free(path);
  return path != NULL;
}

char *process_own_path(void) {
  char *path = realpath("/proc/self/exe", NULL);
  return path ? path : format_text("vmlab");
}
