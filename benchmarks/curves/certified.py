"""How many digits of NIST's certified values `regress` reaches, from NIST's file and model alone.

    export RATEWISE_REFERENCE_DATA=...      # a folder whose nist/ has NIST's files
    python -m benchmarks.curves.certified

Nothing in a model says which of two terms of one shape comes first. Where NIST has them the other
way round, each certified constant is compared with the nearest one.
"""

import logging
import math
import time

import ratewise_gp
from benchmarks.curves import problems


def digits(pairs: list[tuple[float, float]]) -> float:
    return -math.log10(max(abs(found / true - 1) for found, true in pairs) + 1e-11)


def main() -> None:
    logging.disable(logging.WARNING)
    print("| Set | Held out | Digits of constants | Of standard errors | Order | Time |")
    print("|---" * 6 + "|")
    for name in (*problems.NIST_DEVELOPMENT, *problems.NIST_HELD_OUT):
        equation, certified = problems.certified(name)
        began = time.process_time()
        found = ratewise_gp.regress(problems.nist_file(name), formula=equation, generations=0)
        seconds = time.process_time() - began
        assert found.given
        values, errors, is_same = [], [], True
        for label, (value, error) in certified.items():
            nearest = min(found.given.constants, key=lambda each: abs(each.value - value))
            values.append((nearest.value, value))
            errors.append((nearest.error, error))
            is_same &= nearest.name == label
        print(
            f"| {name} | {'yes' if name in problems.NIST_HELD_OUT else 'no'} | {digits(values):.1f}"
            f" | {digits(errors):.1f} | {'same' if is_same else 'exchanged'} | {seconds:.1f} s |"
        )


if __name__ == "__main__":
    main()
