"""Translates PTX, which is what NVRTC makes of a kernel, into C++ that runs on the CPU.

Each register becomes a variable that holds its bits, and each instruction one statement. Only the instructions that our
kernels need are known; any other raises an error. The statements call what threads.h and memory.h define.
"""

import re
from typing import NamedTuple

_OPERATORS = {"add": "+", "sub": "-", "mul": "*", "div": "/", "rem": "%", "and": "&", "or": "|", "xor": "^"}
_COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_ROUNDINGS = {"rni": "std::nearbyint", "rzi": "std::trunc", "rmi": "std::floor", "rpi": "std::ceil"}
_FUNCTIONS = {"abs": "std::abs", "sqrt": "std::sqrt", "ex2": "std::exp2", "popc": "__builtin_popcountll"}
_SPECIAL_REGISTERS = {"tid": "threadIdx", "ntid": "blockDim", "ctaid": "blockIdx", "nctaid": "gridDim"}


class Instruction(NamedTuple):
    """One line of PTX. For `mul.wide.s32`, the name is "mul", and the suffixes are "wide" and "s32"."""

    guard: str
    name: str
    suffixes: list[str]
    operands: list[str]

    @property
    def type(self):
        return self.suffixes[-1]

    @property
    def width(self):
        return int(self.type[1:])

    @property
    def is_free(self):
        """Whether the assembler usually needs no instruction of its own for it."""
        is_widening = self.name == "cvt" and not any(each.startswith("f") for each in self.suffixes)
        return self.name in ("mov", "cvta") or "param" in self.suffixes or is_widening


def translate(ptx):
    """C++ with a function `run_NAME` for each kernel of the module."""
    entries = re.findall(r"\.entry (\w+)\(.*?\)[^{]*\{(.*?)\n\}", ptx, re.DOTALL)
    return "\n".join(_Kernel(name, body).source() for name, body in entries)


def _parse(line):
    negation, predicate, opcode, rest = re.fullmatch(r"(?:@(!?)%(\w+) )?([\w.]+)\s*(.*);", line).groups()
    name, *suffixes = opcode.split(".")
    operands = [each.strip() for each in re.findall(r"\{.*?\}|[^,{]*[^,{\s][^,{]*", rest)]
    return Instruction(f"if ({negation}{predicate}) " if predicate else "", name, suffixes, operands)


def _registers(operand):
    """The registers of a vector such as {%f1, %f2}, or the one register."""
    return [each.strip() for each in operand.strip("{}").split(",")]


class _Kernel:
    """The translation of one kernel. It also counts what each basic block costs."""

    def __init__(self, name, body):
        self.name = name
        self.declarations = {}
        self.statements = []
        self.addresses = {}
        self.shared_bytes = 0
        self.local_bytes = 0
        self.costs = []
        self.line_number = 0
        self._begin_block()
        for line in body.splitlines():
            self._add(line.partition("//")[0].strip())

    def source(self):
        costs = ", ".join("{{{}, {}, {}}}".format(*each) for each in self.costs)
        return f"""
static void kernel_{self.name}(void** arguments) {{
static const Cost costs[] = {{{costs}}};
Visits<{len(self.costs)}> visits(costs);
alignas(16) u8 local[{self.local_bytes + 1}];
const Limits limits{{(u64)local, {self.local_bytes}, {self.shared_bytes}}};
{"".join(self.declarations.values())}
{chr(10).join(self.statements)}
}}
extern "C" const char* run_{self.name}(Launch* launch) {{ return run(*launch, kernel_{self.name}); }}
"""

    def _begin_block(self):
        self.statements.append(f"visits.enter({len(self.costs)});")
        self.costs.append([0, 0, 0])

    def _add(self, line):
        if line in ("", "{", "}") or line.startswith(".pragma"):
            return
        if line.startswith(".loc\t") or line.startswith(".loc "):
            self.line_number = int(line.replace(",", " ").split()[2]) or self.line_number
        elif match := re.fullmatch(r"\.reg \.(\w+)\s+%?(\w+)(?:<(\d+)>)?;", line):
            kind, prefix, count = match.groups()
            for name in [f"{prefix}{number}" for number in range(int(count))] if count else [prefix]:
                self.declarations[name] = f"{'bool' if kind == 'pred' else 'u' + kind[1:]} {name} = 0;"
        elif match := re.fullmatch(r"\.(shared|local) \.align (\d+) \.b8\s+(\w+)\[(\d+)\];", line):
            self._reserve(match[1], int(match[2]), match[3], int(match[4]))
        elif line.endswith(":"):
            self.statements.append(f"{line[1:]};")
            self._begin_block()
        else:
            self._add_instruction(_parse(line))

    def _reserve(self, space, alignment, name, size):
        if space == "local":
            self.addresses[name] = "(u64)local"
            self.local_bytes = size
        else:
            self.shared_bytes += -self.shared_bytes % alignment
            self.addresses[name] = str(self.shared_bytes)
            self.shared_bytes += size

    def _add_instruction(self, instruction):
        if instruction.name in _OPERATORS:
            statement = self._operator(instruction)
        elif instruction.name in _FUNCTIONS:
            statement = self._assign(instruction, f"{_FUNCTIONS[instruction.name]}({self._inputs(instruction)[0]})")
        elif method := getattr(self, f"_translate_{instruction.name}", None):
            statement = method(instruction)
        else:
            raise NotImplementedError(f"the emulator does not know {instruction}")
        self.statements.append(f"{instruction.guard}{{ {statement} }}")
        is_arithmetic = instruction.name not in ("ld", "st", "mov", "selp")
        self.costs[-1][0] += not instruction.is_free
        self.costs[-1][1] += is_arithmetic and "f64" in instruction.suffixes
        self.costs[-1][2] += instruction.name == "fma"
        if instruction.name == "bra":
            self._begin_block()

    def _bits(self, operand):
        """The C++ for the bits of a register, a constant or a variable's address."""
        if operand in self.addresses:
            return self.addresses[operand]
        if match := re.fullmatch(r"%(n?tid|n?ctaid)\.([xy])", operand):
            return f"{_SPECIAL_REGISTERS[match[1]]}.{match[2]}"
        if operand.lower().startswith(("0f", "0d")):
            return f"0x{operand[2:]}ULL"
        if operand[0] in "-0123456789":
            return f"({operand.rstrip('U')}ULL)"
        return operand.removeprefix("%")

    def _value(self, operand, kind, flushes=False):
        """The C++ for an operand, read as this type."""
        bits = self._bits(operand)
        if kind == "f32":
            return f"as_float({f'flushed({bits})' if flushes else bits})"
        if kind == "f64":
            return f"as_double({bits})"
        return f"({'bool' if kind == 'pred' else kind.replace('b', 'u')}){bits}"

    def _inputs(self, instruction):
        return [self._value(each, instruction.type, "ftz" in instruction.suffixes) for each in instruction.operands[1:]]

    def _assign(self, instruction, expression, kind=None):
        kind = kind or instruction.type
        if kind in ("f32", "f64"):
            expression = f"bits_of(({'float' if kind == 'f32' else 'double'})({expression}))"
        if kind == "f32" and "ftz" in instruction.suffixes:
            expression = f"flushed({expression})"
        return f"{self._bits(instruction.operands[0])} = {expression};"

    def _product(self, instruction):
        left, right = self._inputs(instruction)[:2]
        if "hi" in instruction.suffixes:
            return f"({instruction.type[0]}128){left} * {right} >> {instruction.width}"
        return f"({instruction.type[0]}64){left} * {right}"

    def _operator(self, instruction):
        if instruction.name == "mul" and instruction.type[0] != "f":
            return self._assign(instruction, self._product(instruction))
        assert not {"sat", "rz", "rm", "rp"} & set(instruction.suffixes), instruction
        return self._assign(instruction, f" {_OPERATORS[instruction.name]} ".join(self._inputs(instruction)))

    def _translate_mad(self, instruction):
        return self._assign(instruction, f"({self._product(instruction)}) + {self._bits(instruction.operands[3])}")

    def _translate_fma(self, instruction):
        assert not {"rz", "rp"} & set(instruction.suffixes), instruction
        function = "fma_rounded_down" if "rm" in instruction.suffixes else "std::fma"
        return self._assign(instruction, f"{function}({', '.join(self._inputs(instruction))})")

    def _translate_min(self, instruction):
        function = f"std::f{instruction.name}" if instruction.type[0] == "f" else f"std::{instruction.name}"
        return self._assign(instruction, f"{function}({', '.join(self._inputs(instruction))})")

    _translate_max = _translate_min

    def _translate_neg(self, instruction):
        return self._assign(instruction, f"-{self._inputs(instruction)[0]}")

    def _translate_not(self, instruction):
        return self._assign(instruction, f"{'!' if instruction.type == 'pred' else '~'}{self._inputs(instruction)[0]}")

    def _translate_rcp(self, instruction):
        return self._assign(instruction, f"1 / {self._inputs(instruction)[0]}")

    def _translate_shl(self, instruction):
        function = "shift_left" if instruction.name == "shl" else "shift_right"
        distance = self._bits(instruction.operands[2])
        return self._assign(instruction, f"{function}({self._inputs(instruction)[0]}, {distance})")

    _translate_shr = _translate_shl

    def _translate_bfi(self, instruction):
        field, base, position, length = self._inputs(instruction)
        mask = f"(((1ULL << {length}) - 1) << {position})"
        return self._assign(instruction, f"({base} & ~{mask}) | ({field} << {position} & {mask})")

    def _translate_prmt(self, instruction):
        assert instruction.suffixes == ["b32"], instruction
        return self._assign(instruction, f"permute_bytes({', '.join(self._inputs(instruction))})")

    def _translate_cvt(self, instruction):
        target = instruction.suffixes[-2]
        (value,) = self._inputs(instruction)
        for rounding in set(instruction.suffixes) & set(_ROUNDINGS):
            value = f"{_ROUNDINGS[rounding]}({value})"
        if target[0] != "f":
            value = f"saturated<{target}>({value})" if instruction.type[0] == "f" else f"({target}){value}"
        elif "sat" in instruction.suffixes:
            value = f"std::fmin(std::fmax({value}, 0), 1)"
        return self._assign(instruction, value, target)

    def _translate_mov(self, instruction):
        targets, sources = ([self._bits(each) for each in _registers(operand)] for operand in instruction.operands)
        if len(targets) == len(sources):
            return f"{targets[0]} = {sources[0]};"
        step = instruction.width // max(len(targets), len(sources))
        if len(targets) > 1:
            return " ".join(f"{each} = {sources[0]} >> {step * number};" for number, each in enumerate(targets))
        joined = " | ".join(f"(u64){each} << {step * number}" for number, each in enumerate(sources))
        return f"{targets[0]} = {joined};"

    def _translate_cvta(self, instruction):
        assert "shared" not in instruction.suffixes, instruction
        return self._translate_mov(instruction)

    def _translate_selp(self, instruction):
        target, one, other, condition = map(self._bits, instruction.operands)
        return f"{target} = {condition} ? {one} : {other};"

    def _translate_setp(self, instruction):
        relation = instruction.suffixes[0]
        left, right = self._inputs(instruction)
        expression = f"{left} {_COMPARISONS[relation[:2]]} {right}"
        if instruction.type[0] == "f":
            joint = "||" if relation.endswith("u") else "&& !"
            expression += f" {joint} std::isunordered({left}, {right})"
        return self._assign(instruction, expression, "pred")

    def _access(self, instruction, operand, kind, count=1, values="nullptr"):
        """The C++ for a pointer to the operand's address, after memory.h has checked the access."""
        base, _, offset = operand.strip("[]").partition("+")
        space = "SHARED" if "shared" in instruction.suffixes else "GENERIC"
        kind = "ATOMIC" if "volatile" in instruction.suffixes else kind
        element = f"{'s' if instruction.type[0] == 's' else 'u'}{instruction.width}"
        address = f"{self._bits(base)} + ({offset or 0})"
        size = count * instruction.width // 8
        return f"(({element}*)access<{space}, {kind}, {size}>({address}, {values}, limits, {self.line_number}))"

    def _translate_ld(self, instruction):
        targets = [self._bits(each) for each in _registers(instruction.operands[0])]
        if "param" in instruction.suffixes:
            number = int(instruction.operands[1].strip("[]").rpartition("_")[2])
            element = f"{'s' if instruction.type[0] == 's' else 'u'}{instruction.width}"
            return f"{targets[0]} = *({element}*)arguments[{number}];"
        pointer = self._access(instruction, instruction.operands[1], "READ", len(targets))
        return f"auto* at = {pointer}; " + " ".join(f"{each} = at[{number}];" for number, each in enumerate(targets))

    def _translate_st(self, instruction):
        sources = [f"(u{instruction.width}){self._bits(each)}" for each in _registers(instruction.operands[1])]
        pointer = self._access(instruction, instruction.operands[0], "WRITE", len(sources), "values")
        return (
            f"u{instruction.width} values[] = {{{', '.join(sources)}}}; std::memcpy({pointer}, values, sizeof values);"
        )

    def _translate_atom(self, instruction):
        assert instruction.type[0] != "f", instruction
        target, address, operand = instruction.operands
        value = self._value(operand, instruction.type)
        operation = instruction.suffixes[-2]
        result = (
            f"*at {_OPERATORS[operation]} {value}" if operation in _OPERATORS else f"std::{operation}(*at, {value})"
        )
        pointer = self._access(instruction, address, "ATOMIC")
        return f"auto* at = {pointer}; {self._bits(target)} = std::exchange(*at, {result});"

    def _translate_bra(self, instruction):
        return f"goto {instruction.operands[0][1:]};"

    def _translate_ret(self, instruction):
        return "return;"

    def _translate_bar(self, instruction):
        return (
            f"sync_warp({self._bits(instruction.operands[0])});" if "warp" in instruction.suffixes else "sync_block();"
        )

    def _translate_vote(self, instruction):
        assert "ballot" in instruction.suffixes, instruction
        target, condition, mask = map(self._bits, instruction.operands)
        return f"{target} = ballot({mask}, {condition});"

    def _translate_shfl(self, instruction):
        target, value, lane, limits, mask = (self._bits(each.partition("|")[0]) for each in instruction.operands)
        source = {"idx": lane, "bfly": f"threadIdx.x ^ {lane}"}[instruction.suffixes[1]]
        return f"{target} = shuffle({mask}, {value}, {source}, {limits});"
