#include "bench/study/scale_module.h"

#include <stdlib.h>

#include "bench/study/points.h"

enum {
  OP_BLOCK = 0x02,
  OP_LOOP = 0x03,
  OP_IF = 0x04,
  OP_ELSE = 0x05,
  OP_END = 0x0B,
  OP_BR_IF = 0x0D,
  OP_CALL = 0x10,
  OP_CALL_INDIRECT = 0x11,
  OP_GET = 0x20,
  OP_SET = 0x21,
  OP_TEE = 0x22,
  OP_LOAD = 0x28,
  OP_LOAD8 = 0x2D,
  OP_STORE = 0x36,
  OP_CONST = 0x41,
  OP_EQZ = 0x45,
  OP_NE = 0x47,
  OP_LESS = 0x49,
  OP_ADD = 0x6A,
  OP_SUB = 0x6B,
  OP_MUL = 0x6C,
  OP_REM = 0x70,
  OP_AND = 0x71,
  OP_OR = 0x72,
  OP_XOR = 0x73,
  OP_SHL = 0x74,
  OP_SHR = 0x76,
  NO_RESULT = 0x40,
  I32 = 0x7F,
};
enum {
  SECTION_TYPE = 1,
  SECTION_FUNCTION = 3,
  SECTION_TABLE = 4,
  SECTION_MEMORY = 5,
  SECTION_EXPORT = 7,
  SECTION_ELEMENT = 9,
  SECTION_CODE = 10
};

// A function's locals. Its parameter is random, and decides its branches.
enum { CHANCE, POINTER, TRIPS, FIRST_VARIABLE };
enum { VARIABLES = 5 };
enum { LEAVES = 4 }; // the first functions, which are short and call nothing

typedef struct {
  FILE *out;
  char *bytes;
  size_t size;
} buffer;

typedef struct {
  FILE *out;
  uint32_t random;
  bool may_call, in_loop;
} generator;

#define PUT(out, ...) fwrite((uint8_t[]){__VA_ARGS__}, 1, sizeof((uint8_t[]){__VA_ARGS__}), out)

// LEB128 that reads the same signed and unsigned.
static void put_number(FILE *out, size_t number) {
  for (; number >= 0x40; number >>= 7)
    fputc((int)(number & 0x7F) | 0x80, out);
  fputc((int)number, out);
}

static void put_with(FILE *out, uint8_t opcode, size_t number) {
  fputc(opcode, out);
  put_number(out, number);
}

static FILE *open_buffer(buffer *part) {
  part->out = open_memstream(&part->bytes, &part->size);
  if (!part->out)
    abort();
  return part->out;
}

// Writes the buffer after its length, and frees it.
static void put_buffer(FILE *out, buffer *part) {
  fclose(part->out);
  put_number(out, part->size);
  fwrite(part->bytes, 1, part->size, out);
  free(part->bytes);
}

// ---- Functions ----

static uint8_t below(generator *code, unsigned limit) {
  return (uint8_t)((study_random(&code->random) >> 8) % limit);
}

static uint8_t any_variable(generator *code) {
  return FIRST_VARIABLE + below(code, VARIABLES);
}

static void put_operand(generator *code) {
  unsigned kind = below(code, 10);
  if (kind < 7)
    PUT(code->out, OP_GET, any_variable(code));
  else
    PUT(code->out, OP_GET, POINTER, kind < 9 ? OP_LOAD : OP_LOAD8, 0, 4 * below(code, 32));
}

static void put_expression(generator *code) {
  static const uint8_t operators[] = {OP_ADD, OP_ADD, OP_ADD, OP_ADD, OP_ADD, OP_SUB, OP_AND,
                                      OP_AND, OP_OR,  OP_XOR, OP_SHL, OP_SHR, OP_MUL};
  put_operand(code);
  for (unsigned left = below(code, 3); left > 0; left--) {
    if (below(code, 2))
      put_with(code->out, OP_CONST, 1 + below(code, 40));
    else
      put_operand(code);
    fputc(operators[below(code, sizeof operators)], code->out);
  }
}

// Some bits of the parameter, which are all 0 once in 2^`bits` calls.
static void put_chance(generator *code, unsigned bits) {
  PUT(code->out, OP_GET, CHANCE);
  put_with(code->out, OP_CONST, ((1U << bits) - 1) << below(code, 31 - bits));
  fputc(OP_AND, code->out);
}

static void put_statements(generator *code, unsigned count, unsigned depth);

static void put_loop(generator *code, unsigned depth) {
  PUT(code->out, OP_CONST, 2 + below(code, 7), OP_SET, TRIPS, OP_LOOP, NO_RESULT);
  code->in_loop = true;
  put_statements(code, 2, depth);
  code->in_loop = false;
  PUT(code->out, OP_GET, TRIPS, OP_CONST, 1, OP_SUB, OP_TEE, TRIPS, OP_BR_IF, 0, OP_END);
}

static void put_branch(generator *code, unsigned depth) {
  unsigned kind = below(code, 10);
  if (kind == 0) { // a toss-up
    put_chance(code, 1);
    PUT(code->out, OP_IF, NO_RESULT);
    put_statements(code, 1, depth);
    fputc(OP_ELSE, code->out);
  } else if (kind < 4) { // a test that fails in one call of 16
    put_chance(code, 4);
    PUT(code->out, OP_IF, NO_RESULT);
  } else { // a check that hardly ever fails
    PUT(code->out, OP_BLOCK, NO_RESULT, OP_GET, CHANCE, OP_GET, POINTER,
        kind < 7 ? OP_LESS : OP_NE);
    if (kind >= 7)
      fputc(OP_EQZ, code->out);
    PUT(code->out, OP_BR_IF, 0);
  }
  put_statements(code, 1 + below(code, 2), depth);
  fputc(OP_END, code->out);
}

static void put_statements(generator *code, unsigned count, unsigned depth) {
  for (; count > 0; count--) {
    unsigned kind = depth > 0 ? below(code, 20) : 8 + below(code, 12);
    if (kind < 7 || (kind == 7 && code->in_loop)) {
      put_branch(code, depth - 1);
    } else if (kind == 7) {
      put_loop(code, depth - 1);
    } else if (kind == 8 && code->may_call) {
      PUT(code->out, OP_GET, CHANCE, OP_CALL, below(code, LEAVES));
      PUT(code->out, OP_SET, any_variable(code));
    } else if (kind < 12) {
      PUT(code->out, OP_GET, POINTER);
      put_expression(code);
      PUT(code->out, OP_STORE, 0, 4 * below(code, 32));
    } else {
      put_expression(code);
      PUT(code->out, OP_SET, any_variable(code));
    }
  }
}

static void put_function(FILE *out, generator *code, bool is_leaf) {
  buffer body;
  code->out = open_buffer(&body);
  code->may_call = !is_leaf;
  PUT(body.out, 1, FIRST_VARIABLE + VARIABLES - 1, I32, OP_GET, CHANCE, OP_TEE, FIRST_VARIABLE);
  put_with(body.out, OP_CONST, 0x780);
  PUT(body.out, OP_AND, OP_SET, POINTER);
  put_statements(code, is_leaf ? 2 : 6 + below(code, 20), is_leaf ? 1 : 3);
  put_expression(code);
  fputc(OP_END, body.out);
  put_buffer(out, &body);
}

// Its locals are the generator's state, the calls that are left, and the sum of their results.
static void put_driver(FILE *out, size_t functions, uint32_t calls) {
  buffer body;
  FILE *code = open_buffer(&body);
  PUT(code, 1, 3, I32);
  put_with(code, OP_CONST, calls);
  PUT(code, OP_SET, 1, OP_LOOP, NO_RESULT, OP_GET, 0);
  put_with(code, OP_CONST, 1664525);
  fputc(OP_MUL, code);
  put_with(code, OP_CONST, 1013904223);
  PUT(code, OP_ADD, OP_TEE, 0, OP_GET, 0, OP_CONST, 15, OP_SHR, OP_XOR, OP_GET, 0, OP_CONST, 12,
      OP_SHR);
  put_with(code, OP_CONST, functions);
  PUT(code, OP_REM, OP_CALL_INDIRECT, 0, 0, OP_GET, 2, OP_ADD, OP_SET, 2);
  PUT(code, OP_GET, 1, OP_CONST, 1, OP_SUB, OP_TEE, 1, OP_BR_IF, 0, OP_END, OP_GET, 2, OP_END);
  put_buffer(out, &body);
}

// ---- Sections ----

static FILE *begin_section(FILE *out, int identifier, buffer *section, size_t items) {
  fputc(identifier, out);
  put_number(open_buffer(section), items);
  return section->out;
}

// The driver comes after the `functions`, which are all in the table.
static void put_declarations(FILE *out, size_t functions) {
  buffer section;
  PUT(out, 0, 'a', 's', 'm', 1, 0, 0, 0, SECTION_TYPE, 10, 2, 0x60, 1, I32, 1, I32, 0x60, 0, 1,
      I32);
  begin_section(out, SECTION_FUNCTION, &section, functions + 1);
  for (size_t i = 0; i <= functions; i++)
    fputc(i == functions, section.out);
  put_buffer(out, &section);
  PUT(begin_section(out, SECTION_TABLE, &section, 1), 0x70, 0);
  put_number(section.out, functions);
  put_buffer(out, &section);
  PUT(out, SECTION_MEMORY, 3, 1, 0, 1);
  PUT(begin_section(out, SECTION_EXPORT, &section, 1), 3, 'r', 'u', 'n', 0);
  put_number(section.out, functions);
  put_buffer(out, &section);
  PUT(begin_section(out, SECTION_ELEMENT, &section, 1), 0, OP_CONST, 0, OP_END);
  put_number(section.out, functions);
  for (size_t i = 0; i < functions; i++)
    put_number(section.out, i);
  put_buffer(out, &section);
}

void scale_module_write(FILE *out, size_t code_bytes, uint32_t calls) {
  generator code = {.random = 2463534242U};
  buffer bodies;
  open_buffer(&bodies);
  size_t functions = 0;
  for (; (size_t)ftell(bodies.out) < code_bytes; functions++)
    put_function(bodies.out, &code, functions < LEAVES);
  put_driver(bodies.out, functions, calls);
  fclose(bodies.out);
  put_declarations(out, functions);
  buffer section;
  fwrite(bodies.bytes, 1, bodies.size, begin_section(out, SECTION_CODE, &section, functions + 1));
  put_buffer(out, &section);
  free(bodies.bytes);
}
