// Lowers the shared form to finvil: allocates registers, and then emits a statement at a time.
#include "stacks/finvil/lowering.h"

#include "vm/code/opcode_table.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

_Static_assert(OP_const6 == 11 && OP_const8_u__ldi == 21 && OP_copy == 26 && OP_load8_s == 41 &&
                   OP_p_offset == 53 && OP_p_inc_ne == 62 && OP_i32_eq == 67 && OP_add == 82 &&
                   OP_jump_unless_b0 == 112 && OP_jump_if_b0 == 120 && OP_service == 128,
               "the numbers in opcodes.def and docs/finvil.md");

enum { C_FORMAT_LIMIT = 1 << 9 };

// ---- The arguments and results in x0 and x1 ----

static void hold_outgoing(struct lowering *lowering, unsigned number) {
  hold(lowering, &lowering->outgoing[number], SCALAR, number);
}

// A value that is still wanted goes to its slot before it is read, and before control can join.
static void spill_outgoing(struct lowering *lowering, size_t at) {
  const struct node *statement = form_statement(lowering->form, at);
  const struct point *point = &lowering->allocation.points[at];
  bool branches = statement->kind >= NODE_LABEL && statement->kind <= NODE_JUMP_TABLE;
  for (unsigned i = 0; i < HELD_OUTGOING; i++) {
    uint64_t bit = variable_set(TRACKED + i);
    struct value *value = &lowering->outgoing[i];
    if (!(point->live & bit))
      drop(lowering, value);
    if (!holds_temporary(lowering, value))
      *value = (struct value){IN_FRAME, value->spill_slot, .spill_slot = value->spill_slot};
    else if ((branches || (point->reads & ~point->writes & bit)) &&
             (finvil_live_after(&lowering->allocation, at) & bit))
      finvil_spill(lowering, value);
  }
}

static void pass_arguments(struct lowering *lowering, const struct node *call) {
  for (unsigned i = 0; i < HELD_OUTGOING; i++) {
    if (i < call->argument_count)
      finvil_put(lowering, &lowering->outgoing[i], SCALAR, i);
    hold_outgoing(lowering, i);
  }
}

// ---- Statements ----

// Evaluates a statement's only child into a register.
static unsigned take_operand(struct lowering *lowering, const struct node *statement,
                             enum location group, struct value *value) {
  finvil_evaluate(lowering, node_child(statement, 0), value, (struct hint){group, ANY}, 0);
  unsigned index = use(lowering, value, group);
  drop(lowering, value);
  return index;
}

static void lower_set(struct lowering *lowering, size_t at) {
  const struct node *set = form_statement(lowering->form, at);
  uint32_t web = lowering->allocation.points[at].web;
  if (!finvil_count_loop(lowering, at)) {
    struct value home = finvil_locate(lowering, set->variable, web);
    struct hint hint = {home.location, (unsigned)home.index};
    struct value value;
    const struct node *remainder =
        lowering->ahead_node ? NULL : finvil_find_remainder(lowering->form, at);
    lowering->wanted_ahead = remainder;
    finvil_evaluate(lowering, node_child(set, 0), &value,
                    home.location == IN_FRAME ? (struct hint){SCALAR, ANY} : hint, 0);
    lowering->wanted_ahead = NULL;
    if (passes_in_halves(set->variable, set->type))
      finvil_put_halves(lowering, &value, set->variable);
    else
      finvil_put(lowering, &value, home.location, home.index);
  }
  unsigned bit = variable_bit(&lowering->allocation, set->variable);
  if (bit < TRACKED)
    lowering->allocation.current[bit] = web;
  for (unsigned i = 0; i < HELD_OUTGOING; i++)
    if (lowering->allocation.points[at].writes & variable_set(TRACKED + i))
      hold_outgoing(lowering, i);
}

static void lower_store(struct lowering *lowering, const struct node *store) {
  struct value pair[2];
  finvil_evaluate_pair(lowering, store, pair, (enum location[]){POINTER, SCALAR}, 0);
  uint64_t index = finvil_add_offset(lowering, &pair[0], store);
  lowering->pinned = 0;
  unsigned address = use(lowering, &pair[0], POINTER);
  bool from_pointer = pair[1].location == POINTER && store->code == OPERATOR_i32_store;
  unsigned value = use(lowering, &pair[1], from_pointer ? POINTER : group_of(store->type));
  EMIT(lowering->code, from_pointer ? OP_p_store : finvil_access_opcode(store), value, address,
       index);
  drop(lowering, &pair[0]);
  drop(lowering, &pair[1]);
}

static void lower_call(struct lowering *lowering, const struct node *call) {
  struct code *code = lowering->code;
  uint32_t frame = lowering->allocation.callee_frame;
  struct value value;
  unsigned element = call->children[0] ? take_operand(lowering, call, POINTER, &value) : 0;
  pass_arguments(lowering, call);
  if (call->kind == NODE_CALL)
    EMIT(code, frame < C_FORMAT_LIMIT ? OP_call : OP_call_far, frame, call->value);
  else if (call->kind == NODE_CALL_INDIRECT)
    EMIT(code, OP_call_indirect, element, call->value, frame);
  else
    EMIT(code, OP_service, call->code, (uint32_t)call->value, call->value >> 32, frame);
}

// The arguments are in place, and the element of an indirect call is the last of them.
static void lower_tail_service(struct lowering *lowering, const struct node *call) {
  if (call->code != WASM_RETURN_CALL_INDIRECT || call->value >> 32) {
    EMIT(lowering->code, OP_tail_service, call->code, (uint32_t)call->value, call->value >> 32);
    return;
  }
  struct value element = finvil_locate(lowering, VARIABLE_RESULT | (call->argument_count - 1), 0);
  EMIT(lowering->code, OP_tail_call_indirect, use(lowering, &element, SCALAR), call->value);
  drop(lowering, &element);
}

// The operand for a label as an address within the function, whose entry has a label of its own.
static uint64_t address_of(const struct lowering *lowering, uint64_t label) {
  uint64_t first = lowering->code->first_label;
  return (first + lowering->form->label_count) << 32 | (first + label);
}

static void lower_statement(struct lowering *lowering, size_t at) {
  struct code *code = lowering->code;
  const struct node *statement = form_statement(lowering->form, at);
  struct value value;
  unsigned index;
  switch (statement->kind) {
  case NODE_SET:
    lower_set(lowering, at);
    break;
  case NODE_SET_GLOBAL:
    index = take_operand(lowering, statement, SCALAR, &value);
    finvil_emit_indexed(code, OP_set_global, OP_set_global_far, index, statement->value);
    break;
  case NODE_STORE:
    lower_store(lowering, statement);
    break;
  case NODE_LABEL:
    code_place_label(code, (uint32_t)statement->value);
    finvil_enter_label(&lowering->allocation, (uint32_t)statement->value);
    break;
  case NODE_JUMP:
    EMIT(code, OP_jump_far, address_of(lowering, statement->value));
    break;
  case NODE_JUMP_IF:
    index = take_operand(lowering, statement, PREDICATE, &value);
    EMIT(code, OP_jump_if_far, index, value.negated, address_of(lowering, statement->value));
    break;
  case NODE_JUMP_TABLE:
    index = take_operand(lowering, statement, SCALAR, &value);
    EMIT(code, OP_jump_table, index, code_add_jump_table(code, lowering->form, statement->value));
    break;
  case NODE_RETURN:
    EMIT(code, OP_return, 0);
    break;
  case NODE_TAIL_CALL:
    EMIT(code, OP_tail_call, statement->value);
    break;
  case NODE_TAIL_SERVICE:
    lower_tail_service(lowering, statement);
    break;
  case NODE_LANDING:
    code_add_landing(code, statement);
    break;
  case NODE_FUEL:
    EMIT(code, statement->value < C_FORMAT_LIMIT ? OP_fuel : OP_fuel_far, statement->value);
    break;
  default:
    lower_call(lowering, statement);
  }
}

// ---- Functions ----

// Those in registers go first, as the others may be about to take their registers.
static void move_parameters(struct lowering *lowering) {
  const struct form *form = lowering->form;
  struct allocation *allocation = &lowering->allocation;
  finvil_enter_label(allocation, form->label_count);
  lowering->temporaries = ALL_ACCUMULATORS;
  for (uint32_t i = 0; i < form->parameter_count; i++) {
    unsigned bit = variable_bit(allocation, i);
    if (form->variables.items[i].weight == 0 || (variable_set(bit) & ~allocation->points[0].live))
      continue;
    uint32_t passed = VARIABLE_RESULT | parameter_slot(form, i);
    struct value arrived = finvil_locate(lowering, passed, 0);
    struct value home = finvil_locate(lowering, i, bit < TRACKED ? allocation->current[bit] : 0);
    arrived.type = form->variables.items[i].type;
    if (passes_in_halves(passed, arrived.type))
      finvil_join_halves(lowering, passed, &arrived,
                         (struct hint){home.location, (unsigned)home.index});
    finvil_put(lowering, &arrived, home.location, home.index);
  }
}

// Scalar, pointer and vector registers are in memory, as reg3's are.
static void count_register_accesses(struct code *code, size_t first) {
  for (size_t i = first; i < code->instructions.count; i++) {
    struct instruction *instruction = &code->instructions.items[i];
    for (const struct operand_info *operand = opcode_table[instruction->opcode].operands;
         operand->bits; operand++)
      instruction->frame_accesses +=
          operand->kind == 'x' || operand->kind == 'p' || operand->kind == 'v';
  }
}

static void lower_function(void *data) {
  struct lowering *lowering = data;
  struct allocation *allocation = &lowering->allocation;
  struct code *code = lowering->code;
  size_t first = code->instructions.count;
  finvil_allocate(allocation);
  lowering->ahead.spill_slot = allocation->first_spill_slot;
  for (unsigned i = 0; i < HELD_OUTGOING; i++)
    lowering->outgoing[i].spill_slot = allocation->callee_frame + FRAME_PARAMETERS + i;

  *ARRAY_PUSH(code->guard, code->labels) = (uint32_t)first;
  move_parameters(lowering);
  for (size_t at = 0; at < lowering->form->statements.count; at++) {
    lowering->temporaries = ~(allocation->busy[at] | allocation->busy[at + 1]) | ALL_ACCUMULATORS;
    lowering->pinned = 0;
    spill_outgoing(lowering, at);
    lower_statement(lowering, at);
  }
  if (lowering->form->has_vectors)
    finvil_choose_modes(lowering, first);
  finvil_shorten_jumps(lowering, first);
  count_register_accesses(code, first);
}

// The lowering has memory of its own to free, so it catches a failure and passes it on.
static void lower(struct code *code, const struct form *form) {
  struct guard *outer = code->guard;
  vmlab_error error;
  struct guard guard = {.error = &error};
  struct lowering lowering = {code, form, .allocation = {&guard, .form = form}};
  code->guard = &guard;
  bool lowered = guard_run(&guard, lower_function, &lowering);
  code->guard = outer;
  finvil_release_allocation(&lowering.allocation);
  free(lowering.offsets);
  free(lowering.steps);
  free(lowering.label_modes);
  if (!lowered)
    guard_fail(outer, error.status, "%s", error.message);
}

static struct printable spell(const struct opcode_info *opcode __attribute__((unused)),
                              const struct operand_info *operand, uint64_t value) {
  struct printable spelt = {""};
  if (operand->kind == 'q')
    snprintf(spelt.text, sizeof spelt.text, "%g", (int8_t)value / 16.0);
  else if (operand->kind == 'h')
    snprintf(spelt.text, sizeof spelt.text, "0x%016" PRIx64, value);
  else if (operand->kind)
    snprintf(spelt.text, sizeof spelt.text, "%c%u", operand->kind, (unsigned)value);
  return spelt;
}

const struct model finvil_model = {.name = "finvil",
                                   .opcodes = opcode_table,
                                   .opcode_count = OPCODE_COUNT,
                                   .lower = lower,
                                   .second_table = &finvil_second_table,
                                   .spell = spell};
