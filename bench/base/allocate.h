// Allocation for the command line, which can only give up when memory runs out.
#ifndef BENCH_BASE_ALLOCATE_H
#define BENCH_BASE_ALLOCATE_H

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

// A list that grows starts as NULL, to which C lets nothing be added, not even 0.
#define PLACE_IN(items, index) ((index) ? (items) + (index) : (items))

// Release these with free(). None returns NULL, and only `allocate` zeroes its memory.
void *allocate(size_t count, size_t size) __attribute__((returns_nonnull));
void *reallocate(void *memory, size_t count, size_t size) __attribute__((returns_nonnull));
char *format_text(const char *format, ...) __attribute__((format(printf, 1, 2), returns_nonnull));
char *format_text_list(const char *format, va_list arguments)
    __attribute__((format(printf, 1, 0), returns_nonnull));

// A list of strings that it owns. `{0}` is empty; otherwise `items` ends with NULL.
typedef struct {
  char **items;
  size_t count;
} word_list;

void word_list_add(word_list *list, const char *word); // copies `word`
void word_list_addf(word_list *list, const char *format, ...) __attribute__((format(printf, 2, 3)));
void word_list_extend(word_list *list, const word_list *more);
bool word_list_contains(const word_list *list, const char *word);
void word_list_free(word_list *list);

#endif
