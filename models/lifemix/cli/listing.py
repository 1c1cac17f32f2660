"""The commands that list what lifemix ships with."""

from typing import Annotated

import lifemix as lm
from lifemix.cli.groups import Texts, option
from lifemix.cli.output import Format
from lifemix.report.terminal import catalogue


def datasets(*, output: Format) -> int:
    """List the bundled data sets, with their sources.

    Examples:
      lifemix datasets
      lifemix fit windshield
    """
    records = [each.to_dict() for each in lm.datasets()]
    output.write({"datasets": records}, lambda: catalogue.datasets_text(records))
    return 0


def families(
    family: Annotated[
        Texts, option("FILE.py", "Check this file's own families, and list them too. Repeatable.")
    ] = None,
    *,
    output: Format,
) -> int:
    """List the lifetime families and the published models.

    Examples:
      lifemix families
      lifemix fit aarset --model gamma+lognormal
    """
    from lifemix.families import FAMILIES
    from lifemix.families.files import load_families
    from lifemix.papers import PAPERS

    every = FAMILIES | {each.name: each for each in load_families(family or ())}
    known = [catalogue.family_record(each) for each in every.values()]
    papers = [catalogue.paper_record(paper) for paper in PAPERS.values()]
    record = {"families": known, "papers": papers}
    output.write(record, lambda: catalogue.families_text(known, papers))
    return 0
