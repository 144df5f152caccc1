"""`cubenb add-wave`: assign newcomers to a saved study."""

import argparse
from typing import TYPE_CHECKING, Any

from cubenb.cli.outputs import add_outputs, output_paths, write_files
from cubenb.cli.reading import add_reading_options, reading_options
from cubenb.cli.values import add_list, number, number_or_text, settings, whole_number

if TYPE_CHECKING:
    from cubenb.designs.design import Assignment


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "add-wave",
        help="assign newcomers to a saved study, keeping it balanced",
        usage="%(prog)s DIR FILE [--seed N] [--out LIST] [options]",
        description="Assign the rows of FILE so as to offset the imbalance so far. Nobody's arm changes.",
    )
    parser.add_argument("folder", metavar="DIR", help="the study's folder")
    parser.add_argument("source", metavar="FILE", help="the newcomers, with the columns that the study uses")
    parser.add_argument("--seed", type=whole_number, metavar="N", help="default: a fresh one, which is recorded")
    parser.add_argument("--seed-source", default="", metavar="TEXT", help="where the seed came from, for the record")
    parser.add_argument("--only-new", action="store_true", help="skip the rows whose IDs are in the study already")
    parser.add_argument("--probability", type=number, metavar="P", help="of treatment in this wave, if not the study's")
    add_list(parser, "--arms", "NAME=RATIO,...", "this wave's ratio, if not the study's")
    add_outputs(parser, "also write this wave's list, as a .csv, .xlsx or .dta file")
    add_reading_options(parser)
    parser.set_defaults(handler=run)


def run(arguments: argparse.Namespace) -> None:
    from cubenb.study.exports import EXPORT_SUFFIXES, render_assignment
    from cubenb.study.load import open_study, require_intact
    from cubenb.study.save import save_study
    from cubenb.study.waves.add import add_wave
    from cubenb.study.waves.newcomers import read_wave

    paths = output_paths(arguments, EXPORT_SUFFIXES)
    study = open_study(arguments.folder)
    assignment = require_intact(study)
    ratio = settings("--arms", arguments.arms, "control=2,cash=1")
    everyone = add_wave(
        assignment,
        read_wave(assignment.design, arguments.source, **reading_options(arguments)),
        arguments.seed,
        seed_source=arguments.seed_source,
        probability=arguments.probability,
        arms={arm: number_or_text(share) for arm, share in ratio.items()} or None,  # type: ignore[misc]
        only_new=arguments.only_new,
    )
    wave = everyone.design.wave_count
    lists = {path: render_assignment(everyone, path.suffix, wave=wave) for path in paths}
    saved = save_study(everyone, study.folder)
    arguments.console.say(_summary(saved, arguments.folder))
    if lists:
        write_files(arguments, lists)
    else:
        arguments.console.say(f"For its list alone, use `cubenb export` with --wave {wave}.")


def _summary(everyone: "Assignment", folder: str) -> str:
    from cubenb.display import counted

    design, wave = everyone.design, everyone.later_waves[-1]
    codes = everyone.arm_codes[-wave.rows :]
    added = ", ".join(f"{arm} {(codes == code).sum():,}" for code, arm in enumerate(design.arms))
    total = ", ".join(f"{arm} {count:,}" for arm, count in everyone.counts.items())
    left_out = f" Not eligible: {counted(wave.ineligible, 'row')}." if wave.ineligible else ""
    return (
        f"Wave {wave.number:,} is saved in {folder}, with {counted(wave.rows, 'row')}: {added}.{left_out}\n"
        f"The study now has {counted(design.n, 'row')}: {total}."
    )
