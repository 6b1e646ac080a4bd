// Looking inside engines and programs: parts, sizes, listings and exact counts.
#ifndef VMLAB_INSPECT_H
#define VMLAB_INSPECT_H

#include "vmlab.h"

#ifdef __cplusplus
extern "C" {
#endif

// ---- Engines ----

const char *vmlab_engine_model(const vmlab_engine *engine);
const char *vmlab_engine_loop(const vmlab_engine *engine);
const char *vmlab_engine_decoding(const vmlab_engine *engine);

// Opcodes belong to the model, so they are the same on all of its engines.
size_t vmlab_opcode_count(const vmlab_engine *engine);
const char *vmlab_opcode_name(const vmlab_engine *engine, size_t opcode);

// Whether the opcode can be made to do nothing, so that a superinstruction can go without it.
bool vmlab_opcode_has_filler(const vmlab_engine *engine, size_t opcode);

// ---- Programs ----

typedef struct {
  size_t instructions;  // the same on every engine of a model, unless it is factored
  size_t stream_bytes;  // the instruction stream, padding included
  size_t table_bytes;   // the window's entries; 0 under other decodings
  size_t padding_bytes; // stream that the window encoder skips, or that carries far jumps
  size_t overruns;      // how often it had to pad
} vmlab_program_size;

// A program's code bytes are `stream_bytes + table_bytes`. This and the listing are of all its
// functions, so a lazy program is lowered anew for them. The size is all zeroes if that fails.
vmlab_program_size vmlab_measure(const vmlab_program *program);

// Hands `write` the listing a line at a time, without the newline.
typedef void (*vmlab_line_writer)(void *data, const char *line);
vmlab_status vmlab_disassemble(const vmlab_program *program, vmlab_line_writer write, void *data,
                               vmlab_error *error);

// ---- Counts, for instances of a program made with `counted` ----

typedef struct {
  uint64_t dispatches;     // the model's instructions; padding and prefixes are not among them
  uint64_t padding;        // dispatches that skipped window padding, or carried a far jump
  uint64_t prefixes;       // dispatches of an opcode prefix
  uint64_t spills;         // operands stored in the frame for want of a register or lane
  uint64_t frame_accesses; // loads and stores of frame slots and of an operand stack in memory
} vmlab_counts;

// The totals since instantiation.
vmlab_counts vmlab_count(const vmlab_instance *instance);

// The dispatches that entered and left the subroutines of factored code. They are not among those.
uint64_t vmlab_count_factoring(const vmlab_instance *instance);

// One instruction of the program, and how often it ran.
typedef struct {
  size_t opcode;
  uint64_t runs;
  bool starts_block; // control can arrive from elsewhere than the instruction before
} vmlab_instruction_count;

// `index` is below vmlab_program_size.instructions; the order is that of the stream.
vmlab_instruction_count vmlab_count_instruction(const vmlab_instance *instance, size_t index);

// Has `tracer` called before each of the model's instructions runs. NULL stops it.
typedef void (*vmlab_tracer)(void *data, size_t opcode);
void vmlab_trace(vmlab_instance *instance, vmlab_tracer tracer, void *data);

#ifdef __cplusplus
}
#endif
#endif
