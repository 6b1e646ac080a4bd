// vmlab: load a WebAssembly module, choose an engine and run it.
//
//   bytes -> module -> program (a module encoded for one engine) -> instance (in a store)
//
// Threads may share modules and programs. A store and its
// instances belong to one thread at a time. Free stores before their programs, and programs before
// their modules. Every `*_free` takes NULL. The library never prints or exits: a call that fails
// fills in `error`, which must not be NULL.
//
// The first call into a guest installs a SIGSEGV handler. It passes every fault but a guest's own
// to the handler that was there before, and a handler that the host installs later must do the
// same.
#ifndef VMLAB_H
#define VMLAB_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

// ---- Errors ----

typedef enum {
  VMLAB_OK,
  VMLAB_MALFORMED,   // the bytes are not a WebAssembly module
  VMLAB_INVALID,     // the module breaks a validation rule
  VMLAB_UNSUPPORTED, // the module needs a feature, or the engine a CPU, that is not here
  VMLAB_LIMIT,       // the module is past one of the limits in docs/webassembly.md
  VMLAB_UNLINKABLE,  // an import is missing or has the wrong type
  VMLAB_NO_MEMORY,
  VMLAB_MISUSE,      // the caller passed something unusable
  VMLAB_TRAP,        // the guest trapped
  VMLAB_EXIT,        // the guest asked to exit; see `exit_code`
  VMLAB_PAUSED,      // the fuel is spent, or a host function paused; see vmlab_resume
  VMLAB_INTERRUPTED, // see vmlab_interrupt
} vmlab_status;

typedef struct {
  vmlab_status status;
  size_t offset;     // where in the module's bytes loading stopped, or the address out of bounds
  int exit_code;     // for VMLAB_EXIT
  char message[256]; // a trap reads "CAUSE in function NAME"
} vmlab_error;

// Fills in `error` and returns `status`. Host functions use it to trap.
vmlab_status vmlab_fail(vmlab_error *error, vmlab_status status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

// ---- Values ----

// A signature has a letter for each parameter, a colon, and a letter for each result, as in "iI:F".
// i: i32, I: i64, f: f32, F: f64, v: v128, r: funcref, e: externref, x: exnref. A v128 takes two
// values in a row, its low half first. An exnref is opaque, and good for as long as its store.
typedef union {
  uint64_t i64;
  uint32_t i32;
  double f64;
  float f32;
  void *reference; // NULL is the null reference
} vmlab_value;

// How many values the letters take, up to a colon or the end: 3 for "iv:F".
size_t vmlab_value_count(const char *letters);

// A name is any UTF-8 text, zero bytes included.
typedef struct {
  const char *text;
  size_t length;
} vmlab_name;

vmlab_name vmlab_name_of(const char *text);

// ---- Engines ----

typedef struct vmlab_engine vmlab_engine;

size_t vmlab_engine_count(void);
const vmlab_engine *vmlab_engine_at(size_t index);
const vmlab_engine *vmlab_engine_find(const char *name); // NULL if there is none
const vmlab_engine *vmlab_engine_default(void);
const char *vmlab_engine_name(const vmlab_engine *engine); // "model/loop/decoding"

// An engine runs the modules of one language. vmlab_cascade.h makes those of Cascade.
typedef enum { VMLAB_WEBASSEMBLY, VMLAB_CASCADE, VMLAB_LANGUAGE_COUNT } vmlab_language;

vmlab_language vmlab_engine_language(const vmlab_engine *engine);
const vmlab_engine *vmlab_engine_default_for(vmlab_language language); // NULL if there is none
const char *vmlab_language_name(vmlab_language language);              // "WebAssembly", "Cascade"

// ---- Modules and programs ----

typedef struct vmlab_module vmlab_module;
typedef struct vmlab_program vmlab_program;

// Copies, decodes and validates `bytes`. For a large module it starts threads, and waits for them.
vmlab_module *vmlab_module_load(const void *bytes, size_t size, vmlab_error *error);
// The same without the copy. `bytes` come from malloc, and are the library's to free from now on,
// also if this fails.
vmlab_module *vmlab_module_adopt(void *bytes, size_t size, vmlab_error *error);
void vmlab_module_free(vmlab_module *module);
vmlab_language vmlab_module_language(const vmlab_module *module);

enum { VMLAB_DEFAULT_WINDOW_SHIFT = 4, VMLAB_MAX_WINDOW_SHIFT = 8 };

// Added to `window_shift`, this has a window decoding factor a WebAssembly program: repeated runs
// of instructions become subroutines. That takes fewer bytes, and more dispatches.
enum { VMLAB_FACTOR = 1 << 16 };

// Added to `window_shift`, this has vmlab_program_new lower every function, so that no call pays
// for that or fails by it.
enum { VMLAB_EAGER = 1 << 17 };

typedef struct {
  unsigned window_shift; // the window slides one row every 2^shift bytes of code
  bool metered;          // charge fuel: one unit for each WebAssembly instruction
  bool counted;          // run on the engine's counting twin; see vmlab_inspect.h
  bool unfused;          // leave superinstructions out
  // With `metered`: charge only one unit for each call and each trip round a loop. That costs fewer
  // dispatches, and splits no superinstruction. Cascade programs ignore it.
  bool checkpoints;
} vmlab_options;

vmlab_options vmlab_default_options(void);

// Lowers and encodes `module`. NULL `options` means the defaults. On a `direct` engine, unless the
// program is VMLAB_EAGER or `counted`, each function waits until it is first called, and that call
// may then end with VMLAB_LIMIT or VMLAB_NO_MEMORY.
vmlab_program *vmlab_program_new(const vmlab_module *module, const vmlab_engine *engine,
                                 const vmlab_options *options, vmlab_error *error);
void vmlab_program_free(vmlab_program *program);

// ---- Stores and instances ----

typedef struct vmlab_store vmlab_store;
typedef struct vmlab_instance vmlab_instance;
typedef struct vmlab_function vmlab_function;

// A store owns instances that may link to each other, their call stack and their fuel.
vmlab_store *vmlab_store_new(vmlab_error *error);
// The same, with another size of call stack than 8 MiB. Only the pages that calls reach are used.
vmlab_store *vmlab_store_new_with_stack(size_t stack_bytes, vmlab_error *error);
void vmlab_store_free(vmlab_store *store);

// What the guests of a store may take, from now on. 0 leaves a limit as it is, and none can be
// raised above that of a new store.
typedef struct {
  size_t stack_bytes;    // for all calls together; 8 MiB at first
  size_t memory_bytes;   // for each linear memory; 4 GiB at first
  size_t table_elements; // for the tables of each instance together; 10,000,000 at first
} vmlab_limits;

void vmlab_set_limits(vmlab_store *store, vmlab_limits limits);

// `values` holds the arguments, and takes the results. `caller` is NULL if the host itself called.
// Any status but VMLAB_OK, with `error` filled in, ends the guest's call with that status, and
// after VMLAB_PAUSED vmlab_resume goes on with these results. It may call back in, and must return.
typedef vmlab_status (*vmlab_host_function)(void *data, vmlab_instance *caller, vmlab_value *values,
                                            vmlab_error *error);

// Offers a host function to later instances. The strings are copied.
vmlab_status vmlab_define(vmlab_store *store, const char *module, const char *name,
                          const char *signature, vmlab_host_function function, void *data,
                          vmlab_error *error);

// Offers the exports of `instance` to later instances, under the name `module`.
vmlab_status vmlab_register(vmlab_instance *instance, const char *module, vmlab_error *error);

// From now on a function import that nothing provides links, and traps if it is called.
void vmlab_defer_unknown_imports(vmlab_store *store);

// Links, initialises memory and tables, and runs the start function. The store owns the instance.
// A start function that pauses cannot be resumed.
vmlab_instance *vmlab_instantiate(vmlab_store *store, const vmlab_program *program,
                                  vmlab_error *error);

// The instance's linear memory, or NULL. It never moves, but the guest may grow it.
uint8_t *vmlab_memory(const vmlab_instance *instance, size_t *size);

// The `size` bytes at a guest's `address`, or NULL unless all of them lie in its memory.
uint8_t *vmlab_memory_at(const vmlab_instance *instance, uint32_t address, size_t size);

// Whether the instance's module has a start function, which vmlab_instantiate has then run.
bool vmlab_has_start_function(const vmlab_instance *instance);

// Reads an exported global. False if there is none of that name. Only the second reads a v128, and
// it reads no other type.
bool vmlab_read_global(const vmlab_instance *instance, vmlab_name name, vmlab_value *value);
bool vmlab_read_vector_global(const vmlab_instance *instance, vmlab_name name,
                              vmlab_value value[2]);

// ---- Calls ----

// NULL if the instance exports no function of that name.
const vmlab_function *vmlab_find_function(const vmlab_instance *instance, vmlab_name name);
const char *vmlab_function_signature(const vmlab_function *function);

// Calls with as many arguments and results as the signature has. It abandons a paused call.
// An exception that the guest does not catch is a trap.
vmlab_status vmlab_call(const vmlab_function *function, const vmlab_value *arguments,
                        vmlab_value *results, vmlab_error *error);

// Metered programs pay for each basic block before they run it, and pause when they cannot.
// A new store has all the fuel that it can hold.
void vmlab_set_fuel(vmlab_store *store, uint64_t fuel);
void vmlab_add_fuel(vmlab_store *store, uint64_t fuel);
int64_t vmlab_fuel(const vmlab_store *store); // negative while a paused call waits for that much

// Continues the call that ended with VMLAB_PAUSED.
vmlab_status vmlab_resume(vmlab_store *store, vmlab_value *results, vmlab_error *error);

// Ends the call that this thread is running, if any, with VMLAB_INTERRUPTED. Call it as the last
// step of a signal handler installed with SA_NODEFER: it does not return if guest code was running.
void vmlab_interrupt(void);

#ifdef __cplusplus
}
#endif
#endif
