// Runs a function body through the builder: values, variables, calls and fuel.
#include "vm/form/builder.h"

#include <stdlib.h>
#include <string.h>

// ---- Expressions ----

static void build_operator(struct form_builder *builder, enum operator_code code, uint32_t offset) {
  struct operator_info info = operator_info[code];
  struct pending top = pop_tree(builder);
  struct node access = {.code = code, .value = offset};
  if (info.class == CLASS_UNARY) {
    push_tree(builder, make_unary(builder, code, top.tree), top.reads);
  } else if (info.class == CLASS_BINARY) {
    struct pending left = pop_tree(builder);
    push_tree(builder, make_binary(builder, code, left.tree, top.tree), left.reads | top.reads);
  } else if (info.class == CLASS_LOAD) {
    access.kind = NODE_LOAD;
    access.type = info.result;
    access.effects = EFFECT_LOADS;
    push_tree(builder, make_node(builder, access, 1, &top.tree), top.reads);
  } else {
    node_id children[] = {pop_tree(builder).tree, top.tree};
    access.kind = NODE_STORE;
    access.type = info.operand;
    save_with_effects(builder, EFFECT_MAY_TRAP, 0);
    release_tree(builder, add_statement(builder, access, 2, children));
  }
}

static void build_select(struct form_builder *builder) {
  node_id children[3];
  uint64_t reads = 0;
  for (unsigned i = 3; i-- > 0;) {
    struct pending operand = pop_tree(builder);
    children[i] = operand.tree;
    reads |= operand.reads;
  }
  children[2] = make_condition(builder, children[2]);
  struct node select = {.kind = NODE_SELECT, .type = builder_node(builder, children[0])->type};
  push_tree(builder, make_node(builder, select, 3, children), reads);
}

static void build_drop(struct form_builder *builder) {
  if (builder_node(builder, ARRAY_LAST(builder->stack)->tree)->effects & EFFECT_MAY_TRAP)
    save_pending(builder, builder->stack.count - 1);
  release_tree(builder, pop_tree(builder).tree);
}

// ---- Calls and services ----

// `call` has one child, the top of the stack, if it is a NODE_CALL_INDIRECT. The arguments go from
// last to first, so that an earlier call's result is read before the first one overwrites it.
static void build_call(struct form_builder *builder, struct node call, uint32_t argument_count,
                       struct type_list results) {
  bool indirect = call.kind == NODE_CALL_INDIRECT;
  call.argument_count = argument_count;
  node_id element = 0;
  if (indirect) {
    if (builder_node(builder, ARRAY_LAST(builder->stack)->tree)->effects & EFFECT_READS_OUTGOING)
      save_pending(builder, builder->stack.count - 1);
    element = pop_tree(builder).tree;
  }
  save_with_effects(builder, EFFECT_MAY_TRAP | EFFECT_READS_GLOBAL | EFFECT_READS_OUTGOING,
                    argument_count);
  for (uint32_t i = argument_count; i-- > 0;)
    pop_to_variable(builder, VARIABLE_OUTGOING | i);
  release_tree(builder, add_statement(builder, call, indirect, &element));
  builder->calls += call.kind != NODE_SERVICE;
  for (uint32_t i = 0; i < results.count; i++)
    push_variable(builder, VARIABLE_OUTGOING | i, type_as_number(results.types[i]));

  uint32_t slots = argument_count > results.count ? argument_count : results.count;
  if (slots > builder->most_outgoing)
    builder->most_outgoing = slots;
}

static void build_service(struct form_builder *builder, const struct wasm_instruction *instruction,
                          uint32_t argument_count, struct type_list results) {
  struct node service = {.kind = NODE_SERVICE,
                         .code = (uint8_t)instruction->code,
                         .value = instruction->index | (uint64_t)instruction->second << 32};
  build_call(builder, service, argument_count, results);
}

static void build_direct_call(struct form_builder *builder,
                              const struct wasm_instruction *instruction) {
  const struct function_type *type = module_function_type(builder->module, instruction->index);
  if (instruction->index < builder->module->imported[EXTERNAL_FUNCTION])
    build_service(builder, instruction, type->parameters.count, type->results);
  else
    build_call(builder, (struct node){.kind = NODE_CALL, .value = instruction->index},
               type->parameters.count, type->results);
}

// Through any table but the first, the element goes to the runtime as one more argument.
static void build_indirect_call(struct form_builder *builder,
                                const struct wasm_instruction *instruction) {
  const struct function_type *type = &builder->module->types.items[instruction->index];
  if (instruction->second != 0)
    build_service(builder, instruction, type->parameters.count + 1, type->results);
  else
    build_call(builder, (struct node){.kind = NODE_CALL_INDIRECT, .value = type->canonical},
               type->parameters.count, type->results);
}

// ---- Variables ----

static void build_local(struct form_builder *builder, unsigned code, uint32_t index) {
  bool tracked = index < TRACKED_LOCALS;
  uint64_t *word = &builder->written.words[tracked ? index / 64 : 0];
  uint64_t bit = tracked ? 1ULL << (index % 64) : 0;
  if (code == WASM_LOCAL_GET) {
    builder->form.variables.items[index].needs_zero |= !(*word & bit);
  } else {
    pop_to_variable(builder, index);
    *word |= bit;
  }
  if (code != WASM_LOCAL_SET)
    push_variable(builder, index, builder->form.variables.items[index].type);
}

// An instance holds the values of its globals, apart from those that another instance can change.
static void build_global(struct form_builder *builder, const struct wasm_instruction *instruction) {
  const struct global *global = &builder->module->globals.items[instruction->index];
  bool sets = instruction->code == WASM_GLOBAL_SET;
  uint8_t type = type_as_number(global->type);
  struct node node = {.type = type, .value = instruction->index};
  if (global->is_mutable && instruction->index < builder->module->imported[EXTERNAL_GLOBAL]) {
    build_service(builder, instruction, sets, (struct type_list){&type, !sets});
  } else if (sets) {
    node_id value = pop_tree(builder).tree;
    node.kind = NODE_SET_GLOBAL;
    save_with_effects(builder, EFFECT_MAY_TRAP | EFFECT_READS_GLOBAL, 0);
    release_tree(builder, add_statement(builder, node, 1, &value));
  } else {
    node.kind = NODE_GLOBAL;
    node.effects = EFFECT_READS_GLOBAL;
    push_tree(builder, make_node(builder, node, 0, NULL), 0);
  }
}

// ---- Bodies ----

static void build_instruction(struct form_builder *builder,
                              const struct wasm_instruction *instruction) {
  switch (instruction->code) {
  case WASM_NOP:
    break;
  case WASM_UNREACHABLE:
    build_service(builder, instruction, 0, (struct type_list){0});
    become_unreachable(builder);
    break;
  case WASM_BLOCK ... WASM_RETURN:
    build_control(builder, instruction);
    break;
  case WASM_CALL:
    build_direct_call(builder, instruction);
    break;
  case WASM_CALL_INDIRECT:
    build_indirect_call(builder, instruction);
    break;
  case WASM_DROP:
    build_drop(builder);
    break;
  case WASM_SELECT:
  case WASM_SELECT_TYPED:
    build_select(builder);
    break;
  case WASM_LOCAL_GET ... WASM_LOCAL_TEE:
    build_local(builder, instruction->code, instruction->index);
    break;
  case WASM_GLOBAL_GET:
  case WASM_GLOBAL_SET:
    build_global(builder, instruction);
    break;
  case WASM_I32_CONST ... WASM_F64_CONST:
  case WASM_REF_NULL:
    push_tree(builder, make_constant(builder, type_as_number(instruction->type), instruction->bits),
              0);
    break;
  case WASM_I32_EQZ:
  case WASM_I64_EQZ:
  case WASM_REF_IS_NULL: {
    struct pending operand = pop_tree(builder);
    push_tree(builder, make_is_zero(builder, operand.tree), operand.reads);
    break;
  }
  default: {
    uint8_t types[4];
    struct stack_effect effect = bulk_effect(&builder->reader, builder->module, instruction, types);
    build_service(builder, instruction, effect.parameters.count, effect.results);
  }
  }
}

// Reads on to the `else` or `end` of the current block.
static void skip_dead_code(struct reader *reader, struct wasm_instruction *instruction) {
  for (size_t depth = 0;;) {
    read_instruction(reader, instruction);
    unsigned code = instruction->code;
    if (depth == 0 && (code == WASM_END || code == WASM_ELSE))
      return;
    depth += code >= WASM_BLOCK && code <= WASM_IF;
    depth -= code == WASM_END;
    for (uint64_t i = 0; code == WASM_BR_TABLE && i <= instruction->index; i++)
      read_u32(reader);
  }
}

// Charges one unit to the open basic block. `else` and `end` are only punctuation.
static void charge_fuel(struct form_builder *builder, unsigned code) {
  if (code == WASM_END || code == WASM_ELSE)
    return;
  if (!builder->fuel)
    builder->fuel = add_statement(builder, (struct node){.kind = NODE_FUEL}, 0, NULL) + 1;
  builder_node(builder, builder->fuel - 1)->value++;
}

static void add_checkpoint(struct form_builder *builder) {
  add_statement(builder, (struct node){.kind = NODE_FUEL, .value = 1}, 0, NULL);
}

static void declare_locals(struct form_builder *builder, enum type type, uint32_t count) {
  for (uint32_t i = 0; i < count; i++)
    *ARRAY_PUSH(builder->guard, builder->form.variables) =
        (struct variable){.type = type_as_number(type)};
}

static void begin_function(struct form_builder *builder, const struct function_type *type) {
  struct form *form = &builder->form;
  form->nodes.count = form->statements.count = form->jump_tables.count = form->variables.count = 0;
  form->label_count = builder->most_needed = builder->most_outgoing = builder->fuel = 0;
  form->parameter_count = type->parameters.count;
  builder->unreachable = false;
  builder->written = (struct written){{0}};
  memset(builder->free_temporaries, 0, sizeof builder->free_temporaries);

  for (uint32_t i = 0; i < type->parameters.count; i++)
    declare_locals(builder, type->parameters.types[i], 1);
  for (uint32_t left = read_u32(&builder->reader); left > 0; left--) {
    uint32_t count = read_u32(&builder->reader);
    declare_locals(builder, read_value_type(&builder->reader), count);
  }
  open_function_block(builder, type->results);
}

const struct form *form_build(struct form_builder *builder, const vmlab_module *module,
                              uint32_t function, const vmlab_options *options,
                              struct guard *guard) {
  builder->module = module;
  builder->guard = guard;
  builder->reader = module_body(module, function, guard);
  const struct function_type *type = module_function_type(module, function);
  begin_function(builder, type);
  bool has_checkpoints = options->metered && options->checkpoints;
  if (has_checkpoints)
    add_checkpoint(builder);
  while (builder->blocks.count > 0) {
    struct wasm_instruction instruction;
    if (builder->unreachable)
      skip_dead_code(&builder->reader, &instruction);
    else
      read_instruction(&builder->reader, &instruction);
    if (options->metered && !has_checkpoints)
      charge_fuel(builder, instruction.code);
    if (operator_info[instruction.code].class != CLASS_NONE)
      build_operator(builder, instruction.code, instruction.index);
    else
      build_instruction(builder, &instruction);
    if (has_checkpoints && instruction.code == WASM_LOOP)
      add_checkpoint(builder);
  }
  lay_out_frame(builder, type);
  return &builder->form;
}

void form_builder_release(struct form_builder *builder) {
  free(builder->form.nodes.items);
  free(builder->form.statements.items);
  free(builder->form.jump_tables.items);
  free(builder->form.variables.items);
  free(builder->form.hottest.items);
  free(builder->accesses.items);
  free(builder->stack.items);
  free(builder->blocks.items);
  free(builder->kept.items);
  free(builder->stubs.items);
}
