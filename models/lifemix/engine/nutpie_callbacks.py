"""The two functions that nutpie calls at each step, as LLVM source."""

from lifemix.engine.codegen import Code

# The density reads a table of words: the addresses of the centre, the root and the settings, and
# then for each term its kernel, its rows, their stride and their offsets.
_HEAD, _PER_TERM = 3, 4


class _Callback(Code):
    def dot(self, total: str, left: list[str], right: list[str]) -> str:
        for a, b in zip(left, right, strict=True):
            total = self.emit(f"fadd double {total}, {self.emit(f'fmul double {a}, {b}')}")
        return total

    def function(self, name: str, arguments: str, result: str) -> str:
        body = "\n".join(self.lines)
        return f"define i64 @{name}({arguments}) nounwind {{\n{body}\nret i64 {result}\n}}"


def density_source(name: str, dim: int, terms: int) -> str:
    """nutpie's log density callback. It returns 0, or 4 for a point to be treated as divergent."""
    code, axes = _Callback("v"), range(dim)
    point, sums = (code.emit(f"alloca double, i64 {size}") for size in (dim, dim + 1))
    sample = code.emit("alloca i64")
    code.store("0", sample, 0, "i64")
    centre, root_at, settings = (code.load("%table", word, "ptr") for word in range(_HEAD))
    z = [code.load("%z", i) for i in axes]
    root = [[code.load(root_at, i * dim + j) for j in axes] for i in axes]
    for i in axes:
        code.store(code.dot(code.load(centre, i), root[i], z), point, i)
    for i in range(dim + 1):
        code.store("0.0", sums, i)
    for term in range(terms):
        kernel, rows, stride, offsets = (
            code.load("%table", _HEAD + _PER_TERM * term + word, kind)
            for word, kind in enumerate(("ptr", "ptr", "i64", "ptr"))
        )
        code.lines.append(
            f"call void {kernel}(i64 1, ptr {point}, ptr {settings}, i64 0, ptr {rows}, "
            f"i64 {stride}, ptr {offsets}, ptr {sample}, ptr {sums})"
        )
    value, *slopes = (code.load(sums, i) for i in range(dim + 1))
    code.store(value, "%value", 0)
    for j in axes:
        code.store(code.dot("0.0", [row[j] for row in root], slopes), "%gradient", j)
    zero_if_finite = code.dot("0.0", [value, *slopes], ["0.0"] * (dim + 1))
    is_finite = code.emit(f"fcmp oeq double {zero_if_finite}, 0.0")
    result = code.emit(f"select i1 {is_finite}, i64 0, i64 4")
    return code.function(name, "i64 %dim, ptr %z, ptr %gradient, ptr %value, ptr %table", result)


def copy_source(name: str, dim: int) -> str:
    """nutpie's callback for what to store of a draw."""
    code = _Callback("v")
    for i in range(dim):
        code.store(code.load("%z", i), "%out", i)
    return code.function(name, "i64 %dim, i64 %size, ptr %z, ptr %out, ptr %unused", "0")
