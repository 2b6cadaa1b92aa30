"""A bundle on the terminal."""

from piezosense.export.bundle import Bundle, open_bundle
from piezosense.fitness.step_settings import MIN_RATE_HZ


def bundle_view(bundle: Bundle) -> list[str]:
    """What was built, how large it is, and which pins it reads."""
    lines = [f"Wrote {bundle.root}: {bundle.mode} mode for {bundle.board.name}"]
    if not bundle.nodes:
        return lines + _node_lines(bundle, "  ")
    for name in bundle.nodes:
        lines += [f"  {name}", *_node_lines(open_bundle(bundle.root / name), "    ")]
    return lines


def _node_lines(bundle: Bundle, indent: str) -> list[str]:
    sizes = bundle.sizes
    pins = ", ".join(f"{each.column} on pin {each.circuit.pin}" for each in bundle.inputs)
    share = f", of which the model is {sizes.model_bytes / 1024:.1f} kB" * bool(sizes.model_bytes)
    no_steps = bundle.mode in ("ac", "calories") and bundle.rate_hz < MIN_RATE_HZ
    route = "which `sync` fetches over the cable; with --encrypt, `listen` does over the air"
    if bundle.constants.get("JOURNAL_ON_AIR"):
        route = "which `listen` fetches over the air"
    elif bundle.mode == "body":
        route = "which `sync` fetches over the cable, from any one of the boards"
    return [
        f"{indent}Code    {sizes.bytecode_bytes / 1024:.1f} kB compiled{share} "
        f"({sizes.source_bytes / 1024:.0f} kB of source)",
        f"{indent}Heap    about {sizes.heap_bytes / 1024:.0f} of {bundle.board.heap_kb} kB",
        f"{indent}Inputs  {pins}, at {bundle.rate_hz:g} Hz" if pins else f"{indent}Inputs  none",
        *[f"{indent}Steps   none are counted, which takes {MIN_RATE_HZ:g} Hz or more"] * no_steps,
        *[f"{indent}Journal 30 days, {route}"] * ("JOURNAL" in bundle.constants),
    ]
