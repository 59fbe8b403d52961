"""Count the warnings on ordinary inputs, where each should come in under 1% of seeds.

python -m benchmarks.false_alarms
"""

from tests.safeguards.test_silent_faults import ORDINARY, silent

SEEDS = 300

if __name__ == "__main__":
    for name, run in ORDINARY.items():
        print(f"{name:20} {SEEDS - len(silent(run, SEEDS))} of {SEEDS}", flush=True)
