"""A contract for import-linter: no chain of imports leads from a module back to itself.

Imports inside functions count. Those for annotations alone never run, and do not. Nor do the
exceptions that the contract declares.
"""

from graphlib import CycleError, TopologicalSorter

import grimp
from importlinter import Contract, ContractCheck, fields, output


def find_circle(package, exceptions=()):
    graph = grimp.build_graph(package, exclude_type_checking_imports=True, cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    for importer, imported in (each.split(" -> ") for each in exceptions):
        imports[importer].remove(imported)
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        return error.args[1][::-1]
    return []


class NoCircles(Contract):
    exceptions = fields.ListField(subfield=fields.StringField())

    def check(self, graph, verbose):
        circle = find_circle(self.session_options["root_packages"][0], self.exceptions)
        return ContractCheck(kept=not circle, metadata={"circle": circle})

    def render_broken_contract(self, check):
        output.print_error(" -> ".join(check.metadata["circle"]))
