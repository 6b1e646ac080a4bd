// The image: what the assembler writes, and the loader and the lowering read.
//
// A header comes first, and then records in the order of the text. Numbers are little-endian.
//   function  its tag, a name, instructions, and CLOSE
//   buffer    its tag, its size in items, how many of them follow, and those
// An instruction is an opcode and its written operands. One that opens a block is followed by the
// block's instructions and CLOSE, so there is no offset that could point astray.
#ifndef STACKS_CASCADE_IMAGE_H
#define STACKS_CASCADE_IMAGE_H

#include "stacks/cascade/layout.h"
#include "stacks/cascade/model.h"
#include "vm/code/front_end.h"
#include "vm/code/opcode_enum.h"

#define IMAGE_MAGIC "\0cbi"

struct image_header {
  char magic[4];
  uint32_t edition;  // of the instruction set
  uint32_t checksum; // of all that follows it
  uint32_t entry;    // the RUN function, counted among the function records
};

enum { RECORD_FUNCTION = 1, RECORD_BUFFER, RECORD_CONSTANTS };
enum { CLOSE = 0, LONGEST_NAME = 127 };

uint32_t image_edition(void);
uint32_t image_checksum(const uint8_t *image, size_t size); // the image has a whole header

// ---- How instructions are written, in text and in an image. In syntax.c. ----

#define FORMAT(name, operands) FORMAT_##name,
enum format {
#include FORMAT_LIST
  FORMAT_COUNT
};
#undef FORMAT

enum operand_kind {
  TAKES_NOTHING,
  TAKES_NUMBERS,
  TAKES_INTEGER,
  TAKES_SELECTOR,
  TAKES_BLEND,
  TAKES_NATIVE,
  TAKES_FUNCTION,
  TAKES_BUFFER,
  TAKES_WRITABLE_BUFFER,
  TAKES_POSITION,
};

struct syntax {
  enum operand_kind takes;
  uint8_t bytes; // of the operands in an image
  bool opens_block;
};

bool is_writable_opcode(unsigned opcode);
enum format format_of(unsigned opcode);
struct syntax syntax_of(unsigned opcode);

struct written {
  unsigned opcode; // or CLOSE
  uint64_t first;  // the operands' first 8 bytes
  uint64_t second;
};

struct written read_written(struct reader *reader);

// A module's functions are its imports, then `_start`, then those of the image. Its data segments
// are the buffers, and an empty one where the last buffer ends.
static inline uint32_t start_function(const vmlab_module *module) {
  return module->imported[EXTERNAL_FUNCTION];
}

static inline uint32_t buffer_position(const vmlab_module *module, size_t buffer) {
  return (uint32_t)(module->data.items[buffer].offset.value - MEMORY_ITEMS) / ITEM_BYTES;
}

static inline uint32_t item_count(const vmlab_module *module) {
  return buffer_position(module, module->data.count - 1);
}

// In lower.c.
extern const struct model cascade_model;
extern const struct front_end cascade_front_end;

// In spelling.c: an operand for a listing, and a value in the fewest characters that give it back.
struct printable spell_operand(const struct opcode_info *opcode, const struct operand_info *operand,
                               uint64_t value);
struct printable spell_number(float value);

#endif
