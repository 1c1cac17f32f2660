"""python -m analyses.demo: the README's two examples, with their reports under runs/."""

import subprocess
import sys

from lifemix.words import command_line

SAVING = ["--seed", "1", "--overwrite", "--out"]
FLOODS = ["floyd_river_split", "--model", "generalized_rayleigh_type1", "--loss", "linex(1)"]
COMMANDS = [
    ["fit", *FLOODS, *SAVING, "runs/floods"],
    ["predict", "runs/floods", "--order", "1,3,5", "--of", "5"],
    ["fit", "windshield", "--model", "auto", *SAVING, "runs/windshield"],
    ["predict", "runs/windshield", "--b-life", "10", "--reliability", "8"],
]


def main() -> None:
    for arguments in COMMANDS:
        print(f"\n$ {command_line(['lifemix', *arguments])}\n", flush=True)
        subprocess.run([sys.executable, "-m", "lifemix", *arguments], check=True)


if __name__ == "__main__":
    main()
