"""Compile the default sampler for an H100, without one, and count what a move costs there.

Needs the extra [cuda], but no driver. The last line printed is JSON.
"""

import argparse
import json
import math
import re
from collections import Counter
from functools import cache
from pathlib import Path

import jax
from jax.experimental import topologies
from published import bed_site, data

LIMITS = {"kilobytes_written_a_chain": 100, "host_returns": 0.3}  # for each move
MOST_LAUNCHES = 41_500  # in a sweep
NO_LAUNCH = {"parameter", "constant", "get-tuple-element", "tuple", "bitcast", "opt-barrier"}
INSTRUCTION = re.compile(r"\s*(?:ROOT )?%\S+ = (\(.*?\)|\S+) ([a-z-]+)\((.*)")


def size_of(shape: str) -> int:
    """In bytes, of an array or a tuple of them."""
    return sum(
        int(bits or 8) // 8 * math.prod(map(int, filter(None, lengths.split(","))))
        for bits, lengths in re.findall(r"(?:pred|[a-z]+(\d+))\[([\d,]*)\]", shape)
    )


def count(program: str) -> Counter:
    """Over one run of a scheduled program.

    Every kernel is taken to write all of its result, even one that updates a part in place. A
    branch counts as its dearest arm, and a loop of unknown length as one turn; both return to the
    host.
    """
    bodies = dict(re.findall(r"^(?:ENTRY )?%(\S+) [^\n]*\{\n(.*?)^\}", program, re.M | re.S))

    @cache
    def cost(name: str) -> Counter:
        total = Counter()
        for shape, operation, rest in INSTRUCTION.findall(bodies[name]):
            if operation == "while":
                turn = cost(re.search(r"body=%([\w.-]+)", rest)[1])
                if known := re.search(r'"known_trip_count":\{"n":"(\d+)"', rest):
                    total.update({key: int(known[1]) * x for key, x in turn.items()})
                else:
                    total += turn + cost(re.search(r"condition=%([\w.-]+)", rest)[1])
                    total["host_returns"] += 2
            elif operation == "conditional":
                arms = re.findall(r"%([\w.-]+)", rest.partition("_computation")[2].split("meta")[0])
                total += max(map(cost, arms), key=lambda arm: arm["launches"])
                total["host_returns"] += 1
            elif operation == "call":
                total += cost(re.search(r"to_apply=%([\w.-]+)", rest)[1])
            elif operation not in NO_LAUNCH and not operation.endswith("-done"):
                total.update(launches=1, bytes=size_of(shape))
        return total

    return cost(re.search(r"^ENTRY %(\S+)", program, re.M)[1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hlo", type=Path, required=True, help="gets the compiled program")
    parser.add_argument("--card", type=Path, help="XLA's description of a card; by default an H100")
    parser.add_argument("--site", default="FIAM")
    parser.add_argument("--chains", type=int, default=256)
    arguments = parser.parse_args()
    jax.config.update("jax_platforms", "cpu")
    jax.config.update("jax_enable_x64", True)
    # Only now, as an import may start JAX, which would look for a card.
    from bedjax.backend.compiling import GPU_OPTIONS
    from bedjax.backend.style import Style
    from bedjax.inference.chains import CHUNK, Chains, bytes_of_a_chain
    from bedjax.inference.posterior import Posterior
    from bedjax.inference.sweep import tries_in_a_sweep

    cpu, description = jax.devices()[0], arguments.card or data("reference", "h100.txtpb")
    try:
        (card,) = topologies.get_topology_desc(
            platform="cuda", target_config=description.read_text(), topology="1x1x1"
        ).devices
    except (NotImplementedError, RuntimeError) as error:
        raise SystemExit(f"Install bedjax[cuda] to compile for a GPU ({error}).") from None

    posterior = Posterior.of(bed_site(arguments.site, "standard"), Style.WHOLE_ARRAYS)
    program = Chains(posterior, arguments.chains, 0, cpu, is_padded=True).program_for(card)
    text = program.compile(GPU_OPTIONS).compiled.as_text()
    arguments.hlo.write_text(text)

    total, moves = count(text), CHUNK * sum(tries_in_a_sweep(posterior).values())
    total["kilobytes_written_a_chain"] = total["bytes"] / 1000 / arguments.chains
    averages = {name: round(total[name] / moves, 3) for name in ("launches", *LIMITS)}
    memory = program.compiled.memory_analysis().temp_size_in_bytes / arguments.chains
    print(
        f"jax {jax.__version__}; {total['launches'] / CHUNK:,.0f} launches a sweep; working memory "
        f"{memory / 1000:.0f} kB a chain, for {bytes_of_a_chain(posterior) / 1000:.0f} expected. "
        "For each move:"
    )
    print(json.dumps({"chains": arguments.chains, "sweeps": CHUNK, "moves": moves, **averages}))
    is_within = all(averages[name] <= limit for name, limit in LIMITS.items())
    raise SystemExit(None if is_within and total["launches"] <= CHUNK * MOST_LAUNCHES else 1)


if __name__ == "__main__":
    main()
