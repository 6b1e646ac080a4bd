// Runs a function body through the builder: values, variables and fuel.
#include "vm/form/builder.h"

#include <stdlib.h>
#include <string.h>

// ---- Expressions ----

// For a load or a store that has its code, type and offset.
void build_access(struct form_builder *builder, struct node access) {
  struct pending top = pop_tree(builder);
  if (access.kind == NODE_LOAD) {
    access.effects = EFFECT_LOADS;
    push_tree(builder, make_node(builder, access, 1, &top.tree), top.reads);
  } else {
    node_id children[] = {pop_tree(builder).tree, top.tree};
    save_with_effects(builder, EFFECT_MAY_TRAP, 0);
    release_tree(builder, add_statement(builder, access, 2, children));
  }
}

void build_operator(struct form_builder *builder, enum operator_code code, uint32_t offset) {
  struct operator_info info = operator_info[code];
  if (info.class == CLASS_LOAD || info.class == CLASS_STORE) {
    bool loads = info.class == CLASS_LOAD;
    build_access(builder, (struct node){loads ? NODE_LOAD : NODE_STORE, code,
                                        loads ? info.result : info.operand, .value = offset});
    return;
  }
  struct pending top = pop_tree(builder);
  if (info.class == CLASS_UNARY) {
    push_tree(builder, make_unary(builder, code, top.tree), top.reads);
  } else {
    struct pending left = pop_tree(builder);
    push_tree(builder, make_binary(builder, code, left.tree, top.tree), left.reads | top.reads);
  }
}

// A select of vectors must have a vector for its condition by now.
void build_select(struct form_builder *builder) {
  node_id children[3];
  uint64_t reads = 0;
  for (unsigned i = 3; i-- > 0;) {
    struct pending operand = pop_tree(builder);
    children[i] = operand.tree;
    reads |= operand.reads;
  }
  children[2] = make_condition(builder, children[2]);
  struct node select = {.kind = NODE_SELECT, .type = builder_node(builder, children[0])->type};
  node_id id = make_node(builder, select, 3, children);
  struct node *made = builder_node(builder, id);
  if (!node_is_leaf(node_child(made, 1))) // which may then be evaluated first, and wait
    made->need = larger_byte(made->need, node_child(made, 0)->need + slots_held(made->type));
  push_tree(builder, id, reads);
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
// Engines leave those to the runtime, and vectors too.
static void build_global(struct form_builder *builder, const struct wasm_instruction *instruction) {
  const struct global *global = &builder->module->globals.items[instruction->index];
  bool sets = instruction->code == WASM_GLOBAL_SET;
  uint8_t type = type_as_number(global->type);
  struct node node = {.type = type, .value = global->slot};
  bool is_imported = instruction->index < builder->module->imported[EXTERNAL_GLOBAL];
  if ((global->is_mutable && is_imported) || type == TYPE_v128) {
    build_service(builder, instruction, sets, (struct type_list){&type, !sets});
  } else if (!global->is_mutable && !is_imported && global->initial.kind == CONSTANT_VALUE) {
    push_tree(builder, make_constant(builder, type, global->initial.value), 0);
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
  case WASM_BLOCK ... WASM_TRY:
  case WASM_END ... WASM_RETURN:
  case WASM_DELEGATE:
  case WASM_TRY_TABLE:
    build_control(builder, instruction);
    break;
  case WASM_CATCH ... WASM_THROW_REF:
  case WASM_CATCH_ALL:
    build_exception(builder, instruction);
    break;
  case WASM_CALL:
  case WASM_CALL_INDIRECT:
    build_call(builder, instruction);
    break;
  case WASM_RETURN_CALL:
  case WASM_RETURN_CALL_INDIRECT:
    build_tail_call(builder, instruction);
    break;
  case WASM_VECTOR:
    build_vector(builder, instruction);
    break;
  case WASM_DROP:
    drop_tree(builder);
    break;
  case WASM_SELECT:
  case WASM_SELECT_TYPED:
    if (peek_node(builder, 1)->type == TYPE_v128)
      apply_vector_operator(builder, VECTOR_v128_mask, 0);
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

// Reads on to whatever ends or divides the current block.
static void skip_dead_code(struct reader *reader, struct wasm_instruction *instruction) {
  for (size_t depth = 0;;) {
    read_instruction(reader, instruction);
    unsigned code = instruction->code;
    if (depth == 0 && (closes_block(code) || divides_block(code)))
      return;
    depth += opens_block(code);
    depth -= closes_block(code);
    for (uint64_t i = 0; code == WASM_BR_TABLE && i <= instruction->index; i++)
      read_u32(reader);
  }
}

// Charges one unit to the open basic block. `else`, `catch`, `end` and their like are only
// punctuation.
static void charge_fuel(struct form_builder *builder, unsigned code) {
  if (closes_block(code) || divides_block(code))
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
  form->vectors.count = 0;
  form->has_vectors = builder->unreachable = false;
  builder->written = (struct written){{0}};
  memset(builder->free_temporaries, 0, sizeof builder->free_temporaries);

  uint32_t slots = 0;
  for (uint32_t i = 0; i < type->parameters.count; i++) {
    declare_locals(builder, type->parameters.types[i], 1);
    ARRAY_LAST(form->variables)->slot = FRAME_PARAMETERS + slots;
    slots += type_slots(type->parameters.types[i]);
  }
  uint32_t result_slots = type_list_slots(type->results);
  builder->passed_slots = slots > result_slots ? slots : result_slots;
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
  builder->form.catches = module->functions.items[function].catches;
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
  append_catching_code(builder);
  lay_out_frame(builder);
  return &builder->form;
}

void form_builder_release(struct form_builder *builder) {
  free(builder->form.nodes.items);
  free(builder->form.statements.items);
  free(builder->form.jump_tables.items);
  free(builder->form.variables.items);
  free(builder->form.hottest.items);
  free(builder->form.vectors.items);
  free(builder->set_aside.items);
  free(builder->accesses.items);
  free(builder->stack.items);
  free(builder->blocks.items);
  free(builder->kept.items);
  free(builder->stubs.items);
}
