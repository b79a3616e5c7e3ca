"""Writes docs/python.md from the docstrings of the public names, and of all that they hand out.

    python scripts/python_reference.py

It lists what lacks a docstring, and then exits with 1. A function names each parameter under
`Args:`, and its result under `Returns:` or `Yields:`. A field has a string on the line below it.
A class with `__public__` shows only those names; if that is empty, only its fields.
"""

import ast
import functools
import inspect
import itertools
import re
import sys
import textwrap
import typing
from pathlib import Path

import emg_drivers
import streamer
from streamer.core.settings import PARTS, described_fields

PAGE = Path(__file__).parents[1] / "docs/python.md"
HEAD = """\
# Python reference

[Commands and settings](commands.md#python) has examples. `Samples` is a NumPy array of float64.
`python scripts/python_reference.py` makes this page from the docstrings.
"""
OURS = ("streamer", "emg_drivers")
PROPERTIES = (property, functools.cached_property)
SECTION = re.compile(r"^(Args|Returns|Yields|Raises):$", re.MULTILINE)


class Page:
    def __init__(self):
        self.blocks, self.lacking, self._met = [HEAD.strip()], [], []
        self._public = {}
        for module in (streamer, emg_drivers):
            self._gather(module)
        for value, name in self._public.items():
            self._describe(name, value, "##" if inspect.ismodule(value) else "###")
        self.blocks += ["## What those hand out", "You meet these as fields and results."]
        for value in self._met:  # which grows meanwhile
            self._describe(value.__name__, value, "###")

    def _gather(self, module):
        self._public[module] = module.__name__
        values = {name: getattr(module, name) for name in module.__all__}
        for name, value in sorted(values.items(), key=lambda item: inspect.ismodule(item[1])):
            if inspect.ismodule(value):
                self._gather(value)
            else:
                self._public.setdefault(value, f"{module.__name__}.{name}")

    def _describe(self, name, value, level):
        self.blocks.append(f"{level} {name}")
        if inspect.ismodule(value):
            self._text(name, value.__doc__)
            self.blocks.append(f"Its names: {', '.join(f'`{each}`' for each in value.__all__)}.")
        elif inspect.isclass(value):
            self._class(name, value)
        elif inspect.isfunction(value := inspect.unwrap(value)):
            self._function(name, name, value)
        elif members := typing.get_args(value):
            self._meet(value)
            self.blocks.append(f"Any of {', '.join(f'`{each.__name__}`' for each in members)}.")
        else:
            self.lacking.append(f"{name}: a constant, which cannot have a docstring")

    def _class(self, name, kind):
        self._text(name, ast.get_docstring(definition(kind)))
        fields, methods, shown = {}, {}, getattr(kind, "__public__", None)
        for base in reversed(kind.__mro__):
            if base.__module__.startswith(OURS) and definition(base):
                fields |= dict(self._fields(base, shown))
                written = [n.name for n in definition(base).body if hasattr(n, "args")]
                methods |= {each: vars(base)[each] for each in written}
        if kind is streamer.Settings:  # its flags' help is the one description
            types = {field: shown for part in PARTS for field, (shown, _) in self._fields(part)}
            flags = {f.name: (types[f.name], f"`{f.flag}`: {f.text}.") for f in described_fields()}
            fields = flags | fields
        self.lacking += [f"{name}.{field}" for field, (_, text) in fields.items() if not text]
        self._table("Field", [(f"{field}{kind}", text) for field, (kind, text) in fields.items()])
        for method, value in methods.items():
            function = inspect.unwrap(getattr(value, "__func__", value))
            if (
                method == "__init__"
                and not shown
                and len(inspect.signature(function).parameters) > 1
            ):
                self._function(name, kind.__name__, function)
            elif is_public(method, shown) and inspect.isfunction(function):
                self._function(f"{name}.{method}", f"{kind.__name__}.{method}", function)

    def _fields(self, kind, only=None):
        """Each one's name, and its type and text: declared, set in `__init__`, or a property."""
        body = definition(kind).body
        start = next((n.body for n in body if getattr(n, "name", "") == "__init__"), [])
        start = [] if only else start
        for nodes, pattern in ((body, r"([a-z]\w*)"), (start, r"self\.([a-z]\w*)")):
            for node, after in itertools.pairwise([*nodes, None]):
                targets = getattr(node, "targets", [getattr(node, "target", None)])
                for target in filter(None, targets):
                    for each in getattr(target, "elts", [target]):
                        found = re.fullmatch(pattern, ast.unparse(each))
                        if found and is_public(found[1], only or None):
                            shown = self._type(getattr(node, "annotation", None), kind)
                            shown += default(node.value, kind) if nodes is body else ""
                            yield found[1], (shown, string(after))
        for node in body:
            getter = isinstance(vars(kind).get(name := getattr(node, "name", "")), PROPERTIES)
            if getter and is_public(name, only) and len(node.args.args) == 1:
                yield name, (self._type(node.returns, kind), ast.get_docstring(node))

    def _function(self, name, called, function):
        node = definition(function)
        text, *parts = SECTION.split(ast.get_docstring(node) or "")
        sections = dict(zip(parts[::2], map(textwrap.dedent, parts[1::2]), strict=True))
        given = [each for each in ast.walk(node.args) if isinstance(each, ast.arg)]
        types = {each.arg: self._type(each.annotation, function) for each in given}
        parameters = inspect.signature(function).parameters.values()
        names = [each.name for each in parameters if each.name not in ("self", "cls")]
        returns = self._type(node.returns, function).replace(": ", " -> ", 1)
        returns = returns.removesuffix(" -> None")
        self.blocks.append(f"```\n{called}({signature(node)}){returns}\n```")
        if node.name != "__init__" or text:
            self._text(name, text)
        described = entries(sections.pop("Args", ""))
        self.lacking += [f"{name}: parameter {n}" for n in sorted({*names} ^ {*described})]
        self._table("Parameter", [(n + types[n], described.get(n)) for n in names])
        if returns and not {"Returns", "Yields"} & {*sections}:
            self.lacking.append(f"{name}: what it returns")
        raised = entries(sections.pop("Raises", ""))
        self.blocks += [f"**{title}:** {line(text)}" for title, text in sections.items()]
        self.blocks += [f"**Raises `{error}`:** {line(text)}" for error, text in raised.items()]

    def _type(self, node, owner):
        """As it is written, with the choices of a named `Literal`. Its classes join the page."""
        if isinstance(node, ast.Subscript) and ast.unparse(node.value) == "Annotated":
            node = node.slice.elts[0]

        def spelt(word):
            self._meet(value := vars(sys.modules[owner.__module__]).get(word[0]))
            is_choice = typing.get_origin(value) is typing.Literal
            return f"Literal{list(typing.get_args(value))}" if is_choice else word[0]

        written = node and (node.value if string(ast.Expr(node)) else ast.unparse(node))
        return ": " + re.sub(r"\b[A-Z]\w*", spelt, written) if written else ""

    def _meet(self, value):
        for member in typing.get_args(value):
            self._meet(member)
        ours = inspect.isclass(value) and value.__module__.startswith(OURS)
        if ours and value not in self._public and value not in self._met:
            self._met.append(value)

    def _text(self, name, text):
        self.lacking += [] if text else [name]
        self.blocks += [inspect.cleandoc(text).strip()] if text else []

    def _table(self, title, rows):
        cells = [(escaped(name), escaped(line(text or ""))) for name, text in rows]
        lines = [f"| `{name}` | {text} |" for name, text in cells]
        self.blocks += ["\n".join([f"| {title} | Meaning |", "|---|---|", *lines])] if rows else []


def is_public(name, only=None):
    return not name.startswith("_") and (only is None or name in only)


@functools.cache
def definition(value):
    """Its source, parsed; None for a class that is made at run time."""
    found = ast.parse(inspect.getsource(sys.modules[value.__module__]))
    for name in value.__qualname__.split("."):
        found = found and next((n for n in found.body if getattr(n, "name", "") == name), None)
    return found


def signature(function):
    """Without the types, which stand in the table."""
    bare = ast.parse(ast.unparse(function)).body[0].args
    for each in ast.walk(bare):
        if isinstance(each, ast.arg):
            each.annotation = None
    return re.sub(r"^(self|cls)\b(, /)?(, )?", "", ast.unparse(bare))


def default(node, owner):
    if isinstance(node, ast.Name):
        node = ast.Constant(vars(sys.modules[owner.__module__])[node.id])
    return f" = {ast.unparse(node)}" if isinstance(node, ast.Constant) else ""


def string(node):
    value = getattr(getattr(node, "value", None), "value", None)
    return value if isinstance(node, ast.Expr) and isinstance(value, str) else None


def entries(section):
    parts = re.split(r"^\**(\w+): ", section, flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def line(text):
    return " ".join(text.split())


def escaped(cell):
    return cell.replace("|", r"\|")


def page():
    """The page's text, and what is not documented."""
    made = Page()
    return "\n\n".join(made.blocks) + "\n", made.lacking


if __name__ == "__main__":
    text, lacking = page()
    PAGE.write_text(text, "utf-8", newline="\n")
    sys.exit("\n".join(f"not documented: {each}" for each in lacking) or 0)
