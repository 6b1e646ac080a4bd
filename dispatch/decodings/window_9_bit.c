// StrangeCPU's memory is 9 bits wide on an FPGA. A token and each byte of an operand still take one
// unit there, so the window8 encoder with twice the span lays the stream out. Its tokens are cut
// to 8 bits on the way, which is why the program is measured and never handed out.
#include "dispatch/engine.h"
#include "vm/include/vmlab_probe.h"

static size_t in_bytes(size_t units) {
  return (9 * units + 7) / 8;
}

vmlab_status vmlab_measure_9_bit(const vmlab_module *module, const vmlab_engine *engine,
                                 const vmlab_options *options, vmlab_program_size *size,
                                 vmlab_error *error) {
  if (!engine || !engine->layout.has_entries || engine->layout.opcode_bits != 8)
    return vmlab_fail(error, VMLAB_MISUSE, "9-bit tokens are measured on a window8 engine");
  vmlab_engine wider = *engine;
  wider.unstored_token_bits = 1;
  wider.counting_twin = &wider;
  vmlab_program *program = vmlab_program_new(module, &wider, options, error);
  if (!program)
    return error->status;
  *size = vmlab_measure(program);
  size->stream_bytes = in_bytes(size->stream_bytes);
  size->padding_bytes = in_bytes(size->padding_bytes);
  vmlab_program_free(program);
  return VMLAB_OK;
}
