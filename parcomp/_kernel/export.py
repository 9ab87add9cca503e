"""Write the kernels that a wheel ships. The build runs this once for each `PARCOMP_CPU`."""

from pathlib import Path

from parcomp._kernel import ahead, cache, catalog, keys, loader, shipped


def export(package: str) -> None:
    """Write the files under `package`, as they are to lie in the installed one."""
    kernels = [kernel for kernel in catalog.entries() if not catalog.is_research(kernel.module)]
    if folder := cache.writable_folder():
        ahead.compile_all(folder, kernels)
    for module, name in kernels:
        shaping = (*keys.sources(module), *keys.sources(keys.COMPILER))
        sources = sorted({source.path().removeprefix("parcomp/") for source in shaping})
        compiled = loader.get_object(module, name)
        for path, content in shipped.files(module, name, sources, compiled).items():
            Path(package, path).parent.mkdir(parents=True, exist_ok=True)
            Path(package, path).write_bytes(content)
