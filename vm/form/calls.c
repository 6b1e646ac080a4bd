// Builds calls, tail calls and services.
#include "vm/form/builder.h"

static uint32_t slots_on_top(const struct form_builder *builder, uint32_t count) {
  uint32_t slots = 0;
  for (uint32_t i = 0; i < count; i++)
    slots += type_slots(peek_node(builder, i)->type);
  return slots;
}

static bool may_throw(struct node call) {
  return call.kind != NODE_SERVICE || call.code == WASM_CALL || call.code == WASM_CALL_INDIRECT ||
         call.code == WASM_THROW || call.code == WASM_THROW_REF;
}

// `call` has one child, the top of the stack, if it is a NODE_CALL_INDIRECT. The arguments go from
// last to first, so that an earlier call's result is read before the first one overwrites it.
static void add_call(struct form_builder *builder, struct node call, uint32_t argument_count,
                     struct type_list results) {
  bool indirect = call.kind == NODE_CALL_INDIRECT;
  node_id element = 0;
  if (indirect) {
    if (peek_node(builder, 0)->effects & EFFECT_READS_OUTGOING)
      save_pending(builder, builder->stack.count - 1);
    element = pop_tree(builder).tree;
  }
  save_with_effects(builder, EFFECT_MAY_TRAP | EFFECT_READS_GLOBAL | EFFECT_READS_OUTGOING,
                    argument_count);
  uint32_t slot = call.argument_count = slots_on_top(builder, argument_count);
  while (slot > 0) {
    slot -= type_slots(peek_node(builder, 0)->type);
    pop_to_variable(builder, VARIABLE_OUTGOING | slot);
  }
  release_tree(builder, add_statement(builder, call, indirect, &element));
  if (builder->form.catches && may_throw(call))
    add_landing(builder, block_at(builder, 0)->catcher);
  builder->calls += call.kind != NODE_SERVICE;
  for (uint32_t i = 0; i < results.count; slot += type_slots(results.types[i++]))
    push_variable(builder, VARIABLE_OUTGOING | slot, type_as_number(results.types[i]));

  slot = call.argument_count > slot ? call.argument_count : slot;
  if (slot > builder->most_outgoing)
    builder->most_outgoing = slot;
}

static struct node service_node(enum node_kind kind, const struct wasm_instruction *instruction) {
  return (struct node){.kind = kind,
                       .code = (uint8_t)instruction->code,
                       .value = instruction->index | (uint64_t)instruction->second << 32};
}

void build_service(struct form_builder *builder, const struct wasm_instruction *instruction,
                   uint32_t argument_count, struct type_list results) {
  add_call(builder, service_node(NODE_SERVICE, instruction), argument_count, results);
}

static const struct function_type *callee_type(const vmlab_module *module, bool indirect,
                                               uint32_t index) {
  return indirect ? &module->types.items[index] : module_function_type(module, index);
}

// Through any table but the first, the element goes to the runtime as one more argument.
void build_call(struct form_builder *builder, const struct wasm_instruction *instruction) {
  bool indirect = instruction->code == WASM_CALL_INDIRECT;
  uint32_t index = instruction->index;
  const struct function_type *type = callee_type(builder->module, indirect, index);
  if (indirect ? instruction->second != 0 : index < builder->module->imported[EXTERNAL_FUNCTION]) {
    build_service(builder, instruction, type->parameters.count + indirect, type->results);
    return;
  }
  struct node call = {.kind = indirect ? NODE_CALL_INDIRECT : NODE_CALL,
                      .value = indirect ? type->canonical : index};
  add_call(builder, call, type->parameters.count, type->results);
}

// ---- Tail calls ----

// The arguments replace the parameters one by one. This saves those that would read a parameter
// after it has been replaced.
static void protect_arguments(struct form_builder *builder, uint32_t count) {
  const struct form *form = &builder->form;
  uint64_t replaced = 0;
  uint32_t slot = FRAME_PARAMETERS;
  uint32_t parameter = 0;
  for (size_t i = builder->stack.count - count; i < builder->stack.count; i++) {
    if (builder->stack.items[i].reads & replaced)
      save_pending(builder, i);
    const struct node *argument = builder_node(builder, builder->stack.items[i].tree);
    uint32_t start = slot;
    slot += type_slots(argument->type);
    for (; parameter < form->parameter_count && form->variables.items[parameter].slot < slot;
         parameter++)
      if (argument->kind != NODE_VARIABLE || argument->variable != parameter ||
          form->variables.items[parameter].slot != start)
        replaced |= variable_bits(parameter, TYPE_i32);
  }
}

void build_tail_call(struct form_builder *builder, const struct wasm_instruction *instruction) {
  bool indirect = instruction->code == WASM_RETURN_CALL_INDIRECT;
  const struct function_type *type = callee_type(builder->module, indirect, instruction->index);
  uint32_t count = type->parameters.count + indirect;
  save_with_effects(builder, EFFECT_MAY_TRAP, count);
  protect_arguments(builder, count);
  struct node call = service_node(NODE_TAIL_SERVICE, instruction);
  for (size_t i = builder->stack.count - count; i < builder->stack.count; i++) {
    node_id argument = builder->stack.items[i].tree;
    add_set(builder, VARIABLE_RESULT | call.argument_count, argument);
    call.argument_count += type_slots(builder_node(builder, argument)->type);
  }
  if (call.argument_count > builder->passed_slots)
    builder->passed_slots = call.argument_count;
  if (indirect)
    call.value = type->canonical | (uint64_t)instruction->second << 32;
  else if (instruction->index >= builder->module->imported[EXTERNAL_FUNCTION])
    call.kind = NODE_TAIL_CALL;
  add_statement(builder, call, 0, NULL);
  if (call.kind == NODE_TAIL_SERVICE) {
    if (builder->form.catches)
      add_landing(builder, 0);
    add_statement(builder, (struct node){.kind = NODE_RETURN}, 0, NULL);
  }
  become_unreachable(builder);
}
