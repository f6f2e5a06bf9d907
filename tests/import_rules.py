"""import-linter contracts of our own. They count late and type-only imports too."""

import graphlib

from importlinter import Contract, ContractCheck, output


class _Rule(Contract):
    def check(self, graph, verbose):
        roots = self.session_options["root_packages"]
        ours = {module for module in graph.modules if module.split(".")[0] in roots}
        imports = {m: graph.find_modules_directly_imported_by(m) & ours for m in sorted(ours)}
        breaches = list(self.breaches(imports))
        return ContractCheck(kept=not breaches, metadata={"breaches": breaches})

    def render_broken_contract(self, check):
        for breach in check.metadata["breaches"]:
            output.print_error(breach)


class Doors(_Rule):
    """A file of a sub-package is imported only from inside that sub-package."""

    def breaches(self, imports):
        packages = {module.rpartition(".")[0] for module in imports}
        for importer, imported in imports.items():
            for module in sorted(imported - packages):
                package = module.rpartition(".")[0]
                if "." in package and not f"{importer}.".startswith(f"{package}."):
                    yield f"{importer} imports {module}. Import from {package}."


class NoCircles(_Rule):
    def breaches(self, imports):
        try:
            graphlib.TopologicalSorter(imports).prepare()
        except graphlib.CycleError as error:
            yield " -> ".join(reversed(error.args[1]))
