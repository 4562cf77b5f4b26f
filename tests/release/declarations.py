"""Turns a release's installed headers into C++ that names all that is public in them, by way of Clang's syntax tree."""
import json
import subprocess

NAMED = {"FunctionDecl", "FunctionTemplateDecl", "CXXMethodDecl", "VarDecl", "FieldDecl", "TypeAliasDecl", "EnumDecl",
         "CXXRecordDecl", "ClassTemplateDecl"}


def stands_alone(header):
    """Not so the parts of the vector kernel, or the C header that `strutctl table` completes."""
    return "-inl" not in header.name and header.name != "strutd_ecu.h"


def _walk(node, scope, lines, symbols):
    """`scope` is the qualified name of the namespace or class `node`."""
    is_class = node["kind"] == "CXXRecordDecl"
    is_final = any(child["kind"] == "FinalAttr" for child in node.get("inner", []))
    is_public = node.get("tagUsed") != "class"
    for child in node.get("inner", []):
        kind, name = child["kind"], child.get("name", "")
        if kind == "AccessSpecDecl":
            is_public = child["access"] == "public"
        if not is_public or child.get("isImplicit") or not name or name.startswith("N_"):
            continue
        if "mangledName" in child:
            symbols.add(child["mangledName"])
        if kind == "NamespaceDecl" or (kind == "CXXRecordDecl" and child.get("completeDefinition")):
            _walk(child, f"{scope}::{name}", lines, symbols)
        if kind == "EnumDecl":
            value = -1
            for constant in (each for each in child.get("inner", []) if each["kind"] == "EnumConstantDecl"):
                given = [each for each in constant.get("inner", []) if "Comment" not in each["kind"]]
                while given and "value" not in given[0]:
                    given = given[0]["inner"]
                value = int(given[0]["value"]) if given else value + 1
                lines.append(f"static_assert(static_cast<long>({scope}::{name}::{constant['name']}) == {value});")
        if kind in NAMED and not is_class:
            lines.append(f"namespace check{len(lines)} {{ using {scope}::{name}; }}")
        elif kind in NAMED and not is_final:
            lines.append(f"struct Check{len(lines)} : {scope} {{ using {scope}::{name}; }};")
    fields = [child for child in node.get("inner", []) if child["kind"] == "FieldDecl" and "name" in child]
    if node.get("definitionData", {}).get("isAggregate"):
        # Initialisers go by order.
        lines += [f"static_assert(offsetof({scope}, {first['name']}) < offsetof({scope}, {second['name']}));"
                  for first, second in zip(fields, fields[1:])]


def declarations(include_dir, libraries):
    """Returns the C++, and the symbols that `libraries` define for those declarations."""
    headers = sorted(path.relative_to(include_dir) for path in include_dir.rglob("*.h"))
    source = "#include <cstddef>\n" + "".join(f'#include <{path}>\n' for path in headers if stands_alone(path))
    dump = subprocess.run(["clang++", "-std=c++20", f"-I{include_dir}", "-fsyntax-only", "-Xclang", "-ast-dump=json",
                           "-Xclang", "-ast-dump-filter=strutd", "-xc++", "-"], input=source, text=True,
                          stdout=subprocess.PIPE, check=True).stdout
    lines, symbols = [], set()
    for node in json.loads("[" + dump.replace("\n}\n{", "\n},{") + "]"):
        if node["kind"] == "NamespaceDecl" and node["name"] == "strutd":
            _walk(node, "::strutd", lines, symbols)
    source += "".join(f'#if !__has_include(<{path}>)\n#error {path}\n#endif\n' for path in headers
                      if not stands_alone(path))
    return source + "\n".join(lines) + "\n", sorted(symbols & defined_symbols(libraries, "TDRBi"))


def defined_symbols(libraries, kinds):
    table = subprocess.run(["nm", "--defined-only", *libraries], text=True, stdout=subprocess.PIPE, check=True).stdout
    return {words[2] for words in map(str.split, table.splitlines()) if len(words) == 3 and words[1] in kinds}
