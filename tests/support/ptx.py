"""Runs single threads of a kernel's PTX, to count the instructions that they take.

It knows only the instructions that the hot kernels reach, and raises KeyError at any other.
Registers hold bits. All state spaces share one range of addresses.
"""

import bisect
import math
import operator
import re
import struct
from fractions import Fraction

BLOCK_THREADS = 128
VARIABLE = re.compile(
    r"\.(?:param|local|shared|global|const) (?:\.align \d+ )?\.[a-z](\d+) ([\w$]+)"
    r"(?:\[(\d+)\])?(?: = \{(.*)\})?"
)
TYPE = re.compile(r"[bsuf]\d+|pred")
COMPARISONS = {name: getattr(operator, name) for name in ["eq", "ne", "lt", "le", "gt", "ge"]}
OPERATIONS = {
    "abs": abs,
    "add": operator.add,
    "and": operator.and_,
    "bfi": lambda a, b, at, n: b & ~((1 << n) - 1 << at) | (a & (1 << n) - 1) << at,
    "cvt": lambda a: a,
    "cvta": lambda a: a,
    "div": lambda a, b: a / b if b else a * math.copysign(math.inf, b),
    "fma": lambda a, b, c: (
        float(Fraction(a) * Fraction(b) + Fraction(c)) if math.isfinite(a * b + c) else a * b + c
    ),
    "mad": lambda a, b, c: a * b + c,
    "max": max,
    "min": min,
    "mov": lambda a: a,
    "mul": operator.mul,
    "neg": operator.neg,
    "not": operator.invert,
    "or": operator.or_,
    "rcp": lambda a: 1 / a if a else math.inf,
    "selp": lambda a, b, chosen: a if chosen else b,
    "shl": operator.lshift,
    "shr": operator.rshift,
    "sub": operator.sub,
    "xor": operator.xor,
}


def width(kind):
    return 1 if kind == "pred" else int(kind[1:])


def decoded(bits, kind):
    size = width(kind)
    bits &= (1 << size) - 1
    if kind[0] == "f":
        return struct.unpack("d" if size == 64 else "f", bits.to_bytes(size // 8, "little"))[0]
    return bits - (bits >> size - 1 << size) if kind[0] == "s" else bits


def encoded(value, kind):
    if kind[0] == "f":
        return int.from_bytes(struct.pack("d" if kind == "f64" else "f", value), "little")
    return int(value) & (1 << width(kind)) - 1


class Memory:
    """A device's blocks, which stay as they are, under what a thread has written."""

    def __init__(self, blocks, contents):
        self.starts = [start for start, _ in blocks]
        self.blocks = []
        for _, size in blocks:
            self.blocks.append(memoryview(contents)[:size])
            contents = memoryview(contents)[size:]
        self.written = {}

    def is_global(self, address):
        return address >= self.starts[0]

    def read(self, address, size):
        if address in self.written or not self.is_global(address):
            return bytes(self.written.get(address + k, 0) for k in range(size))
        block = bisect.bisect(self.starts, address) - 1
        found = self.blocks[block][address - self.starts[block] :][:size]
        if len(found) < size:
            raise IndexError("a load past the end of its allocation")
        return found

    def write(self, address, data):
        self.written.update(enumerate(data, address))


class Module:
    def __init__(self, text):
        self.text = re.sub(r"//.*|\.loc\s.*", "", text)
        self.globals = re.findall(r"^\.(?:global|const|shared) .*?(?=;)", text, re.MULTILINE)
        self.functions = {}

    def function(self, name):
        """Its parameters, statements and labels."""
        if name not in self.functions:
            form = rf"{re.escape(name)}\(([^)]*)\)[^;{{]*\{{(.*?)(?:\.func|\.entry|$)"
            parameters, body = re.search(form, self.text, re.DOTALL).groups()
            statements, labels = [], {}
            for part in body.split(";"):
                text = " ".join(part.split()).lstrip("{} ")
                while label := re.match(r"(\$\w+):[ {}]*", text):
                    labels[label[1]] = len(statements)
                    text = text[label.end() :]
                statements.append(text)
            self.functions[name] = re.findall(r"\w+_param_\d+", parameters), statements, labels
        return self.functions[name]


class Thread:
    def __init__(self, module, memory, index):
        self.module, self.memory = module, memory
        self.special = {"%ctaid.x": index // BLOCK_THREADS, "%tid.x": index % BLOCK_THREADS}
        self.top = 0
        self.instructions = 0
        self.stores = []  # to global memory: address and type
        for line in module.globals:
            self.declare(line, self.special)

    def place(self, data, size=0):
        self.memory.write(self.top, data)
        address, self.top = self.top, self.top + (max(size, len(data)) + 16) // 16 * 16
        return address

    def declare(self, text, names):
        if found := VARIABLE.match(text):
            bits, name, count, values = found.groups()
            data = bytes(map(int, values.split(","))) if values else b""
            names[name] = self.place(data, int(bits) // 8 * int(count or 1))

    def run(self, kernel, count, arguments):
        self.call(kernel, [self.place(count.to_bytes(8, "little")), self.place(arguments)])

    def call(self, function, addresses, result=None):
        parameters, statements, labels = self.module.function(function)
        names = self.special | dict(zip(parameters, addresses, strict=True))
        names["func_retval0"] = result
        line = 0
        while True:
            text = statements[line]
            line += 1
            if text.startswith("."):
                self.declare(text, names)
                continue
            self.instructions += 1
            negated, guard, opcode, rest = re.match(r"(?:@(!?)(\S+) )?(\S+) ?(.*)", text).groups()
            if guard and names[guard] == bool(negated):
                continue
            name, *modifiers = opcode.split(".")
            operands = re.findall(r"[-\w%$.+]+", rest)
            if name == "ret":
                return
            if name == "bra":
                line = labels[operands[0]]
            elif name == "call":
                given = names[operands.pop(0)] if rest.startswith("(") else None
                self.call(operands[0], [names[each] for each in operands[1:]], given)
            else:
                self.execute(name, modifiers, operands, names, rest.startswith("{"))

    def execute(self, name, modifiers, operands, names, is_list):
        def bits(operand):
            if operand[:2] in ("0d", "0f"):
                return int(operand[2:], 16)
            return names.get(operand, 0) if operand[0] not in "-0123456789" else int(operand, 0)

        kinds = [each for each in modifiers if TYPE.fullmatch(each)]
        kind, size = kinds[-1], width(kinds[-1]) // 8
        if name in ("ld", "st"):
            address = sum(map(bits, operands.pop(-1 if name == "ld" else 0).split("+")))
            for operand in operands:
                if name == "ld":
                    value = int.from_bytes(self.memory.read(address, size), "little")
                    names[operand] = decoded(value, kind) if kind[0] == "s" else value
                else:
                    data = encoded(bits(operand), f"b{8 * size}").to_bytes(size, "little")
                    self.memory.write(address, data)
                    self.stores += [(address, kind)] * self.memory.is_global(address)
                address += size
        elif name == "mov" and len(operands) == 3 and is_list:
            high, low = divmod(bits(operands[2]), 1 << 4 * size)
            names.update({operands[0]: low, operands[1]: high})
        elif name == "mov" and len(operands) == 3:
            names[operands[0]] = bits(operands[1]) | bits(operands[2]) << 4 * size
        elif name == "setp":
            a, b = (decoded(bits(each), kind) for each in operands[1:])
            unordered = math.isnan(a) or math.isnan(b)
            compare = COMPARISONS[modifiers[0][:2]]
            names[operands[0]] = modifiers[0].endswith("u") if unordered else compare(a, b)
        else:
            wide = f"{kind[0]}{16 * size}" if "wide" in modifiers else None
            given = [kind, kind, "pred" if name == "selp" else wide or kind, kind]
            values = [
                decoded(bits(each), of) for each, of in zip(operands[1:], given, strict=False)
            ]
            names[operands[0]] = encoded(OPERATIONS[name](*values), wide or kinds[0])
