"""Tells the user when an option that takes one value is repeated, since only the last one counts."""

import sys
from collections import Counter
from typing import Any

from typer.core import TyperCommand


class CommandThatNotesRepeats(TyperCommand):
    """A repeat is not refused, because a script may override its own defaults in that way."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _, _, in_order_given = self.make_parser(ctx).parse_args(args=list(args))
        for option, times in Counter(in_order_given).items():
            if times > 1 and not (option.multiple or getattr(option, "is_flag", False)):
                note = f"Warning: {option.opts[0]} is given {times} times, and only the last counts."
                if "," in (option.metavar or ""):
                    note += " For several values, give it once, with commas between them."
                print(note, file=sys.stderr)
        return super().parse_args(ctx, args)
