// Stores, instances and what they hold.
#ifndef VM_RUNTIME_RUNTIME_H
#define VM_RUNTIME_RUNTIME_H

#include "vm/base/limits.h"
#include "vm/include/vmlab_experiment.h"
#include "vm/runtime/exceptions.h"
#include "vm/runtime/memory.h"
#include "vm/runtime/program.h"
#include "vm/runtime/trap.h"

struct vmlab_function {
  vmlab_instance *instance;               // NULL for a host function
  uint32_t type;                          // canonical, within the instance's module
  uint32_t parameter_count, result_count; // of values, as vmlab_value_count has them
  const uint8_t *entry;
  const char *signature;
  vmlab_store *store;
  vmlab_host_function host;
  void *host_data;
};

struct table {
  void **elements;
  uint32_t size;
  struct table_type type;
};

// What the counting loop keeps for an instance.
struct counter {
  uint64_t *runs; // by offset into the stream
  uint64_t padding, prefixes, factoring;
  vmlab_tracer tracer;
  void *tracer_data;
};

struct vmlab_instance {
  vmlab_store *store;
  const vmlab_program *program;
  const vmlab_module *module;

  // By index. They point into the arrays below, or to what was imported.
  vmlab_function **functions;
  struct table **tables;
  struct memory *memory;
  vmlab_value **global_homes;
  const struct tag **tags;

  vmlab_function *own_functions;
  struct table *own_tables;
  struct memory own_memory;
  struct tag *own_tags;
  vmlab_value *globals; // by slot, with copies of the imported ones that cannot change
  bool *dropped_elements, *dropped_data;
  struct counter counter;
  vmlab_instance *next;
};

// A host function, or an instance whose exports are on offer.
struct definition {
  struct definition *next;
  const char *module, *name;
  vmlab_function function;
  vmlab_instance *instance;
  char text[];
};

// Room for the operands of any tree, for models that keep them in memory.
enum { OPERAND_STACK_SLOTS = 128 };

// A call is refused if its frame would start past the stack's limit, since a lazy program cannot
// know how large its frames are. So any frame fits in the slack that follows the stack. A model
// that lays out its own may make each MODEL_SLACK_SLOTS larger than the shared form's.
enum { MODEL_SLACK_SLOTS = 64, STACK_SLACK_SLOTS = LIMIT_FRAME_SLOTS + MODEL_SLACK_SLOTS };

struct vmlab_store {
  int64_t fuel;
  vmlab_limits limits;
  size_t stack_capacity; // in bytes; the limit may be lower
  vmlab_value *stack;
  vmlab_value *stack_top;   // where a call from the host starts
  vmlab_value *windows_end; // of a second stack as large, for register windows; it grows down
  struct execution *paused;
  unsigned nesting; // of calls from the host
  bool defers_unknown_imports;
  struct definition *definitions; // the latest first
  vmlab_instance *instances;
  struct exception_heap exceptions;
  vmlab_engine_entry enter; // or NULL
  void *enter_data;
  vmlab_value *operand_stack;
  vmlab_value own_operand_stack[OPERAND_STACK_SLOTS];
};

// fault.c: calls the counter's tracer from within an engine, as the host's code that it is.
void call_tracer(const struct counter *counter, size_t opcode);

// link.c
void link_imports(vmlab_instance *instance, struct guard *guard);

// instance.c
void instance_free(vmlab_instance *instance);
vmlab_value instance_constant(const vmlab_instance *instance, struct constant constant);

// bulk.c: carries out an instruction on whole memories, tables or segments. `values` holds its
// arguments, and takes its result.
enum trap run_bulk(vmlab_instance *instance, unsigned code, uint32_t first, uint32_t second,
                   vmlab_value *values);

// vm/handlers/rare_vectors.c: carries out a rare vector operator, likewise.
void run_vector_operator(unsigned code, vmlab_value *values);

#endif
