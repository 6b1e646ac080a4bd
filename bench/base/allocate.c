#include "bench/base/allocate.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/message.h"

static void *checked(void *memory) {
  if (!memory) {
    message("out of memory");
    exit(STATUS_UNUSABLE);
  }
  return memory;
}

void *allocate(size_t count, size_t size) {
  return checked(calloc(count ? count : 1, size));
}

void *reallocate(void *memory, size_t count, size_t size) {
  return checked(reallocarray(memory, count ? count : 1, size));
}

char *format_text_list(const char *format, va_list arguments) {
  char *text = NULL;
  return checked(vasprintf(&text, format, arguments) < 0 ? NULL : text);
}

char *format_text(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  char *text = format_text_list(format, arguments);
  va_end(arguments);
  return text;
}

void word_list_addf(word_list *list, const char *format, ...) {
  list->items = (char **)reallocate((void *)list->items, list->count + 2, sizeof *list->items);
  va_list arguments;
  va_start(arguments, format);
  list->items[list->count++] = format_text_list(format, arguments);
  va_end(arguments);
  list->items[list->count] = NULL;
}

void word_list_add(word_list *list, const char *word) {
  word_list_addf(list, "%s", word);
}

void word_list_extend(word_list *list, const word_list *more) {
  for (size_t i = 0; i < more->count; i++)
    word_list_add(list, more->items[i]);
}

bool word_list_contains(const word_list *list, const char *word) {
  for (size_t i = 0; i < list->count; i++)
    if (strcmp(list->items[i], word) == 0)
      return true;
  return false;
}

void word_list_free(word_list *list) {
  for (size_t i = 0; i < list->count; i++)
    free(list->items[i]);
  free((void *)list->items);
  *list = (word_list){0};
}
