"""Make the README's animation from the frames that Play shows.

python benchmarks/animation.py
"""

from pathlib import Path

from PIL import Image

from lecturekit import explore
from lecturekit.explore.parts.player import played_values

OUT = Path(__file__).resolve().parents[1] / "docs" / "explorer.gif"

if __name__ == "__main__":
    explorer = explore.rejection_envelope(M=2.25, sigma=1.85)
    explorer.buttons["Play"].click()
    pictures = []
    for frame in range(len(played_values(explorer.controls["n"]))):
        if frame < 12 or frame % 6 == 0 or explorer._player.is_at_end:
            pictures.append(Image.fromarray(explorer._still()).convert("RGB").reduce(2))
        explorer._on_message({"event": "next", "turn": explorer._turn})
    # With one palette for all frames, the file needs only the pixels that change.
    palette = pictures[len(pictures) // 2].quantize(255, Image.Quantize.MAXCOVERAGE)
    first, *rest = (p.quantize(palette=palette, dither=Image.Dither.NONE) for p in pictures)
    milliseconds = [300] * 12 + [120] * (len(pictures) - 13) + [2000]
    first.save(OUT, save_all=True, append_images=rest, duration=milliseconds, loop=2)
    print(f"{OUT.name}: {len(pictures)} frames, {OUT.stat().st_size / 1e6:.2f} MB (limit: 1)")
