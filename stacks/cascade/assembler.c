// The assembler. It writes the image as it reads the text, and leaves room for what is named before
// it is defined, to be patched at the end.
#include "stacks/cascade/image.h"
#include "stacks/cascade/natives.h"
#include "stacks/cascade/scanner.h"

#include "vm/base/limits.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum directive { RUN, FUNC, DATA, CONST, BYTES, TEXT, BUFFER, DIRECTIVE_COUNT };
#define DIRECTIVES "RUN:, FUNC:, DATA:, CONST:, BYTES:, TEXT: or BUFFER:"

// A use of a function or a buffer.
struct reference {
  enum operand_kind kind;
  uint32_t node;   // of its name, or 0 if it is given by number
  uint32_t number; // in that case
  size_t offset;   // in the image
  const char *position;
};

struct assembler {
  struct guard guard;
  const char *text;
  size_t length;
  struct scanner scanner;
  ARRAY(uint8_t) image;
  ARRAY(struct reference) patches;
  uint32_t functions, buffers, items;
  uint32_t positions[MOST_BUFFERS];
  bool is_constant[MOST_BUFFERS];
  bool has_entry;
};

static void put_bytes(struct assembler *work, const void *bytes, size_t count) {
  if (work->image.count + count > LIMIT_MODULE_BYTES)
    scanner_fail(&work->scanner, work->scanner.token, "the image would be larger than %d bytes",
                 LIMIT_MODULE_BYTES);
  ARRAY_RESERVE(&work->guard, work->image, work->image.count + count);
  memcpy(work->image.items + work->image.count, bytes, count);
  work->image.count += count;
}

static void put(struct assembler *work, uint32_t value, size_t bytes) {
  put_bytes(work, &value, bytes);
}

static void patch(struct assembler *work, size_t offset, uint32_t value) {
  memcpy(work->image.items + offset, &value, sizeof value);
}

// ---- Names ----

static void define_words(struct scanner *scanner) {
  static const char *const directives[] = {"run",   "func", "data",  "const",
                                           "bytes", "text", "buffer"};
  static const struct {
    const char *name;
    unsigned opcode;
  } aliases[] = {{"ret", OP_return},     {"skipz", OP_when},     {"skipnz", OP_when_not},
                 {"select_min", OP_min}, {"select_max", OP_max}, {"select_max_a", OP_max}};
  for (uint32_t i = 0; i < DIRECTIVE_COUNT; i++)
    scanner_define(scanner, NAMES_OF_DIRECTIVES, directives[i], i);
  for (uint32_t i = 0; i < OPCODE_COUNT; i++)
    if (is_writable_opcode(i))
      scanner_define(scanner, NAMES_OF_INSTRUCTIONS, cascade_model.opcodes[i].name, i);
  for (size_t i = 0; i < sizeof aliases / sizeof *aliases; i++)
    scanner_define(scanner, NAMES_OF_INSTRUCTIONS, aliases[i].name, aliases[i].opcode);
  for (uint32_t i = SERVICE_COUNT; i < native_count; i++) {
    char name[LONGEST_NAME];
    snprintf(name, sizeof name, "%s.%s", natives[i].group, natives[i].name);
    scanner_define(scanner, NAMES_OF_NATIVES, name, i - SERVICE_COUNT);
  }
}

static uint32_t read_known_name(struct scanner *scanner, enum names kind, const char *wanted) {
  uint32_t node = scan_name(scanner, kind, wanted);
  if (scanner->trie.items[node].meaning == UNDEFINED)
    scanner_expected(scanner, wanted);
  return scanner->trie.items[node].meaning;
}

static void read_new_name(struct scanner *scanner, enum names kind, uint32_t meaning) {
  uint32_t node = scan_name(scanner, kind, "a name");
  if (scanner->trie.items[node].meaning != UNDEFINED)
    scanner_fail(scanner, scanner->token, "'%s' is already defined",
                 scanner_word(scanner, scanner->token).text);
  scanner->trie.items[node].meaning = meaning;
}

static bool number_is_next(struct scanner *scanner) {
  int next = scan_peek(scanner);
  return next >= '0' && next <= '9';
}

// False if what it names has not been defined yet.
static bool resolve(struct assembler *work, struct reference use) {
  const struct scanner *scanner = &work->scanner;
  uint32_t index = use.node ? scanner->trie.items[use.node].meaning : use.number;
  if (use.kind == TAKES_POSITION && use.node)
    index = index < work->buffers ? work->positions[index] : UNDEFINED;
  uint32_t defined = use.kind == TAKES_FUNCTION   ? work->functions
                     : use.kind == TAKES_POSITION ? work->items
                                                  : work->buffers;
  if (index >= defined)
    return false;
  if (use.kind == TAKES_WRITABLE_BUFFER && work->is_constant[index])
    scanner_fail(scanner, use.position, "'%s' is CONST, and cannot be written",
                 scanner_word(scanner, use.position).text);
  patch(work, use.offset, index);
  return true;
}

static void read_reference(struct assembler *work, enum operand_kind kind, size_t offset) {
  struct scanner *scanner = &work->scanner;
  struct reference use = {kind, .offset = offset};
  if (kind == TAKES_FUNCTION)
    use.node = scan_name(scanner, NAMES_OF_FUNCTIONS, "a function's name");
  else if (number_is_next(scanner))
    use.number = scan_integer(scanner, MOST_ITEMS);
  else
    use.node = scan_name(scanner, NAMES_OF_BUFFERS, "a buffer's name");
  use.position = scanner->token;
  if (!resolve(work, use))
    *ARRAY_PUSH(&work->guard, work->patches) = use;
}

static void resolve_patches(struct assembler *work) {
  for (size_t i = 0; i < work->patches.count; i++) {
    struct reference use = work->patches.items[i];
    const char *what = use.kind == TAKES_FUNCTION   ? "function"
                       : use.kind == TAKES_POSITION ? "constant"
                                                    : "buffer";
    if (!resolve(work, use))
      scanner_fail(&work->scanner, use.position, "there is no %s '%s'", what,
                   scanner_word(&work->scanner, use.position).text);
  }
}

// ---- Functions ----

static uint32_t read_native(struct scanner *scanner) {
  if (number_is_next(scanner))
    return scan_integer(scanner, (uint32_t)native_count - SERVICE_COUNT - 1);
  return read_known_name(scanner, NAMES_OF_NATIVES, "a native function such as Math.sin");
}

static void read_operands(struct assembler *work, struct syntax syntax) {
  struct scanner *scanner = &work->scanner;
  switch (syntax.takes) {
  case TAKES_NOTHING:
    break;
  case TAKES_NUMBERS:
    for (unsigned i = 0; i < syntax.bytes / ITEM_BYTES; i++)
      put(work, scan_number(scanner), ITEM_BYTES);
    break;
  case TAKES_INTEGER:
    put(work, scan_integer(scanner, UINT32_MAX >> (32 - (8 * syntax.bytes))), syntax.bytes);
    break;
  case TAKES_SELECTOR:
  case TAKES_BLEND:
    put(work, scan_selector(scanner, syntax.takes == TAKES_BLEND), syntax.bytes);
    break;
  case TAKES_NATIVE:
    put(work, read_native(scanner), syntax.bytes);
    break;
  default:
    put(work, 0, syntax.bytes);
    read_reference(work, syntax.takes, work->image.count - syntax.bytes);
  }
}

// True once the block whose '{' is at `opening` has ended.
static bool block_ends(struct scanner *scanner, const char *opening) {
  if (scan_peek(scanner) < 0)
    scanner_fail(scanner, opening, "this '{' is never closed");
  return scan_accept(scanner, '}');
}

static void read_block(struct assembler *work, unsigned depth) {
  struct scanner *scanner = &work->scanner;
  if (!scan_accept(scanner, '{'))
    scanner_expected(scanner, "'{'");
  const char *opening = scanner->token;
  if (depth > MOST_NESTING)
    scanner_fail(scanner, opening, "blocks can nest %d deep at most", MOST_NESTING);
  while (!block_ends(scanner, opening)) {
    unsigned opcode = read_known_name(scanner, NAMES_OF_INSTRUCTIONS, "an instruction or '}'");
    put(work, opcode, 1);
    read_operands(work, syntax_of(opcode));
    if (syntax_of(opcode).opens_block)
      read_block(work, depth + 1);
  }
  put(work, CLOSE, 1);
}

static void read_function(struct assembler *work) {
  struct scanner *scanner = &work->scanner;
  read_new_name(scanner, NAMES_OF_FUNCTIONS, work->functions++);
  if (work->functions + native_count > LIMIT_FUNCTIONS)
    scanner_fail(scanner, scanner->token, "too many functions");
  uint32_t length = (uint32_t)(scanner->at - scanner->token);
  put(work, RECORD_FUNCTION, 1);
  put(work, length, 1);
  put_bytes(work, scanner->token, length);
  read_block(work, 0);
}

// ---- Buffers ----

static void count_items(struct assembler *work, uint32_t count) {
  work->items += count;
  if (work->items > MOST_ITEMS)
    scanner_fail(&work->scanner, work->scanner.token, "all buffers together can hold %d items",
                 MOST_ITEMS);
}

static void put_item(struct assembler *work, uint32_t bits) {
  count_items(work, 1);
  put(work, bits, ITEM_BYTES);
}

static void read_item(struct assembler *work, enum directive directive) {
  struct scanner *scanner = &work->scanner;
  if (directive == DATA || directive == CONST) {
    put_item(work, scan_number(scanner));
  } else if (scan_accept(scanner, '"')) {
    for (int byte; (byte = scan_string_byte(scanner)) >= 0;)
      put_item(work, f32_bits((float)byte));
  } else if (number_is_next(scanner)) {
    put_item(work, f32_bits((float)scan_integer(scanner, UINT8_MAX)));
  } else {
    scanner_expected(scanner, "a string in double quotes, or a byte from 0 to 255");
  }
}

static void read_buffer(struct assembler *work, enum directive directive) {
  struct scanner *scanner = &work->scanner;
  read_new_name(scanner, NAMES_OF_BUFFERS, work->buffers);
  if (work->buffers == MOST_BUFFERS)
    scanner_fail(scanner, scanner->token, "a program can have %d buffers at most", MOST_BUFFERS);
  uint32_t position = work->positions[work->buffers] = work->items;
  work->is_constant[work->buffers++] = directive == CONST;
  put(work, directive == CONST ? RECORD_CONSTANTS : RECORD_BUFFER, 1);
  size_t sizes = work->image.count;
  put_bytes(work, (uint32_t[2]){0}, sizeof(uint32_t[2]));
  if (directive == BUFFER)
    count_items(work, scan_integer(scanner, MOST_ITEMS));
  else if (!scan_accept(scanner, '{'))
    read_item(work, directive);
  else
    for (const char *opening = scanner->token; !block_ends(scanner, opening);)
      read_item(work, directive);
  patch(work, sizes, work->items - position);
  patch(work, sizes + sizeof(uint32_t), directive == BUFFER ? 0 : work->items - position);
}

// ---- The file ----

static void read_directive(struct assembler *work) {
  struct scanner *scanner = &work->scanner;
  enum directive directive = read_known_name(scanner, NAMES_OF_DIRECTIVES, DIRECTIVES);
  if (directive == RUN && work->has_entry)
    scanner_fail(scanner, scanner->token, "a program has only one RUN:");
  if (!scan_accept(scanner, ':'))
    scanner_expected(scanner, "':'");
  work->has_entry = work->has_entry || directive == RUN;
  if (directive == RUN)
    read_reference(work, TAKES_FUNCTION, offsetof(struct image_header, entry));
  else if (directive == FUNC)
    read_function(work);
  else
    read_buffer(work, directive);
}

static void assemble(void *data) {
  struct assembler *work = data;
  struct scanner *scanner = &work->scanner;
  scanner_begin(scanner, work->text, work->length, &work->guard);
  define_words(scanner);
  struct image_header header = {.edition = image_edition()};
  memcpy(header.magic, IMAGE_MAGIC, sizeof header.magic);
  put_bytes(work, &header, sizeof header);
  while (scan_peek(scanner) >= 0)
    read_directive(work);
  if (!work->has_entry)
    scanner_fail(scanner, scanner->end, "no RUN: names the function to start with");
  resolve_patches(work);
  patch(work, offsetof(struct image_header, checksum),
        image_checksum(work->image.items, work->image.count));
}

uint8_t *vmlab_cascade_assemble(const char *text, size_t length, size_t *image_size,
                                vmlab_error *error) {
  struct assembler work = {.guard.error = error, .text = length ? text : "", .length = length};
  bool assembled = guard_run(&work.guard, assemble, &work);
  free(work.scanner.trie.items);
  free(work.patches.items);
  *image_size = assembled ? work.image.count : 0;
  if (assembled)
    return work.image.items;
  free(work.image.items);
  return NULL;
}
