#include "bench/audit/listing.h"

#include <capstone/capstone.h>
#include <stdlib.h>
#include <string.h>

#include "bench/base/allocate.h"
#include "bench/base/message.h"

enum { LONGEST_STEP = 64 };

static bool is_fixed_address(const cs_x86_op *operand) {
  return operand->type == X86_OP_MEM && operand->mem.index == X86_REG_INVALID &&
         (operand->mem.base == X86_REG_RIP || operand->mem.base == X86_REG_INVALID);
}

static bool is_computed(const cs_x86_op *operand) {
  return operand->type != X86_OP_IMM && !is_fixed_address(operand);
}

static control_flow flow_of(csh decoder, const cs_insn *decoded) {
  if (decoded->id == X86_INS_JMP)
    return is_computed(&decoded->detail->x86.operands[0]) ? FLOW_INDIRECT_JUMP : FLOW_JUMP;
  if (cs_insn_group(decoder, decoded, CS_GRP_JUMP))
    return FLOW_BRANCH;
  if (cs_insn_group(decoder, decoded, CS_GRP_RET))
    return FLOW_RETURN;
  bool traps =
      decoded->id == X86_INS_UD2 || decoded->id == X86_INS_HLT || decoded->id == X86_INS_INT3;
  return traps ? FLOW_STOP : FLOW_ON;
}

static unsigned operand_traits(const cs_x86_op *operand) {
  if (operand->type == X86_OP_REG && operand->reg >= X86_REG_YMM0 && operand->reg <= X86_REG_YMM31)
    return TRAIT_VECTOR | TRAIT_YMM;
  if (operand->type == X86_OP_REG && operand->reg >= X86_REG_XMM0 && operand->reg <= X86_REG_XMM31)
    return TRAIT_VECTOR;
  if (operand->type != X86_OP_MEM || is_fixed_address(operand))
    return 0;
  return operand->mem.base == X86_REG_RSP ? TRAIT_MEMORY | TRAIT_STACK : TRAIT_MEMORY;
}

// What an add, sub, and, inc or lea does to its first operand.
static unsigned step_traits(const cs_insn *decoded) {
  const cs_x86_op *operands = decoded->detail->x86.operands;
  if (operands[0].type != X86_OP_REG)
    return 0;
  if (operands[0].reg == X86_REG_RSP)
    return TRAIT_FRAME;
  int64_t step = decoded->id == X86_INS_INC ? 1 : 0;
  if (decoded->id == X86_INS_ADD && operands[1].type == X86_OP_IMM)
    step = operands[1].imm;
  if (decoded->id == X86_INS_LEA && is_computed(&operands[1]))
    step = operands[1].mem.disp;
  return step > 0 && step <= LONGEST_STEP ? TRAIT_ADVANCES : 0;
}

static unsigned traits_of(const cs_insn *decoded) {
  const cs_x86 *detail = &decoded->detail->x86;
  unsigned traits = 0;
  for (size_t i = 0; i < detail->op_count; i++)
    traits |= operand_traits(&detail->operands[i]);
  switch (decoded->id) {
  case X86_INS_NOP:
  case X86_INS_INT3:
    return TRAIT_PADDING;
  case X86_INS_CALL:
    return traits | TRAIT_CALL | (is_computed(&detail->operands[0]) ? TRAIT_INDIRECT_CALL : 0);
  case X86_INS_PUSH:
  case X86_INS_POP:
    return traits | TRAIT_FRAME;
  case X86_INS_VZEROUPPER:
  case X86_INS_VZEROALL:
    return TRAIT_CLEARS_YMM;
  case X86_INS_LEA:
    return step_traits(decoded);
  case X86_INS_ADD:
  case X86_INS_SUB:
  case X86_INS_AND:
  case X86_INS_INC:
    return traits | step_traits(decoded);
  default:
    return traits;
  }
}

static uint8_t register_number(x86_reg name) {
#define LETTERED(x) {X86_REG_R##x##X, X86_REG_E##x##X, X86_REG_##x##X, X86_REG_##x##L}
#define NAMED(x) {X86_REG_R##x, X86_REG_E##x, X86_REG_##x, X86_REG_##x##L}
#define NUMBERED(n) {X86_REG_R##n, X86_REG_R##n##D, X86_REG_R##n##W, X86_REG_R##n##B}
  static const x86_reg widths[][4] = {LETTERED(A),  LETTERED(B),  LETTERED(C),  LETTERED(D),
                                      NAMED(SI),    NAMED(DI),    NAMED(BP),    NUMBERED(8),
                                      NUMBERED(9),  NUMBERED(10), NUMBERED(11), NUMBERED(12),
                                      NUMBERED(13), NUMBERED(14), NUMBERED(15)};
  for (size_t i = 0; name != X86_REG_INVALID && i < COUNT_OF(widths); i++)
    for (size_t n = 0; n < COUNT_OF(widths[i]); n++)
      if (widths[i][n] == name)
        return (uint8_t)(i + 1);
  return 0;
}

// `from` is the second operand of an instruction that sets a register.
static void describe_origin(unsigned id, const cs_x86_op *from, machine_instruction *described) {
  bool copies =
      id == X86_INS_MOV || id == X86_INS_MOVZX || id == X86_INS_MOVSX || id == X86_INS_MOVSXD;
  if (copies && from->type == X86_OP_REG) {
    described->origin = register_number(from->reg);
  } else if (id == X86_INS_MOV && from->type == X86_OP_IMM) {
    described->array = (uint64_t)from->imm;
  } else if (id == X86_INS_LEA && from->mem.base == X86_REG_RIP) {
    described->array = described->address + described->size + (uint64_t)from->mem.disp;
  } else if (id == X86_INS_LEA && from->mem.index == X86_REG_INVALID) {
    described->origin = register_number(from->mem.base);
    described->added = (int32_t)from->mem.disp;
  } else if ((id == X86_INS_ADD || id == X86_INS_SUB) && from->type == X86_OP_IMM) {
    described->origin = described->written;
    described->added = (int32_t)(id == X86_INS_ADD ? from->imm : -from->imm);
  } else if (id == X86_INS_INC || id == X86_INS_DEC) {
    described->origin = described->written;
    described->added = id == X86_INS_INC ? 1 : -1;
  }
}

static void describe_operands(const cs_insn *decoded, machine_instruction *described) {
  const cs_x86 *detail = &decoded->detail->x86;
  for (const cs_x86_op *operand = detail->operands; operand < detail->operands + detail->op_count;
       operand++) {
    if (operand->type != X86_OP_MEM || operand->mem.scale < 4)
      continue;
    described->index = register_number(operand->mem.index);
    if (operand->mem.base == X86_REG_INVALID)
      described->array = (uint64_t)operand->mem.disp;
  }
  if (detail->op_count == 0 || detail->operands[0].type != X86_OP_REG ||
      !(detail->operands[0].access & CS_AC_WRITE) || decoded->id == X86_INS_TEST)
    return;
  described->written = register_number(detail->operands[0].reg);
  describe_origin(decoded->id, &detail->operands[1], described);
}

static machine_instruction describe(csh decoder, const cs_insn *decoded) {
  machine_instruction described = {.address = decoded->address,
                                   .traits = traits_of(decoded),
                                   .size = decoded->size,
                                   .flow = flow_of(decoder, decoded)};
  const cs_x86_op *operand = &decoded->detail->x86.operands[0];
  if ((described.flow == FLOW_JUMP || described.flow == FLOW_BRANCH) && operand->type == X86_OP_IMM)
    described.target = (uint64_t)operand->imm;
  describe_operands(decoded, &described);
  memcpy(described.mnemonic, decoded->mnemonic, sizeof described.mnemonic - 1);
  return described;
}

// Opening a decoder costs more than decoding a function, so one serves the whole run.
static csh shared_decoder(void) {
  static csh decoder;
  if (!decoder && (cs_open(CS_ARCH_X86, CS_MODE_64, &decoder) != CS_ERR_OK ||
                   cs_option(decoder, CS_OPT_DETAIL, CS_OPT_ON) != CS_ERR_OK)) {
    message("this Capstone library cannot decode x86-64");
    exit(STATUS_UNUSABLE);
  }
  return decoder;
}

static void append(listing *code, machine_instruction instruction) {
  if ((code->count & (code->count - 1)) == 0)
    code->items = reallocate(code->items, (code->count * 2) + 1, sizeof instruction);
  code->items[code->count++] = instruction;
}

void listing_decode(listing *code, const code_image *image, address_range range) {
  csh decoder = shared_decoder();
  cs_insn *decoded = cs_malloc(decoder);
  const uint8_t *bytes = image_code(image, range);
  size_t left = bytes ? range.end - range.start : 0;
  for (uint64_t address = range.start; left > 0;) {
    if (cs_disasm_iter(decoder, &bytes, &left, &address, decoded)) {
      append(code, describe(decoder, decoded));
      continue;
    }
    append(code, (machine_instruction){.address = address++, .traits = TRAIT_UNKNOWN, .size = 1});
    bytes++;
    left--;
  }
  cs_free(decoded, 1);
}

void listing_free(listing *code) {
  free(code->items);
  *code = (listing){0};
}

static int compare_address(const void *address, const void *instruction) {
  uint64_t wanted = *(const uint64_t *)address;
  uint64_t found = ((const machine_instruction *)instruction)->address;
  return (wanted > found) - (wanted < found);
}

size_t listing_find(const listing *code, uint64_t address) {
  if (code->count == 0)
    return NO_INSTRUCTION;
  const machine_instruction *found =
      bsearch(&address, code->items, code->count, sizeof *found, compare_address);
  return found ? (size_t)(found - code->items) : NO_INSTRUCTION;
}

size_t listing_successors(const listing *code, size_t index, size_t successors[2]) {
  const machine_instruction *from = &code->items[index];
  size_t count = 0;
  if ((from->flow == FLOW_ON || from->flow == FLOW_BRANCH) && index + 1 < code->count &&
      from[1].address == from->address + from->size)
    successors[count++] = index + 1;
  size_t target = from->target ? listing_find(code, from->target) : NO_INSTRUCTION;
  if (target != NO_INSTRUCTION)
    successors[count++] = target;
  return count;
}
