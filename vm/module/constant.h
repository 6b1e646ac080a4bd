// Constant expressions: the first values of globals, and the offsets and items of segments.
#ifndef VM_MODULE_CONSTANT_H
#define VM_MODULE_CONSTANT_H

#include "vm/module/module.h"

struct constant read_constant(struct reader *reader, vmlab_module *module, enum type expected);
struct constant function_constant(struct reader *reader, vmlab_module *module, uint32_t index);

// The value of a CONSTANT_ARITHMETIC, with an instance's `globals`.
uint64_t evaluate_arithmetic(const vmlab_module *module, struct constant constant,
                             const vmlab_value *globals);

#endif
