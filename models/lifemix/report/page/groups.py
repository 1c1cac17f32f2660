"""The finding on shipments, periods or other groups whose failure rates may differ."""

from lifemix.caveats.groups_differ import Group, Grouping
from lifemix.report.numbers import number
from lifemix.report.page.finding import Finding
from lifemix.report.table import Table
from lifemix.report.wording import some_of


def groups_finding(grouping: Grouping) -> Finding:
    subject = grouping.subject
    sentences = (
        ["Yes."] if grouping.unusual else ["No clear sign. Chance explains the differences."]
    )
    for is_worse, word in ((True, "More"), (False, "Fewer")):
        if named := [str(each) for each in grouping.unusual if _is_worse(each) == is_worse]:
            sentences.append(f"{word} units failed than in the rest: {some_of(named)}.")
    if grouping.unusual and grouping.is_modelled:
        sentences.append(f"The model gives each {subject} its own rate.")
    details = [
        "The expected failures are those that a group would have had at the rate of the ordinary "
        "groups, age for age. A group is marked only if chance cannot explain it, allowing for "
        "the number of groups."
    ]
    question = f"Do failure rates differ by {subject}?"
    return Finding(question, " ".join(sentences), details, [_table(grouping)])


def _is_worse(group: Group) -> bool:
    """Whether a group had more failures than expected, early in life if that is what stands out."""
    if group.stands_out == "early":
        return group.early_observed > group.early_expected
    return group.observed > group.expected


def _table(grouping: Grouping) -> Table:
    def row(group: Group) -> list[str]:
        verdict = "worse" if _is_worse(group) else "better"
        verdict += " early in life" * (group.stands_out == "early")
        counts = f"{group.observed:,.0f}", f"{group.expected:,.1f}"
        ratio = number(group.observed / group.expected if group.expected else None, 2)
        return [group.name, verdict * bool(group.stands_out), *counts, ratio]

    subject = grouping.subject if grouping.by == "column" else grouping.subject.capitalize()
    header = (subject, "Verdict", "Failures", "Expected", "Ratio")
    return Table(header, [row(group) for group in grouping.groups], words=2)
